"""Models that are easily written, and were once met with a wrong slope or a bare error."""

import attrs
import numpy as np
import pytest

from oscnet import Layer, Network, OscnetWarning
from oscnet.couplings import StateCoupling, TripletCoupling
from oscnet.dynamics import Dynamics
from oscnet.topologies import AllToAll, AllTriplets, Chain

UNIT_SLOPES_AT_0 = [
    lambda d: np.sin(d) * (1 - 1 / (1 + np.exp(1000 * np.cos(d)))),
    lambda d: np.sin(d) + 1 / np.cosh(1000 * np.cos(d)),
    lambda d: np.sign(np.sin(d)) * np.abs(np.sin(d)),
    lambda d: np.where(d == 0, 0, 2 * (1 - np.cos(d)) / d),
]


@attrs.frozen
class OfDifference(StateCoupling):
    function: object

    def output(self, source, target, edges, time):
        return self.function(source.phase - target.phase)


@pytest.mark.parametrize("function", UNIT_SLOPES_AT_0)
def test_the_slope_of_a_smooth_function_that_is_written_with_a_switch_or_a_gate(function):
    with np.errstate(all="ignore"):
        jacobian = Network(Chain(2), OfDifference(function)).jacobian([0, 0])
    np.testing.assert_allclose(jacobian, [[-1, 1], [1, -1]], atol=1e-5)


@attrs.frozen
class Leaky(Dynamics):
    noisy: str = "u"
    variables = {"u": 1.0}

    def rates(self, state, omega, drive, time):
        return {"phase": omega, "u": drive.u - state.u}

    def noise_gains(self):
        return {self.noisy: 1.0}


@attrs.frozen
class Named(StateCoupling):
    part: str
    gain: object = 1.0

    def output(self, source, target, edges, time):
        return {self.part: self.gain * source.u}


@attrs.frozen
class Remembering(TripletCoupling):
    variables = {"gain": 1.0}

    def output(self, source, second, target, edges, time):
        return edges.gain * np.sin(source.phase - target.phase)


@pytest.mark.parametrize("compiled", [True, False])
def test_a_part_of_the_drive_that_nothing_reads(compiled):
    with pytest.warns(OscnetWarning, match=r"does not read the parts \['U'\]"):
        layers = [Layer(Chain(3), Named("U"))]
        Network(Chain(3), Named("u"), dynamics=Leaky(), layers=layers).simulate(0.1, compiled=compiled)


def test_mistakes_are_named():
    with pytest.raises(TypeError, match="cannot keep any on its edges"):
        Network(AllTriplets(4), Remembering()).simulate(1)
    with pytest.raises(ValueError, match=r"gain has 3 × 3 values.*per_edge"):
        Network(AllToAll(3), Named("u", np.ones((3, 3))), dynamics=Leaky()).simulate(1)
    with pytest.raises(ValueError, match=r"noise_gains names 'v'.*u"):
        Network(Chain(3), Named("u"), noise=1, dynamics=Leaky("v")).simulate(1)
