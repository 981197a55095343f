#!/usr/bin/env python3
"""Write the large inputs of the benchmarks.

usage: generate.py design FOLDER STATES INPUTS SEED  |  generate.py log FOLDER STATES INPUTS ROWS
"""

import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def random_plant(seed: int, states: int, inputs: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A dense plant with spectral radius 0.9."""
    random = np.random.default_rng(seed)
    a = random.standard_normal((states, states))
    return 0.9 * a / np.abs(np.linalg.eigvals(a)).max(), random.standard_normal((states, inputs))


def design(folder: Path, states: int, inputs: int, seed: int) -> None:
    """A prior as wide as κ = 0.1 allows, and a goal ten times tighter."""
    a, b = random_plant(seed, states, inputs)
    circle = np.exp(1j * np.linspace(0, np.pi, 2000))
    radius = 0.1 * min(float(np.linalg.svd(z * np.eye(states) - a, compute_uv=False)[-1]) for z in circle)
    config = {
        "prior": {"A": a.tolist(), "B": b.tolist(), "radius": radius},
        "goal": {"radius": radius / 10},
        "disturbance": {"type": "energy", "bound": 1e-4},
        "experiment": {"sample_time": 0.1},
    }
    (folder / "large.yaml").write_text(json.dumps(config))


def log(folder: Path, states: int, inputs: int, rows: int) -> None:
    """The time, the states and the inputs, at full precision."""
    a, b = random_plant(0, states, inputs)
    random = np.random.default_rng(1)
    signal = random.standard_normal((rows, inputs))
    drive = signal @ b.T + 1e-3 * random.standard_normal((rows, states))
    record = np.zeros((rows, states))
    for step in range(1, rows):
        record[step] = a @ record[step - 1] + drive[step - 1]
    table = np.column_stack([0.01 * np.arange(rows), record, signal])
    names = ["time [s]", *(f"x{i + 1}" for i in range(states)), *(f"u{i + 1}" for i in range(inputs))]
    np.savetxt(folder / "log.csv", table, "%.17g", ",", header=",".join(names), comments="")
    (folder / "log.yaml").write_text(f"disturbance: {{type: pointwise, bound: {1.2e-3 * states**0.5}}}")


if __name__ == "__main__":
    {"design": design, "log": log}[sys.argv[1]](Path(sys.argv[2]), *map(int, sys.argv[3:]))
