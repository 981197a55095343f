#!/usr/bin/env python3
"""How `tarex tune` does on logs with drift, load steps, nonlinearity and feedback.

usage: field_logs.py [--seed N] [--others] [--stride N] [--each] [TEST ...]

Each scenario is a test. `next` plays the printed next test after drifting bumps, and `scale` times long
logs. --stride takes every Nth plant. Needs NumPy and SciPy. Prints Markdown tables.
"""

import argparse
import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from end_to_end import Measured, heading, measure, row
from process_plants import ROWS, SAMPLES_PER_PERIOD, Plant, Vector, others, test_batch
from reference_fit import fit_lags
from tuning import Gains, Loop

SCENARIOS = ("drift", "load_step", "nonlinear_gain", "backlash", "closed_loop", "quantised")
COLUMNS = ("--inputs", "u", "--outputs", "y")


def make_bumps(rng: np.random.Generator) -> Vector:
    """Seven moves by hand, each held for 100 to 200 samples."""
    return np.repeat([0.0, 1, 0, -1, 0, 1, -1, 0], np.r_[60, rng.integers(100, 200, 7)])


def make_drift(rng: np.random.Generator, row_count: int) -> Vector:
    """A random walk with a standard deviation of 1."""
    walk = rng.standard_normal(row_count).cumsum()
    return np.asarray((walk - walk.mean()) / walk.std())


def simulate_closed_loop(plant: Plant, rng: np.random.Generator) -> tuple[Vector, Vector]:
    """Setpoint steps under a slow PI, with a drifting load of 20% of the setpoint's effect on the input."""
    b, a = plant.polynomials()
    kp = 0.25 / abs(plant.response(plant.crossover_hz))
    n = kp * np.array([1 + 2 * np.pi * plant.crossover_hz * plant.sample_time / 12, -1])
    setpoint = make_bumps(rng)
    load = 0.2 * make_drift(rng, len(setpoint)) / abs(plant.response(plant.crossover_hz / 10))
    error = plant.simulate(load - load[0]) + 0.01 * rng.standard_normal(len(setpoint))
    own = np.convolve(a, [1, -1])
    u = signal.lfilter(np.convolve(n, a), np.polynomial.polynomial.polyadd(own, np.convolve(b, n)), setpoint - error)
    return u, plant.simulate(u) + error


def make_log(plant: Plant, scenario: str, rng: np.random.Generator) -> tuple[Vector, Vector]:
    if scenario == "closed_loop":
        return simulate_closed_loop(plant, rng)
    u = np.repeat(rng.choice([-1.0, 1.0], ROWS // 15), 15) if scenario == "drift" else make_bumps(rng)
    size, effective = plant.simulate(u).std(), u.copy()
    if scenario == "load_step":
        effective += 0.3 * (np.arange(len(u)) > rng.uniform(0.3, 0.7) * len(u))
    elif scenario == "nonlinear_gain":
        effective += 0.2 * u**2
    elif scenario == "backlash":
        for index in range(1, len(u)):
            effective[index] = np.clip(effective[index - 1], u[index] - 0.1, u[index] + 0.1)
    drift = {"drift": 0.25, "quantised": 0.05}.get(scenario, 0) * make_drift(rng, len(u))
    y = plant.simulate(effective) + size * (drift + 0.02 * rng.standard_normal(len(u)))
    return u, np.round(y / (0.15 * size)) * 0.15 * size if scenario == "quantised" else y


def write_log(directory: Path, sample_time: float, u: Vector, y: Vector) -> Path:
    table = np.column_stack([sample_time * np.arange(len(u)), u, y + 20])
    np.savetxt(directory / "log.csv", table, fmt="%.10g", delimiter=",", header="time [s],u,y", comments="")
    return directory / "log.csv"


def get_gains(run: Measured) -> Gains | None:
    """The gains, if they are proved."""
    controller = run.result["controller"]
    is_proved = run.result["guarantee"]["kind"] == "proved"
    return (controller["kp"], controller["ki"], controller["kd"], controller["tf"]) if is_proved else None


def evaluate(loop: Loop, gains: Gains | None, factors: tuple[float, ...] = (1,)) -> tuple[float, float]:
    """The true peak over the `factors` on the plant's gain, and the load error as a multiple of the ideal."""
    if gains is None:
        return 0, np.inf
    kp, ki, kd, tf = gains
    error = loop.load_error(gains) / loop.ideal()
    return max(loop.peak((it * kp, it * ki, it * kd, tf)) for it in factors) if error < np.inf else np.inf, error


def run_scenario(
    directory: Path, plants: dict[str, Plant], loops: dict[str, Loop], scenario: str, options: Any
) -> None:
    own, simc, seconds = [], [], []
    factors = (0.8, 1.2) if scenario == "nonlinear_gain" else (1,)
    for seed, (name, plant) in enumerate(plants.items(), options.seed):
        u, y = make_log(plant, scenario, np.random.default_rng(seed))
        run = measure(directory, "tune", write_log(directory, plant.sample_time, u, y), *COLUMNS, statuses=(0, 3))
        own.append(evaluate(loops[name], get_gains(run), factors))
        simc.append(evaluate(loops[name], fit_lags(u, y, 1).tune_simc(plant.sample_time), factors))
        seconds.append(run.seconds)
        if options.each:
            print(name, *(f"{value:.2f}" for value in (*own[-1], *simc[-1], run.seconds)), flush=True)
    figures = [(max(it[0] for it in trials), statistics.median(it[1] for it in trials)) for trials in (own, simc)]
    row(
        *(scenario, f"{sum(peak > 0 for peak, _ in own)} of {len(own)}"),
        *(f"{value:.2f}" for pair in figures for value in pair),
        *(f"{statistics.median(seconds):.2f}", f"{max(seconds):.1f}"),
    )


def run_next_test(directory: Path, plants: dict[str, Plant], loops: dict[str, Loop], options: Any) -> None:
    ratios, peaks = [], []
    for seed, (name, plant) in enumerate(plants.items(), options.seed):
        rng = np.random.default_rng(seed)
        bumps = make_bumps(rng)
        size, first_directory = plant.simulate(bumps).std(), Path(tempfile.mkdtemp(dir=directory))

        def play(u: Vector, plant: Plant = plant, rng: np.random.Generator = rng, size: float = size) -> Path:
            error = size * (0.1 * make_drift(rng, len(u)) + 0.02 * rng.standard_normal(len(u)))
            return write_log(directory, plant.sample_time, u, plant.simulate(u) + error)

        first = measure(first_directory, "tune", play(bumps), *COLUMNS, statuses=(0, 3))
        config = first_directory / "out" / "next.yaml"
        measure(directory, "design", config)
        log = play(np.loadtxt(directory / "out" / "input.csv", delimiter=",", skiprows=1, usecols=-1))
        second = measure(directory, "tune", config, log, statuses=(0, 3))
        before, after = (evaluate(loops[name], get_gains(run)) for run in (first, second))
        ratios.append(after[1] / before[1])
        peaks.append(after[0])
        if options.each:
            print(name, "prior" in config.read_text(), *(f"{value:.2f}" for value in (*before, *after)), flush=True)
    heading("Plants", "Load error after / before: median", "Worst", "Worst peak")
    row(len(ratios), *(f"{value:.2f}" for value in (statistics.median(ratios), max(ratios), max(peaks))))


def run_scale(directory: Path) -> None:
    plant = Plant([3, 1, 0.3], delay=0.7)
    denominator = np.polymul(np.polymul([3, 1], [1, 1]), [0.3, 1])
    heading("Rows", "Log", "Seconds", "Proved", "Sample time / the log's")
    for oversampling, repeats in ((1, 1), (100, 1), (1, 100), (834, 1), (1, 834)):
        rng = np.random.default_rng(1)
        step = plant.sample_time / oversampling
        u = np.repeat(rng.choice([-1.0, 1.0], 2 * repeats * ROWS // SAMPLES_PER_PERIOD), oversampling * 15)
        y = np.roll(u, round(0.7 / step))
        for pole in np.exp(step * np.roots(denominator)):
            y = signal.lfilter([1 - pole], [1, -pole], y)
        y += y.std() * (0.1 * make_drift(rng, len(u)) + 0.02 * rng.standard_normal(len(u)))
        run = measure(directory, "tune", write_log(directory, step, u, y), *COLUMNS, repeats=3, statuses=(0, 3))
        kind = "oversampled" if oversampling > 1 else "longer" if repeats > 1 else ""
        ratio = round(run.result["controller"]["sample_time"] / step)
        row(len(u), kind, f"{run.seconds:.2f}", "yes" if get_gains(run) else "no", ratio)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="*", default=[*SCENARIOS, "next", "scale"])
    parser.add_argument("--seed", type=int, default=1100)
    parser.add_argument("--stride", type=int, default=1)
    for flag in ("--others", "--each"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    plants = dict(list((others() if options.others else test_batch()).items())[:: options.stride])
    loops = {name: Loop(plant) for name, plant in plants.items()}
    with tempfile.TemporaryDirectory() as directory:
        if scenarios := [test for test in options.tests if test in SCENARIOS]:
            heading("Scenario", "Proved", "Worst peak", "Load error", "SIMC: peak", "Load error", "Seconds", "Most")
        for scenario in scenarios:
            run_scenario(Path(directory), plants, loops, scenario, options)
        if "next" in options.tests:
            run_next_test(Path(directory), plants, loops, options)
        if "scale" in options.tests:
            run_scale(Path(directory))


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
