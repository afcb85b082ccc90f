import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from oscnet import OscnetWarning, phase_dataset, phases_from_events
from oscnet.analysis import Bouts, Frequency, Gait, PhaseLags, Strides, Wavenumber, WavyOrder


def wave(k, count=28, samples=20, noise=0.0, seed=0):
    time = np.arange(samples) / 10
    phase = 8 * time[:, None] - 2 * np.pi * k * np.linspace(0, 1, count)
    return phase_dataset(phase + np.random.default_rng(seed).normal(0, noise, phase.shape), time)


def batch(runs):
    return xr.concat(runs, "point", combine_attrs="drop").assign_coords(point=np.arange(len(runs)))


def mean_r_wavy(phase, k):
    count = phase.shape[1]
    return np.abs(np.nanmean(np.exp(1j * (phase + 2 * np.pi * k * np.arange(count) / (count - 1))), 1)).mean()


@given(st.integers(2, 200), st.floats(-0.499, 0.499), st.integers(1, 5))
def test_any_unaliased_wave_is_found(count, share, samples):
    k = share * (count - 1)
    found = Wavenumber(shuffles=0)(wave(k, count, samples))
    assert found.k == pytest.approx(k, abs=1e-6)
    assert found.r_wavy == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_k_is_the_global_maximum_of_ragged_data(seed):
    data = wave(1.7, count=12, noise=2.0, seed=seed)
    data.phase.values[np.random.default_rng(seed).random(data.phase.shape) < 0.2] = np.nan
    found = Wavenumber()(data)
    assert found.r_wavy == pytest.approx(mean_r_wavy(data.phase.values, found.k.item()))
    assert found.r_wavy >= max(mean_r_wavy(data.phase.values, k) for k in np.linspace(-5.5, 5.5, 1000))


@pytest.mark.parametrize(
    ("k", "words"), [(-2.93, "tail to head"), (6, "head to tail"), (0, "none"), (13.5, "none")]
)
def test_direction(k, words):
    assert Wavenumber()(wave(k)).direction == words


def test_bounds_confine_the_search_and_warn_when_met():
    assert Wavenumber((-3.5, -2.5))(wave(-2.93)).k == pytest.approx(-2.93)
    assert Wavenumber((20, 30))(wave(-2.93)).k == pytest.approx(27 - 2.93)
    for bounds, best in [((-2.8, -2.5), -2.8), ((-3.5, -3.0), -3.0)]:
        with pytest.warns(OscnetWarning, match="bound"):
            assert Wavenumber(bounds)(wave(-2.93)).k == pytest.approx(best)


@pytest.mark.parametrize("bounds", [(1, 1), (2, 1), (1, 2, 3), (0, np.nan), (-20, 20)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match="bounds"):
        Wavenumber(bounds)(wave(1))


@pytest.mark.parametrize("samples", [1, 40])
def test_the_interval_covers_the_truth(samples):
    data = wave(-2.93, samples=samples)
    noise = np.random.default_rng(0).normal(0, 0.4, (400, samples, 28))
    found = Wavenumber(shuffles=0)(data + xr.DataArray(noise, dims=("point", "time", "oscillator")))
    assert 0.92 < ((found.k_lower < -2.93) & (found.k_upper > -2.93)).mean() < 0.99


def test_significance_is_calibrated_and_needs_an_order():
    scrambled = np.random.default_rng(1).uniform(0, 2 * np.pi, (400, 1, 16))
    data = wave(0, 16, 5) + xr.DataArray(scrambled[:, 0], dims=("point", "oscillator"))
    assert (Wavenumber()(data).p_value <= 0.1).mean() == pytest.approx(0.1, abs=0.04)
    assert Wavenumber()(wave(2.85, 16, noise=0.6)).p_value == 1 / 200
    assert Wavenumber()(wave(0)).p_value == 1
    assert "p_value" not in Wavenumber(shuffles=0)(wave(1))


def test_missing_legs_keep_their_places_and_missing_times_do_not_count():
    data = wave(-2.93, samples=3000)
    data.phase[:, 5:9] = np.nan
    data.phase[7:, 1:] = np.nan
    found = Wavenumber()(data)
    assert (found.k.item(), found.r_wavy.item()) == pytest.approx((-2.93, 1))


def test_a_long_chain():
    assert Wavenumber(shuffles=9)(wave(-1234.567, 10_000, 3)).k == pytest.approx(-1234.567, abs=1e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("analysis", [Wavenumber(), Frequency(), PhaseLags()])
def test_each_run_of_a_batch_is_analysed_as_if_alone(analysis, tmp_path):
    runs = [wave(k, 9, noise=0.5, seed=seed) for seed, k in enumerate([-3, 1, 2, 0])]
    runs[1].phase[3:9, 2:5] = np.nan
    runs[3].phase[:] = np.nan
    together = analysis(batch(runs).transpose("oscillator", "point", "time"))
    for point, run in enumerate(runs):
        xr.testing.assert_equal(together.sel(point=point, drop=True), analysis(run))
    assert together.sel(point=3).drop_vars("direction", errors="ignore").to_dataarray().isnull().all()
    together.to_netcdf(tmp_path / "result.nc")


@given(st.floats(-50, 50).filter(lambda omega: abs(omega) > 0.01), st.integers(2, 9))
def test_frequency_needs_no_more_than_two_samples_however_far_apart(omega, samples):
    time = np.arange(samples) ** 2.0
    found = Frequency()(phase_dataset(omega * time[:, None], time))
    assert (found.omega.item(), found.period.item()) == pytest.approx((omega, 2 * np.pi / abs(omega)))


def test_turns_lost_in_a_gap_do_not_count():
    data = wave(1, 3, samples=100)
    data.phase[30:60, 0] = np.nan
    data.phase[60:, 0] -= 8 * np.pi
    data.phase[::2, 1] = np.nan
    np.testing.assert_allclose(Frequency()(data).omega, 8)


def test_frequency_has_the_units_of_time():
    found = Frequency()(phase_dataset(np.zeros((2, 1)), [0, 1], time_units="frames"))
    assert (found.omega.units, found.period.units, found.period.item()) == ("rad/frame", "frames", np.inf)
    assert Frequency()(wave(1)).omega.units == "rad/s"


def test_what_cannot_be_measured_is_refused():
    with pytest.raises(ValueError, match="two samples"):
        Frequency()(wave(1).isel(time=-1))
    with pytest.raises(ValueError, match="two oscillators"):
        Wavenumber()(wave(1).isel(oscillator=[0]))
    with pytest.raises(MemoryError, match="reference="):
        PhaseLags()(wave(1, 1_000_000, 1))


def test_lags_say_by_how_much_the_first_leads():
    time = np.arange(100) / 100
    phase = 2 * np.pi * time[:, None] * [1, 1, 2] + [0, 0.5, 0]
    data = phase_dataset(phase, time, oscillators=["hind", "fore", "free"])
    data.phase[:40, 1] = np.nan
    found = PhaseLags()(data)
    assert found.lag.sel(oscillator="fore", reference="hind") == pytest.approx(0.5)
    np.testing.assert_allclose(found.locking.sel(reference="hind"), [1, 1, 0], atol=1e-12)
    xr.testing.assert_allclose(PhaseLags("fore")(data), found.sel(reference=["fore"]))
    with pytest.raises(ValueError, match="Did you mean 'hind'"):
        PhaseLags("hnid")(data)


@pytest.mark.parametrize("omega", [5.0, -5.0])
def test_the_frequency_of_wrapped_phases_warns(omega):
    time = np.arange(100) / 10
    with pytest.warns(OscnetWarning, match="look wrapped"):
        Frequency()(phase_dataset(np.angle(np.exp(1j * omega * time))[:, None], time))
    assert Frequency()(phase_dataset([[0], [omega]], [0, 1])).omega == omega  # one long step is no wrap


@pytest.mark.parametrize("analysis", [Wavenumber(), WavyOrder(2)])
def test_a_row_with_oscillators_dropped_warns(analysis):
    whole = phase_dataset([-2 * np.pi * 2 * np.linspace(0, 1, 21)], [0])
    dropped = whole.drop_sel(oscillator=[5, 6, 7])
    with pytest.warns(OscnetWarning, match="missing from the row"):
        analysis(dropped)
    for sound in (dropped.reindex(oscillator=range(21)), whole.isel(oscillator=slice(None, None, 2))):
        assert analysis(sound).r_wavy.item() == pytest.approx(1)


@pytest.mark.parametrize("interval", [0.5, 1.0, 0.50001])
def test_samples_that_strobe_a_rhythm_give_no_locking(interval):
    time = np.arange(1000) * interval
    free = phase_dataset(2 * np.pi * time[:, None] * [10, 12, 14, 10], time)
    with pytest.warns(OscnetWarning, match="look locked"):
        np.testing.assert_allclose(PhaseLags(0)(free).locking.squeeze(), [1, np.nan, np.nan, 1])
    with pytest.warns(OscnetWarning, match="look locked"):
        assert Wavenumber()(free).k.isnull()
    np.testing.assert_allclose(Frequency()(free).period, 1 / np.array([10, 12, 14, 10]))


def test_far_samples_that_do_not_strobe_are_believed():
    time = np.arange(1000) * 0.7371
    assert PhaseLags(0)(phase_dataset(2 * np.pi * time[:, None] * [10, 12], time)).locking[1] < 0.01


@pytest.mark.parametrize("analysis", [Frequency(), PhaseLags(), Wavenumber(), Strides(), Bouts()])
def test_joined_runs_whose_clock_restarts_are_refused(analysis):
    with pytest.raises(ValueError, match="time"):
        analysis(xr.concat([wave(1), wave(1)], "time"))


def test_strides_and_bouts_of_simulated_runs():
    slow, fast = wave(1, 3, samples=100), wave(1, 3, samples=100) * 2
    slow.phase[40:60] = np.nan
    runs = batch([slow, fast])
    strides, bouts = Strides()(runs), Bouts()(runs)
    np.testing.assert_allclose(strides.period.mean(["oscillator", "stride"]), [np.pi / 4, np.pi / 8])
    assert strides.touch_down[0, 0, 0] == pytest.approx(1.5 * np.pi / 8)
    np.testing.assert_allclose(bouts.start, [[0, 6], [0, np.nan]])
    np.testing.assert_allclose(bouts.period, [[np.pi / 4] * 2, [np.pi / 8, np.nan]])


@pytest.mark.parametrize(
    ("name", "delays"),
    [
        ("pace", {"LH": 0, "LF": 0, "RH": 0.5, "RF": 0.5}),
        ("diagonal-sequence walk", {"LH": 0, "RF": 0.25, "RH": 0.5, "LF": 0.75}),
        ("pronk", {"LH": 0, "LF": 0, "RH": 0, "RF": 0}),
        ("half-bound", {"LH": 0, "RH": 0, "LF": 0.4, "RF": 0.55}),
        ("canter", {"LH": 0, "RH": 0.25, "LF": 0.25, "RF": 0.5}),
        ("transverse gallop", {"LH": 0, "RH": 0.13, "LF": 0.4, "RF": 0.55}),
        ("rotary gallop", {"LH": 0, "RH": 0.13, "RF": 0.45, "LF": 0.6}),
        ("tetrapod", {"L3": 0, "L2": 1 / 3, "L1": 2 / 3, "R3": 2 / 3, "R2": 0, "R1": 1 / 3}),
        ("wave", {leg: n / 6 for n, leg in enumerate(["L3", "L2", "L1", "R3", "R2", "R1"])}),
        ("retrograde wave", {f"leg{n}": n / 8 for n in range(12)}),
        ("none", {"hip": 0, "knee": 0.5}),
    ],
)
def test_the_names_of_gaits(name, delays):
    assert (
        Gait()(phases_from_events({leg: np.arange(6) + delay for leg, delay in delays.items()})).gait == name
    )
