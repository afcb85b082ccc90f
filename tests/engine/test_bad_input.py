import numpy as np
import pytest
from models import Formula, TwoLegsPerSegment

from oscnet import Forcing, IntegrationError, Network
from oscnet.analysis import KuramotoOrder, WavyOrder
from oscnet.couplings import Coupling, Fourier, Kuramoto, Millipede
from oscnet.topologies import AllToAll, Chain, Graph, Groups, Lattice, Ring, SmallWorld

NET = Network(Chain(4), Kuramoto())


def run_of(function, topology=NET.topology, **options):
    return Network(topology, Formula(function)).simulate(1, **options)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Millipede(np.nan, 0), "alpha must be finite"),
        (lambda: Kuramoto("1"), "strength must be made of real numbers"),
        (lambda: Fourier(sin=[[1], [1, 2]]), "sin must be a regular array"),
        (
            lambda: Network(Chain(4), TwoLegsPerSegment(1.0, np.nan, 0.0)),
            "between of TwoLegsPerSegment is NaN",
        ),
        (lambda: NET.replace(omega=[1, 2]), "omega has 2 values, but there are 4 oscillators"),
        (lambda: NET.replace(omega=np.ones((4, 1))), r"omega .* shape \(4, 1\)"),
        (lambda: NET.replace(omega=np.inf), "omega must be finite"),
        (lambda: NET.replace(lag=[1, 2]), "lag has 2 values, but there are 6 edges"),
        (lambda: NET.replace(delay=[1] * 4), "delay has 4 values, but there are 6 edges"),
        (lambda: NET.replace(noise=-1), "noise must be zero or more"),
        (lambda: NET.replace(normalize="mean"), "normalize must be"),
        (lambda: NET.replace(forcing=Forcing([1, 2], 1)), "forcing's strength has 2 values"),
        (lambda: NET.replace(strenght=1), "Did you mean 'strength'"),
        (lambda: Network(Kuramoto(), Chain(4)), "needs a Topology"),
        (lambda: Network(Chain(4), Kuramoto), "needs a Coupling"),
        (lambda: Chain(0), "n must be at least 1"),
        (lambda: Chain(2.5), "n must be a whole number"),
        (lambda: Ring(4, 2), "at least 5"),
        (lambda: Lattice((2, 0)), "shape must be at least 1"),
        (lambda: Groups((2, 2), [[1, 2], [3, 4]]), "asymmetric"),
        (lambda: SmallWorld(9, 1, 1.5), "rewiring is a probability"),
        (lambda: Graph.from_edges([0, 5], [1, 0], size=3), "source 5"),
        (lambda: Graph.from_edges([-1], [0]), "source -1"),
        (lambda: Graph.from_edges([0.5], [1]), "whole numbers"),
        (lambda: Graph.from_adjacency(np.ones((2, 3))), "square"),
        (lambda: NET.replace(strength=1e300).simulate(1), "rounding would swamp"),
        (lambda: NET.simulate(-1), "duration must be zero or more"),
        (lambda: NET.simulate(np.nan), "duration must be finite"),
        (lambda: NET.simulate(1, sample_interval=0), "sample_interval must be positive"),
        (lambda: NET.simulate(1, tolerance=1e-20), "below rounding error"),
        (lambda: NET.simulate(1, initial_phase=[0, 1]), "initial_phase has 2 values"),
        (lambda: NET.simulate(1, seed=-1), "seed must be at least 0"),
        (lambda: NET.simulate(1, history="still"), "history must be"),
        (lambda: NET.simulate(1, integrator="rk5"), "No integrator is named 'rk5'. Did you mean 'rk4'"),
        (lambda: NET.simulate(1, measure=KuramotoOrder), "measure must be an analysis"),
        (lambda: NET.simulate(1, measure=lambda run: 3), "Return an xarray Dataset"),
        (lambda: NET.replace(noise=1).simulate(1, integrator="rk4"), "cannot integrate noise"),
        (lambda: NET.replace(delay=1).simulate(1, integrator="scipy"), "cannot integrate delay"),
        (lambda: NET.replace(delay=1).jacobian(np.zeros(4)), "Under delay"),
        (lambda: Network(Chain(4), Coupling()).simulate(1), "Define interaction"),
        (lambda: run_of(lambda x, _: np.sin(x).sum()), r"Formula.interaction returned shape \(\)"),
        (lambda: run_of(lambda x, _: np.sin(x)[..., None]), "returned shape"),
        (lambda: run_of(lambda x, _: np.sin(x[1:]), AllToAll(10**6)), "returned shape"),
        (lambda: run_of(lambda x, _: None), "returned None"),
        (lambda: run_of(lambda x, _: np.exp(1j * x)), "complex"),
        (lambda: WavyOrder(1)(NET.simulate(1).phase), "Expected a phase Dataset"),
    ],
)
def test_the_error_names_the_cause(attempt, message):
    with pytest.raises((TypeError, ValueError), match=message):
        attempt()


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: NET.simulate(1e9, sample_interval=1e-6),
        lambda: Network(AllToAll(10**6), Kuramoto()).simulate(1e5, sample_interval=0.1),
        lambda: Network(AllToAll(10**6), Millipede(0, 1)).simulate(1),
        lambda: Network(AllToAll(10**13), Kuramoto()).simulate(1),
    ],
)
def test_too_much_for_memory_is_refused_at_once(attempt):
    with pytest.raises(MemoryError, match="GB"):
        attempt()


@pytest.mark.parametrize("integrator", [None, "rk4", "rosenbrock", "scipy"])
def test_a_coupling_that_turns_nan_stops_the_run(integrator):
    network = Network(Chain(2), Formula(lambda x, _: np.where(abs(x) > 2, np.nan, 0 * x)), [0, 1])
    with pytest.raises(IntegrationError, match=r"Formula\.interaction is finite"):
        network.simulate(5, initial_phase=0, integrator=integrator)
