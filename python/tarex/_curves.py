"""An identified model as arrays: its band, its residual, and its response to a signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._values import Array


@dataclass(frozen=True, eq=False)
class Band:
    """One path's response, and the ends between which every model of the set lies.

    An end is infinite where there is no bound, and so without a set.
    """

    frequency_hz: Array
    gain: Array
    gain_low: Array
    gain_high: Array
    phase_degrees: Array
    phase_low: Array
    phase_high: Array


@dataclass(frozen=True, eq=False)
class Residual:
    """One channel of the logs, end to end, beside what the best fit simulates. In deviations."""

    row: Array
    """The sample, from 0. Those that were not fitted are left out."""
    measured: Array
    simulated: Array
    values: Array
    """Measured less simulated."""


def band(points: Sequence[Mapping[str, Any]]) -> Band:
    def ends(name: str) -> list[Array]:
        absent = {"value": np.nan, "low": -np.inf, "high": np.inf}
        return [
            np.array([fill if it[name][end] is None else it[name][end] for it in points], float)
            for end, fill in absent.items()
        ]

    hertz = np.array([point["frequency_hz"] for point in points], float)
    gain, low, high = ends("gain")
    return Band(hertz, gain, np.maximum(low, 0), high, *ends("phase_degrees"))


def residual(trace: bytes) -> Residual:
    row, measured, simulated = np.frombuffer(trace).reshape(-1, 3).T.copy()
    return Residual(row, measured, simulated, measured - simulated)


def simulate(estimate: Mapping[str, Any], inputs: Array) -> Array:
    """The response from rest, as steps × outputs."""
    if "outputs" in estimate:
        return np.column_stack([_filtered(output, inputs) for output in estimate["outputs"]])
    a, driven = np.array(estimate["A"]), inputs @ np.array(estimate["B"]).T
    states: Array = np.zeros_like(driven)
    for step in range(1, len(inputs)):
        states[step] = a @ states[step - 1] + driven[step - 1]
    return states


def _filtered(output: Mapping[str, Any], inputs: Array) -> Array:
    paths = zip(output["b"], output["nk"], inputs.T, strict=True)
    driven = sum(np.convolve(np.pad(b, (delay, 0)), u)[: len(u)] for b, delay, u in paths)
    weights = -np.array(output["a"][:0:-1])
    order = len(weights)
    response = np.pad(driven, (order, 0))
    for step in range(len(inputs)):
        response[step + order] += weights @ response[step : step + order]
    return np.asarray(response[order:], dtype=np.float64)
