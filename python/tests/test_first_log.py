"""A log alone, and its model as arrays, systems and plots."""

import pickle

import control
import matplotlib
import numpy as np
import pandas as pd
import pytest
import scipy.signal

import tarex

matplotlib.use("agg")
STEP = 0.5
ROWS = 4500
RIG = control.tf(2, [12, 8, 1], inputs="valve", outputs="level").sample(STEP, name="rig")
COLUMNS = {"inputs": "valve", "outputs": "level"}


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(0)
    valve = random.choice([-1.0, 1.0], ROWS // 10).repeat(10)
    level = scipy.signal.lfilter(np.pad(RIG.num[0][0], (4, 0)), RIG.den[0][0], valve)
    noisy = level + 0.02 * random.normal(size=ROWS)
    return pd.DataFrame({"time": STEP * np.arange(ROWS), "valve": valve, "level": noisy})


@pytest.fixture(scope="module")
def tuned(frame):
    return tarex.tune(frame, **COLUMNS)


def test_a_frame_gives_what_the_command_line_does(frame, tuned, printed):
    frame.to_csv("log.csv", index=False)
    expected = printed("tune", "log.csv", "--inputs", "valve", "--outputs", "level")
    assert tuned.to_dict()["controller"] == expected["controller"]
    by_position = tarex.identify("log.csv", inputs=[2], outputs=3)
    assert by_position.estimate.outputs[0].a == pytest.approx(tuned.estimate.outputs[0].a)


def test_milliseconds_need_their_unit(frame):
    log = frame[:300].assign(time=1000 * frame["time"])
    with pytest.raises(tarex.DataError, match=r"data\.time_unit"):
        tarex.identify(log, **COLUMNS)
    assert tarex.identify(log, **COLUMNS, time_unit="ms").estimate.sample_time == STEP


def test_the_band_holds_the_rig(tuned):
    band = pickle.loads(pickle.dumps(tuned)).band("level", "valve")
    angles = 2 * np.pi * STEP * band.frequency_hz
    truth = RIG(np.exp(1j * angles)) * np.exp(-3j * angles)
    phase = np.degrees(np.unwrap(np.angle(truth)))
    assert np.all((band.gain_low <= abs(truth)) & (abs(truth) <= band.gain_high))
    assert np.all((band.phase_low <= phase) & (phase <= band.phase_high))
    assert band.gain_high[0] < 1.05 * band.gain_low[0]


def test_the_residual_has_every_row_after_the_unknown_inputs(frame, tuned):
    residual, fit = tuned.residual(), tuned.estimate.outputs[0]
    # The free response absorbs as many rows with unknown inputs as there are poles.
    first_row = fit.nk[0] + len(fit.b[0]) - len(fit.a)
    assert list(residual.row) == list(range(first_row, fit.rows)) and fit.rows > 4000
    assert np.array_equal(residual.measured, frame["level"][residual.row.astype(int)])
    # `residual_rms` is after the low-pass of the error band, and `values` are not.
    low, high = fit.error_band_hz
    pole = np.exp(-2 * np.pi * high * tuned.estimate.sample_time)
    filtered = np.convolve(residual.values, (1 - pole) * pole ** np.arange(500))[
        : len(residual.row)
    ]
    assert low == 0 and np.sqrt(np.mean(filtered**2)) == pytest.approx(fit.residual_rms, rel=0.02)


def test_simulations_agree_with_python_control(state, sensors):
    u = np.random.default_rng(1).normal(size=(30, 2))
    for result in (tarex.run(state), tarex.run(sensors)):
        system = result.to_control()
        paths = [
            [control.forced_response(system[i, j], U=u[:, j]).outputs for j in range(2)]
            for i in range(2)
        ]
        assert result.simulate(u) == pytest.approx(np.sum(paths, axis=1).T)
        assert np.all(result.band(1, 1).gain_low <= result.band(1, 1).gain)
        with pytest.raises(tarex.DataError, match="2 input"):
            result.simulate(u.T)


def test_the_continuous_model_is_the_rigs(tuned, state):
    s = 1j * np.array([0.01, 0.1, 0.5])
    truth = 2 * np.exp(-3 * STEP * s) / (12 * s**2 + 8 * s + 1)
    assert tuned.to_control(continuous=True)(s) == pytest.approx(truth, rel=0.02)
    result = tarex.run(state)
    assert result.to_control(continuous=True).sample(0.1).A == pytest.approx(result.estimate.A)


def test_plots_show_the_model_or_else_the_signal(tuned, state):
    gain = tuned.plot().axes[0]
    assert np.array_equal(gain.lines[0].get_ydata(), tuned.band().gain) and gain.collections
    designed = tarex.design(state)
    assert np.array_equal(designed.plot().axes[1].lines[0].get_ydata(), designed.signal[:, 1])


def test_the_plots_come_before_the_coefficients(tuned):
    assert tuned.report.index("Gain, valve") < tuned.report.index(">a<")


def test_a_response_of_python_control_is_a_log(frame):
    response = control.forced_response(RIG, frame["time"][:300], frame["valve"][:300])
    result = tarex.identify(response, **COLUMNS, **{"model.na": 2, "model.nb": 2, "model.nk": 1})
    assert result.estimate.outputs[0].a == pytest.approx(RIG.den[0][0])
    assert result.estimate.sample_time == STEP


@pytest.mark.parametrize("form", ["to_tf", "to_zpk", "to_ss"])
def test_a_system_of_scipy_is_a_plant_and_a_centre(form):
    def rehearsed(system):
        return tarex.run(
            prior={"centre": system, "percent": 1},
            plant=system,
            goal={"band_hz": [0.01, 0.1], "response": 0.01},
            disturbance={"rms": 0.01},
            experiment={"steps": 100, "sample_time": STEP},
        )

    theirs = rehearsed(getattr(scipy.signal.lti(2, [3, 1]), form)())
    assert theirs.simulation.true_in_set
    assert theirs.prior.outputs[0].a == pytest.approx([1, -np.exp(-STEP / 3)])
    assert theirs.prior.outputs[0].b[0] == pytest.approx([2 * (1 - np.exp(-STEP / 3))])


def test_mistakes_name_their_remedy(frame, tuned):
    for command in (tarex.identify, tarex.tune):
        with pytest.raises(TypeError, match="inputs="):
            command(frame)
    with pytest.raises(tarex.DataError) as raised:
        tarex.tune(frame, inputs="pump", outputs="level")
    assert "valve" in raised.value.known
    with pytest.raises(tarex.ConfigError, match="position from 1"):
        tarex.tune(frame, inputs=0, outputs="level")
    with pytest.raises(tarex.Error, match="level"):
        tuned.band("height")


def test_channels_beside_a_config_are_still_its_sections(tuned):
    config = {"prior": tuned, "experiment": {"sample_time": STEP}}
    assert tarex.tune(config, inputs=["valve"], outputs=["level"]).controller.kp > 0
