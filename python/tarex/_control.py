"""To and from python-control, which is imported only when it is needed."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _pade
from ._errors import DataError, Error, bad_setting
from ._fields import Section
from ._plant import FEEDTHROUGH, Plant
from ._values import Array, plain

# Sample times that differ by less than this share are the same, as for a prior and a log.
SAME_RATE = 0.02
# The relative residual up to which a response's states satisfy a difference equation.
STATE_TOLERANCE = 1e-9
# Above this Padé order, the polynomials of a transfer function are ill-conditioned.
MAX_POLYNOMIAL_PADE_ORDER = 10


class ControllerMethods(Section):
    """The methods of the generated class `sections.Controller`."""

    def to_control(self) -> Any:
        """The PID as python-control's discrete `TransferFunction`, from error to input."""
        if self["numerator"] is None:
            raise Error("this controller has no PID gains; see the verdict", "no_controller")
        return module().tf(self["numerator"], self["denominator"], self["sample_time"])


def _is(value: object, kind: str) -> bool:
    # Whoever holds a system has imported the package.
    return isinstance(value, getattr(sys.modules.get("control"), kind, ()))


def is_system(value: object) -> bool:
    return _is(value, "InputOutputSystem") or _is_scipy(value)


def _is_scipy(value: object) -> bool:
    signal = sys.modules.get("scipy.signal")
    return signal is not None and isinstance(value, signal.lti | signal.dlti)


def own_system(system: Any) -> Any:
    """One of SciPy's as python-control's. Anything else stays as it is."""
    if not _is_scipy(system):
        return system
    control, dt = module("a system of SciPy"), system.dt or 0
    if isinstance(system, sys.modules["scipy.signal"].StateSpace):
        return control.ss(system.A, system.B, system.C, system.D, dt)
    ratio = system.to_tf()
    rows = np.atleast_2d(ratio.num)
    return control.tf([[row] for row in rows], [[ratio.den]] * len(rows), dt)


def response_columns(response: Any, name: str) -> dict[str, Any] | None:
    """The columns of a simulation's `TimeResponseData`, by their labels. None for anything else.

    `name` is what error messages call the response.
    """
    if not _is(response, "TimeResponseData"):
        return None
    if response.u is None or response.ntraces > 1:
        message = "a response must have one trace, with its inputs; use `control.forced_response`"
        raise TypeError(message)
    if not _has_held_input(response):
        message = (
            "python-control interpolates the input of a continuous system between samples, but "
            "tarex assumes a zero-order hold, and the states of this response do not show one; "
            "simulate `system.sample(dt)` with one time point for each sample. If the system is "
            "discrete and nonlinear, give `response.to_pandas()`"
        )
        raise DataError(f"{name}: {message}", "input_not_held", source=name)
    columns = {"time [s]": response.t}
    for letter, values, labels in (
        ("y", response.y, response.output_labels),
        ("u", response.u, response.input_labels),
        ("x", response.x, response.state_labels),
    ):
        rows: Any = [] if values is None else np.reshape(values, (-1, len(response.t)))
        for at, row in enumerate(rows):
            # An output that has its own label is often a state of that name too.
            is_unnamed = labels is None or labels[at] == f"{letter}[{at}]"
            columns.setdefault(f"{letter}{at + 1}" if is_unnamed else labels[at], row)
    return columns


def _has_held_input(response: Any) -> bool:
    """Whether the states satisfy x[k + 1] = A·x[k] + B·u[k] for some A and B.

    A response does not record its system's time base. An interpolated input adds a term in
    u[k + 1], unless it is constant.
    """
    if response.x is None or np.size(response.x) == 0:
        return True
    states, inputs = (np.reshape(rows, (-1, len(response.t))) for rows in (response.x, response.u))
    if np.all(inputs == inputs[:, :1]):
        return True
    signals = np.vstack([states, inputs]).T
    if not np.isfinite(signals).all():
        return False
    norms = np.linalg.norm(signals, axis=0)
    signals = signals / np.where(norms > 0, norms, 1)
    regressors, next_states = signals[:-1], signals[1:, : len(states)]
    coefficients = np.linalg.lstsq(regressors, next_states, rcond=None)[0]
    residuals = np.linalg.norm(next_states - regressors @ coefficients, axis=0)
    return bool(np.all(residuals <= STATE_TOLERANCE))


def sample_time(system: Any) -> float | None:
    """None if the system is continuous, or discrete at any rate."""
    return None if isinstance(system.dt, bool) or not system.dt else float(system.dt)


def check_rate(system: Any, stated: float) -> None:
    own = sample_time(system)
    if own is not None and not math.isclose(own, stated, rel_tol=SAME_RATE):
        message = f"is sampled at {own} s, but the experiment at {stated} s; use one sample time"
        raise bad_setting("plant", message)


def _is_continuous(system: Any, key: str) -> bool:
    if system.dt is None:
        raise bad_setting(key, "has no time base; give it `dt=0` or its sample time")
    return bool(system.isctime(strict=True))


def as_plant(system: Any, output_error: bool) -> dict[str, Any] | Plant:
    continuous = _is_continuous(system, "plant")
    if _is(system, "TransferFunction"):
        if not system.issiso():
            message = "is a transfer function with several channels; give it in state space"
            raise bad_setting("plant", message)
        polynomials = {"numerator": system.num[0][0], "denominator": system.den[0][0]}
        return {"type": "transfer_function", **polynomials, "continuous": continuous}
    if not _is(system, "NonlinearIOSystem"):
        raise bad_setting("plant", "has no equation to simulate; give it in state space")
    if _is(system, "StateSpace"):
        linear = {"type": "linear", "continuous": continuous}
        if not output_error and system.noutputs == system.nstates:
            return linear | _in_measured_states(system, "plant")
        if np.any(system.D):
            raise bad_setting("plant", FEEDTHROUGH)
        sensors = {} if np.array_equal(system.C, np.eye(system.nstates)) else {"C": system.C}
        return linear | {"A": system.A, "B": system.B} | sensors

    def dynamics(state: Array, inputs: Array) -> Any:
        return system.dynamics(0, state, inputs)

    def output(state: Array, inputs: Array) -> Any:
        return system.output(0, state, inputs)

    own = None if system.outfcn is None else output
    states, inputs = system.nstates, system.ninputs
    return Plant(dynamics, continuous=continuous, states=states, inputs=inputs, output=own)


def _in_measured_states(system: Any, key: str) -> dict[str, Any]:
    """A and B with the outputs as the states, which is what a state model's log holds."""
    a, b, c = system.A, system.B, system.C
    if np.any(system.D):
        raise bad_setting(key, FEEDTHROUGH)
    if len(c) == len(a) == np.linalg.matrix_rank(c):
        return {"A": np.linalg.solve(c.T, (c @ a).T).T, "B": c @ b}
    # Outputs that are some of the states leave all of them in their own units.
    if np.all(np.sort(c, axis=1) == np.eye(len(a))[-1]):
        return {"A": a, "B": b}
    message = (
        "has outputs that do not give its states, and a state model measures them all; "
        'use `model={"type": "output_error"}`, or give it C = I'
    )
    raise bad_setting(key, message)


def is_output_error(prior: Mapping[str, Any]) -> bool:
    """The structure that a prior with a `centre` suggests."""
    return "percent" in prior or _is(own_system(prior["centre"]), "TransferFunction")


def as_prior(prior: Mapping[str, Any], output_error: bool, stated: float | None) -> dict[str, Any]:
    """The section for a prior with a `centre`. `stated` is the experiment's sample time."""
    rest = dict(prior)
    system = own_system(rest.pop("centre"))
    if not _is(system, "StateSpace") and not (output_error and _is(system, "TransferFunction")):
        wanted = "StateSpace or TransferFunction" if output_error else "StateSpace"
        raise bad_setting("prior.centre", f"must be a {wanted} of python-control or SciPy")
    if output_error:
        section = _transfer_prior(system, rest.pop("percent", None), rest.pop("delay", 0), stated)
    else:
        section = _in_measured_states(system, "prior.centre")
        section["continuous"] = _is_continuous(system, "prior.centre")
        if sample_time(system):
            section["sample_time"] = sample_time(system)
    for key in rest.keys() & (section.keys() | {"a", "b", "nk"}):
        raise bad_setting(f"prior.{key}", "comes from `centre`; remove one of the two")
    return section | rest


def _transfer_prior(system: Any, percent: Any, delay: Any, stated: float | None) -> dict[str, Any]:
    percent = plain(percent, "prior.percent")
    shares = percent if isinstance(percent, dict) else {"a": percent, "b": percent}
    is_valid = all(isinstance(it, int | float) and it >= 0 for it in shares.values())
    if set(shares) != {"a", "b"} or not is_valid:
        message = 'needs the tolerance of the sampled coefficients: 5, or {"a": 1, "b": 20}'
        raise bad_setting("prior.percent", message)
    if not isinstance(delay, int | np.integer) or delay < 0:
        raise bad_setting("prior.delay", "must be a whole number of samples, 0 or more")
    rate = sample_time(system)
    if _is_continuous(system, "prior.centre"):
        if stated is None or not stated > 0:
            message = "must be above zero, to sample the continuous `prior.centre`"
            raise bad_setting("experiment.sample_time", message)
        rate = stated

    def ranges(coefficients: Array, name: str) -> list[dict[str, Any]]:
        widths = np.abs(coefficients) * shares[name] / 100
        return [{"range": [c - w, c + w]} for c, w in zip(coefficients, widths, strict=True)]

    outputs = []
    for output in range(system.noutputs):
        a, numerators = _row(system, output, rate)
        if not all(b.any() for b in numerators):
            message = f"has an input that does not reach output {output + 1}; leave one out"
            raise bad_setting("prior.centre", message)
        outputs.append(
            {
                "a": [1, *ranges(np.trim_zeros(a, "b")[1:], "a")],
                "b": [ranges(np.trim_zeros(b), "b") for b in numerators],
                "nk": [np.flatnonzero(b)[0] + delay for b in numerators],
            }
        )
    return {"outputs": outputs} | ({"sample_time": rate} if rate else {})


def _row(system: Any, output: int, rate: float | None) -> tuple[Any, list[Any]]:
    """One output's denominator, and its numerator for each input, in powers of the delay."""
    entries = [_polynomials(system[output, at], rate) for at in range(system.ninputs)]
    distinct = dict.fromkeys(tuple(np.trim_zeros(a, "b")) for a, _ in entries)

    def times_others(polynomial: Any, own: Any) -> Any:
        for other in distinct:
            if other != tuple(np.trim_zeros(own, "b")):
                polynomial = np.convolve(polynomial, other)
        return polynomial

    first = entries[0][0]
    return times_others(first, first), [times_others(b, a) for a, b in entries]


def _polynomials(system: Any, rate: float | None) -> tuple[Any, Any]:
    if _is(system, "TransferFunction"):
        b, a = system.num[0][0], system.den[0][0]
        if len(b) > len(a):
            raise bad_setting("prior.centre", "has more zeros than poles; add a fast pole")
        if system.isdtime(strict=True):
            return a / a[0], np.pad(b, (len(a) - len(b), 0)) / a[0]
        system = sys.modules["control"].ss(system)
    if system.isctime(strict=True):
        system = system.sample(rate, "zoh")
    # From the impulse response, where the zeros of a delay are exact.
    powers = (np.linalg.matrix_power(system.A, k) for k in range(system.nstates))
    impulse = [system.D.item(), *((system.C @ power @ system.B).item() for power in powers)]
    a = np.atleast_1d(np.poly(np.linalg.eigvals(system.A)).real)
    return a, np.convolve(a, impulse)[: len(a)]


def module(user: str = "`to_control`") -> Any:
    """python-control, which is imported only when it is needed."""
    try:
        import control
    except ImportError as error:
        raise ImportError(f"{user} needs python-control: pip install control") from error
    return control


def _labels(result: Mapping[str, Any]) -> dict[str, list[str]]:
    def names(key: str) -> list[str]:
        # python-control keeps the dot for the signals of subsystems.
        return [channel["name"].replace(".", "_") for channel in result[key]]

    if "outputs" in result["estimate"]:
        return {"inputs": names("inputs"), "outputs": names("outputs")}
    return {"inputs": names("inputs"), "states": names("states"), "outputs": names("states")}


def continuous_from_result(result: Mapping[str, Any], pade: int | None) -> Any:
    """The best fit of a result.json as a continuous system, with delays of the order `pade`.

    With None, each delay gets the order that is accurate up to the Nyquist frequency.
    """
    control, estimate = module(), result["estimate"]

    def of(part: Mapping[str, Any]) -> Any:
        if part.get("continuous") is None:
            cause = "it needs a sample time, and no pole that is zero or negative"
            message = f"this fit has no continuous form: {cause}; take the discrete one"
            raise Error(message, "no_continuous_model")
        return part["continuous"]

    if "outputs" not in estimate:
        a, b = of(estimate)["A"], of(estimate)["B"]
        return control.ss(a, b, np.eye(len(a)), 0, **_labels(result))
    paths = [[of(path) for path in output["paths"]] for output in estimate["outputs"]]

    def get_order(path: Mapping[str, Any]) -> int:
        if pade is None or path["delay"] == 0:
            return _pade.select_order(path["delay"], estimate["sample_time"])
        return pade

    def approximate_polynomial(path: Mapping[str, Any], index: int) -> Any:
        key = ("numerator", "denominator")[index]
        return np.polymul(path[key], control.pade(path["delay"], get_order(path))[index])

    if all(get_order(path) <= MAX_POLYNOMIAL_PADE_ORDER for row in paths for path in row):
        polynomials = [
            [[approximate_polynomial(path, index) for path in row] for row in paths]
            for index in range(2)
        ]
        return control.tf(*polynomials, **_labels(result))

    def realise_path(path: Mapping[str, Any]) -> Any:
        system = control.ss(control.tf(path["numerator"], path["denominator"]))
        order = get_order(path)
        return system * control.ss(*_pade.realise_delay(path["delay"], order)) if order else system

    # Each input fans out to its paths, and each output sums its own.
    diagonal = control.append(*(realise_path(path) for row in paths for path in row))
    output_count, input_count = len(paths), len(paths[0])
    fan_out = np.tile(np.eye(input_count), (output_count, 1))
    summation = np.repeat(np.eye(output_count), input_count, axis=1)
    b, c, d = diagonal.B @ fan_out, summation @ diagonal.C, summation @ diagonal.D @ fan_out
    return control.ss(diagonal.A, b, c, d, **_labels(result))


def from_result(result: Mapping[str, Any]) -> Any:
    """The best fit of a result.json as a discrete system."""
    control, labels = module(), _labels(result)
    estimate = result["estimate"]
    dt = estimate["sample_time"] or True
    if "outputs" not in estimate:
        identity = np.eye(len(estimate["A"]))
        return control.ss(estimate["A"], estimate["B"], identity, 0, dt, **labels)
    numerators: list[list[Array]] = []
    denominators: list[list[Array]] = []
    for output in estimate["outputs"]:
        numerators.append([])
        denominators.append([])
        for b, delay in zip(output["b"], output["nk"], strict=True):
            # With one length, powers of the delay are falling powers of z.
            length = max(delay + len(b), len(output["a"]))
            numerators[-1].append(np.pad(b, (delay, length - delay - len(b))))
            denominators[-1].append(np.pad(output["a"], (0, length - len(output["a"]))))
    return control.tf(numerators, denominators, dt, **labels)
