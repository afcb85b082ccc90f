import numpy as np
import pytest

from oscnet import Network, OscnetWarning
from oscnet.analysis import Fit
from oscnet.couplings import Millipede
from oscnet.topologies import Chain


def test_intervals_that_rest_on_one_quick_start_come_with_a_warning():
    network = Network(Chain(6), Millipede(0.9, -0.3, 2), omega=7, noise=0.05)
    run = network.simulate(40, initial_phase=-1.2 * np.arange(6), seed=0, sample_interval=0.02)
    with pytest.warns(OscnetWarning, match="lies in one short span"):
        Fit(network, ["alpha", "beta", "strength", "omega"])(run)
