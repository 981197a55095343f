#!/usr/bin/env python3
"""How often a band misses a process plant whose orders are left to the data.

usage: process_plants.py [--seed N] [--others] [--each] [TEST ...]

The tests are `quiet` and `noisy` (a binary signal at 2% and 10% noise), `step`, and `designed` (the
signal that is designed from `noisy`, identified with that prior). --others takes further families of
plants. Needs NumPy, SciPy and `cargo build --release`. Prints a Markdown table.
"""

import argparse
import json
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from end_to_end import heading, measure, row

Vector = NDArray[np.float64]
ROWS = 1200
SAMPLES_PER_PERIOD = 30
# A delay need not be a whole number of samples, so plants are simulated on a finer grid.
FINER = 8
NOISE = {"quiet": 0.02, "noisy": 0.1, "step": 0.02, "designed": 0.1}


class Plant:
    """zeros/poles·e^(−delay·s), sampled 30 times in a period of its phase crossover."""

    def __init__(self, poles: list[Any], zeros: list[Any] | None = None, delay: float = 0, whole: bool = True):
        """Each factor is a time constant T for Ts + 1, or a polynomial."""
        numerator: Any = np.ones(1)
        denominator: Any = np.ones(1)
        for factor in poles:
            denominator = np.polymul(denominator, factor if isinstance(factor, list) else [factor, 1])
        for factor in zeros or []:
            numerator = np.polymul(numerator, factor if isinstance(factor, list) else [factor, 1])
        s = 1j * np.logspace(-3, 3, 4000)
        phase = np.unwrap(np.angle(np.polyval(numerator, s) / np.polyval(denominator, s))) - s.imag * delay
        self.crossover_hz = float(s.imag[np.argmax(phase < -np.pi)]) / (2 * np.pi)
        self.sample_time = 1 / (SAMPLES_PER_PERIOD * self.crossover_hz)
        if whole and round(delay / self.sample_time):
            self.sample_time = delay / round(delay / self.sample_time)
        self.fine_delay = round(delay / self.sample_time * FINER)
        self.fine = signal.cont2discrete(signal.tf2ss(numerator, denominator), self.sample_time / FINER)

    def simulate(self, u: Vector) -> Vector:
        held = np.concatenate([np.zeros(self.fine_delay), np.repeat(u, FINER)])[: FINER * len(u)]
        return np.asarray(signal.dlsim(self.fine, held)[1][::FINER, 0])

    def polynomials(self) -> tuple[Vector, Vector]:
        """b and a of the samples, in powers of the delay."""
        a = np.poly(np.linalg.eigvals(self.fine[0]) ** FINER).real.astype(np.float64)
        length = len(a) + self.fine_delay // FINER + 1
        return np.convolve(a, self.simulate(np.eye(1, length)[0]))[:length].astype(np.float64), a

    def response(self, hertz: float) -> complex:
        """That of the samples: the fine response behind a hold, summed over its aliases."""
        a, b, c = self.fine[:3]
        total = 0j
        for z in np.exp(2j * np.pi * (hertz * self.sample_time + np.arange(FINER)) / FINER):
            fine = (c @ np.linalg.solve(z * np.eye(len(a)) - a, b))[0, 0] * z**-self.fine_delay
            total += fine * np.mean(z ** -np.arange(FINER))
        return total


def test_batch() -> dict[str, Plant]:
    """After the nine families of Åström and Hägglund, J. Process Control 14 (2004)."""
    plants = {f"lag {t}": Plant([t], delay=1) for t in (0.1, 0.5, 1, 2, 6, 20, 50)}
    plants |= {f"two lags {t}": Plant([t, t], delay=1) for t in (0.1, 0.5, 1, 2, 6, 20)}
    plants |= {f"three lags {t}": Plant([1, t, t]) for t in (0.02, 0.1, 0.5, 2, 10)}
    plants |= {f"equal lags {n}": Plant([1] * n) for n in (3, 4, 6, 8)}
    plants |= {f"graded lags {r}": Plant([r**k for k in range(4)]) for r in (0.1, 0.3, 0.5, 0.8)}
    plants |= {f"integrator {d}": Plant([[1, 0], 1 - d], delay=d) for d in (0.05, 0.3, 0.7)}
    pairs = ((1, 0.1), (2, 0.5), (5, 0.05), (10, 0.3))
    plants |= {f"slow and fast {t}": Plant([t, 1 - d], delay=d) for t, d in pairs}
    plants |= {f"inverse {t}": Plant([1, 1, 1], [-t]) for t in (0.2, 0.6, 1.1)}
    return plants | {f"oscillating {t}": Plant([1, [t * t, 1.4 * t, 1]]) for t in (0.1, 0.4, 1)}


def others() -> dict[str, Plant]:
    plants = {f"resonant {z}": Plant([0.3, [1, 2 * z, 1]], delay=0.2, whole=False) for z in (0.05, 0.2, 0.4)}
    plants |= {f"lead {t}": Plant([5, 1, 0.3], [t], 0.7, False) for t in (2, 10)}
    plants |= {f"fraction {d}": Plant([3, 0.2], delay=d, whole=False) for d in (0.13, 0.9, 4.3)}
    plants |= {f"diffusion {n}": Plant([1 / (2 * k + 1) ** 2 for k in range(n)]) for n in (4, 7)}
    plants |= {f"two masses {z}": Plant([2, [0.04, 0.4 * z, 1]], [[0.09, 0.6 * z, 1]], 0.3, False) for z in (0.1, 0.3)}
    plants |= {f"level {t}": Plant([[1, 0], 1, 0.2], [t], 0.3, False) for t in (-0.8, 3)}
    return plants | {f"tail {t}": Plant([t, 1, 0.3], [0.8 * t], 0.4, False) for t in (6, 30)}


@dataclass
class Trial:
    half_width: float
    # The true error over the band's half-width, where that is largest.
    reach: float
    seconds: float
    is_proved: bool


def experiment(plant: Plant, test: str, seed: int) -> tuple[Vector, Callable[[int], Vector]]:
    """The input of a test, and a source of its sensor's error for so many rows."""
    rng = np.random.default_rng(seed)
    levels = np.arange(ROWS // 3) >= 40 if test == "step" else np.repeat(rng.choice([-1, 1], ROWS // 8), 8)
    u: Vector = levels.astype(np.float64)
    size = NOISE[test] * signal.detrend(plant.simulate(u)).std()

    def error(rows: int) -> Vector:
        slow = signal.lfilter([1], [1, -0.95], rng.standard_normal(rows))
        both = slow / slow.std() + rng.standard_normal(rows)
        return np.asarray(size * both / both.std())

    return u, error


def record(folder: Path, plant: Plant, u: Vector, error: Vector) -> tuple[Path, Path]:
    """Writes a config with open orders, and the log."""
    table = np.column_stack([plant.sample_time * np.arange(len(u)), u, plant.simulate(u) + error])
    np.savetxt(folder / "log.csv", table, delimiter=",", header="time [s],u,y", comments="")
    config = {
        "model": {"type": "output_error"},
        "outputs": ["y"],
        "inputs": ["u"],
        "data": {"offset": True},
        "disturbance": {"type": "output", "times_residual": 1.2},
        "goal": {"band_hz": [plant.crossover_hz / 10, plant.crossover_hz]},
    }
    (folder / "rig.yaml").write_text(json.dumps(config))
    return folder / "rig.yaml", folder / "log.csv"


def identify(folder: Path, plant: Plant, u: Vector, error: Vector, *settings: str) -> Trial:
    run = measure(folder, "identify", *record(folder, plant, u, error), *settings, statuses=(0, 3))
    output = run.result["estimate"]["outputs"][0]
    reach = 0.0
    for point in output["bode"][0]:
        fit = point["gain"]["value"] * np.exp(1j * np.radians(point["phase_degrees"]["value"]))
        reach = max(reach, abs(plant.response(point["frequency_hz"]) / fit - 1) / (point["error"] or np.inf))
    return Trial(output["response"] or np.inf, reach, run.seconds, run.result["guarantee"]["kind"] == "proved")


def trial(folder: Path, plant: Plant, test: str, seed: int) -> Trial | None:
    """The half-width of a designed signal is a multiple of its pilot's. A pilot with no band gets none."""
    u, error = experiment(plant, test, seed)
    pilot = identify(folder, plant, u, error(len(u)))
    if test != "designed":
        return pilot
    if pilot.half_width == np.inf:
        return None
    prior = ("--set", f"prior.from={(folder / 'out' / 'result.json').rename(folder / 'pilot.json')}")
    settings = ("--set", "objective=accuracy", "--set", "limits.input=pilot", "--set", f"experiment.steps={ROWS}")
    measure(folder, "design", folder / "rig.yaml", *prior, *settings, "--set", "limits.output=none")
    u = np.loadtxt(folder / "out" / "input.csv", delimiter=",", skiprows=1, usecols=-1)
    second = identify(folder, plant, u, error(len(u)), *prior)
    second.half_width /= pilot.half_width
    return second


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="*", default=list(NOISE))
    parser.add_argument("--seed", type=int, default=500)
    parser.add_argument("--others", action="store_true")
    parser.add_argument("--each", action="store_true", help="print every trial")
    options = parser.parse_args()
    plants = others() if options.others else test_batch()
    heading("Test", "Outside", "Worst error / band", "Median half-width", "Proved", "Median seconds", "Most seconds")
    for test in options.tests:
        trials = []
        for seed, (name, plant) in enumerate(plants.items(), options.seed):
            with tempfile.TemporaryDirectory() as folder:
                found = trial(Path(folder), plant, test, seed)
            trials += [found] if found else []
            if options.each:
                print(name, found, flush=True)
        seconds = [it.seconds for it in trials]
        row(
            test,
            f"{sum(it.reach > 1 for it in trials)} of {len(trials)}",
            f"{max(it.reach for it in trials):.2f}",
            f"{statistics.median(it.half_width for it in trials):.3f}",
            sum(it.is_proved for it in trials),
            f"{statistics.median(seconds):.1f}",
            f"{max(seconds):.1f}",
        )


if __name__ == "__main__":
    main()
