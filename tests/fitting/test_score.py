import attrs
import numpy as np
import pytest

from oscnet import Network
from oscnet.analysis import PredictiveScore
from oscnet.couplings import Kuramoto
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
