#!/usr/bin/env python3
"""Design the same experiments with Pyomo.DoE and with tarex, and judge both with `tarex certify`.

usage: pyomo_doe.py [STARTS]        (5 if left out)

Needs `pip install pyomo pounce-solver pandas matplotlib scipy pyyaml`, and `cargo build --release`
or another binary named in TAREX. Prints a Markdown table.

The peer gets the problem in its easiest form. With a disturbance on the states, the information on
each row of [A B] is ΦΦᵀ, so one row's parameters stand for all. It minimises the trace of the
inverse (A-optimality) for the prior's centre at a fixed energy. Its E-optimal design, which is
closer to tarex's goal, needs cyipopt and a system library. For the heater it gets the sensor's exact
derivatives, each scaled by the accuracy that is wanted, and the unknown start and offset. It
holds each level there for ten steps, since it did not finish one start in five minutes with all 901.
"""

import logging
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
import yaml
from numpy.typing import NDArray
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.doe import DesignOfExperiments
from scipy.linalg import block_diag, expm

from end_to_end import HERE, design, heading, measure, row

Array = NDArray[np.float64]

HEATER = HERE / "rigs/heater_physics.yaml"
HEATER_HOLD = 10
CASES = [HERE / "cases/two_state.yaml", HERE / "cases/two_mass_tight.yaml", HERE.parent / "examples/two_mass.yaml"]


@dataclass
class Regression:
    """The regressors are `observed`·[x; u], where x(k + 1) = `centre`·[x; u] and x(0) = `first`."""

    centre: Array
    observed: Array
    first: Array
    hold: int = 1
    """The experiment's steps in each of its own."""

    def record(self, signal: Array) -> Array:
        """[x; u], with a row for each step."""
        record = np.column_stack([np.tile(self.first, (len(signal), 1)), signal])
        for step in range(1, len(signal)):
            record[step, : len(self.first)] = self.centre @ record[step - 1]
        return record


def sampled(continuous: Array, seconds: float) -> Array:
    """[A B] under a zero-order hold."""
    states, width = continuous.shape
    square = np.vstack([continuous, np.zeros((width - states, width))])
    held: Array = expm(square * seconds)[:states]
    return held


def state_regression(config: dict[str, Any]) -> Regression:
    prior = config["prior"]
    centre = np.column_stack([np.array(prior["A"], dtype=float), np.array(prior["B"], dtype=float)])
    centre = sampled(centre, config["experiment"]["sample_time"]) if prior.get("continuous") else centre
    return Regression(centre, np.eye(centre.shape[1]), np.zeros(len(centre)))


def heater_regression(config: dict[str, Any]) -> Regression:
    """The states are the heater's, their derivatives by each parameter, a free response and a constant."""
    ranges, wanted = config["prior"]["parameters"], config["goal"]["parameters"]
    middle = np.array([np.mean(ranges[name]) for name in ("loss", "capacity", "lag")])
    # Of the lag, only its range is asked.
    widths = [wanted["loss"] * middle[0], wanted["capacity"] * middle[1], np.ptp(ranges["lag"]) / 2]

    def heater(loss: complex, capacity: complex, lag: complex) -> NDArray[np.complex128]:
        return np.array([[-loss / capacity, 0, 0.032 / capacity], [1 / lag, -1 / lag, 0]], dtype=complex)

    own = heater(*middle).real
    continuous = np.column_stack([block_diag(*[own[:, :2]] * 5, 0), np.zeros(11)])
    continuous[:2, -1] = own[:, 2]
    for at, step in enumerate(np.diag(widths), start=1):
        continuous[2 * at : 2 * at + 2, [0, 1, -1]] = heater(*(middle + 1e-20j * step)).imag * 1e20
    # The start and the offset are so large that their own variance does not count.
    first = np.array([0] * 8 + [10, 0, 10], dtype=float)
    centre = sampled(continuous, HEATER_HOLD * config["experiment"]["sample_time"])
    return Regression(centre, np.eye(12)[[3, 5, 7, 8, 9, 10]], first, HEATER_HOLD)


class Experiment:
    """A regression, as Pyomo.DoE wants it labelled."""

    def __init__(self, regression: Regression, start: Array) -> None:
        self.regression, self.record = regression, regression.record(start)

    def get_labeled_model(self) -> Any:
        centre, observed = self.regression.centre, self.regression.observed
        states, width = centre.shape
        steps, columns, unknowns = range(len(self.record)), range(width), range(len(observed))
        model = pyo.ConcreteModel()
        model.phi = pyo.Var(steps, columns, initialize=lambda _, k, j: self.record[k, j])
        model.row = pyo.Var(unknowns, initialize=1.0)
        model.row.fix()
        model.y = pyo.Var(steps, initialize=lambda _, k: (observed @ self.record[k]).sum())
        model.equations = pyo.ConstraintList()

        def combined(weights: Array, k: int) -> Any:
            return sum(weights[j] * model.phi[k, j] for j in columns if weights[j])

        for k in steps:
            model.equations.add(model.y[k] == sum(model.row[j] * combined(observed[j], k) for j in unknowns))
            for i in range(states):
                model.equations.add(model.phi[k, i] == (combined(centre[i], k - 1) if k else self.record[0, i]))
        labels = {
            "experiment_inputs": [(model.phi[k, j], None) for k in steps for j in columns[states:]],
            "experiment_outputs": [(model.y[k], None) for k in steps],
            "measurement_error": [(model.y[k], 1.0) for k in steps],
            "unknown_parameters": [(model.row[j], 1.0) for j in unknowns],
        }
        for name, entries in labels.items():
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.LOCAL))
            model.component(name).update(entries)
        return model


def peer_signal(regression: Regression, steps: int, seed: int) -> Array | None:
    """The A-optimal signal from one random start, if the solver converges."""
    shape = (-(-steps // regression.hold), regression.centre.shape[1] - len(regression.first))
    start = np.random.default_rng(seed).standard_normal(shape)
    # An objective near 1 suits the solver's tolerances.
    record = regression.record(start) @ regression.observed.T
    start *= np.sqrt(np.trace(np.linalg.inv(record.T @ record)))
    record = regression.record(start) @ regression.observed.T
    solver = pyo.SolverFactory("asl", solver="pounce", executable=str(Path(sys.executable).with_name("pounce")))
    # The outputs are linear in the parameters, so a forward difference of any length is exact.
    doe = DesignOfExperiments(
        Experiment(regression, start),
        fd_formula="forward",
        step=1.0,
        objective_option="trace",
        jac_initial=record,
        fim_initial=record.T @ record,
        solver=solver,
    )
    # It goes on using the parameters of a model that it has dropped.
    with PauseGC():
        doe.create_doe_model()
    inputs = doe.model.scenario_blocks[0].experiment_inputs
    doe.model.energy = pyo.Constraint(expr=sum(u**2 for u in inputs) / np.sum(start**2) <= 1.001)
    doe.run_doe()
    if doe.results["Termination Condition"] != pyo.TerminationCondition.optimal:
        return None
    return np.array(doe.results["Experiment Design"], dtype=float).reshape(shape).repeat(regression.hold, 0)[:steps]


def certified_energy(folder: Path, case: Path, config: dict[str, Any], signal: Array) -> float:
    """The energy of the least multiple of `signal` that tarex proves."""
    names = [entry if isinstance(entry, str) else entry["name"] for entry in config.get("inputs", [])]
    names = names or [f"u{i + 1}" for i in range(signal.shape[1])]
    np.savetxt(folder / "signal.csv", signal, "%.17g", ",", header=",".join(names), comments="")
    # Status 3 says that the signal needs more gain.
    run = measure(folder, "certify", case, folder / "signal.csv", statuses=(0, 3))
    gain = run.result["guarantee"].get("required_gain")
    return float(np.sum(signal**2) * gain**2) if gain else np.inf


def compare(folder: Path, case: Path, starts: int) -> None:
    config = yaml.safe_load(case.read_text())
    ours = design(folder, case, repeats=3)
    begun = time.perf_counter()
    regression = heater_regression(config) if case == HEATER else state_regression(config)
    signals = [peer_signal(regression, config["experiment"]["steps"], seed) for seed in range(starts)]
    seconds = (time.perf_counter() - begun) / starts
    ratios = sorted(certified_energy(folder, case, config, it) / ours.energy for it in signals if it is not None)
    spread = [f"{ratio:.3f}" for ratio in ratios[:1] + ratios[-1:]]
    row(case.stem, f"{ours.seconds:.2f}", f"{seconds:.1f}", f"{len(ratios)} of {starts}", *spread)


def main() -> None:
    if len(sys.argv) > 2 or not all(word.isdigit() and int(word) for word in sys.argv[1:]):
        sys.exit(__doc__)
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    heading("Case", "tarex, s", "Pyomo.DoE, s a start", "Converged", "Its energy / tarex's, best start", "Worst")
    for case in [*CASES, HEATER]:
        with tempfile.TemporaryDirectory() as folder:
            compare(Path(folder), case, int(sys.argv[1]) if sys.argv[1:] else 5)


if __name__ == "__main__":
    main()
