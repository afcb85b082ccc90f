import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy import pi
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

from oscnet import Forcing, Network, OscnetWarning, phase_dataset
from oscnet.analysis import LinearStability
from oscnet.couplings import Kuramoto, Millipede
from oscnet.topologies import Chain, Graph, Lattice, Ring

ALPHA, BETA = 0.679 * pi, 0.260 * pi


def analyse(network, phase, **options):
    return LinearStability(network, **options)(phase_dataset([np.broadcast_to(phase, network.size)], [0.0]))


def eigenvalues(result):
    return result.eigenvalue_real.values + 1j * result.eigenvalue_imag.values


def assert_same_set(found, expected, atol):
    distances = np.abs(np.subtract.outer(found, expected))
    assert len(found) == len(expected)
    assert distances[linear_sum_assignment(distances)].max() < atol


def chain_eigenvalues(size, alpha, beta, strength=1.0):
    modes = np.arange(1, size)
    return -2 * strength * np.cos((alpha + beta) / 2) * np.sin(modes * pi / (2 * (size - 1))) ** 2


def wave(size, alpha, beta):
    return (alpha - beta) / 2 * np.arange(size)


def ring_eigenvalues(size, reach, twist, lag=0.0):
    steps = np.array([step for step in range(-reach, reach + 1) if step])
    turns = np.exp(2j * pi * np.outer(np.arange(1, size), steps) / size)
    return (np.cos(2 * pi * twist * steps / size - lag) * (turns - 1)).mean(axis=1)


def locked_by_design(topology, coupling, phase):
    """The network whose natural frequencies make `phase` a locked state."""
    return Network(topology, coupling, 2.0 - Network(topology, coupling).velocity(phase))


def test_the_papers_example():
    network = Network(Chain(28), Millipede(ALPHA, BETA), 2 * pi / 0.76)
    result = LinearStability(network)(network.simulate(2000, initial_phase=-pi / 2))
    assert result.stability == "stable"
    assert_allclose(eigenvalues(result), chain_eigenvalues(28, ALPHA, BETA), rtol=1e-9)
    assert result.relaxation_time == pytest.approx(1 / 6.46900e-4, rel=1e-5)


@pytest.mark.parametrize("strength", [1e-12, 1e-5, 1e9])
def test_nothing_depends_on_the_unit_of_time(strength):
    result = analyse(Network(Chain(28), Millipede(ALPHA, BETA, strength), 8.0), 0.0)
    assert_allclose(eigenvalues(result), chain_eigenvalues(28, ALPHA, BETA, strength), rtol=1e-8)
    neutral = Network(Chain(29), Millipede(1.0, pi - 1.0, strength), 8.0)
    assert analyse(neutral, 0.3 * np.arange(29)).stability == "neutral"


@given(st.integers(2, 40), st.floats(-pi, pi), st.floats(-pi, pi), st.sampled_from([0.0, 1e4]))
def test_the_line_beta_is_pi_minus_alpha_is_neutral(size, alpha, gap, turned):
    result = analyse(Network(Chain(size), Millipede(alpha, pi - alpha), 8.0), turned - gap * np.arange(size))
    assert result.stability == "neutral"
    assert (result.eigenvalue_real == 0).all()
    assert result.relaxation_time == np.inf


@pytest.mark.parametrize(("off", "verdict"), [(-1e-6, "stable"), (1e-6, "unstable")])
def test_just_off_the_neutral_line(off, verdict):
    alpha, beta = 1.0, pi - 1.0 + off
    assert analyse(Network(Chain(28), Millipede(alpha, beta)), wave(28, alpha, beta)).stability == verdict


def test_a_long_chain_is_stable_however_slowly():
    result = analyse(Network(Chain(10_000), Millipede(ALPHA, BETA), 8.0), wave(10_000, ALPHA, BETA))
    assert result.stability == "stable"
    assert_allclose(eigenvalues(result), chain_eigenvalues(10_000, ALPHA, BETA)[:6], rtol=1e-5)


def test_a_long_unstable_chain_gives_its_fastest_modes():
    result = analyse(Network(Chain(3000), Millipede(0.8 * pi, 0.8 * pi)), 0.0)
    assert result.stability == "unstable"
    assert_allclose(eigenvalues(result), chain_eigenvalues(3000, 0.8 * pi, 0.8 * pi)[:-7:-1], rtol=1e-11)


def test_a_long_neutral_chain_is_neutral_and_says_what_was_not_searched():
    with pytest.warns(OscnetWarning, match="too large to search"):
        result = analyse(Network(Chain(2601), Millipede(1.0, pi - 1.0)), 0.4 * np.arange(2601))
    assert result.stability == "neutral"


@given(st.integers(7, 30), st.integers(1, 3), st.integers(0, 15), st.sampled_from([0.0, 0.4]))
@example(size=18, reach=3, twist=15, lag=0.0)
def test_twisted_rings(size, reach, twist, lag):
    result = analyse(Network(Ring(size, reach), Kuramoto(1, lag)), 2 * pi * twist * np.arange(size) / size)
    assert_same_set(eigenvalues(result), ring_eigenvalues(size, reach, twist, lag), atol=1e-10)
    assert (np.diff(result.eigenvalue_real) <= 0).all()


@pytest.mark.parametrize(("twist", "verdict"), [(4, "stable"), (5, "neutral"), (6, "unstable")])
def test_a_ring_is_stable_below_a_quarter_twist(twist, verdict):
    phase = 1e4 + 2 * pi * twist * np.arange(20) / 20
    assert analyse(Network(Ring(20), Kuramoto()), phase).stability == verdict


@pytest.mark.parametrize(("twist", "lag"), [(50, 0.3), (400, 0.3), (400, 0.0)])
def test_a_large_ring_gives_the_largest_real_parts_not_those_nearest_zero(twist, lag):
    result = analyse(Network(Ring(2000, 3), Kuramoto(1, lag)), 2 * pi * twist * np.arange(2000) / 2000)
    expected = ring_eigenvalues(2000, 3, twist, lag)
    assert_same_set(eigenvalues(result), expected[np.argsort(expected.real)[-6:]], atol=1e-10)


@pytest.mark.parametrize("size", [200, 3000])
def test_a_chain_that_pulls_harder_one_way(size):
    forward, backward = 1.0, 0.1
    strength = np.where(Chain(size).edges().offset > 0, backward, forward)
    result = analyse(Network(Chain(size), Kuramoto(strength), normalize="none"), 0.0)
    expected = -forward - backward + 2 * np.sqrt(forward * backward) * np.cos(pi * np.arange(1, size) / size)
    assert_allclose(eigenvalues(result), expected[: result.sizes["mode"]], atol=1e-10)


def test_a_one_way_chain_has_one_repeated_eigenvalue():
    line = Graph.from_edges(np.arange(299), np.arange(1, 300))
    result = analyse(Network(line, Kuramoto(2.0, 0.2)), -0.2 * np.arange(300), count=2, modes=True)
    assert_allclose(eigenvalues(result), -2.0)
    assert_allclose(result.mode_real[0], np.arange(300) == 299, atol=1e-9)


def test_each_connected_part_loses_its_own_zero():
    pairs_and_one = Graph.from_edges([0, 1, 2, 3], [1, 0, 3, 2], size=5, weight=[1, 1, 1e-14, 1e-14])
    result = analyse(Network(pairs_and_one, Kuramoto(), [1, 1, 5, 5, 9]), 0.0)
    assert_allclose(eigenvalues(result), [-2e-14, -2])
    assert result.stability == "stable"


def test_two_roots_are_neutral():
    result = analyse(Network(Graph.from_edges([0, 1], [2, 2]), Kuramoto()), [0.5, -0.5, 0], modes=True)
    assert_allclose(eigenvalues(result), [0, -np.cos(0.5)])
    assert_allclose(np.abs(result.mode_real[0]), [0.5**0.5, 0.5**0.5, 0], atol=1e-9)
    assert result.stability == "neutral"


@pytest.mark.parametrize("network", [Network(Chain(1), Kuramoto()), Network(Chain(4), Kuramoto(0.0))])
def test_without_coupling_nothing_pulls_back(network):
    assert analyse(network, 0.3, modes=True).stability == "neutral"


def test_only_the_part_that_is_not_driven_loses_a_zero():
    pairs = Graph.from_edges([0, 1, 2, 3], [1, 0, 3, 2])
    result = analyse(Network(pairs, Kuramoto(), [2, 2, 7, 7], forcing=Forcing([1, 0, 0, 0], 2.0)), 0.0)
    assert_allclose(eigenvalues(result), [(-3 + 5**0.5) / 2, -2, (-3 - 5**0.5) / 2])
    assert_allclose(result.frequency, [2, 2, 7, 7])


def jacobian_by_differences(network, phase):
    steps = 1e-5 * np.eye(len(phase))
    return (network.velocity(phase + steps) - network.velocity(phase - steps)).T / 2e-5


@given(st.integers(0, 10_000), st.integers(3, 12))
def test_any_state_of_any_directed_graph(seed, size):
    rng = np.random.default_rng(seed)
    source, target = rng.integers(size, size=(2, size))
    joined = np.append(source, np.arange(size - 1)), np.append(target, np.arange(1, size))
    graph = Graph.from_edges(*joined, weight=rng.uniform(0.5, 2, 2 * size - 1))
    phase = rng.uniform(-pi, pi, size)
    network = locked_by_design(graph, Kuramoto(1.0, rng.uniform(-1, 1)), phase)
    result, jacobian = analyse(network, phase, modes=True), jacobian_by_differences(network, phase)
    assert_same_set(np.append(eigenvalues(result), 0), np.linalg.eigvals(jacobian), atol=1e-6)
    modes = result.mode_real.values + 1j * result.mode_imag.values
    assert_allclose(modes @ jacobian.T, eigenvalues(result)[:, None] * modes, atol=1e-7)
    assert_allclose(np.linalg.norm(modes, axis=1), 1)


def random_graph(size, both_ways):
    source, target = np.random.default_rng(0).integers(size, size=(2, 12 * size))
    ends = (np.append(source, target), np.append(target, source)) if both_ways else (source, target)
    return Graph.from_edges(*ends)


@pytest.mark.parametrize(
    ("topology", "lag"),
    [
        (Lattice((18, 18)), 0.0),
        (random_graph(320, True), 0.0),
        (random_graph(320, False), 0.3),
        (Ring(320), 0.6),
    ],
    ids=["lattice", "random", "directed", "ring"],
)
def test_the_sparse_solvers_agree_with_a_dense_one_on_uneven_networks(topology, lag, monkeypatch):
    for module in ("blocks", "spectrum"):
        monkeypatch.setattr(f"oscnet.analysis._dynamics.{module}.LARGEST_SOLVED_WHOLE", 300)
    phase = np.random.default_rng(1).normal(0, 0.1, topology.size)
    network = locked_by_design(topology, Kuramoto(1.0, lag), phase)
    result = analyse(network, phase + 1e-3 * np.cos(phase), count=6, modes=True)
    jacobian = network.jacobian(phase)
    assert_allclose(result.eigenvalue_real, np.sort(np.linalg.eigvals(jacobian).real)[-2:-8:-1], atol=1e-9)
    modes = result.mode_real.values + 1j * result.mode_imag.values
    assert_allclose(modes @ jacobian.T, eigenvalues(result)[:, None] * modes, atol=1e-8)
