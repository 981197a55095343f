#!/usr/bin/env python3
"""How the PIDs of `tarex tune` do on the true process plant, beside two usual ways of tuning.

usage: tuning.py [--seed N] [--others] [--each] [--alone] [--peak FACTOR] [TEST ...]

The tests are those of process_plants.py. `designed` follows `noisy` with the signal for
`goal: {control: 0.9}`; --peak limits that to a multiple of the pilot's. --alone leaves the other ways of
tuning out. Needs NumPy, SciPy and `cargo build --release`. Prints a Markdown table.
"""

import argparse
import json
import statistics
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, signal

from end_to_end import heading, measure, row
from process_plants import NOISE, ROWS, Plant, Vector, experiment, others, record, test_batch

BOUND = 1.6
DELAYS = np.exp(-1j * np.geomspace(1e-4, np.pi, 1500))
Gains = tuple[float, float, float, float]


class Loop:
    """The true plant under a PID, computed without tarex."""

    def __init__(self, plant: Plant):
        self.b, self.a = plant.polynomials()
        self.h = plant.sample_time
        self.response = np.polyval(self.b[::-1], DELAYS) / np.polyval(self.a[::-1], DELAYS)

    def peak(self, gains: Gains) -> float:
        kp, ki, kd, tf = gains
        s = (1 - DELAYS) / self.h
        loop = (kp + ki / s + kd * s / (tf * s + 1)) * self.response
        return float(np.max(np.maximum(1, abs(loop)) / abs(1 + loop)))

    def load_error(self, gains: Gains) -> float:
        """Infinite if the loop is unstable."""
        kp, ki, kd, tf = gains
        lag = np.array([tf + self.h, -tf])
        d = np.convolve([1, -1], lag)
        n = kp * d + ki * self.h * np.append(lag, 0) + kd * np.array([1, -2, 1])
        own, fed_back = np.convolve(self.a, d), np.convolve(self.b, n)
        whole = np.pad(own, (0, len(fed_back) - len(own))) + fed_back
        y: Vector = signal.lfilter(np.convolve(self.b, lag), whole, np.eye(1, 6000)[0])
        if not abs(y[-500:]).max() < 0.5 * abs(y).max():
            return np.inf
        return float(self.h * abs(y).sum() + abs(1 / ki - self.h * y.sum()))

    @cache  # noqa: B019
    def ideal(self) -> float:
        """The least load error within the bound, with tf = Td/10."""

        def cost(point: Vector) -> float:
            kp, ti, td = np.exp(point)
            gains = (kp, kp / (ti * self.h), kp * td * self.h, td * self.h / 10)
            return float(np.log(min(self.load_error(gains), 1e30)) + 10 * max(0, self.peak(gains) - BOUND))

        ultimate = 1 / abs(self.response[np.argmin(abs(DELAYS - np.exp(-2j * np.pi / 30)))])
        starts = [np.log([k * ultimate, ti, td]) for k in (0.03, 0.1, 0.3) for ti in (3, 10, 30) for td in (1, 4, 12)]
        best = min((optimize.minimize(cost, it, method="Nelder-Mead") for it in sorted(starts, key=cost)[:3]), key=fun)
        return float(np.exp(optimize.minimize(cost, best.x, method="Nelder-Mead").fun))


def fun(found: Any) -> float:
    return float(found.fun)


@dataclass
class Trial:
    """A peak of infinity stands for an unstable loop, and a load error of infinity for no controller too."""

    peak: float
    load_error: float
    is_proved: bool = False
    added_seconds: float = 0
    signal_peak: float = 1


def tried(loop: Loop, controller: dict[str, Any]) -> Trial:
    if "kp" not in controller:
        return Trial(0, np.inf)
    gains = (controller["kp"], controller["ki"], controller["kd"], controller["tf"])
    error = loop.load_error(gains)
    return Trial(loop.peak(gains) if error < np.inf else np.inf, error / loop.ideal())


def on_best_fit(folder: Path, result: dict[str, Any]) -> dict[str, Any]:
    fit = result["estimate"]["outputs"][0]
    prior = {"a": fit["a"], "b": fit["b"][0], "nk": fit["nk"], "sample_time": result["estimate"]["sample_time"]}
    (folder / "fit.yaml").write_text(json.dumps({"model": {"type": "output_error"}, "prior": prior}))
    return dict(measure(folder, "tune", folder / "fit.yaml", statuses=(0, 3)).result["controller"])


def by_simc(folder: Path, files: tuple[Path, Path]) -> dict[str, Any]:
    """The PI of Skogestad's rule for a fit of one lag and a delay, with that delay as the loop's time constant."""
    first_order = ("--set", "model.na=1", "--set", "model.nb=1", "--set", "disturbance=null")
    estimate = measure(folder, "identify", *files, *first_order, statuses=(0, 3)).result["estimate"]
    fit, h = estimate["outputs"][0], estimate["sample_time"]
    pole = np.clip(-fit["a"][1], 1e-3, 1 - 1e-9)
    lag, delay = -h / np.log(pole), h * max(fit["nk"][0] - 0.5, 0.5)
    kp = lag * (1 - pole) / (fit["b"][0][0] * 2 * delay)
    return {"kp": kp, "ki": kp / min(lag, 8 * delay), "kd": 0, "tf": 0}


def trials(folder: Path, plant: Plant, loop: Loop, test: str, seed: int, options: Any) -> dict[str, Trial]:
    u, error = experiment(plant, test, seed)
    files = record(folder, plant, u, error(len(u)))
    settings: tuple[str, ...] = ()
    if test == "designed":
        measure(folder, "identify", *files, statuses=(0, 3))
        pilot = (folder / "out" / "result.json").rename(folder / "pilot.json")
        settings = ("--set", f"prior.from={pilot}", "--set", "goal={control: 0.9}")
        settings += ("--set", "limits={input: none, output: none}")
        limits = ("--set", "objective=accuracy", "--set", f"limits.input={options.peak}") if options.peak else ()
        try:
            measure(
                folder, "design", files[0], *settings, "--set", f"experiment.steps={ROWS}", *limits, statuses=(0, 3)
            )
        except FileNotFoundError:
            return {"The set": Trial(0, np.inf)}
        u = np.loadtxt(folder / "out" / "input.csv", delimiter=",", skiprows=1, usecols=-1)
        files = record(folder, plant, u, error(len(u)))
    identified = measure(folder, "identify", *files, *settings, statuses=(0, 3))
    tuned = measure(folder, "tune", *files, *settings, statuses=(0, 3))
    own = tried(loop, tuned.result["controller"])
    own.is_proved = tuned.result["guarantee"]["kind"] == "proved"
    own.added_seconds, own.signal_peak = tuned.seconds - identified.seconds, float(abs(u).max())
    if options.alone or test == "designed":
        return {"The set": own}
    best_fit = tried(loop, on_best_fit(folder, identified.result))
    return {"The set": own, "The best fit": best_fit, "SIMC": tried(loop, by_simc(folder, files))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="*", default=list(NOISE))
    parser.add_argument("--seed", type=int, default=700)
    parser.add_argument("--peak", type=float)
    for flag in ("--others", "--each", "--alone"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    plants = others() if options.others else test_batch()
    loops = {name: Loop(plant) for name, plant in plants.items()}
    heading(
        *("Test", "Tuned for", "Over the bound", "Worst peak", "Proved", "Load error"),
        *("At 85% of the ideal", "Signal's peak", "Most seconds added"),
    )
    for test in options.tests:
        found: dict[str, list[Trial]] = {}
        for seed, (name, plant) in enumerate(plants.items(), options.seed):
            with tempfile.TemporaryDirectory() as folder:
                for way, trial in trials(Path(folder), plant, loops[name], test, seed, options).items():
                    found.setdefault(way, []).append(trial)
                    if options.each:
                        print(name, way, *(f"{value:.3f}" for value in vars(trial).values()), flush=True)
        for way, each in found.items():
            row(
                *(test, way, f"{sum(it.peak > 1.01 * BOUND for it in each)} of {len(each)}"),
                f"{max(it.peak for it in each):.2f}",
                sum(it.is_proved for it in each),
                f"{statistics.median(it.load_error for it in each):.2f}",
                sum(it.load_error <= 1 / 0.85 for it in each),
                f"{statistics.median(it.signal_peak for it in each):.1f}",
                f"{max(it.added_seconds for it in each):.1f}",
            )


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
