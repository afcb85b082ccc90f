import attrs
import numpy as np
import pytest
import xarray as xr

from oscnet import Network
from oscnet.analysis import PredictiveScore
from oscnet.couplings import Kuramoto, Millipede
from oscnet.topologies import Chain


def test_free_oscillators_miss_by_their_diffusion(observe):
    network = Network(Chain(20), Kuramoto(0.0), 8.0, noise=0.02)
    score = PredictiveScore(network, horizon=0.5)(observe(network, jitter=0))
    assert score.horizon == pytest.approx(0.5)
    assert score.error == pytest.approx(np.sqrt(2 * 0.02 * 0.5), rel=0.05)
    assert score.skill == pytest.approx(0, abs=0.03)


def test_the_true_model_foretells_a_noise_free_run(short_chain, observe):
    network = short_chain.replace(noise=0)
    score = PredictiveScore(network)(observe(network, 10, jitter=0))
    assert score.error < 1e-4
    assert score.skill == pytest.approx(1)


def test_the_true_model_wins_through_jitter_and_gaps(millipede, observe):
    run = observe(millipede, 30)
    run.phase.values[500:600, 3] = np.nan
    run.phase.values[600:, 3] -= 4 * np.pi
    rivals = [
        millipede.replace(strength=2.0, omega=8.8),
        attrs.evolve(millipede, coupling=Kuramoto(1.0, 0.57)),
    ]
    best, *others = (PredictiveScore(network)(run).error for network in (millipede, *rivals))
    assert best < min(others)


def test_bad_input_is_refused(short_chain, steady_wave):
    with pytest.raises(ValueError, match="horizon must be positive"):
        PredictiveScore(short_chain, horizon=0)
    with pytest.raises(ValueError, match="half at most"):
        PredictiveScore(short_chain, horizon=20)(steady_wave(0.5))
    with pytest.raises(ValueError, match="delay"):
        PredictiveScore(short_chain.replace(delay=0.1))
    with pytest.raises(ValueError, match="baseline 5"):
        PredictiveScore(short_chain, baseline=short_chain.replace({"topology.n": 5}))


def test_the_difference_is_that_of_theory_and_its_interval_is_as_wide_as_its_error(observe):
    # Free oscillators stray by 2Dh in the square; a frequency that is off by δ adds (δh)².
    truth = Network(Chain(4), Kuramoto(0.0), 8.0, noise=0.02)
    score = PredictiveScore(truth, horizon=0.5, baseline=truth.replace(omega=8.2))
    runs = [observe(truth, 100, jitter=0, interval=0.1, seed=seed) for seed in range(60)]
    found = score(xr.concat(runs, "seed"))
    error = found.difference - (0.2 * 0.5) ** 2 / (2 * 0.02 * 0.5)
    assert abs(error.mean()) < 0.02
    assert error.std() / (found.difference_upper - found.difference).mean() == pytest.approx(0.5, rel=0.3)


def test_a_relative_score_ignores_the_pace_that_all_share(short_chain, observe):
    run = observe(short_chain, 20)
    hurried = run.assign(phase=run.phase + 0.5 * run.time)
    score = PredictiveScore(short_chain, horizon=0.5, relative=True)
    assert score(hurried).error.item() == pytest.approx(score(run).error.item(), rel=1e-6)
    assert PredictiveScore(short_chain, horizon=0.5)(hurried).error > 1.5 * score(run).error


def test_a_phase_that_runs_unevenly_scores_as_the_true_one_does():
    network = Network(Chain(6), Millipede(2.2, -1.6, 3), omega=12.6, noise=0.08)
    run = network.simulate(30, initial_phase=1.9 * np.arange(6), sample_interval=0.01, seed=0)
    score = PredictiveScore(network, relative=True)
    uneven = run.assign(phase=run.phase + 0.4 * np.sin(2 * run.phase))
    assert score(uneven).skill == pytest.approx(score(run).skill.item(), abs=0.02)
    assert score(uneven).skill_lower > 0
