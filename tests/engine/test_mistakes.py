"""Models that are easily written, and would give a wrong result or a bare error if nothing checked them."""

import math

import attrs
import numpy as np
import pytest
from models import Formula

from oscnet import Layer, Network, OscnetWarning
from oscnet.couplings import Kuramoto, StateCoupling, TripletCoupling
from oscnet.dynamics import Dynamics
from oscnet.schedules import Steps
from oscnet.testing import check_coupling
from oscnet.topologies import AllToAll, AllTriplets, Chain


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


@attrs.frozen
class Shaped(Dynamics):
    function: object

    def rates(self, state, omega, drive, time):
        return {"phase": self.function(state.phase)}


@pytest.mark.parametrize(
    ("function", "error", "remedy"),
    [
        (lambda x: np.sin(x) if x > 0 else 0 * x, ValueError, "np.where"),
        (lambda x: max(x, 0), ValueError, "np.maximum"),
        (math.sin, TypeError, "np.sin"),
    ],
)
def test_code_that_was_written_for_one_number(function, error, remedy):
    coupling = Formula(lambda difference, _: function(difference))
    with pytest.raises(error, match=f"Formula.interaction .*{remedy}"):
        Network(Chain(3), coupling).simulate(1)
    with pytest.raises(error, match=f"Shaped.rates .*{remedy}"):
        Network(Chain(3), Kuramoto(), dynamics=Shaped(function)).simulate(1)
    with pytest.raises(AssertionError, match=remedy):
        check_coupling(coupling)


@pytest.mark.parametrize("method", [Network.velocity, Network.jacobian])
def test_a_delay_that_a_schedule_brings_is_not_ignored(method):
    network = Network(Chain(2), Kuramoto(), schedule={"delay": Steps([1], [0.5])})
    with pytest.raises(ValueError, match="Under delay"):
        method(network, [0, 1], time=2)
