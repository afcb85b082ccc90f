import numpy as np
from numpy import pi
from oscnet_diplosegment import Diplosegment

from oscnet import Network
from oscnet.couplings import Millipede
from oscnet.testing import check_coupling
from oscnet.topologies import Chain


def test_passes_the_checks():
    check_coupling(Diplosegment(alpha_within=0.3, beta_within=0.1, alpha_between=0.9, beta_between=-0.4))


def test_equal_parameters_give_the_millipede_chain():
    alpha, beta = 0.679 * pi, 0.26 * pi
    equal = Diplosegment(alpha_within=alpha, beta_within=beta, alpha_between=alpha, beta_between=beta)
    ours, papers = (
        Network(Chain(28), coupling, omega=8).simulate(100, initial_phase=-pi / 2, tolerance=1e-9).phase
        for coupling in (equal, Millipede(alpha, beta))
    )
    np.testing.assert_allclose(ours, papers, rtol=0, atol=1e-7)


def test_gaps_alternate():
    # With α + β the same on both kinds of link, every pull is equal when each gap is its own (β − α)/2.
    coupling = Diplosegment(alpha_within=0.4, beta_within=0.0, alpha_between=1.1, beta_between=-0.7)
    final = Network(Chain(10), coupling).simulate(2000, initial_phase=0).phase[-1]
    np.testing.assert_allclose(-np.diff(final), np.resize([-0.2, -0.9], 9), atol=1e-6)
