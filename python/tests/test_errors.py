import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

import tarex
from tarex import _native


def raised(kind, command, *arguments, **sections):
    with pytest.raises(kind) as caught:
        command(*arguments, **sections)
    copied = pickle.loads(pickle.dumps(caught.value))
    assert (str(copied), vars(copied)) == (str(caught.value), vars(caught.value))
    return caught.value


def test_a_wrong_setting_has_its_place():
    Path("bad.yaml").write_text("seed: 1\ngoal: {radius: wide}\n")
    error = raised(tarex.ConfigError, tarex.design, "bad.yaml")
    assert (error.key, error.file, error.line) == ("goal.radius", "bad.yaml", 2)
    assert raised(tarex.ConfigError, tarex.design, "none.yaml").file == "none.yaml"


@pytest.mark.parametrize("value", [np.nan, np.inf, 1j, object(), np.timedelta64(1, "ms"), 10**400])
def test_what_no_config_can_hold(state, value):
    state["prior"]["A"] = [[0.5, value], [0, 0.5]]
    assert raised(tarex.ConfigError, tarex.design, state).key == "prior.A[0][1]"


def test_a_misspelt_keyword_and_an_endless_dict(state):
    assert "limits" in str(raised(tarex.ConfigError, tarex.design, state, limts={"input": 1}))
    state["goal"]["again"] = state
    assert "hold itself" in str(raised(tarex.ConfigError, tarex.design, state))


def test_a_limit_says_what_is_reachable(state):
    error = raised(tarex.LimitError, tarex.design, state, limits={"input": 2})
    assert (error.reason, error.limit) == ("limits_conflict", "limits.input")
    assert error.channel in ("u1", "u2")
    assert error.shortfall == pytest.approx(error.reachable / 0.002)
    assert tarex.design(
        state, limits={"input": 2}, goal={"radius": 1.1 * error.reachable}
    ).succeeded


def test_a_wide_prior(state):
    error = raised(tarex.PriorError, tarex.design, state, **{"prior.radius": 0.3})
    assert error.narrowing > 1


def test_a_contradicted_bound_has_the_least_one(state, sensors):
    log = tarex.run(state)
    error = raised(tarex.BoundError, tarex.identify, state, log, **{"disturbance.bound": 1e-9})
    assert (error.bound, error.least) == (1e-9, pytest.approx(log.estimate.residual_energy))
    log = tarex.run(sensors)
    error = raised(tarex.BoundError, tarex.identify, sensors, log, **{"disturbance.rms": 1e-4})
    assert error.channel == "Température"
    assert error.least == pytest.approx(log.estimate.outputs[0].residual_rms)


def test_bad_data_name_their_source_and_channel(state):
    log = tarex.run(state).log
    error = raised(tarex.DataError, tarex.identify, state, [log, log | {"u2": log["u2"][:-1]}])
    assert (error.reason, error.source) == ("unequal_lengths", "data[1]")
    error = raised(tarex.UnmetError, tarex.identify, state, log | {"u2": 0 * log["u2"]})
    assert (error.reason, error.channel) == ("zero_regressor", "u2")


def test_notes_and_missed_goals_are_warnings(state):
    del state["experiment"]["sample_time"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = tarex.certify(state, np.random.default_rng(0).normal(size=(40, 2)))
    assert result.notes and not result.succeeded and result.guarantee.required_gain > 1
    expected = [(tarex.Note, it) for it in result.notes] + [(tarex.UnmetWarning, result.verdict)]
    assert [(it.category, str(it.message)) for it in caught] == expected
    assert {it.filename for it in caught} == {__file__}


def test_a_panic_is_an_exception(state, monkeypatch):
    def panic(*_):
        # The extension resumes this as a real panic, which unwinds through the workflow.
        raise _native.Panic("boom")

    monkeypatch.setattr("tarex._plant.Equation.__call__", panic)
    error = raised(tarex.InternalError, tarex.run, state, plant=lambda x, u: x / 2 + u)
    assert "boom" in str(error)
    assert tarex.run(state).succeeded
