import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from phases.walks import wrapped

from oscnet import OscnetWarning, phases_from_signals
from oscnet.analysis import Frequency

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIME = np.arange(1000) / 100
ANGLE = 2 * np.pi * 1.3 * TIME[:, None] + [0, 1, 2]
NOISE = np.random.default_rng(0).normal(size=ANGLE.shape)


def signals(values):
    return xr.DataArray(values, {"time": TIME}, ("time", "oscillator"))


@given(st.floats(4, 300), st.floats(-3, 3), st.floats(-6, 6), st.floats(-1e3, 1e3))
def test_a_cosine_of_any_period_size_and_level_gives_its_argument(period, start, exponent, level):
    angle = 2 * np.pi * np.arange(1000)[:, None] / period + start
    found = phases_from_signals(signals(10**exponent * (np.cos(angle) + level)))
    assert np.abs(wrapped(found.phase - angle)).max() < 0.08


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(np.cos(ANGLE) + 0.7 * NOISE, id="noise"),
        pytest.param(np.cos(ANGLE) + 2 * TIME[:, None] + 2 * np.sin(TIME[:, None]), id="drift"),
        pytest.param(np.cos(ANGLE) + 0.7 * np.cos(2 * ANGLE + 1), id="harmonic"),
        pytest.param(np.cos(ANGLE) + 30 * (NOISE > 2), id="spikes"),
        pytest.param(np.cos(ANGLE) * (1 + 0.4 * np.sin(TIME[:, None])), id="changing size"),
        pytest.param(np.cos(ANGLE) > 0, id="on and off"),
        pytest.param(np.where(NOISE > 1, np.nan, np.cos(ANGLE)), id="missing"),
    ],
)
def test_imperfect_signals(values):
    found = phases_from_signals(signals(values))
    assert found.phase.notnull().mean() > 0.9
    assert abs(np.nanmean(wrapped(found.phase - ANGLE))) < 0.05
    np.testing.assert_allclose(Frequency()(found).period, 1 / 1.3, rtol=0.02)


def test_each_signal_may_have_its_own_period():
    rates = np.array([0.7, 0.9, 3.0, 11.0])
    values = np.cos(2 * np.pi * rates * TIME[:, None]) + np.random.default_rng(0).normal(0, 0.1, (1000, 4))
    np.testing.assert_allclose(Frequency()(phases_from_signals(signals(values))).period, 1 / rates, rtol=0.02)


def test_kralemanns_correction_removes_the_wobble_of_a_harmonic():
    data = signals(np.cos(ANGLE) + 0.25 * np.cos(2 * ANGLE))
    plain, corrected = (phases_from_signals(data, kralemann=choice).phase - ANGLE for choice in (False, True))
    assert wrapped(plain).std() > 0.15
    assert wrapped(corrected).std() < 0.03


@pytest.mark.parametrize("idle", [NOISE[:, 0], NOISE[:, 0].cumsum(), 0.0, np.nan])
def test_a_signal_with_no_rhythm_is_left_out(idle):
    values = np.cos(ANGLE)
    values[:, 0] = idle
    with pytest.warns(OscnetWarning, match="stepping: 0"):
        assert phases_from_signals(signals(values)).oscillator.values.tolist() == [1, 2]


def test_without_times_the_period_is_in_frames():
    found = Frequency()(phases_from_signals(xr.DataArray(np.cos(ANGLE).T, dims=("oscillator", "time"))))
    assert found.period.units == "frames"
    np.testing.assert_allclose(found.period, 100 / 1.3, rtol=0.002)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.cos(ANGLE), "Wrap the signals"),
        (signals(np.cos(ANGLE)).rename(oscillator="leg"), "dimensions time and oscillator"),
        (signals(np.exp(1j * ANGLE)), "real numbers"),
        (signals(np.cos(ANGLE)).drop_isel(time=50), "even steps"),
        (signals(NOISE), "No steady rhythm"),
    ],
)
def test_bad_signals_name_the_cause(data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        phases_from_signals(data)
