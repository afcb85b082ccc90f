"""Mistakes in a wider model get an error that names the cause."""

import attrs
import numpy as np
import pytest
from product.wider import GrowingStep, Hebbian, Hopf

from oscnet import IntegrationError, Kick, Layer, Network, OscnetWarning, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Diffusive, Kuramoto, Simplicial, StateCoupling
from oscnet.dynamics import Dynamics, Inertia, StuartLandau
from oscnet.schedules import Ramp, Schedule, Steps
from oscnet.topologies import AllTriplets, Chain, Ring

BASE = Network(Ring(4), Kuramoto(), 1.0)
GROWING = BASE.replace(dynamics=GrowingStep(1))


@attrs.frozen
class Node(Dynamics):
    function: object
    variables = {"load": 1.0}

    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive} | self.function(state)


@attrs.frozen
class Edge(StateCoupling):
    function: object
    variables = {"gain": 1.0}

    def output(self, source, target, edges, time):
        return edges.gain * np.sin(source.phase - target.phase)

    def rates(self, source, target, edges, time):
        return self.function(edges)


@attrs.frozen
class Course(Schedule):
    function: object

    def __call__(self, time):
        return self.function(time)


@attrs.frozen
class Unturnable(Hopf):
    turned = Dynamics.turned


FAULTY_PARTS = [
    ({"dynamics": Node(lambda state: {"laod": 0})}, r"Node.rates.*'laod'"),
    ({"dynamics": Node(lambda state: {})}, r"Node.rates.*'load'"),
    ({"dynamics": Node(lambda state: {"load": state.laod})}, "Did you mean 'load'"),
    ({"dynamics": Node(lambda state: {"load": np.ones(3)})}, r"(?s)(?=.*load)(?=.*shape)"),
    ({"dynamics": Node(lambda state: {"load": 1j * state.load})}, r"(?s)(?=.*load)(?=.*complex)"),
    ({"dynamics": Node(lambda state: {"load": state.load**2})}, r"(?s)(?=.*load)(?=.*t = (1|0\.99))"),
    ({"dynamics": GrowingStep(np.ones(3))}, r"rate\b|GrowingStep"),
    ({"coupling": Hebbian(np.ones(3))}, "learning|Hebbian"),
    ({"dynamics": Inertia(mass=[1, 2])}, "mass"),
    ({"dynamics": Inertia}, r"such as Inertia\(\)"),
    ({"coupling": Edge(lambda edges: {"gian": 0})}, r"Edge.rates.*'gian'"),
    ({"coupling": Edge(lambda edges: {})}, r"Edge.rates.*'gain'"),
    ({"coupling": Edge(lambda edges: {"gain": edges.gian})}, "Did you mean 'gain'"),
    ({"coupling": Edge(lambda edges: {"gain": np.ones(4)})}, r"(?s)(?=.*gain)(?=.*shape)"),
    ({"coupling": Diffusive()}, "has no 'z'"),
    ({"coupling": Diffusive(), "dynamics": GrowingStep(1)}, "complex"),
    ({"coupling": Simplicial()}, "AllTriplets or Triangles"),
    ({"topology": AllTriplets(4)}, "three-body"),
    ({"layers": [Layer(Chain(5), Kuramoto())]}, "same size"),
    ({"schedule": {"omgea": Ramp([0], [1])}}, "Did you mean 'omega'"),
    ({"schedule": {"omega": np.sin}}, "must be a Schedule"),
    ({"schedule": {"omega": Steps([1], [[1, 2]])}}, "omega"),
    ({"schedule": {"omega": Course(lambda time: np.ones(3) * time)}}, "omega"),
    ({"schedule": {"weight": Steps([1], [np.ones(4)])}}, "weight"),
    ({"schedule": {"noise": Ramp([0, 1], [1, -1])}}, "noise"),
    ({"schedule": {"n": Steps([1], [5])}}, "'n'"),
    ({"schedule": {"topology": Steps([1], [Ring(5)])}}, "number of oscillators"),
]
ERRORS = (ValueError, TypeError, AttributeError, IntegrationError)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(("parts", "message"), FAULTY_PARTS)
def test_a_faulty_model(parts, message, compiled):
    with pytest.raises(ERRORS, match=message):
        BASE.replace(parts).simulate(2, seed=0, compiled=compiled)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Ramp([2, 1], [0, 1]), "1 follows 2"),
        (lambda: Steps([1, 2], [0]), "2 times and 1 values"),
        (lambda: GROWING.simulate(1, initial_state={"amplitdue": 1}), "Did you mean 'amplitude'"),
        (lambda: GROWING.simulate(1, initial_state={"amplitude": [1, 2]}), "amplitude"),
        (lambda: GROWING.simulate(1, kicks=[Kick(0.5, [1, 2])]), "kick"),
        (lambda: GROWING.simulate(1, kicks=[(0.5, 1)]), r"Kick\(time, by\)"),
        (lambda: GROWING.resume(BASE.simulate(1), 1), "no 'amplitude'"),
        (lambda: BASE.resume(BASE.simulate(1, measure=KuramotoOrder()), 1), "phase"),
        (lambda: BASE.resume(BASE.simulate(1), 1, initial_phase=0), "takes no initial_phase"),
        (lambda: BASE.replace(dynamics=Unturnable(1)).simulate(1, kicks=[Kick(0.5, 1)]), "Define turned"),
        (
            lambda: BASE.replace(dynamics=StuartLandau()).simulate(1, initial_state={"amplitude": -1}),
            "length",
        ),
        (lambda: BASE.stepper(0.1).advance([1, 2]), "drive"),
        (lambda: sweep(BASE, {"lag": [0]}, duration=1, measure=KuramotoOrder(), carry="lga"), "carry must"),
    ],
)
def test_a_faulty_call(call, message):
    with pytest.raises(ERRORS, match=message):
        call()


def test_a_point_that_blows_up_is_marked_and_the_rest_are_kept():
    laws = {
        "calm": Node(lambda state: {"load": -state.load}),
        "wild": Node(lambda state: {"load": state.load**2}),
    }
    with pytest.warns(OscnetWarning, match="fail"):
        grid = sweep(BASE, {"dynamics": laws}, duration=2, initial_phase=0, measure=KuramotoOrder())
    np.testing.assert_allclose(grid.r, [1, np.nan])
    assert "load" in grid.failure.sel(dynamics="wild").item()
