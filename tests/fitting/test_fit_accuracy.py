import attrs
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import pi
from scipy.integrate import solve_ivp
from scipy.ndimage import gaussian_filter1d

from oscnet import Forcing, Network, phase_dataset, read_phases
from oscnet.analysis import Fit
from oscnet.couplings import Coupling, Fourier, Kuramoto, Winfree
from oscnet.millipede import synthetic_walk, write_deeplabcut
from oscnet.topologies import AllToAll, Chain

FREE = ["alpha", "beta", "strength", "omega"]
TRUTH = np.array([0.4 * pi, -0.034 * pi, 1.0, 2 * pi / 0.76])


def from_a_wrong_guess(network):
    return Fit(network.replace(alpha=-2.0, beta=2.5, strength=3.0, omega=5.0), FREE)


def transient(alpha, beta, strength, omega, time, legs=5):
    """The paper's equations 4 to 6, integrated by SciPy."""

    def velocity(_, phase):
        gap, pull = -np.diff(phase), np.zeros(legs)
        pull[:-1] += np.sin(gap + alpha)
        pull[1:] += np.sin(beta - gap)
        pull[1:-1] /= 2
        return omega - strength * pull

    start = np.random.default_rng(0).uniform(-2, 2, legs)
    return phase_dataset(
        solve_ivp(velocity, time[[0, -1]], start, t_eval=time, rtol=1e-12, atol=1e-12).y.T, time
    )


def test_the_millipede_chain_is_recovered_on_nine_seeds_in_ten(millipede, observe):
    results = xr.concat(
        [from_a_wrong_guess(millipede)(observe(millipede, seed=seed)) for seed in range(10)], "seed"
    )
    near = np.abs(results.estimate.values - TRUTH)[:, :3] < [0.15 * pi, 0.15 * pi, 0.35]
    assert near.all(axis=1).sum() >= 9
    assert results.noise.mean() == pytest.approx(0.02, rel=0.15)
    assert results.jitter.mean() == pytest.approx(0.1, rel=0.1)


def test_intervals_are_as_wide_as_the_errors(observe):
    truth = Network(Chain(2), Kuramoto(1.0, 0.4), omega=[5.0, 7.5], noise=0.05)
    fit = Fit(truth, ["strength", "lag", "omega"])
    results = xr.concat([fit(observe(truth, 40, interval=0.05, seed=seed)) for seed in range(40)], "seed")
    scores = (results.estimate - [1.0, 0.4, 5.0, 7.5]) / ((results.upper - results.lower) / 4)
    assert 0.75 < np.sqrt((scores**2).mean()) < 1.25


@pytest.mark.parametrize("method", ["orbit", "hilbert"])
def test_leg_tips_in_a_deeplabcut_file(millipede, observe, assert_recovered, tmp_path, method):
    run, fit = observe(millipede, jitter=0), from_a_wrong_guess(millipede)
    write_deeplabcut(synthetic_walk(run, idle=0), tmp_path / "walk.csv")
    walk = read_phases(tmp_path / "walk.csv", fps=60, method=method)
    # Against the run's own phases, so that the tracking is judged and not the luck of the noise.
    assert_recovered(fit(walk), fit(run).estimate.values, widest=0.35)


def test_intervals_allow_for_the_ringing_of_a_band_pass(millipede, observe):
    # On this seed the scatter alone gives an interval for alpha that misses the truth.
    poses = synthetic_walk(observe(millipede, jitter=0, seed=84), idle=0, seed=84)
    result = from_a_wrong_guess(millipede)(read_phases(poses, method="hilbert"))
    np.testing.assert_array_less(abs(result.estimate - TRUTH), (result.upper - result.lower) / 2)
    assert (result.upper - result.lower < 0.8).all()


def test_smoothing_moves_the_instruments_back(short_chain, observe, assert_recovered):
    run = observe(short_chain)
    run["phase"].values = gaussian_filter1d(run.phase.values, 3, axis=0)
    result = from_a_wrong_guess(short_chain)(run.isel(time=slice(12, -12)))
    assert_recovered(result, TRUTH, widest=0.5)
    assert result.instrument_lag > 9 / 60


def test_an_uneven_orbit_is_not_read_as_coupling(millipede, observe, assert_recovered):
    run = observe(millipede, jitter=0.03)
    uneven = run.assign(phase=run.phase + 0.25 * np.sin(run.phase) + 0.1 * np.cos(2 * run.phase))
    result = from_a_wrong_guess(millipede)(uneven)
    assert_recovered(result, TRUTH, widest=0.2)


def test_gaps_with_lost_turns_and_a_leg_never_seen(millipede, observe, assert_recovered):
    run, random = observe(millipede), np.random.default_rng(0)
    phase = run.phase.values
    phase[random.random(phase.shape) < 0.1] = np.nan
    phase[:, 9] = np.nan
    for leg, start in enumerate(random.integers(3400, size=28)):
        end = start + random.integers(1, 100)
        phase[start:end, leg] = np.nan
        phase[end:, leg] += 2 * pi * random.integers(-3, 4)
    assert_recovered(from_a_wrong_guess(millipede)(run), TRUTH, widest=0.25)


def test_uneven_sampling_with_a_pause(millipede, observe, assert_recovered):
    run = observe(millipede, 90)
    kept = (np.random.default_rng(0).random(run.sizes["time"]) < 0.4) & (abs(run.time - 45) > 10)
    run = run.assign(phase=run.phase - 6 * pi * (run.time > 45))
    assert_recovered(from_a_wrong_guess(millipede)(run.isel(time=kept)), TRUTH, widest=0.2)


@pytest.mark.parametrize("join", [np.asarray, lambda phase: np.unwrap(phase, axis=0)])
def test_bouts_stacked_on_one_clock_are_fitted_as_if_listed(short_chain, observe, join):
    starts = np.random.default_rng(0).uniform(-pi, pi, (6, 8))
    bouts = [observe(short_chain, 3, jitter=0.05, seed=i, start=start) for i, start in enumerate(starts)]
    stacked = join(np.vstack([bout.phase for bout in bouts]))
    fit = Fit(short_chain, FREE)
    found = fit(phase_dataset(stacked, np.arange(len(stacked)) / 60))
    np.testing.assert_allclose(found.estimate, fit(bouts).estimate, atol=1e-3)


def test_glitches_and_slipped_turns_are_left_out(short_chain, observe):
    run, fit = observe(short_chain, 20, jitter=0.05), Fit(short_chain, FREE)
    glitches = pi * (np.random.default_rng(0).random(run.phase.shape) < 0.003)
    glitches[300:305, 2] = 2
    spoilt, clean = fit(phase_dataset(np.unwrap(run.phase + glitches, axis=0), run.time.values)), fit(run)
    assert (abs(spoilt.estimate - clean.estimate) < (clean.upper - clean.lower) / 8).all()
    assert spoilt.noise == pytest.approx(short_chain.noise, rel=0.2)


def test_sampling_slower_than_the_cycle(millipede, observe, assert_recovered):
    run = observe(millipede, 400, interval=1.0, jitter=0.05)
    assert_recovered(from_a_wrong_guess(millipede)(run), TRUTH, widest=0.2)


@settings(max_examples=8)
@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(0.5, 2), st.floats(-9, 9), st.sampled_from([0.02, 0.15]))
def test_a_noise_free_transient_gives_the_exact_parameters(
    short_chain, alpha, beta, strength, omega, interval
):
    data = transient(alpha, beta, strength, omega, np.arange(0, 8, interval))
    result = from_a_wrong_guess(short_chain.replace({"topology.n": 5}))(data)
    np.testing.assert_allclose(result.estimate, [alpha, beta, strength, omega], atol=1e-4)


def test_time_in_frames_scales_only_the_rates(short_chain, observe):
    run = observe(short_chain, 30)
    in_frames = run.assign_coords(time=("time", np.arange(run.sizes["time"]), {"units": "frames"}))
    seconds, frames = (from_a_wrong_guess(short_chain)(data) for data in (run, in_frames))
    np.testing.assert_allclose(frames.estimate * [1, 1, 60, 60], seconds.estimate, atol=0.01)
    assert frames.attrs["time_units"] == "frames"


def test_pooling_four_recordings_halves_the_intervals(short_chain, observe, assert_recovered):
    runs = [observe(short_chain, 30, jitter=0.05, seed=seed) for seed in range(4)]
    fit = from_a_wrong_guess(short_chain)
    pooled, apart = fit(runs), fit(xr.concat(runs, "animal").assign_coords(animal=list("abcd")))
    assert_recovered(pooled, TRUTH, widest=0.25)
    ratio = (pooled.upper - pooled.lower) / (apart.upper - apart.lower).mean("animal")
    assert ratio.mean() == pytest.approx(0.5, abs=0.12)
    np.testing.assert_allclose(apart.estimate.sel(animal="c"), fit(runs[2]).estimate)


def test_winfree_with_a_frequency_each(observe, assert_recovered):
    truth = Network(AllToAll(4), Winfree(0.8), omega=[5.0, 5.6, 6.3, 7.0], noise=0.01)
    result = Fit(truth.replace(strength=3.0, omega=np.ones(4)), ["strength", "omega"])(observe(truth, 30))
    assert result.parameter.values.tolist() == ["strength", "omega[0]", "omega[1]", "omega[2]", "omega[3]"]
    assert_recovered(result, [0.8, 5.0, 5.6, 6.3, 7.0], widest=0.15)


def test_a_sum_under_forcing(observe, assert_recovered):
    coupling = Kuramoto(0.7, 0.3) + Fourier(sin=[0.0, 0.4])
    truth = Network(Chain(3), coupling, [3.0, 5.0, 6.5], noise=0.01, forcing=Forcing(0.6, omega=4.0))
    guess = truth.replace({"strength": 2.0, "lag": -2.0, "forcing.strength": 0.1})
    result = Fit(guess, ["strength", "lag", "forcing.strength"])(observe(truth, 30))
    assert_recovered(result, [0.7, 0.3, 0.6], widest=0.2)


@attrs.frozen
class Saturating(Coupling):
    gain: float
    steepness: float = attrs.field(validator=attrs.validators.gt(0))

    def interaction(self, difference, edges):
        return self.gain * np.tanh(self.steepness * np.sin(difference))


def test_an_unregistered_coupling_comes_back_as_a_network(observe, assert_recovered):
    truth = Network(Chain(3), Saturating(1.0, 2.0), [3.0, 5.0, 7.5], noise=0.005)
    fit = Fit(truth.replace(gain=4, steepness=0.3), ["gain", "steepness"])
    result = fit(observe(truth, jitter=0.05))
    assert_recovered(result, [1.0, 2.0], widest=0.5)
    assert fit.fitted_network(result) == attrs.evolve(truth, coupling=Saturating(*result.estimate.values))
