"""The tests run on the installed package, each in an empty working folder."""

import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def plugin_paths(repository):
    """Maps the name of each cdylib target to the path that Cargo reports for its library."""
    # The targets of tests/integration/artifacts.rs, so that the build of `cargo test` is reused.
    targets = ["--workspace", "--lib", "--bins", "--test", "integration"]
    build = ["cargo", "build", "--quiet", "--message-format=json-render-diagnostics", *targets]
    output = subprocess.check_output(build, cwd=repository, text=True)
    return {
        message["target"]["name"]: Path(filename)
        for message in map(json.loads, output.splitlines())
        if message["reason"] == "compiler-artifact" and "cdylib" in message["target"]["kind"]
        for filename in message["filenames"]
        if filename.endswith((".so", ".dylib", ".dll"))
    }


@pytest.fixture(scope="session")
def command():
    """Runs the `tarex` that pip installed."""

    def run(*arguments):
        program = Path(sys.executable).with_name("tarex")
        return subprocess.run(
            [program, *map(str, arguments)], capture_output=True, text=True, check=False
        )

    return run


@pytest.fixture(scope="session")
def printed(command):
    """The result.json of a command line, whose files go to `cli`."""

    def run(*arguments, settings=None):
        sets = [f"--set={key}={json.dumps(value)}" for key, value in (settings or {}).items()]
        ran = command(*arguments, *sets, "--json", "--out", "cli")
        assert ran.returncode == 0, ran.stderr
        return json.loads(ran.stdout)

    return run


@pytest.fixture
def state():
    """Two states and two inputs, with no symmetric matrix that could hide a transposition."""
    a, b = [[0.5, 0.25], [-0.125, 0.75]], [[1, 0], [2, -1]]
    return {
        "prior": {"A": a, "B": b, "radius": 0.01},
        "goal": {"radius": 0.002},
        "disturbance": {"type": "energy", "bound": 1e-3},
        "experiment": {"steps": 40, "sample_time": 0.1},
        "plant": {"type": "linear", "A": a, "B": b},
    }


@pytest.fixture
def sensors():
    """An output-error model with two outputs of other orders, and two inputs."""
    return {
        "model": {"type": "output_error", "na": [1, 2], "nb": [[1, 1], [2, 2]], "nk": 1},
        "outputs": [{"name": "Température", "operating_point": 45}, "flow.rate"],
        "inputs": [{"name": "power", "operating_point": 50}, "valve"],
        "input": {"type": "prbs", "amplitude": 1},
        "disturbance": {"type": "output", "rms": 0.01},
        "experiment": {"steps": 120, "sample_time": 0.5},
        "plant": {"type": "linear", "A": [[0.8, 0], [0.5, 0.3]], "B": [[1, 0.5], [-1, 2]]},
    }
