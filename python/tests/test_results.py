import html
import json
import pickle
import runpy
import typing
from pathlib import Path

import numpy as np
import pytest

import tarex
from tarex import sections


def test_fields_are_typed(state):
    result = tarex.run(state)
    saved = result.to_dict()["estimate"]
    assert result.estimate.A.tolist() == saved["A"]
    assert result.estimate.intervals.B.shape == (2, 2, 2)
    poles = np.linalg.eigvals(result.estimate.A)
    assert np.allclose(np.sort_complex(result.estimate.poles), np.sort_complex(poles))
    assert result.estimate["radius"] == saved["radius"]
    assert result.controller is None and result.estimate.outputs is None
    with pytest.raises(AttributeError, match="raduis"):
        _ = result.estimate.raduis


def test_fields_of_a_later_release_pass_through():
    estimate = sections.Estimate({"new": {"matrix": [[1.0, 2.0]], "ragged": [[1.0], [1.0, 2.0]]}})
    assert estimate.new.matrix.shape == (1, 2)
    assert estimate.new.ragged[1].tolist() == [1, 2]


def test_the_generated_sections_match_the_schema(command, repository):
    generator = runpy.run_path(repository / "python/generate_sections.py")
    expected = generator["generate_module"](json.loads(command("schema", "--result").stdout))
    source = Path(sections.__file__).read_text(encoding="utf-8")
    assert source == expected, "sections.py is stale; run the command in its first lines"


def test_every_field_of_a_result_is_declared(state, sensors):
    def find_undeclared(value):
        if isinstance(value, list):
            return [name for item in value for name in find_undeclared(item)]
        if not isinstance(value, sections.Section):
            return []
        undeclared = value.keys() - typing.get_type_hints(type(value)).keys()
        return [*undeclared, *find_undeclared([value[name] for name in value])]

    assert find_undeclared([tarex.run(state), tarex.run(sensors)]) == []
    assert find_undeclared(sections.Estimate({"new": 1})) == ["new"]


def test_a_result_cannot_be_changed_and_survives_pickling(state):
    result = tarex.run(state)
    copied = pickle.loads(pickle.dumps(result))
    result.signal[:] = 0
    result.estimate.A[:] = 0
    result.to_dict()["estimate"].clear()
    result.config["prior"].clear()
    assert copied.to_dict() == result.to_dict()
    assert np.array_equal(copied.signal, result.signal) and result.signal.any()


def test_it_displays_as_the_summary_and_the_report(state):
    result = tarex.run(state, inputs=['"><script>', "valve"])
    assert repr(result).startswith(result.verdict)
    shown = result._repr_html_()
    assert "<script>" not in shown
    assert html.unescape(shown.split('srcdoc="')[1].split('"')[0]) == result.report


def test_saving_never_replaces_an_input(state, monkeypatch):
    tarex.design(state).save("out")
    before = Path("out/result.json").read_bytes()
    tarex.run(state).save("first")
    prior, limits = {"from": Path("first/result.json")}, {"input": "none", "state": "none"}
    result = tarex.design(state, prior=prior, goal={"radius": 1e-4}, limits=limits)
    monkeypatch.chdir("out")
    with pytest.raises(tarex.WriteError, match="another directory") as caught:
        result.save("../first")
    assert caught.value.reason == "would_overwrite"
    with pytest.raises(tarex.WriteError, match="`save` needs a directory"):
        result.save("result.json")
    assert Path("result.json").read_bytes() == before


def test_saving_keeps_user_files_and_removes_stale_outputs(state):
    tarex.run(state).save("out", mat=True)
    designed = tarex.design(state)
    designed.save("out")
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == [
        "input.csv",
        "report.html",
        "result.json",
    ]
    Path("out/input.csv").write_text("edited")
    with pytest.raises(tarex.WriteError, match=r"input\.csv") as caught:
        designed.save("out")
    assert caught.value.reason == "conflict"
    assert Path("out/input.csv").read_text() == "edited"


def test_an_override_keeps_the_other_limits(state):
    config = state | {"limits": {"input": 40}}
    assert tarex.check(config, limits={"state": 900}).config["limits"]["input"] == 40
    assert "input" not in tarex.check(config, **{"limits.input": None}).config["limits"]
