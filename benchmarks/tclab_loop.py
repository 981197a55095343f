#!/usr/bin/env python3
"""From a pilot to a closed loop on someone else's plant: the emulator of the `tclab` package.

usage: tclab_loop.py

Needs NumPy, `pip install tclab` and `cargo build --release`. Prints a Markdown table.
"""

import contextlib
import importlib
import json
import random
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from end_to_end import heading, measure, row
from process_plants import Vector

STEP = 4.0
REST = 50.0
LOAD = 20.0


class Lab:
    """The first heater and its thermometer, settled at half power."""

    def __init__(self) -> None:
        with contextlib.redirect_stdout(None):
            self.lab = importlib.import_module("tclab").TCLabModel(synced=False)
        self.time = self.lab.tlast
        self.rest = float(np.mean([self.step(0) for _ in range(800)][400:]))

    def step(self, deviation: float) -> float:
        """Holds the heater for one sample, and gives the next reading."""
        self.lab.Q1(REST + deviation)
        self.time += STEP
        self.lab.update(self.time)
        return float(self.lab.T1)


def logged(folder: Path, name: str) -> Path:
    """Plays the signal that was designed last."""
    u, lab = np.loadtxt(folder / "out" / "input.csv", delimiter=",", skiprows=1, usecols=-1), Lab()
    y = [lab.lab.T1, *map(lab.step, u[:-1])]
    table = np.c_[STEP * np.arange(len(u)), u, y]
    np.savetxt(folder / name, table, delimiter=",", header="time [s],Q1,T1", comments="")
    return folder / name


def closed(pid: dict[str, Any], load: Vector, factor: float = 1) -> Vector:
    """The readings under `factor` times the controller, as deviations."""
    lab = Lab()
    integral = derivative = last = 0.0
    readings = [0.0]
    for push in load:
        error = -factor * readings[-1]
        integral += pid["ki"] * STEP * error
        derivative = (pid["tf"] * derivative + pid["kd"] * (error - last)) / (pid["tf"] + STEP)
        last = error
        readings.append(lab.step(pid["kp"] * error + integral + derivative + push) - lab.rest)
    return np.array(readings[1:])


def sensitivity(pid: dict[str, Any], period: int) -> float:
    """|S| at one frequency, from the answer to a sinusoid at the input with and without the loop."""
    wave = np.exp(2j * np.pi * np.arange(40 * period) / period)
    with_loop, without = (closed(pid, LOAD * wave.real, it)[10 * period :] @ wave[10 * period :] for it in (1, 0))
    return float(abs(with_loop / without))


def main() -> None:
    random.seed(1)
    config = {
        "model": {"type": "output_error"},
        "outputs": ["T1"],
        "inputs": ["Q1"],
        "data": {"offset": True},
        "disturbance": {"type": "output", "times_residual": 1.2},
        "experiment": {"steps": 900, "sample_time": STEP},
        "controller": {"type": "pi"},
    }
    heading("Log", "Gains", "Performance", "Peak of S: bound", "Measured", "Load error: predicted", "Measured")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (rig := folder / "rig.yaml").write_text(json.dumps(config))
        measure(folder, "design", rig, "--set", "input={type: prbs, amplitude: 15, hold: 15}")
        pilot = measure(folder, "tune", rig, logged(folder, "pilot.csv")).result
        prior = ("--set", f"prior.from={(folder / 'out' / 'result.json').rename(folder / 'pilot.json')}")
        goal = ("--set", "goal.control=0.9", "--set", "limits.input=45", "--set", "objective=accuracy")
        measure(folder, "design", rig, *prior, *goal, "--set", "limits.output=none", statuses=(0, 3))
        designed = measure(folder, "tune", rig, logged(folder, "designed.csv"), *prior).result
    for log, result in (("Pilot", pilot), ("Designed", designed)):
        pid = result["controller"]
        # The mean of many runs takes the sensor's steps out of the area.
        response = np.mean([closed(pid, np.full(150, LOAD)) for _ in range(30)], axis=0)
        row(
            *(log, f"kp {pid['kp']}, ki {pid['ki']}", f"{pid['performance']:.0%}", f"{pid['sensitivity']:.2f}"),
            f"{max(sensitivity(pid, period) for period in range(15, 70, 5)):.2f}",
            *(f"{pid['load_error']:.2f}", f"{STEP * abs(response).sum() / LOAD:.2f}"),
        )


if __name__ == "__main__":
    main()
