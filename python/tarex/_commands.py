"""The commands."""

import json
import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from . import _native, _tables
from ._config import Config, Draft
from ._errors import DataError, Note, UnmetWarning, bad_setting, translated
from ._progress import Job, ProgressOption
from ._results import Checked, Outcome, Result, Study
from ._values import plain

T = TypeVar("T", bound=Outcome)


def design(config: Config = None, *, progress: ProgressOption = None, **sections: Any) -> Result:
    """Design a test signal and prove its guarantee. With no prior or no goal, give a pilot signal.

    Args:
        config: The path of a YAML file, or a dict with the keys of docs/reference/config.md.
        progress: True or False to show or hide it, or a function that gets each `Progress`. By
            default, long work shows it in a terminal or a notebook.
        sections: Each replaces that section of the config, and None removes it. A dotted key, as
            in `**{"goal.radius": 1e-4}`, sets one value. `prior` may be an earlier result, or have
            a python-control system as its `centre`. `plant` may be such a system, a function or a
            `Plant`.

    Returns:
        A result with `signal`, `time` and `guarantee`. Its notes are also warnings.

    Raises:
        ConfigError: A setting is wrong or missing.
        UnmetError: The goal cannot be guaranteed.
    """
    return _announced(Result(_answer(_native.design, config, sections, progress)))


def run(config: Config = None, *, progress: ProgressOption = None, **sections: Any) -> Result:
    """Design a signal, play it on the config's `plant`, identify the model and check the goal.

    The arguments and errors are those of `design`. The result also has `log`, `estimate` and
    `simulation`. If the goal is missed, it warns and `succeeded` is False.
    """
    return _announced(Result(_answer(_native.run, config, sections, progress)))


def certify(
    config: Config,
    signal: ArrayLike | _tables.Log,
    *,
    progress: ProgressOption = None,
    **sections: Any,
) -> Result:
    """Say whether `signal` guarantees the goal, and what gain it needs.

    Args:
        signal: An array of steps × inputs, in deviations unless `data.values` says otherwise. Or
            a path, a dict of arrays, a DataFrame, or the result of `design`.

    The other arguments are those of `design`. If the signal is not enough, it warns, `succeeded`
    is False, and `guarantee.required_gain` is the factor that it lacks.

    Raises:
        ConfigError: A setting is wrong or missing.
        DataError: The signal cannot be used.
    """
    job = Job()
    with translated():
        built = Draft(config, sections).finish(job.fail)
        source, width = _tables.signal(signal, json.loads(built.resolved()))
        result = Result(job.run(partial(_native.certify, built, source), progress))
    _tables.check_width(width, len(result.inputs))
    return _announced(result)


def identify(
    config: Config | _tables.Logs,
    data: _tables.Logs | None = None,
    *,
    validate: _tables.Logs | None = None,
    time_unit: str | None = None,
    progress: ProgressOption = None,
    **sections: Any,
) -> Result:
    """Turn logs into a model with a guaranteed error set.

    `identify(frame, inputs="u", outputs="y")` needs no config. It takes an output-error model, an
    offset, and a bound of 1.2 times the residual. Columns go by name, or by position from 1.

    Args:
        data: A path, a dict of arrays, a DataFrame, a response of python-control or the result of
            `run`; or a list of those.
            NaN is a missing value. The config's own `data` section is set with dotted keys, as in
            `**{"data.offset": True}`.
        validate: Other logs, on which the model is only tried.
        time_unit: The unit of a numeric time column whose heading has none: ns, us, ms, s, min, h
            or d. It sets `data.time_unit`.

    The other arguments are those of `design`. The result has `estimate` and `to_control`, and can
    be the `prior` of the next command.

    Raises:
        ConfigError: A setting is wrong or missing.
        DataError: A log cannot be used.
        UnmetError: The data support no estimate. A `BoundError` if they contradict the bound.
    """
    sections |= {} if time_unit is None else {"data.time_unit": time_unit}
    return _announced(_from_logs(config, data, validate, sections, progress, tunes=False))


def tune(
    config: Config | _tables.Logs = None,
    data: _tables.Logs | None = None,
    *,
    validate: _tables.Logs | None = None,
    time_unit: str | None = None,
    progress: ProgressOption = None,
    **sections: Any,
) -> Result:
    """Find PID gains with proved margins, or judge those in the section `controller`.

    With `data` it identifies first. Without, the models are those of the `prior`. The arguments and
    errors are those of `identify`. The result has `controller`. If no gains can be proved, it warns
    and `succeeded` is False.
    """
    sections |= {} if time_unit is None else {"data.time_unit": time_unit}
    return _announced(_from_logs(config, data, validate, sections, progress, tunes=True))


def sweep(config: Config = None, *, progress: ProgressOption = None, **sections: Any) -> Study:
    """Run the trials of the config's `sweep` section, on all cores.

    The arguments are those of `design`. A trial that fails is a row of the result, but an
    exception in a plant's function ends the sweep.
    """
    return _announced(Study(_answer(_native.sweep, config, sections, progress)))


def check(config: Config = None, **sections: Any) -> Checked:
    """Raise the first mistake in a config. It designs nothing, and loads no plugin."""
    with translated():
        fields = _native.check(Draft(config, sections).finish(Job().fail))
    checked = Checked(json.loads(fields))
    for note in checked.notes:
        warnings.warn(note, Note, stacklevel=2)
    return checked


def _answer(
    command: Callable[[_native.Config, _native.Monitor], _native.Answer],
    config: Config,
    sections: dict[str, Any],
    progress: ProgressOption,
) -> _native.Answer:
    job = Job()
    with translated():
        return job.run(partial(command, Draft(config, sections).finish(job.fail)), progress)


def _is_config(first: object, sections: dict[str, Any]) -> bool:
    """Whether the only positional argument is a config, whose prior may stand in for logs."""
    if first is None or "prior" in sections:
        return True
    if isinstance(first, Mapping):
        return "prior" in first
    if not isinstance(first, str | os.PathLike):
        return False
    if os.fsdecode(first).lower().endswith((".yaml", ".yml", ".json")):
        return True
    try:
        _native.Config.from_file(os.fsdecode(first))
    except _native.Failure:
        return False
    return True


def _config_for(data: _tables.Logs, sections: dict[str, Any]) -> dict[str, Any]:
    """The config for logs alone. It takes their columns out of the `sections`."""
    columns = [plain(sections.pop(key), key) for key in ("inputs", "outputs")]
    lists = [it if isinstance(it, list) else [it] for it in columns]
    for key, listed in zip(("inputs", "outputs"), lists, strict=True):
        if not listed or not all(type(it) is str or (type(it) is int and it > 0) for it in listed):
            raise bad_setting(key, "must be a column's name or its position from 1, or a list")
    first = data[:1] if isinstance(data, list | tuple) else data
    for log in _tables.logs(first, "data", {}):
        return dict(json.loads(_native.Config.for_log(log, json.dumps(lists)).resolved()))
    raise DataError("data: is an empty list; give a log", source="data")


def _from_logs(
    config: Any,
    data: _tables.Logs | None,
    validate: _tables.Logs | None,
    sections: dict[str, Any],
    progress: ProgressOption,
    *,
    tunes: bool,
) -> Result:
    job = Job()
    with translated():
        has_columns = {"inputs", "outputs"} <= sections.keys()
        if data is None and has_columns and not _is_config(config, sections):
            config, data = _config_for(config, sections), config
        elif data is None and not (
            tunes and isinstance(config, Mapping | str | os.PathLike | None)
        ):
            raise TypeError("give a config and data, or data with `inputs=` and `outputs=`")
        built = Draft(config, sections).finish(job.fail)
        resolved = json.loads(built.resolved())
        logs = _tables.logs(data, "data", resolved)
        validation = _tables.logs(validate, "validate", resolved)
        return Result(job.run(partial(_native.identify, built, logs, validation, tunes), progress))


def _announced(outcome: T) -> T:
    for note in outcome.notes:
        warnings.warn(note, Note, stacklevel=3)
    if not outcome.succeeded:
        warnings.warn(outcome.verdict, UnmetWarning, stacklevel=3)
    return outcome
