"""A result in Matplotlib, which is imported only when it is needed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._curves import Band, Residual
from ._values import Array

# A band that has no bound is drawn this many times, or degrees, from its curve, as in the report.
OPEN_GAIN = 10
OPEN_PHASE = 180


def _axes(names: list[list[str]]) -> tuple[Any, Any]:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("`plot` needs Matplotlib: pip install matplotlib") from error
    size = (5 * len(names[0]), 3 * len(names))
    figure, axes = pyplot.subplot_mosaic(names, figsize=size, layout="constrained")
    return figure, axes


def _label(channel: Mapping[str, Any]) -> str:
    text = channel["name"] + (f" [{channel['unit']}]" if channel.get("unit") else "")
    # Matplotlib would take dollars for mathematics.
    return str(text.replace("$", r"\$"))


def signal(time: Array, values: Array, inputs: list[Any]) -> Any:
    figure, axes = _axes([[str(at)] for at in range(len(inputs))])
    for at, channel in enumerate(inputs):
        axes[str(at)].step(time, values[:, at], where="post")
        axes[str(at)].set(xlabel="time [s]", ylabel=f"{_label(channel)}, deviation")
    return figure


def model(band: Band, residual: Residual, path: list[Any], sample_time: float | None) -> Any:
    """`path` is the input and the output."""
    figure, axes = _axes([["gain", "log"], ["phase", "residual"]])
    gain, phase = band.gain, band.phase_degrees
    halves = {
        "gain": (gain, band.gain_low, band.gain_high, gain / OPEN_GAIN, gain * OPEN_GAIN),
        "phase": (phase, band.phase_low, band.phase_high, phase - OPEN_PHASE, phase + OPEN_PHASE),
    }
    for name, (value, low, high, least, most) in halves.items():
        axes[name].semilogx(band.frequency_hz, value, label="best fit")
        if np.isfinite(band.gain_high).any():
            ends = np.maximum(low, least), np.minimum(high, most)
            axes[name].fill_between(band.frequency_hz, *ends, alpha=0.25, label="models that fit")
    axes["gain"].set(yscale="log", ylabel="gain", title=" → ".join(map(_label, path)))
    axes["phase"].set(xlabel="frequency [Hz]", ylabel="phase [°]")
    time, rest = residual.row * (sample_time or 1), path[1]["operating_point"]
    axes["log"].plot(time, residual.measured + rest, color="0.65", label="measured")
    axes["log"].plot(time, residual.simulated + rest, label="simulated")
    axes["log"].set(ylabel=_label(path[1]))
    axes["residual"].plot(time, residual.values, linewidth=0.8)
    axes["residual"].set(xlabel="time [s]" if sample_time else "row", ylabel="residual")
    for name in ("gain", "log"):
        axes[name].legend()
    return figure
