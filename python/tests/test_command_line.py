"""Python and the command line give the same numbers and the same files."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import tarex

EXAMPLES = Path(__file__).parents[2] / "examples"
# The others need a library to be built, or the result of a pilot.
CONFIGS = sorted([*EXAMPLES.glob("*.yaml"), *EXAMPLES.glob("*/pilot.yaml")])


def assert_same_files(result, **options):
    result.save("python", **options)
    # The hidden manifest differs, since only the command line records its arguments.
    saved = {path.name: path.read_bytes() for path in Path("python").glob("[!.]*")}
    written = {path.name: path.read_bytes() for path in Path("cli").glob("[!.]*")}
    written.pop("trials.jsonl", None)
    assert saved == written


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: str(path.relative_to(EXAMPLES)))
def test_an_example(config, printed):
    result = tarex.run(config)
    assert result.to_dict() == printed("run", config, "--mat")
    assert_same_files(result, mat=True)
    table = np.loadtxt("cli/input.csv", delimiter=",", skiprows=1, encoding="utf-8")
    assert np.array_equal(result.signal, table[:, 1:])
    assert np.allclose(result.time, table[:, 0], rtol=1e-13)


@pytest.mark.parametrize("name", ["pendulum", "small_gain", "stribeck_motor"])
def test_an_example_with_a_plugin(name, printed, repository, plugin_paths):
    if name == "pendulum":
        library = Path("pendulum.so").resolve()
        source = EXAMPLES / "plugins/pendulum_c/pendulum.c"
        options = ["-shared", "-fPIC", "-I", repository / "plugins/include"]
        subprocess.run(["cc", *options, source, "-o", library, "-lm"], check=True)
    else:
        library = plugin_paths[name]
    config = EXAMPLES / f"plugins/{name}.yaml"
    path = {"bounds.path" if name == "small_gain" else "plant.path": str(library)}
    assert tarex.run(config, **path).to_dict() == printed("run", config, settings=path)


def test_an_fmu(printed):
    fmu = Path("hanging_mass.fmu").resolve()
    subprocess.run(["sh", EXAMPLES / "fmu/build.sh", fmu], check=True)
    config = {
        "plant": {"type": "fmu", "path": fmu, "parameters": {"mass": np.float32(1.5)}},
        "input": {"type": "prbs", "amplitude": 0.1},
        "experiment": {"steps": 40, "sample_time": 0.05},
    }
    result = tarex.run(config)
    assert result.estimate.continuous.B[1, 0] == pytest.approx(1 / 1.5, rel=0.02)
    Path("config.yaml").write_text(json.dumps(result.config))
    assert result.to_dict() == printed("run", "config.yaml")


@pytest.mark.parametrize("folder", ["rig", "lab"])
def test_from_a_pilot_to_the_refined_experiment(folder, printed):
    pilot, refine = EXAMPLES / folder / "pilot.yaml", EXAMPLES / folder / "refine.yaml"
    played = tarex.run(pilot)
    played.save("pilot")
    first = tarex.identify(pilot, played.log)
    assert first.to_dict() == printed("identify", pilot, "pilot/log.csv")

    prior = {"prior.from": str(Path("cli/result.json").rename("prior.json").resolve())}
    refined = tarex.run(refine, prior=first)
    assert refined.to_dict() == printed("run", refine, settings=prior)
    judged = tarex.certify(refine, refined, prior=first)
    assert judged.is_guaranteed
    assert judged.to_dict() == printed("certify", refine, "cli/input.csv", settings=prior)


@pytest.mark.parametrize("config", sorted(EXAMPLES.glob("paper/*.yaml")), ids=lambda it: it.name)
def test_a_study_at_a_small_size(config, printed):
    grid = {"prior.weight": [1e6], "seed": [1, 2]}
    small = {"sweep": {"grid": grid, "command": "design"}, "bounds": {"type": "nominal"}}
    small["method"] = {"type": "finite_time"}
    study = tarex.sweep(config, **small)
    assert study.to_dict() == printed("sweep", config, settings=small)
    assert_same_files(study)
    assert study.table["seed"] == [1, 2] and study.table["status"] == ["ok", "ok"]
    assert study.trials[1].metrics["design.energy"] == study.table["design.energy"][1] > 0


def test_a_dict_a_file_and_keywords_agree(state):
    Path("config.yaml").write_text(json.dumps(state))
    result = tarex.design(state).to_dict()
    assert tarex.design("config.yaml").to_dict() == tarex.design(**state).to_dict() == result
    assert tarex.design(result["config"]).to_dict() == result
    assert "run" in tarex.check(state).commands


def test_the_command_gives_its_exit_status(command):
    assert command("--version").stdout.split() == ["tarex", tarex.__version__]
    ran = command("design", "missing.yaml")
    assert ran.returncode == 2 and ran.stderr.startswith("error: missing.yaml")
