"""Any directed, weighted graph."""

from typing import Any, Literal, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._support.values import Integers, OneOrMany, checked, finite_array, one_or_many, whole
from oscnet.topologies._base import Edges, Topology, as_indices, require_within


def with_targets_as_rows(matrix: Any, rows: str | None) -> Any:
    """A dense or sparse matrix as `[target, source]`. Both conventions are common, so none is assumed."""
    if rows not in (None, "sources", "targets"):
        raise ValueError(f"rows must be 'sources' or 'targets', not {rows!r}.")
    if rows is None and abs(matrix - matrix.T).max() > 1e-12 * abs(matrix).max():
        raise ValueError(
            "The matrix is asymmetric, so its direction matters. Pass rows='sources' if entry [i, j] "
            "is the effect of i on j, or rows='targets' if it is the effect of j on i."
        )
    return matrix.T if rows == "sources" else matrix


def _as_names(value: Any) -> tuple[str, ...] | None:
    return None if value is None else tuple(map(str, value))


@attrs.frozen
class Graph(Topology):
    """Listed edges. Build one with `from_edges`, `from_adjacency` or `from_networkx`."""

    n: int = checked(whole, "size")
    source: Integers = checked(as_indices, "source")
    target: Integers = checked(as_indices, "target")
    weight: OneOrMany = checked(one_or_many, "weight", default=1.0)
    names: tuple[str, ...] | None = attrs.field(default=None, converter=_as_names, kw_only=True)

    def __attrs_post_init__(self) -> None:
        edges = self.edges()
        require_within(self.n, source=edges.source, target=edges.target)
        if self.names is not None and not len(self.names) == len(set(self.names)) == self.n:
            raise ValueError(f"names must hold {self.n} different names, one per oscillator.")

    @property
    def size(self) -> int:
        return self.n

    @property
    def labels(self) -> tuple[str, ...] | None:
        return self.names

    def edges(self) -> Edges:
        return Edges(self.source, self.target, self.weight)

    @classmethod
    def from_edges(
        cls, source: ArrayLike, target: ArrayLike, *, size: int | None = None, weight: ArrayLike | None = None
    ) -> Self:
        """One-way edges, in the order given. `size` is by default the highest number named, plus one."""
        sources, targets = as_indices(source, "source"), as_indices(target, "target")
        if size is None:
            size = int(max(sources.max(initial=-1), targets.max(initial=-1))) + 1
        return cls(size, sources, targets, one_or_many(1.0 if weight is None else weight, "weight"))

    @classmethod
    def from_adjacency(cls, matrix: Any, *, rows: Literal["sources", "targets"] | None = None) -> Self:
        """An edge for each entry, other than 0, of a dense or sparse matrix; ordered by target."""
        from scipy import sparse

        if not sparse.issparse(matrix):
            matrix = finite_array(matrix, "The adjacency matrix")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
            raise ValueError(f"The adjacency matrix must be square, not of shape {matrix.shape}.")
        weights = sparse.csr_array(matrix, copy=True)
        weights.data = finite_array(weights.data, "The adjacency matrix").copy()
        weights.sum_duplicates()
        target, source, weight = sparse.find(with_targets_as_rows(weights, rows))
        order = np.lexsort((source, target))
        return cls(matrix.shape[0], source[order], target[order], weight[order])

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> Self:
        """A directed edge u → v lets u act on v; an undirected one acts both ways.

        Nodes 0 … n − 1 keep their numbers. Others keep the graph's order, and name the oscillators.
        """
        numbered = set(graph) == set(range(len(graph)))
        index = {node: node if numbered else position for position, node in enumerate(graph)}
        directed = graph if graph.is_directed() else graph.to_directed(as_view=True)
        listed = sorted(
            (index[v], index[u], data.get(weight, 1.0)) for u, v, data in directed.edges(data=True)
        )
        target, source, weights = np.reshape(finite_array(listed, "The edges' weights"), (-1, 3)).T
        names = None if numbered else tuple(graph)
        return cls(len(graph), source.astype(np.int64), target.astype(np.int64), weights, names=names)
