import itertools

import attrs
import numpy as np
import pytest

from oscnet.testing import check_topology
from oscnet.topologies import (
    AllToAll,
    AllTriplets,
    Chain,
    Edges,
    Graph,
    Groups,
    KernelRing,
    Lattice,
    Ring,
    Topology,
    Triangles,
    Triplets,
)
from oscnet.topologies._structure import Matrix, structure_of

CIRCULANTS = [
    Ring(7, 3),
    Ring(8, 2),
    KernelRing([0.5, 0, -2, 3, 0, 1]),
    KernelRing([0, 0]),
    Lattice(5, periodic=True),
    Lattice((3, 4, 5), periodic=True),
]
OTHERS = [AllToAll(4), Groups([2, 3], [[0, -2], [1, 3]], rows="sources"), AllTriplets(3)]


@pytest.mark.parametrize("topology", CIRCULANTS + OTHERS, ids=repr)
def test_a_structure_counts_as_the_list_does(topology):
    structure, edges = structure_of(topology), topology.edges()
    assert structure.edge_count == len(edges)
    assert structure.degree().tolist() == np.bincount(edges.target, minlength=topology.size).tolist()
    assert structure.total_weight() == pytest.approx(
        np.bincount(edges.target, abs(edges.weight), topology.size)
    )


@pytest.mark.parametrize("topology", CIRCULANTS, ids=repr)
def test_a_kernel_holds_each_edge(topology):
    structure, edges = structure_of(topology), topology.edges()
    shape = structure.kernel.shape
    apart = np.subtract(np.unravel_index(edges.source, shape), np.unravel_index(edges.target, shape))
    assert structure.kernel[*apart].tolist() == edges.weight.tolist()
    assert structure.offsets[*apart].tolist() == edges.offset.tolist()


def test_a_matrix_counts_its_entries():
    weights = np.random.default_rng(0).normal(size=(400, 400)).round()
    assert Matrix(weights).degree().tolist() == np.count_nonzero(weights, axis=1).tolist()
    assert Matrix(weights).total_weight() == pytest.approx(abs(weights).sum(axis=1))


def test_edges_of_a_subclass_have_no_structure():
    class Cut(Ring):
        def edges(self):
            return Edges([0], [1])

    assert [structure_of(one) for one in (Cut(5), Chain(5), Lattice((3, 3)))] == [None] * 3


def test_a_kernel_ring_looks_ahead_and_counts_the_short_way():
    edges = KernelRing([9, 1, 2, 3, 0, 5]).edges()
    into = edges.target == 4
    assert edges.source[into].tolist() == [3, 4, 5, 0, 1]
    assert edges.offset[into].tolist() == [-1, 0, 1, 2, 3]
    assert edges.weight[into].tolist() == [5, 9, 1, 2, 3]


@pytest.mark.parametrize("seed", range(6))
def test_triangles_are_those_of_a_search_of_all_triples(seed, monkeypatch):
    monkeypatch.setattr("oscnet.topologies._triplets._PATHS_AT_ONCE", 7)
    random = np.random.default_rng(seed)
    half = np.triu(random.normal(size=(12, 12)) * (random.random((12, 12)) < seed / 5))
    w = half + half.T
    expected = [(i, j, k) for i, j, k in itertools.permutations(range(12), 3) if w[i, j] * w[j, k] * w[k, i]]
    edges = Triangles(Graph.from_adjacency(w)).edges()
    assert list(zip(edges.target, edges.source, edges.second, strict=True)) == expected
    assert edges.weight == pytest.approx([w[i, j] * w[j, k] * w[k, i] for i, j, k in expected])


def test_triangles_keep_labels_and_refuse_directions():
    one_way = Graph(3, [0, 1, 2], [1, 2, 0], names="abc")
    assert Triangles(one_way).labels == ("a", "b", "c")
    with pytest.raises(ValueError, match="undirected"):
        Triangles(one_way).edges()
    with pytest.raises(TypeError, match="topology of pairs"):
        Triangles(AllTriplets(3))


@pytest.mark.parametrize("topology", [AllTriplets(10**5), Ring(10**6, 400_000)], ids=repr)
def test_too_many_edges_are_counted_but_not_listed(topology):
    assert structure_of(topology).edge_count >= 8e11
    with pytest.raises(MemoryError, match="Listing"):
        topology.edges()


def trios(seconds, sources=2):
    @attrs.frozen
    class Trios(Topology):
        sources_per_edge = sources
        size: int = 4

        def edges(self):
            return Triplets([1, 1], [0, 0], second=seconds)

    return Trios()


@pytest.mark.parametrize(
    "topology",
    [AllTriplets(3), Triangles(Ring(7, 2)), Triangles(Chain(3)), KernelRing([1, 2, 0, 3]), trios([2, 3])],
)
def test_sound_topologies_pass_the_check(topology):
    assert check_topology(topology) is None


@pytest.mark.parametrize(
    ("topology", "fault"),
    [
        (trios([2, 2]), "twice"),
        (trios([2, 4]), "second 4"),
        (trios([2, -1]), "second -1"),
        (trios([2]), "second has 1 values"),
        (trios([2, 3], sources=1), "sources_per_edge"),
    ],
)
def test_faulty_triplets_are_named(topology, fault):
    with pytest.raises(AssertionError, match=fault):
        check_topology(topology)
