"""SciPy and Octave read result.mat back exactly."""

import re
import shutil
import subprocess
from pathlib import Path

import control
import numpy as np
import pytest
from scipy.io import loadmat

import tarex

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


def column(values):
    return np.reshape(values, (-1, 1))


@pytest.fixture(params=["state", "sensors"])
def saved(request):
    """A result, and the variables that its file must hold."""
    config = request.getfixturevalue(request.param) | {"data": {"offset": True}}
    if request.param == "state":
        config |= {"controller": {}, "feedback": {"K": [[-0.1, 0], [0.05, 0.1]]}}
    result = tarex.run(config)
    result.save(".", mat=True)
    estimate = result.estimate
    variables = {"verdict": result.verdict, "guarantee": result.guarantee.kind}
    variables |= {"t": column(result.time), "u": result.signal, "Ts": column(estimate.sample_time)}
    for side, channels in [("input", result.inputs), ("output", result.states or result.outputs)]:
        variables[f"{side}_names"] = [[channel.name] for channel in channels]
        variables[f"{side}_operating_point"] = column([it.operating_point for it in channels])
    if request.param == "state":
        variables |= {"A": estimate.A, "B": estimate.B, "C": np.eye(2), "D": np.zeros((2, 2))}
        variables |= {"offset": column(estimate.offset), "radius": column(estimate.radius)}
        variables |= {"feedback_K": result.feedback.K, "controller_K": result.controller.K}
    else:
        outputs = estimate.outputs
        variables["num"] = [[np.array([[0, *b]]) for b in output.b] for output in outputs]
        variables["den"] = [[output.a[None]] * 2 for output in outputs]
        variables["offset"] = column([output.offset for output in outputs])
        variables["response"] = column(estimate.response)
    return result, variables


def assert_holds(path, variables):
    def plain(value):
        if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            return [[plain(cell) for cell in row] for row in value]
        value = np.asarray(value)
        return value.item() if value.dtype.kind == "U" else value.tolist()

    found = {name: plain(value) for name, value in loadmat(path).items() if name[0] != "_"}
    assert found == {name: plain(value) for name, value in variables.items()}


def octave(code):
    Path("script.m").write_text(code, encoding="utf-8")
    ran = subprocess.run(
        ["octave-cli", "--norc", "script.m"], capture_output=True, text=True, check=False
    )
    assert ran.returncode == 0 and "warning" not in ran.stderr, ran.stderr


def test_scipy(saved):
    assert_holds("result.mat", saved[1])


def test_a_delay_is_in_the_numerator(repository):
    result = tarex.run(repository / "examples/heater.yaml")
    result.save(".", mat=True)
    found, model = loadmat("result.mat"), result.estimate.outputs[0]
    assert found["num"][0, 0].tolist() == [[0, 0, 0, *model.b[0]]]
    assert found["den"][0, 0].tolist() == [[*model.a, 0, 0]]


def test_only_what_applies_is_written(state):
    tarex.design(state, inputs=["🔥", "ü"]).save("design", mat=True)
    found = loadmat("design/result.mat")
    assert "u" in found and "A" not in found
    assert [name.item() for name in found["input_names"].flat] == ["\ufffd", "ü"]
    log = tarex.run(state).log
    del log["time [s]"]
    tarex.identify({}, log).save("identify", mat=True)
    found = loadmat("identify/result.mat")
    assert "A" in found and not {"u", "radius"} & set(found) and found["Ts"] == -1


@needs_octave
def test_octave_and_the_documented_code(saved, repository):
    result, variables = saved
    page = (repository / "docs/reference/outputs.md").read_text(encoding="utf-8")
    (snippet,) = re.findall(r"```matlab\n(.*?)```", page, re.DOTALL)
    octave(snippet + "save -v7 again.mat -struct r\nsave -v7 simulated.mat y signal\n")
    assert_holds("again.mat", variables)
    simulated = loadmat("simulated.mat")
    wanted = control.forced_response(control_model(result), result.time, result.signal.T).outputs
    assert np.allclose(simulated["y"], wanted.T, rtol=0, atol=1e-9)
    points = [channel.operating_point for channel in result.inputs]
    assert np.array_equal(simulated["signal"][:, 1:], result.signal + points)


def control_model(result):
    """In state space, since python-control simulates no transfer matrix by itself."""
    model = result.to_control()
    if isinstance(model, control.StateSpace):
        return model
    entries = control.append(*(control.ss(model[i, j]) for i, j in np.ndindex(2, 2)))
    return np.kron(np.eye(2), [[1, 1]]) * entries * np.vstack([np.eye(2)] * 2)
