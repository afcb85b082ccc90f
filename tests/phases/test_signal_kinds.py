"""Signals that are not smooth waves: contacts, events, harmonics, wrapped angles and EMG."""

import numpy as np
import pytest
import xarray as xr
from phases.walks import wrapped
from scipy import signal

from oscnet import OscnetWarning, phases_from_events, phases_from_signals
from oscnet.analysis import Bouts, Frequency, Gait, PhaseLags, Strides, Wavenumber

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIME = np.arange(3000) / 200


def table(time=TIME, **columns):
    return xr.DataArray(np.column_stack(list(columns.values())), {"time": time, "oscillator": list(columns)})


def lags_of(found):
    return PhaseLags()(found).isel(reference=0)


def uneven_cycles(seed, period=1.0, unevenness=0.3):
    ends = np.cumsum(period * np.random.default_rng(seed).lognormal(0, unevenness, 40)) - 2 * period
    return np.interp(TIME, ends, np.arange(40))


@pytest.mark.parametrize("duty", [0.1, 0.6, 0.9, 0.97])
def test_contacts_of_any_duty_factor(duty):
    legs = {leg: (TIME / 1.5 - n / 4 + 1e-6) % 1 < duty for n, leg in enumerate(["LH", "LF", "RH", "RF"])}
    found = phases_from_signals(table(**legs))
    assert found.phase.notnull().all()
    np.testing.assert_allclose(Frequency()(found).period, 1.5, rtol=1e-3)
    np.testing.assert_allclose(lags_of(found).locking, 1, atol=1e-3)
    np.testing.assert_allclose(wrapped(lags_of(found).lag + np.pi / 2 * np.arange(4)), 0, atol=0.02)
    np.testing.assert_allclose(Strides()(found).duty_factor.mean("stride"), duty, atol=0.005)
    assert Gait()(found).gait == "lateral-sequence walk"


def test_a_noisy_switch_is_a_contact_too():
    volts = 5 * (TIME / 1.5 % 1 < 0.85) + np.random.default_rng(0).normal(0, 0.3, 3000)
    assert Strides()(phases_from_signals(table(heel=volts))).duty_factor.mean() == pytest.approx(
        0.85, abs=0.005
    )


def test_a_bounce_is_no_step_and_a_count_of_feet_is_no_leg():
    left, right = (1.0 * ((TIME + shift) % 1 < 0.7) for shift in (0.001, 0.501))
    left[650:654], right[1060:1063] = 0, 1
    with pytest.warns(OscnetWarning, match="stepping: down"):
        found = phases_from_signals(table(left=left, right=right, down=left + right))
    np.testing.assert_allclose(Strides()(found).period.to_series().dropna(), 1)
    assert Gait()(found).gait == "walk"


@pytest.mark.parametrize("shape", ["contact", "sawtooth"])
@pytest.mark.parametrize("seed", range(3))
def test_uneven_strides_are_all_counted(seed, shape):
    cycles = np.array([uneven_cycles([seed, leg]) for leg in range(4)])
    values = cycles % 1 < 0.75 if shape == "contact" else signal.sawtooth(2 * np.pi * cycles, 0.75)
    found = phases_from_signals(table(**dict(zip("abcd", values, strict=True))))
    assert found.phase.notnull().mean() > 0.9
    np.testing.assert_allclose(Frequency()(found).period, 15 / np.ptp(cycles, axis=1), rtol=0.06)


@pytest.mark.parametrize("width", [1, 30])
def test_switching_at_random_is_no_gait(width):
    noise = signal.lfilter(np.hanning(2 * width + 1), 1, np.random.default_rng(0).normal(size=(3, 3000)))
    with pytest.raises(ValueError, match="No steady rhythm"):
        phases_from_signals(table(**dict(zip("abc", noise > 0, strict=True))))


def test_events_give_back_their_strides_but_not_a_pause():
    downs = np.array([0.0, 1.1, 2.1, 3.0, 4.05, 14.0, 15.0, 16.2, 17.1])
    found = phases_from_events({"left": downs * 50}, lift_offs={"left": (downs[:-1] + 0.613) * 50}, fps=50)
    strides = Strides()(found).squeeze()
    np.testing.assert_allclose(strides.touch_down, np.delete(downs[:-1], 4), atol=1e-9)
    np.testing.assert_allclose(strides.lift_off - strides.touch_down, 0.613)
    np.testing.assert_allclose(Bouts()(found).period, [4.05 / 4, 3.1 / 3], rtol=1e-3)
    alone = Strides()(phases_from_events({"left": [*downs, np.nan]})).squeeze()
    np.testing.assert_allclose(alone.period, strides.period, atol=0.002)
    assert alone.duty_factor.isnull().all()


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        ([0, 1, 2], {}, "must map"),
        ({"a": [1, 1]}, {}, "at least 2 different times"),
        ({"a": [0, np.inf]}, {}, "finite"),
        ({"a": [0, 1]}, {"lift_offs": {"b": [0.5]}}, "no events"),
    ],
)
def test_bad_events_name_the_cause(events, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        phases_from_events(events, **options)


def gyroscope(cycle):
    def bump(at, width):
        return np.exp(-0.5 * (((cycle - at + 0.5) % 1 - 0.5) / width) ** 2)

    return 330 * bump(0.5, 0.09) - 480 * bump(0.27, 0.045) - 300 * bump(0.72, 0.03)


@pytest.mark.parametrize("hint", [None, 0.55])
@pytest.mark.parametrize(
    "waveform",
    [
        gyroscope,
        lambda cycle: 50 * np.cos(2 * np.pi * cycle) + 150 * np.cos(4 * np.pi * cycle + 1),
        lambda cycle: 70 * np.cos(2 * np.pi * cycle) + 150 * np.cos(6 * np.pi * cycle),
        lambda cycle: 300 * np.exp(-0.5 * ((cycle % 1 - 0.5) / 0.03) ** 2),
    ],
)
def test_the_stride_and_not_its_harmonic(waveform, hint):
    cycles, noise = uneven_cycles(0, 1.1, 0.04), np.random.default_rng(0).normal(0, 5, (2, 3000))
    data = table(left=waveform(cycles) + noise[0], right=waveform(cycles + 0.5) + noise[1])
    found = phases_from_signals(data, period=hint)
    np.testing.assert_allclose(Frequency()(found).period, 15 / np.ptp(cycles), rtol=0.03)
    assert abs(lags_of(found).lag[1]) == pytest.approx(np.pi, abs=0.15)


@pytest.mark.parametrize("duty", [0.5, 0.75, 0.95])
def test_locking_does_not_depend_on_the_waveform(duty):
    strokes = {f"leg{n}": signal.sawtooth(2 * np.pi * (TIME / 0.9 - n / 4), duty) for n in range(3)}
    np.testing.assert_allclose(lags_of(phases_from_signals(table(**strokes))).locking, 1, atol=0.01)


@pytest.mark.parametrize(("turn", "lowest"), [(360, -180), (360, 0), (2 * np.pi, -np.pi)])
def test_angles_that_wrap(turn, lowest):
    cycles = TIME / 0.8
    swing = turn / 12 * np.cos(2 * np.pi * cycles)
    across_cut, round_and_round = (
        (swing - turn / 70) % turn + lowest,
        (turn * cycles - lowest) % turn + lowest,
    )
    found = phases_from_signals(table(plain=swing, across=across_cut, crank=round_and_round))
    np.testing.assert_allclose(lags_of(found).lag, 0, atol=0.02)


@pytest.mark.parametrize("band", [(20, 450), (80, 160)])
def test_raw_emg_is_rectified(band):
    time = np.arange(12_000) / 1000
    noise = signal.sosfilt(
        signal.butter(2, band, "band", fs=1000, output="sos"),
        np.random.default_rng(0).normal(size=(2, 12_000)),
    )
    bursts = 0.1 + ((time / 0.9 - np.array([[0], [0.3]])) % 1 < 0.35)
    with pytest.warns(OscnetWarning, match="Rectified.*: flexor, extensor"):
        found = phases_from_signals(table(time, flexor=(noise * bursts)[0], extensor=(noise * bursts)[1]))
    np.testing.assert_allclose(Frequency()(found).period, 0.9, rtol=0.02)
    assert lags_of(found).lag[1] == pytest.approx(-0.6 * np.pi, abs=0.15)


def test_names_put_columns_in_their_rows():
    names = sorted(f"{side}{n}" for side in "LR" for n in range(1, 13))  # L1, L10, L11, L12, L2, ...
    waves = {name: np.cos(2 * np.pi * (TIME - 2 * int(name[1:]) / 11) + (name[0] == "R")) for name in names}
    wave = Wavenumber()(phases_from_signals(table(**waves)[::10]))
    assert (wave.k.item(), wave.side_lag.item()) == pytest.approx((2, 1), abs=0.01)


@pytest.mark.parametrize(
    ("names", "rates", "reason"),
    [
        ([f"channel{n}" for n in range(8)], np.linspace(1, 1.7, 8), "no steady lag"),
        (
            [f"{leg}_{joint}" for leg in ("LF", "RF", "LH", "RH") for joint in ("hip", "knee")],
            [1] * 8,
            "same place",
        ),
    ],
)
def test_signals_that_make_no_row_have_no_wavenumber(names, rates, reason):
    waves = {
        name: np.cos(2 * np.pi * rate * TIME + n)
        for n, (name, rate) in enumerate(zip(names, rates, strict=True))
    }
    with pytest.warns(OscnetWarning, match=reason):
        assert Wavenumber()(phases_from_signals(table(**waves)[::10])).k.isnull()


@pytest.mark.parametrize("held", [[1, 1], [0, 1]])
def test_steps_between_long_rests_are_no_bounces(held):
    rng, spells = np.random.default_rng(0), []
    for _ in range(8):
        cycles = np.arange(50 * rng.integers(3, 8))[:, None] / 50
        spells += [(cycles + np.array([0.05, 0.55])) % 1 < 0.62, np.tile(held, (rng.integers(250, 750), 1))]
    strides = Strides()(phases_from_signals(xr.DataArray(np.vstack(spells), dims=("time", "oscillator"))))
    np.testing.assert_allclose(strides.period.median("stride"), 50)
    np.testing.assert_allclose(strides.duty_factor.median("stride"), 0.62, atol=0.02)
