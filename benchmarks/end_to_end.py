#!/usr/bin/env python3
"""Time `tarex` as a whole process.

usage: end_to_end.py [cases] [physical] [scale] [limits] [steps] [controller] [log]    (all if none is named)

Needs NumPy, Linux or macOS, and `cargo build --release`, or another binary named in TAREX. If BASELINE
names a second binary, `cases`, `scale` and `controller` run it too, and compare. Prints Markdown tables.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


def build_release_binary() -> Path:
    """Runs `cargo build --release`, and returns the path that Cargo reports for the `tarex` executable."""
    build = ["cargo", "build", "--release", "--message-format=json-render-diagnostics"]
    messages = map(json.loads, subprocess.check_output(build, cwd=HERE.parent, text=True).splitlines())
    binaries = (message for message in messages if message.get("executable"))
    return next(Path(binary["executable"]) for binary in binaries if binary["target"]["name"] == "tarex")


TAREX = Path(os.environ.get("TAREX") or build_release_binary())
BASELINE = os.environ.get("BASELINE")
# No constant of the design was chosen with these.
SEEDS = (201, 202, 203)


@dataclass
class Measured:
    seconds: float
    megabytes: float
    result: dict[str, Any]

    @property
    def energy(self) -> float:
        return float(self.result["design"]["energy"])

    @property
    def above_floor(self) -> str:
        return f"{self.energy / self.result['design']['floor']:.3f}"


def measure(
    folder: Path, *arguments: str | Path, repeats: int = 1, binary: Path = TAREX, statuses: tuple[int, ...] = (0,)
) -> Measured:
    """The median time and the peak memory of a command, which must end with one of the `statuses`."""
    times, peak = [], 0
    for _ in range(repeats):
        with tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            command = [binary, *arguments, "--out", folder / "out"]
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            times.append(time.perf_counter() - start)
            if os.waitstatus_to_exitcode(status) not in statuses:
                errors.seek(0)
                sys.exit(f"tarex {arguments[0]} failed: {errors.read().decode()}")
        peak = max(peak, usage.ru_maxrss)
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return Measured(statistics.median(times), megabytes, json.loads((folder / "out" / "result.json").read_text()))


def generate(kind: str, folder: Path, *sizes: int) -> None:
    """In another process, because a child's peak memory starts at its parent's."""
    subprocess.run([sys.executable, HERE / "generate.py", kind, folder, *map(str, sizes)], check=True)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def design(folder: Path, case: Path, *settings: str, repeats: int = 1, binary: Path = TAREX) -> Measured:
    arguments = [word for setting in settings for word in ("--set", setting)]
    return measure(folder, "design", case, *arguments, repeats=repeats, binary=binary)


COMPARED = ["Times faster", "Energy / baseline's"] if BASELINE else []


def beside_baseline(folder: Path, case: Path, *settings: str, repeats: int = 1) -> tuple[Measured, list[str]]:
    """A design, and the cells under COMPARED. The two binaries take turns, since a machine's pace drifts."""
    binaries = [TAREX, *([Path(BASELINE)] if BASELINE else [])]
    turns = [[design(folder, case, *settings, binary=binary) for binary in binaries] for _ in range(repeats)]
    ours, *others = (sorted(runs, key=lambda run: run.seconds)[repeats // 2] for runs in zip(*turns, strict=True))
    ratios = [(f"{theirs.seconds / ours.seconds:.2f}", f"{ours.energy / theirs.energy:.4f}") for theirs in others]
    return ours, [cell for pair in ratios for cell in pair]


def cases(folder: Path) -> None:
    heading("Case", "Seconds", "Energy", "Lower bound", "Energy / lower bound", *COMPARED)
    for case in sorted((HERE / "cases").glob("*.yaml")):
        run, ratios = beside_baseline(folder, case, repeats=31)
        figures = [f"{run.seconds:.3f}", f"{run.energy:.4g}", f"{run.result['design']['floor']:.4g}", run.above_floor]
        row(case.stem, *figures, *ratios)


def physical(folder: Path) -> None:
    heading("Case", "Guarantee", "Seconds", "Energy", "Lower bound", "Energy / lower bound")
    for case in [*sorted((HERE / "physical").glob("*.yaml")), HERE / "rigs/heater_physics.yaml"]:
        run = design(folder, case, repeats=3)
        figures = [f"{run.seconds:.2f}", f"{run.energy:.4g}", f"{run.result['design']['floor']:.4g}", run.above_floor]
        row(case.stem, run.result["guarantee"]["kind"], *figures)


def scale(folder: Path) -> None:
    heading("States", "Inputs", "Steps", "Seed", "Guarantee", "Seconds", "MB", "Energy / lower bound", *COMPARED)
    for states, inputs, length in [(12, 3, 2000), (16, 4, 1000), (24, 6, 1000), (32, 8, 1000)]:
        for seed in SEEDS:
            generate("design", folder, states, inputs, seed)
            case, setting = folder / "large.yaml", f"experiment.steps={length}"
            run, ratios = beside_baseline(folder, case, setting, repeats=3 if states <= 12 else 1)
            figures = [run.result["guarantee"]["kind"], f"{run.seconds:.1f}", f"{run.megabytes:.0f}", run.above_floor]
            row(states, inputs, length, seed, *figures, *ratios)


def limits(folder: Path) -> None:
    heading("Seed", "Limit / free peak", "Limit / rms", "Seconds", "Times as long", "Energy / free")
    for seed in SEEDS:
        generate("design", folder, 12, 3, seed)
        case, setting = folder / "large.yaml", "experiment.steps=2000"
        free = design(folder, case, setting, repeats=3)
        rms = (free.energy / 6000) ** 0.5
        for limit in (0.7 * free.result["design"]["peak"], 1.5 * rms, 1.15 * rms):
            run = design(folder, case, setting, f"limits.input={limit}", repeats=3)
            shares = [f"{limit / free.result['design']['peak']:.2f}", f"{limit / rms:.2f}"]
            row(
                seed,
                *shares,
                f"{run.seconds:.1f}",
                f"{run.seconds / free.seconds:.1f}",
                f"{run.energy / free.energy:.3f}",
            )


def steps(folder: Path) -> None:
    heading("Model", "Steps", "Seconds", "MB", "Ten times the steps: time", "Memory")
    generate("design", folder, 12, 3, SEEDS[0])
    models = [("12 states", folder / "large.yaml", 2000)]
    for name, case in [("first", HERE.parent / "examples/heater.yaml"), ("second", HERE / "resonant.yaml")]:
        models += [(f"Output error, {name} order", case, length) for length in (1000, 10_000)]
    for name, case, length in models:
        short, long = (design(folder, case, f"experiment.steps={it}", repeats=3) for it in (length, 10 * length))
        ratios = [f"{long.seconds / short.seconds:.1f}", f"{long.megabytes / short.megabytes:.1f}"]
        row(name, length, f"{short.seconds:.2f}", f"{short.megabytes:.0f}", *ratios)


def controller(folder: Path) -> None:
    heading("Binary", "Seconds", "MB", "Guaranteed cost")
    generate("log", folder, 32, 8, 1000)
    for name, binary in [("tarex", TAREX), *([("Baseline", Path(BASELINE))] if BASELINE else [])]:
        run = measure(folder, "identify", folder / "log.yaml", folder / "log.csv", "--set=controller={}", binary=binary)
        row(name, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", f"{run.result['controller']['guaranteed_cost']:.6g}")


def log(folder: Path) -> None:
    heading("Rows", "File, MB", "Seconds", "MB")
    for rows in (100_000, 1_000_000):
        generate("log", folder, 6, 3, rows)
        run = measure(folder, "identify", folder / "log.yaml", folder / "log.csv", repeats=3)
        size = (folder / "log.csv").stat().st_size / 1e6
        row(rows, f"{size:.0f}", f"{run.seconds:.2f}", f"{run.megabytes:.0f}")


def main() -> None:
    benchmarks = {it.__name__: it for it in (cases, physical, scale, limits, steps, controller, log)}
    if not set(sys.argv[1:]) <= set(benchmarks):
        sys.exit(__doc__)
    for name in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))
        print()


if __name__ == "__main__":
    main()
