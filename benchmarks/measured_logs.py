#!/usr/bin/env python3
"""`tarex tune` on measured logs, with each loop evaluated on an independent fit.

usage: measured_logs.py DIRECTORY

The fit has two lags and a delay, and is of the rig's second log where there is one. Needs NumPy, SciPy,
pandas and openpyxl. Prints a Markdown table.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from end_to_end import heading, measure, row
from field_logs import get_gains
from process_plants import Vector
from reference_fit import fit_lags
from tuning import DELAYS, Gains

# The file, its input and its output by name or by position from 1, and the sample time if it has no clock.
LOGS: list[tuple[str, str | int, str | int, float | None]] = [
    ("tclab_sine.csv", "Q1", "T1", None),
    ("motor_step.csv", "Commanded_PWM", "Motor_Speed(RPM)", None),
    ("tclab_step.xlsx", 2, 3, 1),
    ("tclab_staircase.txt", 2, 3, 1),
    ("tclab_steps.csv", "Heater 1 (%)", "Temperature 1 (degC)", None),
    ("thermal_step.csv", "u", "y", None),
    ("daisy_heating.dat", 2, 3, 2),
    ("daisy_dryer.dat", 1, 2, 0.08),
    ("daisy_ballbeam.dat", 1, 2, 0.1),
    ("emps.csv", "u_in", "q_meas", 0.005),
    ("buck.csv", "input", "y", 1e-5),
    ("tanks.csv", "uEst", "yEst", 4),
    ("motor_staircase.csv", "u", "y", 0.002),
]
SECOND_LOGS = {"motor_step.csv": "motor_step_lower.csv", "thermal_step.csv": "thermal_prbs.csv"}
SECOND_COLUMNS: dict[str | int, str] = {"uEst": "uVal", "yEst": "yVal"}


def read_column(path: Path, column: str | int) -> Vector:
    if isinstance(column, str):
        return np.asarray(pd.read_csv(path, skipinitialspace=True)[SECOND_COLUMNS.get(column, column)], float)
    separator = r"\s+" if path.suffix == ".dat" else ","
    table = (
        pd.read_excel(path, header=None) if path.suffix == ".xlsx" else pd.read_csv(path, sep=separator, header=None)
    )
    return np.asarray(table[column - 1], float)


def compute_peak(b: Vector, a: Vector, gains: Gains, sample_time: float) -> float:
    """Infinite if the loop is unstable."""
    kp, ki, kd, tf = gains
    s = (1 - DELAYS) / sample_time
    loop = (kp + ki / s + kd * s / (tf * s + 1)) * np.polyval(b[::-1], DELAYS) / np.polyval(a[::-1], DELAYS)
    is_stable = ki * b.sum() > 0 and abs(np.unwrap(np.angle((1 + loop) * s))[-1]) < np.pi
    return float(np.max(np.maximum(1, abs(loop)) / abs(1 + loop))) if is_stable else np.inf


def main() -> None:
    heading("Log", "Result", "Peak on the independent fit", "ki / SIMC's", "Seconds")
    for name, *columns, stated_time in LOGS:
        flags = ["--inputs", str(columns[0]), "--outputs", str(columns[1])]
        flags += ["--set", f"experiment.sample_time={stated_time}"] if stated_time else []
        with tempfile.TemporaryDirectory() as directory:
            run = measure(Path(directory), "tune", Path(sys.argv[1], name), *flags, statuses=(0, 3))
        if (gains := get_gains(run)) is None:
            row(name, "refused", "", "", f"{run.seconds:.1f}")
            continue
        u, y = (read_column(Path(sys.argv[1], SECOND_LOGS.get(name, name)), column) for column in columns)
        model, sample_time = fit_lags(u, y, 2), run.result["controller"]["sample_time"]
        peak = compute_peak(*model.get_polynomials(), gains, sample_time)
        row(name, "proved", f"{peak:.2f}", f"{gains[1] / model.tune_simc(sample_time)[1]:.2f}", f"{run.seconds:.1f}")


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
