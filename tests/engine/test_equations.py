"""Every coupling on every topology, on both paths, against a double loop."""

import itertools
import pickle
from math import cos, exp, sin

import attrs
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import Formula, TwoLegsPerSegment, loop_velocity, solve
from scipy import sparse

from oscnet import Forcing, Network
from oscnet.couplings import Coupling, Fourier, Kuramoto, Millipede, Winfree
from oscnet.topologies import (
    AllToAll,
    Chain,
    Graph,
    Groups,
    Ladder,
    Lattice,
    RandomGraph,
    Ring,
    ScaleFree,
    SmallWorld,
)

N = 6
PAIRS = list(itertools.product(range(N), repeat=2))
WEIGHTS = [[1.0, 0.0], [-0.4, 0.7]]
TOPOLOGIES = {
    "chain": (Chain(N), {(j, i): (1, j - i) for j, i in PAIRS if abs(j - i) == 1}),
    "ring": (Ring(N, 2), {((i + k) % N, i): (1, k) for i in range(N) for k in (-2, -1, 1, 2)}),
    "lattice": (
        Lattice((2, 3)),
        {(j, i): (1, np.sign(j - i)) for j, i in PAIRS if abs(j // 3 - i // 3) + abs(j % 3 - i % 3) == 1},
    ),
    "ladder": (
        Ladder(3, rung_weight=-0.5),
        {(j, i): (1, (j - i) // 2) for j, i in PAIRS if abs(j - i) == 2}
        | {(i ^ 1, i): (-0.5, 0) for i in range(N)},
    ),
    "all": (AllToAll(N), {(j, i): (1, j - i) for j, i in PAIRS}),
    "groups": (
        Groups((2, 4), WEIGHTS, rows="targets"),
        {(j, i): (WEIGHTS[i >= 2][j >= 2], j - i) for j, i in PAIRS if WEIGHTS[i >= 2][j >= 2]},
    ),
    "graph": (
        Graph.from_edges([4, 0, 3, 2, 1], [0, 3, 3, 3, 2], size=N, weight=[2, -1, 0.3, 0.5, 1]),
        {(4, 0): (2, 4), (0, 3): (-1, -3), (3, 3): (0.3, 0), (2, 3): (0.5, -1), (1, 2): (1, -1)},
    ),
}


@attrs.frozen
class Gated(Coupling):
    def influence(self, source, target, edges):
        return np.cos(source) * np.sin(2 * target + edges.offset)


def masked(difference, edges):
    pulls = np.sin(difference)
    pulls[edges.offset > 0] *= 2
    return pulls


COUPLINGS = {
    "kuramoto": (Kuramoto(1.3, 0.4), lambda a, b, *_: 1.3 * sin(a - b - 0.4)),
    "millipede": (
        Millipede(0.9, -0.2, 0.7),
        lambda a, b, j, i, k: 0.7 * sin(a - b - (0.9 if k > 0 else -0.2)),
    ),
    "fourier": (
        Fourier(sin=[1, 0, 0.3], cos=[0, 0.5], constant=0.2),
        lambda a, b, *_: 0.2 + sin(a - b) + 0.5 * cos(2 * (a - b)) + 0.3 * sin(3 * (a - b)),
    ),
    "two legs": (
        TwoLegsPerSegment(2.0, 0.5, 0.3),
        lambda a, b, j, i, _: (2 if j // 2 == i // 2 else 0.5) * sin(a - b - 0.3),
    ),
    "winfree": (Winfree(0.8, 2), lambda a, b, *_: -0.8 * 2 / 3 * (1 + cos(a)) ** 2 * sin(b)),
    "both phases": (Gated(), lambda a, b, j, i, k: cos(a) * sin(2 * b + k)),
    "sum": (Kuramoto() + Winfree(), lambda a, b, *_: sin(a - b) - (1 + cos(a)) * sin(b)),
    "many harmonics": (Formula(lambda x, _: np.exp(np.sin(x))), lambda a, b, *_: exp(sin(a - b))),
    "mask": (Formula(masked), lambda a, b, j, i, k: sin(a - b) * (2 if k > 0 else 1)),
}
OMEGA, START = np.random.default_rng(0).normal(1, 1, (2, N))


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_the_velocity_is_that_of_a_double_loop(topology):
    graph, links = TOPOLOGIES[topology]
    for name, (model, pull) in COUPLINGS.items():
        expected = loop_velocity(links, pull, OMEGA, START)
        np.testing.assert_allclose(
            Network(graph, model, OMEGA).velocity(START), expected, atol=1e-13, err_msg=name
        )


# Every coupling meets each way of summing. The other topologies are listed as the graph is.
@pytest.mark.parametrize(
    ("topology", "coupling"),
    [
        *itertools.product(["graph", "all", "groups"], COUPLINGS),
        *zip(
            ["chain", "ring", "lattice", "ladder"],
            ["two legs", "millipede", "mask", "both phases"],
            strict=True,
        ),
    ],
)
def test_a_run_is_that_of_a_double_loop(topology, coupling):
    (graph, links), (model, pull) = TOPOLOGIES[topology], COUPLINGS[coupling]
    network = Network(graph, model, OMEGA)
    expected = solve(lambda _, phase: loop_velocity(links, pull, OMEGA, phase), START, 1)
    for compiled, integrator in [(True, None), (True, "rosenbrock"), (False, None)]:
        run = network.simulate(
            1,
            initial_phase=START,
            sample_interval=1,
            tolerance=1e-10,
            compiled=compiled,
            integrator=integrator,
        )
        assert run.attrs["path"] == ("compiled" if compiled else "numpy")
        np.testing.assert_allclose(run.phase[-1], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("coupling", ["fourier", "millipede", "sum"])
def test_a_large_uneven_graph_runs_alike_on_both_paths(coupling, weighted):
    size, rng = 4099, np.random.default_rng(0)  # which leaves the last vector part empty
    source, target = rng.integers(size, size=9000), (size * rng.random(9000) ** 3).astype(int)
    graph = Graph.from_edges(source, target, size=size, weight=rng.normal(size=9000) if weighted else None)
    network = Network(graph, COUPLINGS[coupling][0], rng.normal(size=size))
    fast, plain = (
        network.simulate(0.1, sample_interval=0.1, seed=0, integrator="rk4", compiled=compiled)
        for compiled in (True, False)
    )
    assert fast.attrs["path"] == "compiled"
    np.testing.assert_allclose(fast.phase, plain.phase, rtol=0, atol=1e-12)


@pytest.mark.parametrize("normalize", ["size", "none"])
@pytest.mark.parametrize("topology", ["graph", "groups"])
def test_normalisations(topology, normalize):
    (graph, links), (model, pull) = TOPOLOGIES[topology], COUPLINGS["kuramoto"]
    run = Network(graph, model, OMEGA, normalize=normalize).simulate(1, initial_phase=START, tolerance=1e-10)
    expected = solve(lambda _, phase: loop_velocity(links, pull, OMEGA, phase, normalize), START, 1)
    np.testing.assert_allclose(run.phase[-1], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("harmonic", [4, 8, 16, 17, 64])
def test_a_high_harmonic_is_not_aliased(harmonic):
    run = Network(Chain(2), Formula(lambda x, _: np.sin(harmonic * x) / (2 * harmonic))).simulate(
        1, initial_phase=[1 / harmonic, 0], tolerance=1e-10
    )
    assert run.attrs["path"] == "compiled"
    assert harmonic * (run.phase[-1, 0] - run.phase[-1, 1]) == pytest.approx(
        2 * np.arctan(np.tan(0.5) / np.e)
    )


@pytest.mark.parametrize("compiled", [True, False])
def test_a_one_way_edge_pulls_only_its_target_and_the_isolated_run_free(compiled):
    network = Network(Graph.from_edges([0], [1], size=3), Kuramoto(2), [1.0, 1.5, 3.0])
    final = network.simulate(50, initial_phase=0, compiled=compiled).phase[-1]
    np.testing.assert_allclose(final, [50, 50 + np.arcsin(0.25), 150], atol=1e-6)


@pytest.mark.parametrize("compiled", [True, False])
def test_lags_per_edge_set_a_gait(compiled):
    gait, topology = np.array([0, 0.5, 0.75, 0.25]) * 2 * np.pi, AllToAll(4)
    edges = topology.edges()
    coupling = Kuramoto(np.linspace(1, 2, len(edges)), gait[edges.source] - gait[edges.target])
    final = Network(topology, coupling, 3).simulate(60, seed=1, compiled=compiled).phase[-1].values
    np.testing.assert_allclose(np.exp(1j * (final - final[0])), np.exp(1j * gait), atol=1e-6)


def test_values_per_edge_on_more_edges_than_are_sampled():
    topology = Ring(3000)
    network = Network(topology, Kuramoto(lag=np.linspace(0, 1, 6000)))
    ours, plain = (network.simulate(1, seed=0, compiled=path) for path in (True, False))
    assert ours.attrs["path"] == "compiled"
    np.testing.assert_allclose(ours.phase, plain.phase, atol=1e-9)


@pytest.mark.parametrize("integrator", ["dormand_prince", "rk4", "rosenbrock", "scipy"])
def test_forcing_entrains(integrator):
    network = Network(Chain(1), Kuramoto(), 2.0, forcing=Forcing(strength=1, omega=2.5, phase=0.3))
    final = network.simulate(40, initial_phase=0, sample_interval=40, integrator=integrator).phase[-1]
    assert final.item() == pytest.approx(2.5 * 40 + 0.3 - np.arcsin(0.5), abs=1e-5)


@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(0, 30))
def test_any_graph_gives_the_same_on_every_kernel(seed, size, count):
    random = np.random.default_rng(seed)
    graph = Graph.from_edges(
        *random.integers(size, size=(2, count)), size=size, weight=random.normal(size=count)
    )
    network = Network(graph, Fourier(sin=random.normal(size=2), cos=random.normal(size=(1, count))))
    start = random.uniform(-9, 9, size)
    expected = solve(lambda _, phase: network.velocity(phase), start, 0.5)
    for integrator in ("dormand_prince", "rosenbrock"):
        run = network.simulate(
            0.5, initial_phase=start, sample_interval=1, integrator=integrator, tolerance=1e-10
        )
        np.testing.assert_allclose(run.phase[-1], expected, rtol=0, atol=1e-7)


def test_jacobian_of_both_phases_and_forcing():
    network = Network(Graph.from_edges([0], [1]), Winfree(), forcing=Forcing([0.5, 0], 2))
    a, b = 0.3, 1.1
    expected = [[-0.5 * cos(2 * 4 - a), 0], [sin(a) * sin(b), -(1 + cos(a)) * cos(b)]]
    np.testing.assert_allclose(network.jacobian([a, b], time=4), expected, atol=1e-12)


def test_a_large_mean_field_lists_no_edges():
    run = Network(Groups((150_000, 50_000), [[1, 0.5], [0.5, 1]]), Kuramoto(lag=0.3)).simulate(
        1, initial_phase=0
    )
    assert run.attrs["path"] == "compiled"
    assert run.phase[1, 0] / run.time[1] == pytest.approx(-0.875 * sin(0.3), rel=0.01)


def links_of(topology):
    edges = topology.edges()
    return set(zip(edges.source.tolist(), edges.target.tolist(), edges.weight.tolist(), strict=True))


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.coo_array])
def test_adjacency_says_its_direction(form):
    matrix = form(np.array([[0, 2.0], [0, 0]]))
    assert links_of(Graph.from_adjacency(matrix, rows="sources")) == {(0, 1, 2)}
    assert links_of(Graph.from_adjacency(matrix, rows="targets")) == {(1, 0, 2)}
    with pytest.raises(ValueError, match=r"asymmetric.*rows="):
        Graph.from_adjacency(matrix)


def test_networkx_nodes_keep_their_numbers_or_names():
    assert links_of(Graph.from_networkx(nx.DiGraph([(2, 0), (0, 1)]))) == {(2, 0, 1), (0, 1, 1)}
    named = Graph.from_networkx(nx.Graph([("b", "a", {"weight": 3})]))
    assert links_of(named) == {(0, 1, 3), (1, 0, 3)}
    assert list(Network(named, Kuramoto()).simulate(1).oscillator) == ["b", "a"]


def test_random_topologies():
    assert links_of(SmallWorld(12, 2, rewiring=0)) == links_of(Ring(12, 2))
    assert len(RandomGraph(7, 1).edges()) == 7 * 6
    assert len(ScaleFree(50, 2).edges()) == 2 * 2 * 48
    drawn = SmallWorld(30, 2, 0.5)
    assert (
        links_of(drawn)
        == links_of(SmallWorld(30, 2, 0.5, seed=drawn.seed))
        != links_of(SmallWorld(30, 2, 0.5))
    )


def test_a_periodic_lattice_in_one_dimension_is_a_ring():
    ours, ring = Lattice(5, periodic=True).edges(), Ring(5).edges()
    assert (ours.source == ring.source).all()
    assert (ours.offset == ring.offset).all()


def test_a_network_is_an_immutable_value():
    omega = np.ones(3)
    network = Network(Chain(3), Kuramoto() + Millipede(1, 2), omega)
    omega[0] = 5
    assert network.omega[0] == 1
    assert {network, pickle.loads(pickle.dumps(network))} == {network}
    with pytest.raises(AttributeError):
        network.omega = 2
    changed = network.replace({"1.strength": 3}, alpha=0.5, noise=0.1)
    assert (changed.coupling, changed.noise) == (Kuramoto() + Millipede(0.5, 2, 3), 0.1)
    with pytest.raises(ValueError, match="ambiguous"):
        network.parameter("strength")
