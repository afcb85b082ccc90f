"""Derivatives at states where the chain rule, taken as it stands, gives NaN or the wrong branch's slope."""

import attrs
import numpy as np
import pytest
from models import Formula
from numpy import cos, exp, sin

from oscnet import Network
from oscnet.couplings import Kuramoto, StateCoupling
from oscnet.dynamics import Dynamics
from oscnet.topologies import AllToAll, Chain

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

OPEN_GATES = [  # each is 1 to rounding wherever cos d > 0.1, and overflows on the way there
    lambda d: 1 - 1 / (1 + exp(1000 * cos(d))),
    lambda d: 1 - 1 / (1 + 10 ** (1000 * cos(d))),
    lambda d: 1 - 1 / (1 + (1 + cos(d)) ** 2000),
    lambda d: 1 - 1 / np.cosh(500 * cos(d)) ** 2,
    lambda d: 1 - exp(-exp(1000 * cos(d))),
    lambda d: 1 - (1 + exp(1000 * cos(d))) ** -0.5,
    lambda d: np.tanh(exp(1000 * cos(d))),
    lambda d: np.arctan(exp(1000 * cos(d))) * 2 / np.pi,
]
UNIT_SLOPES_AT_0 = [
    lambda d: np.sign(sin(d)) * abs(sin(d)) * (1 + abs(d)),
    lambda d: np.where(d == 0, 0, 2 * (1 - cos(d)) / d),
    lambda d: np.where(d > 0, 1.5 * d, 0.5 * d),  # at a kink, the mean of both sides
    lambda d: np.cbrt(sin(d)) ** 3,
    lambda d: 1 / (1 + 1 / d),
]


def gated(gate, size=2):
    return Network(Chain(size), Formula(lambda d, _: sin(d) * gate(d)))


@pytest.mark.parametrize("gate", OPEN_GATES)
def test_a_gate_that_overflows_is_flat(gate):
    for gap in (0, 0.3):
        np.testing.assert_allclose(gated(gate).jacobian([0, gap]), cos(gap) * (1 - 2 * np.eye(2)), atol=1e-14)


@pytest.mark.parametrize("integrator", ["rosenbrock", "rk4"])
def test_integrators_that_need_slopes_run_through_such_a_gate(integrator):
    run = gated(OPEN_GATES[1]).simulate(1, initial_phase=[0.5, 0], sample_interval=1, integrator=integrator)
    assert run.phase[-1, 0] - run.phase[-1, 1] == pytest.approx(
        2 * np.arctan(np.tan(0.25) / exp(2)), abs=1e-5
    )


@attrs.frozen
class OnNodes(Dynamics):
    function: object

    def rates(self, state, omega, drive, time):
        return {"phase": self.function(state.phase) + 3 * self.function(drive)}


@attrs.frozen
class OnEdges(StateCoupling):
    function: object
    variables = {"gain": 0.0}

    def output(self, source, target, edges, time):
        return self.function(edges.gain)

    def rates(self, source, target, edges, time):
        return {"gain": 2 * self.function(source.phase)}


@pytest.mark.parametrize("function", UNIT_SLOPES_AT_0)
def test_the_slope_on_a_switch_or_a_pole_is_that_of_the_function(function):
    cases = [
        (Network(Chain(2), Formula(lambda d, _: function(d))), [[-1, 1], [1, -1]]),
        (Network(Chain(2), Kuramoto(), dynamics=OnNodes(function)), [[-2, 3], [3, -2]]),
        (Network(AllToAll(1), OnEdges(function)), [[0, 1], [2, 0]]),
    ]
    for network, expected in cases:
        np.testing.assert_allclose(network.jacobian(np.zeros(network.size)), expected, atol=1e-5)


def test_a_slope_on_a_switch_stays_exact_where_the_chain_rule_holds():
    network = Network(Chain(3), Formula(lambda d, _: sin(d) + np.where(d < 0, d**2, 0)), normalize="none")
    assert network.jacobian([0, 0, 1])[1, [0, 2]].tolist() == [1, cos(1)]


def test_an_infinite_slope_is_not_made_finite():
    assert not np.isfinite(Network(Chain(2), Formula(lambda d, _: np.cbrt(d))).jacobian([0, 0])).any()
