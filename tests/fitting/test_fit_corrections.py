"""One case for each statistical correction, chosen so that it fails if that correction is taken out."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import special

from oscnet import Network, OscnetWarning, phase_dataset
from oscnet.analysis import Fit
from oscnet.analysis._inference.moments import Moments
from oscnet.analysis._inference.profile import Profile
from oscnet.analysis._inference.protophase import to_phases
from oscnet.analysis._inference.sampling import SamplingError
from oscnet.analysis._inference.series import PhaseSeries
from oscnet.analysis._inference.unknowns import Unknowns
from oscnet.couplings import Kuramoto, Millipede
from oscnet.topologies import Chain

FREE = ["alpha", "beta", "strength", "omega"]


def walk(network, samples, interval, jitter, seed, *, start=0.0, skipped=0):
    """By the stochastic Heun method, written out so that the data never change with the simulator."""
    random, step = np.random.default_rng(seed), interval / 2
    kicks = random.normal(0, np.sqrt(2 * network.noise * step), (2 * (skipped + samples), *np.shape(start)))
    phase = [np.asarray(start, float)]
    for kick in kicks:
        slope = network.velocity(phase[-1])
        ahead = network.velocity(phase[-1] + step * slope + kick)
        phase.append(phase[-1] + step * (slope + ahead) / 2 + kick)
    seen = np.array(phase[2 * skipped + 2 :: 2])
    seen += random.normal(0, jitter, seen.shape)
    return [phase_dataset(one, interval * np.arange(samples)) for one in seen.swapaxes(0, 1)]


def margin(result):
    return (result.upper - result.lower) / 2


@pytest.fixture(scope="module")
def of_short_steady_walks():
    truth = Network(Chain(28), Millipede(0.6, -0.6, strength=1.5), omega=8.0, noise=0.02)
    clips = walk(truth, 300, 1 / 60, 0.15, 0, start=np.tile(0.6 * np.arange(28), (12, 1)), skipped=120)
    with warnings.catch_warnings(action="ignore", category=OscnetWarning):  # some lags are undetermined
        return Fit(truth, FREE)(xr.concat(clips, "clip"))


def test_profiling_follows_the_bent_valley_of_a_short_walk(of_short_steady_walks):
    lags = of_short_steady_walks.sel(parameter=["alpha", "beta"])
    assert (lags.determined & (lags.lower < [0.6, -0.6]) & (lags.upper > [0.6, -0.6])).mean() >= 0.75


def test_in_a_nearly_straight_valley_a_profile_ends_on_the_ellipsoid_whatever_was_asked_before():
    random = np.random.default_rng(0)
    unknowns = Unknowns(Network(Chain(3), Millipede(0.6, -0.6, 2.0), 8.0), FREE, np.arange(2.0))
    origin = unknowns.signature(unknowns.guess)
    moments = Moments(unknowns, origin, np.zeros(8), random.normal(0, 2, (8, len(origin))))
    jacobian = moments.jacobian(unknowns.guess)
    errors = np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)))
    for _ in range(12):
        profile = Profile(moments, unknowns.guess, [])
        for weights, error in zip(np.eye(4), errors, strict=True):
            rise = random.uniform(3.8, 4.2)
            reaches = [profile.reach(side * weights, rise, False) for side in (-1, 1)]
            assert reaches == pytest.approx([np.sqrt(rise) * error] * 2, rel=0.1)


def fitted_to_noise(weights, count):
    """The error of least squares on each of the weights, and its judged size and degrees of freedom."""
    flat = weights.reshape(len(weights), -1)
    influence = np.linalg.inv(flat @ flat.T)
    for noise in np.random.default_rng(0).normal(size=(count, *weights.shape[1:])):
        error = influence @ flat @ noise.ravel()
        chance = SamplingError(weights, noise - np.tensordot(error, weights, 1), lag=1)
        inflation, freedom = chance.calibration(influence[0], influence)
        yield error[0], np.sqrt(inflation * np.mean((chance.draws @ influence[0]) ** 2)), freedom


def brief_weights(steps):
    """Four shapes that die away within a few steps, as after a small network's start."""
    return np.random.default_rng(1).normal(size=(4, 400, 2)) * np.exp(-np.arange(400) / steps)[:, None]


def test_students_t_and_the_absorbed_noise_keep_the_coverage_when_few_steps_tell():
    error, size, freedom = np.transpose(list(fitted_to_noise(brief_weights(4), 1500)))
    assert np.mean(size**2) / np.mean(error**2) == pytest.approx(1, abs=0.12)
    assert np.mean(np.abs(error) < special.stdtrit(freedom, 0.975) * size) == pytest.approx(0.955, abs=0.02)


def test_draws_on_the_clock_of_the_evidence_see_the_noise_of_a_short_start():
    # Weights that fade over 20 steps hold about 20 steps' worth of evidence, and so a draw for every three.
    *_, freedom = next(fitted_to_noise(brief_weights(20), 1))
    assert freedom > 5


def test_a_fading_mean_of_the_past_makes_a_stronger_instrument(of_short_steady_walks):
    assert margin(of_short_steady_walks).sel(parameter="omega").median() < 15


def best_margin(samples, interval, noise, jitter, series):
    """For the mean rate of random walks seen with jitter, by generalised least squares."""
    steps = np.eye(samples - 1)
    covariance = 2 * noise * interval * steps + jitter**2 * (
        2 * steps - np.eye(samples - 1, k=1) - np.eye(samples - 1, k=-1)
    )
    return 1.96 / np.sqrt(series * interval**2 * np.linalg.inv(covariance).sum())


def test_prewhitening_keeps_jitter_from_widening_the_intervals():
    free = Network(Chain(28), Kuramoto(0.0), 8.0, noise=0.01)
    found = [
        margin(Fit(free, "omega")(clip)) for clip in walk(free, 200, 1 / 60, 0.2, 0, start=np.zeros((8, 28)))
    ]
    assert np.mean(found) / best_margin(200, 1 / 60, 0.01, 0.2, 28) == pytest.approx(1.1, abs=0.2)


def test_the_taper_keeps_the_jitter_at_the_ends_of_bouts_out_of_the_estimate():
    free = Network(Chain(28), Kuramoto(0.0), 8.0, noise=0.002)
    bouts = walk(free, 39, 1 / 60, 0.2, 0, start=np.zeros((20, 28)))
    assert margin(Fit(free, "omega")(bouts)).item() < 2 * best_margin(39, 1 / 60, 0.002, 0.2, 20 * 28)


def test_the_blur_correction_undoes_the_flattening_by_jitter():
    # Jitter of 0.3 rad on both ends flattens a sine by exp(−0.09), which 9% more strength would make up for.
    truth = Network(Chain(2), Kuramoto(1.0), [3.0, 6.5], noise=0.01)
    result = Fit(truth, ["strength", "omega"])(walk(truth, 200, 0.1, 0.3, 0, start=np.zeros((50, 2))))
    assert result.estimate[0].item() == pytest.approx(1, abs=0.03)


def test_forward_deviations_keep_a_frequency_each_from_inflating_the_strength():
    truth = Network(Chain(28), Kuramoto(1.0), np.full(28, 8.0), noise=0.05)
    clips = walk(truth, 120, 0.05, 0.02, 0, start=np.zeros((12, 28)), skipped=60)
    found = [Fit(truth, ["strength", "omega"])(clip).estimate[0] for clip in clips]
    assert np.mean(found) == pytest.approx(1, abs=0.2)


def test_the_ripple_that_jitter_hides_from_kralemanns_correction_is_removed():
    random, time = np.random.default_rng(0), np.arange(20_000) / 60
    true = 8 * time[:, None] + np.cumsum(random.normal(0, 0.02, (len(time), 4)), axis=0)
    tip = np.cos(true) + 1j * (np.maximum(np.sin(true), -0.4) - 0.15)  # a flat stance
    angle = np.unwrap(np.angle(tip + random.normal(0, 0.06, (*true.shape, 2)) @ [1, 1j]), axis=0)
    (series,) = to_phases([PhaseSeries(time, angle, np.full(4, 8.0))])
    error = series.phase - true - np.mean(series.phase - true)
    assert max(2 * abs(np.mean(error * np.exp(1j * order * true))) for order in range(1, 7)) < 0.005
