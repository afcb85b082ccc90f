"""Each part that a network can have is either fitted or refused by name."""

import attrs
import numpy as np
import pytest

from oscnet import Layer, Network
from oscnet.analysis import CouplingFunction, Fit, PredictiveScore
from oscnet.couplings import Kuramoto, Simplicial, StateCoupling
from oscnet.dynamics import Dynamics, Inertia, StuartLandau
from oscnet.schedules import Ramp, Steps
from oscnet.topologies import AllTriplets, Chain, Graph

PLAIN = Network(Chain(3), Kuramoto(0.8), [4.0, 5.5, 7.5], noise=0.01)
ENDS = Graph.from_edges([0, 2], [2, 0])


@attrs.frozen
class LoadFeedback(Dynamics):
    sigma: float

    def rates(self, state, omega, drive, time):
        return {
            "phase": omega + drive - self.sigma * np.maximum(-np.sin(state.phase), 0) * np.cos(state.phase)
        }


@attrs.frozen
class LatePull(StateCoupling):
    gain: float

    def output(self, source, target, edges, time):
        return self.gain * (time > 15) * np.sin(source.phase - target.phase)


@attrs.frozen
class Hebbian(StateCoupling):
    variables = {"gain": 1.0}

    def output(self, source, target, edges, time):
        return edges.gain * np.sin(source.phase - target.phase)

    def rates(self, source, target, edges, time):
        return {"gain": np.cos(source.phase - target.phase) - edges.gain}


@pytest.mark.parametrize(
    ("parts", "name", "value"),
    [
        ({"dynamics": LoadFeedback(2.0)}, "sigma", 2.0),
        ({"layers": [Layer(ENDS, Kuramoto(-0.6))]}, "layers.0.strength", -0.6),
        ({"layers": [Layer(AllTriplets(3), Simplicial(2.5))]}, "layers.0.strength", 2.5),
        ({"layers": [Layer(ENDS, LatePull(0.7))]}, "gain", 0.7),
        ({"schedule": {"strength": Steps([10], [2.0])}, "coupling": Kuramoto(0.0, 0.5)}, "lag", 0.5),
        ({"schedule": {"omega": Ramp([0, 30], [[4, 5.5, 7.5], [8, 5, 3]])}}, "strength", 0.8),
    ],
    ids=["dynamics", "layer", "three-body", "state coupling", "steps", "ramp"],
)
def test_a_part_is_fitted_and_scored(observe, assert_recovered, parts, name, value):
    truth = attrs.evolve(PLAIN, **parts)
    run, guess = observe(truth, 30, jitter=0.05), truth.replace({name: value / 4})
    assert_recovered(Fit(guess, name)(run), [value], widest=0.25)
    assert PredictiveScore(truth, baseline=guess)(run).difference_lower > 0


def test_a_gap_silences_all_that_a_layer_joins_to_it(observe):
    truth = attrs.evolve(PLAIN, noise=0, layers=[Layer(ENDS, Kuramoto(1.0))])
    run = observe(truth, 10, jitter=0)
    run.phase.values[200:300, 0] = np.nan
    assert PredictiveScore(truth, horizon=1 / 60)(run).error < 1e-4


@pytest.mark.parametrize("analysis", [lambda network: Fit(network, "omega"), PredictiveScore])
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"dynamics": Inertia()}, "hidden state, 'velocity'"),
        ({"dynamics": StuartLandau()}, "hidden state, 'amplitude'"),
        ({"layers": [Layer(ENDS, Hebbian())]}, "hidden state, '.*gain'"),
        ({"layers": [Layer(ENDS, Kuramoto(), delay=0.1)]}, "delay=0"),
    ],
)
def test_what_the_phases_do_not_show_is_refused(analysis, parts, message):
    with pytest.raises(ValueError, match=message):
        analysis(attrs.evolve(PLAIN, **parts))


def test_a_scheduled_parameter_cannot_be_free():
    with pytest.raises(ValueError, match="'strength' follows a schedule"):
        Fit(attrs.evolve(PLAIN, schedule={"strength": Steps([1], [2])}), "strength")


def test_a_coupling_function_is_one_of_pairs():
    with pytest.raises(TypeError, match="AllTriplets join 3"):
        CouplingFunction(AllTriplets(3))
