"""Topologies of three-body edges, in which two sources act on a target together."""

from typing import ClassVar

import attrs
import numpy as np

from oscnet._support.values import Floats, Integers, checked, whole
from oscnet.topologies._adjacency import is_symmetric
from oscnet.topologies._base import (
    Topology,
    Triplets,
    checked_edges,
    require_room_for_edges,
)
from oscnet.topologies._structure import CompleteTriplets, Structured

_PATHS_AT_ONCE = 1 << 20  # bounds the temporaries of the search for triangles to some 50 MB


@attrs.frozen
class AllTriplets(Structured):
    """Every ordered pair of oscillators acting on every oscillator: the three-body `AllToAll`.

    Oscillator i has n² edges, one for each pair (j, k), repeats and i itself included. So the default
    normalisation gives ``(1/n²) Σⱼ Σₖ``. Edges are ordered by target, then `source` (j), then `second` (k).

    Parameters
    ----------
    n : int
        The number of oscillators.

    Examples
    --------
    >>> from oscnet.topologies import AllTriplets
    >>> edges = AllTriplets(2).edges()
    >>> edges.source[:4].tolist(), edges.second[:4].tolist(), edges.target[:4].tolist()
    ([0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0])
    """

    sources_per_edge: ClassVar[int] = 2

    n: int = checked(whole, "n")

    @property
    def size(self) -> int:
        return self.n

    def _structure(self) -> CompleteTriplets:
        return CompleteTriplets(self.n)

    def _listed(self) -> Triplets:
        require_room_for_edges(self.n**3, self.n)
        target, source, second = np.indices((self.n,) * 3).reshape(3, -1)
        return Triplets(source, target, second=second)


@attrs.frozen
class Triangles(Topology):
    """The triangles of an undirected topology, as three-body edges.

    Each corner of a triangle has two edges, one for each order of the other two corners. So an oscillator
    in t triangles has degree 2t. Edges are ordered by target, then `source`, then `second`.

    A triangle's weight is the product of the weights of its three sides, which is 1 in an unweighted
    graph. Loops and edges of weight 0 make no side, and an edge listed twice has its weights summed.

    Parameters
    ----------
    graph : Topology
        Pairwise edges that act both ways with equal weight. Its size and labels carry over.

    Examples
    --------
    >>> from oscnet.topologies import Ring, Triangles
    >>> edges = Triangles(Ring(3)).edges()
    >>> edges.source[:2].tolist(), edges.second[:2].tolist(), edges.target[:2].tolist()
    ([1, 2], [2, 1], [0, 0])
    """

    sources_per_edge: ClassVar[int] = 2

    graph: Topology = attrs.field()

    @graph.validator
    def _check_graph(self, _: object, graph: object) -> None:
        if not isinstance(graph, Topology) or graph.sources_per_edge != 1:
            raise TypeError(
                f"Triangles needs a topology of pairs, such as Ring(10, 2), not {graph!r:.60}. "
                "Graph.from_networkx and Graph.from_adjacency make one."
            )

    @property
    def size(self) -> int:
        return self.graph.size

    @property
    def labels(self) -> tuple[str, ...] | None:
        return self.graph.labels

    def edges(self) -> Triplets:
        """Six edges for each triangle."""
        (a, b, c), weight = _triangles(*_sides(self.graph), self.size)
        target, source, second = (
            np.concatenate(corners)
            for corners in ((a, a, b, b, c, c), (b, c, a, c, a, b), (c, b, c, a, b, a))
        )
        order = np.lexsort((second, source, target))
        return Triplets(source[order], target[order], np.tile(weight, 6)[order], second=second[order])


def _sides(graph: Topology) -> tuple[Integers, Integers, Floats]:
    """Each link once, in sorted order, from its end of lower degree: a hub then starts few paths."""
    from scipy import sparse

    edges = checked_edges(graph)
    links = sparse.csr_array((edges.weight, (edges.target, edges.source)), shape=(graph.size,) * 2)
    if not is_symmetric(links):
        raise ValueError(
            "Triangles needs an undirected graph, but some edges have no reverse of equal weight. "
            "List each link both ways, or subclass Topology and return Triplets of your own."
        )
    rank = np.argsort(np.argsort(np.diff(links.indptr), kind="stable"))
    links.sort_indices()
    start, end = np.repeat(np.arange(graph.size), np.diff(links.indptr)), links.indices.astype(np.int64)
    kept = (rank[start] < rank[end]) & (links.data != 0)
    return start[kept], end[kept], links.data[kept]


def _triangles(start: Integers, end: Integers, weight: Floats, size: int) -> tuple[Integers, Floats]:
    """The `corners[3, triangle]` and weights: each path a → b → c that a side a → c closes."""
    first = np.searchsorted(start, np.arange(size + 1))
    onward, keys = np.diff(first)[end], start * size + end
    cuts = np.searchsorted(np.cumsum(onward), np.arange(_PATHS_AT_ONCE, onward.sum(), _PATHS_AT_ONCE))
    corners, weights = [], []
    for sides in np.split(np.arange(len(start)), cuts):
        counts = onward[sides]
        ab = np.repeat(sides, counts)
        bc = first[end[ab]] + np.arange(len(ab)) - np.repeat(np.cumsum(counts) - counts, counts)
        wanted = start[ab] * size + end[bc]
        ac = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        closed = keys[ac] == wanted
        ab, bc, ac = ab[closed], bc[closed], ac[closed]
        corners.append(np.stack([start[ab], end[ab], end[bc]]))
        weights.append(weight[ab] * weight[bc] * weight[ac])
        require_room_for_edges(6 * sum(map(len, weights)), size)
    return np.concatenate(corners, axis=1), np.concatenate(weights)
