"""However the numbers are held, they give the same result."""

import numpy as np
import pandas as pd
import pytest

import tarex


def strided(array):
    return np.repeat(array, 2, axis=0)[::2]


def backwards(array):
    return array[::-1].copy()[::-1]


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": strided,
    "backwards": backwards,
    "integer": lambda array: array.astype(np.int16),
    "single": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "objects": lambda array: array.astype(object),
    "lists": lambda array: array.tolist(),
}
layouts = pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)


@pytest.fixture
def signal():
    return np.random.default_rng(0).integers(-90, 90, (40, 2)).astype(float)


@pytest.fixture
def log(state, signal):
    """Whole numbers, so that every type holds them exactly."""
    states = np.zeros((40, 2))
    for k in range(39):
        states[k + 1] = np.round(state["prior"]["A"] @ states[k] + state["prior"]["B"] @ signal[k])
    columns = dict(zip(["x1", "x2", "u1", "u2"], np.hstack([states, signal]).T, strict=True))
    return {"time": np.arange(40.0) / 2} | columns


def fit(data, **sections):
    config = {"disturbance": {"type": "pointwise", "bound": 0.75}}
    return tarex.identify(config, data, **sections).to_dict()


@layouts
def test_a_matrix_and_a_signal(state, signal, layout):
    plain = tarex.certify(state, signal)
    assert np.array_equal(plain.signal, signal) and plain.succeeded
    b = layout(np.array(state["prior"]["B"], float))
    assert tarex.certify(state, layout(signal), **{"prior.B": b}).to_dict() == plain.to_dict()


@layouts
def test_a_log(log, layout):
    states = np.column_stack([log["x1"], log["x2"]])
    other = {"time": log["time"], "x": layout(states), "u1": layout(log["u1"]), "u2": log["u2"]}
    assert fit(other) == fit(log)


def test_frames_and_their_times(log):
    plain = fit(log)
    assert plain["estimate"]["sample_time"] == 0.5
    frame = pd.DataFrame(log)
    untimed = frame.drop(columns="time")
    durations = pd.to_timedelta(log["time"], unit="s")
    dates = pd.Timestamp("2024-03-31 01:59:50", tz="Europe/Paris") + durations
    for other in [
        frame.assign(remark="text").convert_dtypes(),
        frame.to_records(index=False),
        frame.set_index("time"),
        untimed.set_axis(log["time"]),
        untimed.set_axis(durations),
        untimed.set_axis(dates),
        untimed.assign(when=dates),
    ]:
        assert fit(other) == plain


def test_missing_values_are_left_out(log):
    is_lost = np.arange(40) == 7
    plain = fit(log | {"x1": np.where(is_lost, np.nan, log["x1"])})
    assert plain["data"]["rows_with_missing_values"] == 1
    assert fit(log | {"x1": np.ma.array(log["x1"].astype(int), mask=is_lost)}) == plain
    assert fit(log | {"x1": pd.Series(log["x1"], dtype="Int64").mask(is_lost)}) == plain


def test_several_logs_and_validation(log):
    pd.DataFrame(log).to_csv("log.csv", index=False)
    result = fit([log, "log.csv"], validate=pd.DataFrame(log))
    assert result["estimate"]["transitions"] == 78 and len(result["validation"]) == 2
    with pytest.raises(tarex.DataError, match="twice"):
        fit([log, log])


def test_what_is_no_number_is_not_read(log):
    with pytest.raises(tarex.DataError, match="x2: no real numbers") as caught:
        fit(log | {"x2": np.full(40, 1j)}, states=["x1", "x2"])
    assert (caught.value.reason, caught.value.column) == ("no_column", "x2")
    with pytest.raises(tarex.DataError, match="`Timeout` in column `x2`") as caught:
        fit(log | {"x2": [*log["x2"][:6], "Timeout", *log["x2"][7:]]})
    assert caught.value.line == 7


DATES = pd.date_range("2026-03-28 23:59:50", periods=40, freq="500ms")
STAMPS = {
    "dates": DATES,
    "zoned": (DATES + pd.Timedelta("1h")).tz_localize("UTC").tz_convert("Europe/Paris"),
    "iso text": DATES.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
    "local text": DATES.strftime("%d.%m.%Y %H:%M:%S,%f"),
    "objects": pd.Index(DATES.to_pydatetime(), dtype=object),
    "times of day": pd.Index(DATES.time),
    "periods": DATES.to_period("ms"),
    "durations": DATES - DATES[0] + pd.Timedelta("23:59:55"),
    "duration objects": pd.Index((DATES - DATES[0]).to_pytimedelta(), dtype=object),
    "duration text": pd.Index([f"{k / 2} sec" for k in range(40)]),
    "categories": pd.CategoricalIndex(DATES.astype(str)),
    "milliseconds": pd.Index(1_800_000_000_000 + 500 * np.arange(40)),
}


@pytest.mark.parametrize("stamps", STAMPS.values(), ids=STAMPS)
@pytest.mark.parametrize("place", ["column", "index", "level"])
def test_a_frame_gives_what_its_file_gives(log, stamps, place):
    frame = pd.DataFrame(log).assign(time=stamps, rig="A")
    if place != "column":
        frame = frame.set_index("time" if place == "index" else ["rig", "time"])
    frame.to_csv("log.csv", index=place != "column")
    time_unit = "ms" if stamps is STAMPS["milliseconds"] else None
    of_file = fit("log.csv", time_unit=time_unit)
    assert of_file["estimate"]["sample_time"] == pytest.approx(0.5, rel=1e-6)
    for table in [frame, pd.read_csv("log.csv")]:
        found = fit(table, time_unit=time_unit)
        assert (found["estimate"], found["data"]) == (of_file["estimate"], of_file["data"])


@pytest.mark.parametrize("origin", [pd.Timestamp("2026-01-31 23:59:59.9"), pd.Timedelta(0)])
def test_two_frames_share_their_clock(origin):
    rng = np.random.default_rng(1)
    u = rng.choice([-1.0, 1.0], 300)
    y = np.zeros(300)
    for k in range(3, 300):
        y[k] = 0.8 * y[k - 1] + 0.4 * u[k - 3]
    stamps = origin + pd.to_timedelta(100 * np.arange(300), unit="ms")
    outputs = pd.DataFrame({"y1": y + 0.001 * rng.standard_normal(300)}, stamps)
    result = tarex.identify(
        {"data": {"resample": True}},
        [pd.DataFrame({"u1": u}, stamps), outputs[2:]],
        model={"type": "output_error", "na": 1, "nb": 1},
        disturbance={"times_residual": 1.2},
    )
    assert list(result.estimate.outputs[0].nk) == [3]
    bode = pd.DataFrame(result.estimate.outputs[0].bode[0])
    assert bode["frequency_hz"].tolist() == list(result.estimate.frequencies_hz)


def test_a_long_frame_is_widened(log):
    assert fit(pd.DataFrame(log).melt("time"))["estimate"] == fit(log)["estimate"]


def test_a_signal_of_the_wrong_shape_is_refused(state, signal):
    with_time = np.column_stack([np.arange(40), signal])
    for wrong in [signal.T, signal[:, 0], with_time, signal[None], signal * 1j, []]:
        with pytest.raises(tarex.DataError):
            tarex.certify(state, wrong)


def test_an_absolute_signal_is_not_taken_for_deviations(state, signal):
    state["inputs"] = [{"name": "power", "operating_point": 500}, "valve"]
    assert np.array_equal(tarex.certify(state, signal).signal, signal)
    absolute = signal + [500, 0]
    with pytest.raises(tarex.DataError, match="data.values"):
        tarex.certify(state, absolute)
    assert np.array_equal(
        tarex.certify(state, absolute, data={"values": "absolute"}).signal, signal
    )
