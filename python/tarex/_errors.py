"""Exceptions and warnings."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import _native


class Error(Exception):
    """Why a command has no result. The message names the place, the cause and the remedy.

    Act on `reason` and on the facts, since the wording may change. Each fact is an attribute, and
    one that does not apply to the reason is None.
    """

    reason: str
    """The cause, such as "limits_conflict" or "no_column"."""
    facts: dict[str, Any]
    """Every fact by its name, also those that the class does not list."""

    def __init__(self, message: str, reason: str = "invalid", **facts: Any) -> None:
        super().__init__(message)
        self.__dict__.update(facts)
        self.reason = reason
        self.facts = facts


class ConfigError(Error, ValueError):
    """A setting is wrong or missing."""

    key: str | None = None
    """The path to it, such as "prior.A[0][1]"."""
    file: str | None = None
    line: int | None = None


class DataError(Error, ValueError):
    """A log or a signal cannot be used."""

    source: str | None = None
    """The file, or "data", "data[1]", "validate" or "signal" for a table."""
    line: int | None = None
    """The file's line or the table's row, counted from 1."""
    column: str | int | None = None
    known: list[str] | None = None
    """The columns that there are."""


class UnmetError(Error):
    """The goal cannot be guaranteed, or the data support no estimate."""

    channel: str | None = None
    """The state, output or input that it is about."""
    flaws: list[dict[str, Any]] | None = None
    """Unstable or uncontrollable plants that were found in the prior."""


class PriorError(UnmetError):
    """No signal can be proved for this prior."""

    narrowing: float | None = None
    """About how many times narrower a provable prior is."""


class LimitError(UnmetError):
    """The goal cannot be guaranteed within the limits, or a signal breaks one."""

    limit: str | None = None
    """The config key of the limit that binds."""
    reachable: float | None = None
    """The `goal.radius` or `goal.response` that can be guaranteed within the limits."""
    shortfall: float | None = None
    """That error over the goal's."""
    ratio: float | None = None
    """A broken limit's worst case, as a multiple of the limit."""
    more_steps: dict[str, Any] | None = None
    """A trial with more `steps`: what is `reachable` then, and whether it `helps`."""


class BoundError(UnmetError):
    """The data contradict the disturbance bound."""

    bound: float
    """The stated energy or, for an output-error model, rms."""
    least: float
    """The least that the data allow."""
    least_per_step: float | None = None
    notes: list[str] | None = None
    """What may explain it."""


class WriteError(Error):
    """A result was not saved, and nothing in the directory has changed."""

    path: str


class InternalError(Error):
    """A defect in tarex."""


class Note(UserWarning):
    """A note of a result, which also keeps it in `notes`."""


class UnmetWarning(UserWarning):
    """There is a result, but it misses the goal or breaks a limit."""


_PRIOR_REASONS = {"prior_too_wide", "flawed_prior", "transfer_unbounded", "few_stable_plants"}
# Far from where errors are raised, since a notebook shows the lines around that place.
_DEFECT = "tarex has a defect: {}; please report it, with the config"
_UNWRITTEN = {
    "not_a_folder": "{path}: is a file, but `save` needs a directory; choose another",
    "would_overwrite": "{path}: is an input of this result and would be overwritten; choose "
    "another directory",
    "conflict": "{path}: {detail} would be overwritten, but tarex has no record of writing that "
    "content; move or delete it, or choose another directory",
    "unwritable": "{path}: cannot be written: {detail}; check the permissions and the free space, "
    "or choose another directory",
}


def _class_of(kind: str, origin: str, facts: dict[str, Any]) -> type[Error]:
    if origin == "write":
        return WriteError
    if origin == "data":
        return DataError
    if kind == "bad_input":
        return ConfigError
    if kind != "unmet":
        return Error
    if "limit" in facts:
        return LimitError
    if "bound" in facts:
        return BoundError
    return PriorError if facts["reason"] in _PRIOR_REASONS else UnmetError


def _exception(message: str, facts: dict[str, Any]) -> Error:
    exception = _class_of(facts.pop("kind"), facts.pop("origin"), facts)
    # The command line's wording names its `--out`.
    if exception is WriteError and facts["reason"] in _UNWRITTEN:
        message = _UNWRITTEN[facts["reason"]].format(**facts)
    return exception(message, **facts)


@contextmanager
def translated() -> Iterator[None]:
    """Turn what the extension raises into the exceptions above."""
    try:
        yield
    except _native.Failure as failure:
        message, facts = failure.args
        raise _exception(message, json.loads(facts)) from None
    except _native.Panic as panic:
        raise InternalError(_DEFECT.format(panic), "panic") from None


def bad_setting(key: str, message: str) -> ConfigError:
    return ConfigError(f"{key}: {message}", key=key)
