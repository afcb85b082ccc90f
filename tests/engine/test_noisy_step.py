"""The default step under noise, for models that are stiff only where the noise takes them."""

import attrs
import numpy as np
import pytest

from oscnet import Network, sweep
from oscnet.couplings import Kuramoto
from oscnet.dynamics import Dynamics
from oscnet.topologies import Ring


@attrs.frozen
class Well(Dynamics):
    force: object
    stiffness: float
    variables = {"u": 0.0}

    def rates(self, state, omega, drive, time):
        return {"phase": omega, "u": -self.stiffness * self.force(state.u)}

    def noise_gains(self):
        return {"u": 1.0}


FORCES = [lambda u: u**5, lambda u: u - np.clip(u, -0.5, 2), lambda u: np.tanh(u**3)]


@pytest.mark.parametrize("tolerance", [None, 1e-6])
@pytest.mark.parametrize("force", FORCES)
def test_the_variance_is_boltzmanns(force, tolerance):
    u = np.linspace(-6, 6, 120_001)
    potential = np.cumsum(30 * force(u)) * (u[1] - u[0])
    exact = np.average(u**2, weights=np.exp(potential.min() - potential))
    network = Network(Ring(2000), Kuramoto(0), noise=1, dynamics=Well(force, 30))
    run = network.simulate(15, seed=0, sample_interval=0.5, tolerance=tolerance)
    assert (run.u[10:] ** 2).mean() == pytest.approx(exact, rel=0.03)


def test_a_sweep_takes_the_steps_of_single_runs():
    network, values = Network(Ring(3), Kuramoto(1), noise=1, dynamics=Well(FORCES[0], 1)), [0.1, 3, 500]
    options = {"seed": 0, "sample_interval": 1}
    grid = sweep(network, {"stiffness": values * 8}, duration=20, measure=lambda run: run, **options)
    alone = [network.replace(stiffness=value).simulate(20, **options).u[-1] for value in values]
    np.testing.assert_allclose(grid.u[:3], alone, atol=1e-9)
