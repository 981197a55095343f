"""The class, `reason` and facts of each exception. They derive from names in the Rust code."""

import numpy as np
import pytest

import tarex

STATE = {
    "prior": {"A": [[0.8]], "B": [[0.5]], "radius": 0.02},
    "goal": {"radius": 0.001},
    "disturbance": {"type": "energy", "bound": 1e-4},
    "experiment": {"steps": 20, "sample_time": 0.1},
}
OUTPUT_ERROR = {
    "model": {"type": "output_error"},
    "prior": {"a": [1, [-0.85, -0.75]], "b": [{"range": [0.4, 0.6]}], "nk": 1},
    "goal": {"frequencies_hz": [0.1], "response": 0.05},
    "disturbance": {"type": "output", "rms": 0.01},
    "experiment": {"steps": 40, "sample_time": 1},
}
STATE_FIT = {"disturbance": {"type": "energy", "bound": 1e3}, "experiment": {"sample_time": 0.1}}
OUTPUT_FIT = {
    "model": {"type": "output_error", "na": 1, "nb": 1, "nk": 1},
    "disturbance": {"type": "output", "rms": 10},
}
U, X = np.random.default_rng(0).normal(size=(2, 30))
PRBS = {"type": "prbs", "amplitude": 5}
PHYSICAL = {"parameters": {"p": [0.5, 0.9]}, "A": [["p"]], "B": [[1]]}
SPECTRAL = {"method.type": "spectral"}

# Each reason with its config, the overrides or the log that cause it, and its class and facts.
DESIGN_CASES = {
    "invalid": (STATE, {"goal.radius": -1}, "ConfigError key file line"),
    "physical": (STATE, {"prior": PHYSICAL, "goal": {"parameters": {"p": 1}}}, "ConfigError"),
    "prior_too_wide": (STATE, {"prior.radius": 0.3}, "PriorError narrowing flaws"),
    "transfer_unbounded": (STATE, SPECTRAL | {"prior.radius": 0.25}, "PriorError narrowing flaws"),
    "unstable_model": (STATE, {"prior.A": 3}, "UnmetError pole_modulus"),
    "spectral_needs_stability": (STATE, SPECTRAL | {"prior.A": 1}, "UnmetError pole_modulus"),
    "not_settling": (STATE, {"prior.A": 1.01, "limits.state": 100}, "UnmetError"),
    "no_stabilising_gain": (STATE, {"prior.radius": 2, "feedback.type": "robust"}, "UnmetError"),
    "limits_conflict": (
        STATE,
        {"limits.input": 1},
        "LimitError limit channel shortfall reachable more_steps flaws",
    ),
    "disturbance_cancels_excitation": (
        STATE,
        {"limits.input": 1e-4},
        "LimitError limit channel more_steps",
    ),
    "limit_broken": (STATE, {"limits.state": 1e-3}, "LimitError limit channel ratio breach"),
    "pilot_breaks_limit": (
        {"input": PRBS, "experiment": {"steps": 20}},
        {"limits.input": 1},
        "LimitError limit channel reached",
    ),
    "unstable_nominal": (OUTPUT_ERROR, {"prior.a": [1, -1.5]}, "UnmetError output modulus"),
    "zero_response": (
        OUTPUT_ERROR,
        {"prior.b": [{"range": [-1, 1]}]},
        "UnmetError output input frequency_hz",
    ),
    "too_few_steps": (OUTPUT_ERROR, {"experiment.steps": 3}, "ConfigError output steps needed"),
    "not_held": (OUTPUT_ERROR, {"feedback.kp": 50}, "UnmetError"),
}
IDENTIFY_CASES = {
    "zero_regressor": (STATE_FIT, {"x1": X, "u1": 0 * U}, "UnmetError channel"),
    "dependent_regressor": (STATE_FIT, {"x1": X, "u1": 2 * X}, "UnmetError channel others"),
    "too_few_transitions": (STATE_FIT, {"x1": X[:2], "u1": U[:2]}, "UnmetError transitions"),
    "bound_contradicted": (
        STATE_FIT,
        {"x1": 100 * X, "u1": U},
        "BoundError bound least least_per_step notes",
    ),
    "rms_contradicted": (OUTPUT_FIT, {"y1": 100 * X, "u1": U}, "BoundError channel bound least"),
    "not_excited": (OUTPUT_FIT, {"y1": X, "u1": 0 * U}, "UnmetError output input constant"),
    "constant_output": (OUTPUT_FIT, {"y1": 0 * X, "u1": U}, "UnmetError output"),
    "too_few_rows": (OUTPUT_FIT, {"y1": X[:3], "u1": U[:3]}, "UnmetError output rows needed"),
    "unequal_lengths": (STATE_FIT, {"x1": X, "u1": U[1:]}, "DataError source first second_length"),
    "columns_unknown": (STATE_FIT, {"x1": X, "v": U}, "DataError source key"),
    "not_a_number": (STATE_FIT, {"x1": X, "u1": ["a"] * 30}, "DataError source line column cell"),
    "no_column": (
        STATE_FIT | {"data": {"inputs": ["v"]}},
        {"x1": X, "u1": U},
        "DataError source column known",
    ),
    "logs_at_other_rate": (
        STATE_FIT,
        {"time": 0.3 * np.arange(30), "x1": X, "u1": U},
        "DataError measured stated",
    ),
}


def catch_error(command, *arguments, **overrides):
    with pytest.raises(tarex.Error) as caught:
        command(*arguments, **overrides)
    return caught.value


def check_error(error, reason, expected):
    class_name, *fact_names = expected.split()
    assert (type(error), error.reason) == (getattr(tarex, class_name), reason)
    assert {name: getattr(error, name) for name in fact_names}.items() <= error.facts.items()


@pytest.mark.parametrize("reason", DESIGN_CASES)
def test_design_reason(reason):
    config, overrides, expected = DESIGN_CASES[reason]
    check_error(catch_error(tarex.design, config, **overrides), reason, expected)


@pytest.mark.parametrize("reason", IDENTIFY_CASES)
def test_identify_reason(reason):
    config, log, expected = IDENTIFY_CASES[reason]
    check_error(catch_error(tarex.identify, config, log), reason, expected)


def test_nested_facts():
    unstable, uncontrollable = catch_error(tarex.design, STATE, **{"prior.radius": 0.9}).flaws
    expected = {"reason": "unstable", "pole_modulus": 1.7, "growth": 1.7**20}
    assert unstable == pytest.approx(expected)
    assert uncontrollable == pytest.approx({"reason": "uncontrollable", "distance": 0.5 / 0.9})
    error = catch_error(tarex.design, STATE, limits={"input": 1e-4})
    assert error.more_steps == {"steps": 80, "reachable": None, "helps": False}
    error = catch_error(tarex.design, STATE, limits={"input": 1}, input=PRBS)
    expected = {"limit": "limits.input", "channel": "u1", "ratio": 5, "breach": "fixed_signal"}
    assert error.facts == expected
    error = catch_error(tarex.identify, STATE_FIT, {"x1": X, "u1": 2 * X})
    assert error.facts == {"channel": "u1", "others": ["x1"]}


@pytest.mark.parametrize(
    ("name", "bases", "attributes"),
    [
        ("ConfigError", (tarex.Error, ValueError), "key file line"),
        ("DataError", (tarex.Error, ValueError), "source line column known"),
        ("UnmetError", (tarex.Error,), "channel flaws"),
        ("PriorError", (tarex.UnmetError,), "narrowing"),
        ("LimitError", (tarex.UnmetError,), "limit reachable shortfall ratio more_steps"),
        ("BoundError", (tarex.UnmetError,), "bound least least_per_step notes"),
        ("WriteError", (tarex.Error,), "path"),
        ("InternalError", (tarex.Error,), ""),
        ("Note", (UserWarning,), ""),
        ("UnmetWarning", (UserWarning,), ""),
    ],
)
def test_exception_class(name, bases, attributes):
    exception = getattr(tarex, name)
    assert exception.__bases__ == bases
    assert list(exception.__annotations__) == attributes.split()
