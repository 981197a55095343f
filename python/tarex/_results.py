"""What the commands return."""

import csv
import html
import io
import json
import os
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _control, _curves, _native, _plots
from ._curves import Band, Residual
from ._errors import DataError, Error, translated
from ._fields import Section
from ._values import Array, Path
from .sections import Findings, Header, StudySections


class Outcome(Header):
    """What every command's result has. `print` shows the command line's summary."""

    def __init__(self, answer: _native.Answer) -> None:
        self._files = dict(answer.files)
        self._mat = answer.mat
        self._read = answer.read
        self._summary = answer.summary
        self._succeeded = answer.succeeded
        super().__init__(json.loads(self._files["result.json"]))

    @property
    def succeeded(self) -> bool:
        """Whether you got what you asked for. A pilot succeeds too, but promises nothing."""
        return self._succeeded

    @property
    def report(self) -> str:
        """The text of report.html."""
        return self._files["report.html"].decode()

    def to_dict(self) -> dict[str, Any]:
        """The content of result.json."""
        return super().to_dict()

    def _save(self, folder: Path, files: list[tuple[str, bytes]]) -> None:
        with translated():
            _native.write(os.fsdecode(folder), self._read, [*files, *self._files.items()])

    def __repr__(self) -> str:
        return self._summary.rstrip()

    def _repr_html_(self) -> str:
        # A frame keeps the report's styles and the notebook's apart.
        # The zoom brings the plots into view.
        style = "width: 100%; height: 1300px; zoom: 0.75; border: 0; resize: vertical"
        page = html.escape(self.report)
        return f'<iframe title="tarex report" sandbox style="{style}" srcdoc="{page}"></iframe>'


class Result(Outcome, Findings):
    """The result of `design`, `certify`, `run`, `identify` or `tune`.

    Its attributes are the sections of result.json. A notebook displays it as the report. With an
    identified set, it can be the `prior` of the next command.
    """

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self._is_guaranteed = answer.is_guaranteed
        self._bode = json.loads(answer.bode)
        self._traces = answer.traces
        signal = answer.signal
        self._signal = None if signal is None else np.reshape(signal, (-1, len(self.inputs)))

    @property
    def is_guaranteed(self) -> bool:
        """Whether the verdict states a guarantee. `guarantee.kind` says how firm it is."""
        return self._is_guaranteed

    @property
    def signal(self) -> Array | None:
        """Steps × inputs, as deviations from the operating point. None for `identify`."""
        return None if self._signal is None else self._signal.copy()

    @property
    def time(self) -> Array | None:
        """The seconds at which each step of the signal starts."""
        design = self.design
        if design is None:
            return None
        return np.arange(design.steps, dtype=np.float64) * design.sample_time

    @property
    def log(self) -> dict[str, Array] | None:
        """The columns of the log that `run` simulated, in absolute values, as in log.csv."""
        if "log.csv" not in self._files:
            return None
        headings, *rows = csv.reader(io.StringIO(self._files["log.csv"].decode()))
        return dict(zip(headings, np.array(rows, dtype=np.float64).T, strict=True))

    def save(self, folder: Path, *, mat: bool = False) -> None:
        """Write the command line's files and, with `mat`, result.mat for MATLAB.

        It writes all or none. They replace the previous result in `folder`, but never a file that
        the command has read, that tarex did not write, or that was modified since.
        """
        self._save(folder, [self._mat] if mat and self._mat else [])

    def to_control(self, *, continuous: bool = False, pade: int | None = None) -> Any:
        """The best fit as a system of python-control, between deviations.

        A state model gives a `StateSpace` whose outputs are the states, and an output-error model
        a `TransferFunction` with its delays. Neither has the offset.

        Args:
            continuous: Give the system whose samples are the fit, under a zero-order hold.
            pade: The order of the Padé approximation of a continuous delay. By default it is the
                lowest that is accurate up to the Nyquist frequency. Above 10, the system is a
                `StateSpace`.
        """
        self._model()
        if continuous:
            return _control.continuous_from_result(self._fields, pade)
        return _control.from_result(self._fields)

    def band(self, output: int | str = 0, input: int | str = 0) -> Band:
        """The frequency response of one path with its band. Channels go by name or index."""
        estimate = self._model()
        row, column = _index(self._measured(), output), _index(self._fields["inputs"], input)
        for curve in self._bode:
            if (curve["output"], curve["input"]) == (row, column):
                return _curves.band(curve["estimate"])
        if "outputs" in estimate:
            return _curves.band(estimate["outputs"][row]["bode"][column])
        raise Error("a state model has bands only for the paths of its report", "no_band")

    def residual(self, output: int | str = 0) -> Residual:
        """A measured channel beside the best fit's simulation. A state model's may be thinned."""
        self._model()
        return _curves.residual(self._traces[_index(self._measured(), output)])

    def simulate(self, u: ArrayLike) -> Array:
        """The best fit's response to `u` from rest, as steps × outputs, without the offset.

        `u` is steps × inputs, or flat for one input. Both are deviations.
        """
        estimate, width = self._model(), len(self.inputs)
        values = np.asarray(u, dtype=np.float64)
        values = values[:, None] if values.ndim == 1 else values
        if values.shape[1:] != (width,) or not len(values) or not np.isfinite(values).all():
            message = f"u: must be finite, as steps × {width} input(s); its shape is {values.shape}"
            raise DataError(message, source="u")
        return _curves.simulate(estimate, values)

    def plot(self, output: int | str = 0, input: int | str = 0) -> Any:
        """A Matplotlib figure of one path's band and its log or, without a model, of the signal."""
        inputs, time = self._fields["inputs"], self.time
        if self.estimate is None and self._signal is not None and time is not None:
            return _plots.signal(time, self._signal, inputs)
        band, measured = self.band(output, input), self._measured()
        path = [inputs[_index(inputs, input)], measured[_index(measured, output)]]
        return _plots.model(band, self.residual(output), path, self._model()["sample_time"])

    def _model(self) -> dict[str, Any]:
        if self.estimate is None:
            message = f"the result of `{self.command}` has no model; use `identify` or `run`"
            raise Error(message, "no_estimate")
        estimate: dict[str, Any] = self._fields["estimate"]
        return estimate

    def _measured(self) -> list[dict[str, Any]]:
        return list(self._fields.get("outputs") or self._fields["states"])


def _index(channels: list[dict[str, Any]], chosen: int | str) -> int:
    names = [channel["name"] for channel in channels]
    if isinstance(chosen, str) and chosen in names:
        return names.index(chosen)
    if not isinstance(chosen, str) and 0 <= chosen < len(names):
        return chosen
    raise Error(f"there is no channel {chosen!r}; give one of {names}, or its index", "no_channel")


class Trial(Section):
    """One trial of a sweep. `settings` and `metrics` go by dotted names, as "design.energy"."""

    settings: dict[str, Any]
    seed: int
    status: Literal["ok", "not_met", "infeasible", "invalid", "error"]
    reason: str
    metrics: dict[str, Any]


class Study(Outcome, StudySections):
    """The result of `sweep`."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self._trials: list[dict[str, Any]] = json.loads(answer.trials or "[]")

    @property
    def trials(self) -> list[Trial]:
        """Every trial, with the last key of the grid varying fastest."""
        return [Trial(trial) for trial in self._trials]

    @property
    def table(self) -> dict[str, list[Any]]:
        """A column for each key of the grid and each figure, as `pandas.DataFrame` takes them."""
        rows = []
        for trial in self.trials:
            ending = {"seed": trial.seed, "status": trial.status, "reason": trial.reason}
            figures = (ending | trial.metrics).items()
            rows.append(trial.settings | {k: v for k, v in figures if k not in trial.settings})
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}

    def save(self, folder: Path) -> None:
        """Write sweep.csv, the plots, report.html and result.json: all or none."""
        self._save(folder, [])


class Checked(Section):
    """The result of `check`: a config in which no mistake was found."""

    commands: list[str]
    """The commands that it has the sections for."""
    notes: list[str]
    config: dict[str, Any]
    """The config with its defaults filled in."""
