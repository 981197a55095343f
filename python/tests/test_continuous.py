"""Continuous systems as sources of logs and as results, checked against SciPy."""

import control
import numpy as np
import pytest
import scipy.signal

import tarex

PLANT = control.tf(0.6, [4200, 170, 1])
SAMPLE_TIME = 5.0
TIME = SAMPLE_TIME * np.arange(600)
BINARY_INPUT = 10.0 * np.random.default_rng(0).choice([-1, 1], 150).repeat(4)
COLUMNS = {"inputs": "u1", "outputs": "y1"}


def simulate_held(numerator, denominator, sample_time, signal, delay_samples=0):
    b, a, _ = scipy.signal.cont2discrete((numerator, denominator), sample_time, "zoh")
    return scipy.signal.lfilter(np.pad(b[0], (delay_samples, 0)), a, signal)


@pytest.mark.parametrize("signal", [BINARY_INPUT, np.sin(TIME / 300), TIME / 100])
@pytest.mark.parametrize("simulate", [control.forced_response, control.input_output_response])
def test_a_response_to_an_interpolated_input_is_refused(simulate, signal):
    response = simulate(control.ss(PLANT), TIME, signal)
    with pytest.raises(tarex.DataError, match=r"system\.sample\(dt\)") as caught:
        tarex.identify(response, **COLUMNS)
    assert caught.value.reason == "input_not_held"


def test_a_discrete_response_on_a_coarser_grid_is_refused():
    response = control.forced_response(PLANT.sample(1.0), TIME, BINARY_INPUT)
    with pytest.raises(tarex.DataError, match="one time point for each sample"):
        tarex.identify(response, **COLUMNS)


def test_the_band_from_a_sampled_response_contains_the_plant():
    delay = control.tf(1, [1, 0, 0, 0], SAMPLE_TIME)
    response = control.forced_response(PLANT.sample(SAMPLE_TIME) * delay, TIME, BINARY_INPUT)
    response.y += 0.02 * np.random.default_rng(1).normal(size=response.y.shape)
    band = tarex.identify(response, **COLUMNS).band()
    b, a, _ = scipy.signal.cont2discrete(([0.6], [4200, 170, 1]), SAMPLE_TIME, "zoh")
    _, expected = scipy.signal.freqz(np.pad(b[0], (3, 0)), a, band.frequency_hz, fs=1 / SAMPLE_TIME)
    phase = np.degrees(np.unwrap(np.angle(expected)))
    assert np.all((band.gain_low <= abs(expected)) & (abs(expected) <= band.gain_high))
    assert np.all((band.phase_low <= phase) & (phase <= band.phase_high))


def test_a_nonlinear_discrete_response_is_accepted_as_a_table():
    def update(time, state, signal, parameters):
        return 0.8 * state - 1e-5 * state**3 + 0.1 * signal

    system = control.nlsys(update, None, states=1, inputs=1, outputs=1, dt=SAMPLE_TIME)
    response = control.input_output_response(system, TIME, BINARY_INPUT)
    with pytest.raises(tarex.DataError, match="to_pandas"):
        tarex.identify(response, **COLUMNS)
    table = response.to_pandas().rename(columns={"time": "time [s]"})
    result = tarex.identify(table, inputs="u[0]", outputs="y[0]")
    assert result.to_control().dcgain() == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("sample_time", "delays"), [(1.0, [2]), (1e-3, [3]), (1.0, [40]), (1e-3, [150, 0])]
)
def test_the_continuous_delay_is_accurate_up_to_the_nyquist_frequency(sample_time, delays):
    random, denominator = np.random.default_rng(2), [40 * sample_time, 1]
    signals = random.choice([-1.0, 1.0], (len(delays), 1000)).repeat(3, axis=1)
    gains = [0.6, -2.0][: len(delays)]
    paths = list(zip(gains, delays, signals, strict=True))
    output = sum(simulate_held([gain], denominator, sample_time, u, lag) for gain, lag, u in paths)
    log = {"time [s]": sample_time * np.arange(3000), "y": output + 1e-5 * random.normal(size=3000)}
    inputs = {f"u{index}": signal for index, signal in enumerate(signals)}
    settings = {"model.na": 1, "model.nb": 1, "model.nk": [delay + 1 for delay in delays]}
    settings["data.at_rest"] = False
    result = tarex.identify(log | inputs, inputs=list(inputs), outputs="y", **settings)
    system = result.to_control(continuous=True)
    assert system.input_labels == list(inputs) and system.poles().real.max() < 0

    omega = np.linspace(0, np.pi, 50) / sample_time
    for index, (gain, delay, _) in enumerate(paths):
        _, expected = scipy.signal.freqs([gain], denominator, omega)
        expected = expected * np.exp(-1j * omega * delay * sample_time)
        assert system[0, index](1j * omega) == pytest.approx(expected, rel=2e-3)
    step = control.step_response(system[0, 0], sample_time * np.arange(400)).outputs
    expected = simulate_held([0.6], denominator, sample_time, np.ones(400), delays[0])
    assert step == pytest.approx(expected, abs=5e-3)
    assert len(result.to_control(continuous=True, pade=2).den[0][0]) == 4
