import numpy as np
import pytest
from numpy import pi

from oscnet import Network, phase_dataset
from oscnet.couplings import Millipede
from oscnet.topologies import Chain


@pytest.fixture(scope="session")
def observe():
    """A simulation at 60 fps from a standing start, with jitter."""

    def observed(network, duration=60, *, jitter=0.1, seed=0, interval=1 / 60, start=-pi / 2):
        run = network.simulate(
            duration, initial_phase=start, sample_interval=interval, seed=seed, tolerance=1e-6
        )
        return run.assign(
            phase=run.phase + np.random.default_rng([1, seed]).normal(0, jitter, run.phase.shape)
        )

    return observed


@pytest.fixture(scope="session")
def millipede():
    return Network(Chain(28), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76, noise=0.02)


@pytest.fixture(scope="session")
def short_chain(millipede):
    return millipede.replace({"topology.n": 8})


@pytest.fixture(scope="session")
def steady_wave():
    """Each leg leads the next by `gap`, so that beta − alpha is twice that."""

    def wave(gap, jitter=0.0, legs=8):
        time = np.arange(600) / 60
        error = np.random.default_rng(0).normal(0, jitter, (len(time), legs))
        return phase_dataset(7.5 * time[:, None] - gap * np.arange(legs) + error, time)

    return wave


@pytest.fixture(scope="session")
def assert_recovered():
    """The truth is within 3.5 standard errors, and the intervals are narrow enough for that to count."""

    def check(result, truth, widest):
        margin = ((result.upper - result.lower) / 2).values
        assert (margin < widest).all()
        assert (np.abs(result.estimate.values - truth) < 1.75 * margin).all()

    return check
