#!/usr/bin/env python3
"""Identify five rigs from their measured logs, and design the next signal for each.

usage: rigs.py FOLDER [--sippy]

FOLDER holds the logs; docs/benchmarks.md says where they come from. With --sippy, the fit is also
compared with the output-error method of SIPPY (`pip install sippy-unipi`).
Needs NumPy and `cargo build --release`. Prints Markdown tables.
"""

import argparse
import contextlib
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from end_to_end import HERE, measure

Vector = NDArray[np.float64]


@dataclass
class Rig:
    name: str
    log: str
    input_column: int
    output_column: int

    def signals(self, folder: Path) -> tuple[Vector, Vector]:
        is_csv = self.log.endswith(".csv")
        table = np.loadtxt(
            folder / self.log,
            delimiter="," if is_csv else None,
            skiprows=int(is_csv),
            usecols=(self.input_column, self.output_column),
        )
        return table[:, 0], table[:, 1]


RIGS = [
    Rig("heater", "tclab_sine.csv", 3, 1),
    Rig("lamp", "daisy_heating.dat", 1, 2),
    Rig("tanks", "tanks.csv", 0, 2),
    Rig("drive", "emps.csv", 6, 4),
    Rig("buck", "buck.csv", 1, 2),
]


def least_rms(a: Vector, b: Vector, delay: int, u: Vector, y: Vector) -> float:
    """The rms that a model leaves with its best offset and start, on the rows that tarex fits."""
    from scipy.signal import lfilter

    order = len(a) - 1
    first = max(delay + len(b) - 1 - order, 0)
    residual = (y - lfilter(np.concatenate([np.zeros(delay), b]), a, u))[first:]
    starts = lfilter([1.0], a, np.eye(order, len(residual)), axis=1)
    basis = np.vstack([np.ones(len(residual)), starts]).T
    rest = residual - basis @ np.linalg.lstsq(basis, residual)[0]
    return float(np.sqrt(np.mean(rest**2)))


def sippy_rms(model: dict[str, Any], u: Vector, y: Vector) -> float:
    """The least rms of SIPPY's models of the same orders, over its ways to centre the data."""
    from sippy_unipi import system_identification

    delay = model["nk"][0]
    orders = [len(model["b"][0]), len(model["a"]) - 1, delay - 1]
    found = []
    for centring in ["MeanVal", "InitVal"]:
        with contextlib.redirect_stdout(io.StringIO()):
            fit = system_identification(y, u, "OE", OE_orders=orders, centering=centring, max_iterations=1000)
        numerator, denominator = fit.G.num[0][0], fit.G.den[0][0]
        lag = len(denominator) - len(numerator)
        found.append(least_rms(np.trim_zeros(denominator, "b"), np.trim_zeros(numerator, "b"), lag, u, y))
    return min(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sippy", action="store_true")
    options = parser.parse_args()
    print("| Rig | Least rms | Fit | Set | Its response | Seconds | Signal | Its response | Expected | Seconds |")
    print("| --- " * 10 + "|")
    models = {}
    for rig in RIGS:
        config = HERE / "rigs" / f"{rig.name}.yaml"
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            pilot = measure(Path(first), "identify", config, options.folder / rig.log, repeats=3)
            prior = f"prior.from={Path(first) / 'out' / 'result.json'}"
            design = measure(Path(second), "design", config, "--set", prior, "--set", "limits.output=none", repeats=3)
        model = models[rig.name] = pilot.result["estimate"]["outputs"][0]
        guarantee = design.result["guarantee"]
        expected = design.result["pilot"]["expected_response"]
        print(
            f"| {rig.name} | {model['residual_rms']:.5g} | {model['fit']:.1%} | {model['set']['kind']} "
            f"| {model['response']:.3g} | {pilot.seconds:.2f} | {guarantee['kind']} | {guarantee['response']:.3g} "
            f"| {f'{expected:.2g}' if expected else '–'} | {design.seconds:.2f} |"
        )
    if options.sippy:
        print("\n| Rig | tarex's rms | SIPPY's rms |\n| --- | --- | --- |")
        for rig in RIGS:
            model = models[rig.name]
            u, y = rig.signals(options.folder)
            own = least_rms(np.array(model["a"]), np.array(model["b"][0]), model["nk"][0], u, y)
            print(f"| {rig.name} | {own:.5g} | {sippy_rms(model, u, y):.5g} |")


if __name__ == "__main__":
    main()
