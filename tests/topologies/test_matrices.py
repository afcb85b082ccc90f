import copy
import hashlib
import json
import pickle
import tracemalloc

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

from oscnet import Network, OscnetWarning
from oscnet._io.description import describe, digests, to_json
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllTriplets, Chain, Graph, Ladder, Lattice, Ring
from oscnet.topologies._structure import structure_of


def weights(size=300, seed=0, density=0.6):
    random = np.random.default_rng(seed)
    return random.normal(size=(size, size)) * (random.random((size, size)) < density)


def listed(matrix):
    target, source = np.nonzero(matrix)
    return Graph(len(matrix), source, target, matrix[target, source])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("rows", ["sources", "targets"])
def test_a_kept_matrix_is_the_listed_graph(rows, order):
    matrix = weights()
    graph = Graph.from_adjacency(np.array(matrix.T if rows == "sources" else matrix, order=order), rows=rows)
    kept, plain = structure_of(graph).weights, listed(matrix)
    assert np.array_equal(kept, matrix) and kept.flags.c_contiguous and not kept.flags.writeable
    assert type(graph) is Graph and graph == plain == graph and hash(graph) == hash(plain)
    assert graph != Graph.from_adjacency(2 * matrix, rows="targets")
    assert to_json(graph) == to_json(plain)  # from which a sweep's store takes its digest
    assert to_json(graph.edges()) == to_json(plain.edges())
    assert type(graph.source) is type(graph.weight) is np.ndarray


@pytest.mark.parametrize("size", [128, 257, 700])
def test_a_digest_is_that_of_the_listed_text(size):
    matrix = weights(size)
    matrix[size // 2 :] = 0
    graph, plain = Graph.from_adjacency(matrix, rows="targets"), listed(matrix)
    assert structure_of(graph) is not None
    parts = [{"topology": one, "axes": [("topology", [one, Chain(2)]), []]} for one in (graph, plain)]
    texts = {name: json.dumps(part) for name, part in describe(parts[1]).items()}
    expected = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}
    assert digests(parts[0]) == digests(parts[1]) == expected


def test_only_large_dense_arrays_are_kept():
    for matrix in (weights(20), weights(density=0.02), sparse.csr_array(weights())):
        graph = Graph.from_adjacency(matrix, rows="targets")
        assert structure_of(graph) is None
        assert graph == listed(sparse.csr_array(matrix).toarray())


def test_a_matrix_is_copied_once_and_not_listed():
    matrix = weights(1000)
    matrix += matrix.T
    tracemalloc.start()
    try:
        network = Network(Graph.from_adjacency(matrix), Kuramoto()).replace(strength=2)
        assert structure_of(network.topology).edge_count == structure_of(network.topology).degree().sum()
        assert {network: repr(network)}[network]
        assert tracemalloc.get_traced_memory()[1] < 1.2 * matrix.nbytes
    finally:
        tracemalloc.stop()
    matrix[:] = 0
    assert structure_of(network.topology).weights.any()


def test_a_kept_matrix_can_be_copied_and_changed():
    matrix = weights()
    graph = Graph.from_adjacency(matrix, rows="targets")
    assert len(graph.source) == np.count_nonzero(matrix)
    assert len(pickle.dumps(graph)) < 1.1 * matrix.nbytes
    for again in (pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph), attrs.evolve(graph)):
        assert again == graph and not structure_of(again).weights.flags.writeable
    assert structure_of(attrs.evolve(graph, names=range(300))) is not None
    network = Network(graph, Kuramoto())
    doubled = network.replace({"topology.weight": 2 * network.parameter("topology.weight")})
    assert doubled.topology == listed(2 * matrix)
    assert network.replace({"topology.weight": 3}).topology.edges().weight.min() == 3
    assert structure_of(attrs.evolve(graph, n=301)) is None
    with pytest.raises(ValueError, match="numbered from 0 to 298"):
        attrs.evolve(graph, n=299)


def test_the_pickled_state_of_release_1_is_read():
    graph = Graph.__new__(Graph)
    graph.__setstate__(
        {"n": 2, "source": np.array([0]), "target": np.array([1]), "weight": 2.0, "names": None}
    )
    assert graph == Graph(2, [0], [1], 2.0)


@pytest.mark.parametrize("place", [(0, 299), (299, 0), (130, 129), (255, 256)])
def test_one_bad_entry_is_found_anywhere(place):
    matrix = weights()
    matrix += matrix.T
    matrix[place] += 1e-14
    assert Graph.from_adjacency(matrix).size == 300
    matrix[place] += 1e-9
    with pytest.raises(ValueError, match="asymmetric"):
        Graph.from_adjacency(matrix)
    matrix[place] = np.nan
    for rows in ("sources", "targets"):
        with pytest.raises(ValueError, match="finite"):
            Graph.from_adjacency(matrix, rows=rows)


TABLE = pd.DataFrame([[0, 1, 0], [0, 0, 2], [3, 0, 0]], index=list("bac"), columns=list("bac"))


def named_edges(graph, values):
    names, edges = graph.labels, graph.edges()
    return {names[s] + names[t]: v for s, t, v in zip(edges.source, edges.target, values, strict=True)}


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.convert_dtypes(),
        TABLE[list("cab")],
        TABLE.reset_index(drop=True),
        xr.DataArray(TABLE[list("abc")]),
    ],
)
def test_labels_name_the_oscillators(table):
    graph = Graph.from_adjacency(table, rows="sources")
    assert graph.labels == ("b", "a", "c")
    assert named_edges(graph, graph.weight) == {"ba": 1, "ac": 2, "cb": 3}


def test_numbered_labels_keep_their_numbers():
    plain = Graph.from_adjacency(TABLE.to_numpy(), rows="sources")
    numbered = pd.DataFrame(TABLE.to_numpy())
    for table in (numbered, numbered.loc[[2, 0, 1], [1, 2, 0]], numbered[[2, 1, 0]].rename(columns=str)):
        assert Graph.from_adjacency(table, rows="sources") == plain


def test_labels_that_cannot_be_matched_are_reported():
    with pytest.raises(ValueError, match="lacks the label 'c'"):
        Graph.from_adjacency(TABLE.rename(columns={"c": "d"}), rows="sources")
    for table in (TABLE.add_prefix("to "), TABLE.rename(index={"c": "a"}, columns={"c": "a"})):
        with pytest.warns(OscnetWarning, match="by position"):
            assert Graph.from_adjacency(table, rows="sources") == listed(TABLE.to_numpy().T)
    with pytest.raises(ValueError, match="contradict"):
        Graph.from_adjacency(xr.DataArray(TABLE.to_numpy(), dims=("target", "source")), rows="sources")


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.coo_array, sparse.csr_matrix, pd.DataFrame]
)
@pytest.mark.parametrize("topology", [Ring(6, 2), Ladder(3), Graph(6, [], [])], ids=repr)
def test_per_edge_follows_the_edges(topology, form):
    source_then_target, edges = 10 * np.arange(6)[:, None] + np.arange(6), topology.edges()
    expected = (10 * edges.source + edges.target).tolist()
    assert topology.per_edge(form(source_then_target), rows="sources").tolist() == expected
    assert topology.per_edge(form(source_then_target.T), rows="targets").tolist() == expected


def test_per_edge_goes_by_label():
    graph = Graph.from_adjacency(TABLE, rows="sources")
    delays = (TABLE / 10).where(TABLE != 0).reindex(index=list("dcab"), columns=list("abdc"))
    for table in (delays, delays.convert_dtypes(), xr.DataArray(delays)):
        assert named_edges(graph, graph.per_edge(table, rows="sources")) == {"ba": 0.1, "ac": 0.2, "cb": 0.3}


@pytest.mark.parametrize(
    ("topology", "matrix", "rows", "message"),
    [
        (Chain(3), np.ones((4, 4)), "sources", "3 oscillators"),
        (Chain(3), pd.DataFrame(np.ones((4, 4))), "sources", "3 oscillators"),
        (Chain(3), np.ones(3), "sources", "square"),
        (Chain(3), np.ones((3, 3)), None, "rows must be"),
        (Chain(3), np.full((3, 3), np.nan), "sources", "finite"),
        (Chain(3), TABLE, "sources", "to_numpy"),
        (AllTriplets(3), np.ones((3, 3)), "sources", "three-body"),
    ],
)
def test_per_edge_refuses_what_does_not_fit(topology, matrix, rows, message):
    with pytest.raises((ValueError, TypeError), match=message):
        topology.per_edge(matrix, rows=rows)


@pytest.mark.parametrize(("shape", "periodic"), [((1,), False), ((4, 1, 3), False), ((3, 5, 4), True)])
def test_a_lattice_lists_each_neighbour_axis_by_axis(shape, periodic):
    expected = []
    for target, place in enumerate(np.ndindex(shape)):
        for axis, step in ((axis, step) for axis in range(len(shape)) for step in (-1, 1)):
            moved = np.add(place, step * (np.arange(len(shape)) == axis))
            if periodic or 0 <= moved[axis] < shape[axis]:
                expected.append((np.ravel_multi_index(tuple(moved), shape, mode="wrap"), target, step))
    edges = Lattice(shape, periodic=periodic).edges()
    assert list(zip(edges.source, edges.target, edges.offset, strict=True)) == expected
