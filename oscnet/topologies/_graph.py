"""Any directed, weighted graph."""

from collections.abc import Callable
from typing import Any, Literal, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._support.matrices import Nonzeros, finite_copy, nonzeros_by_row
from oscnet._support.values import Floats, Integers, OneOrMany, checked, finite_array, one_or_many, whole
from oscnet.topologies._adjacency import aligned, is_sparse, require_direction, unlabelled
from oscnet.topologies._base import (
    Edges,
    as_indices,
    require_room_for_edges,
    require_within,
    unchecked_edges,
)
from oscnet.topologies._structure import Matrix, Structured

# A dense array stays a matrix from this many oscillators on, if this share of its entries are edges.
_FEWEST_IN_A_MATRIX = 128  # tuned: below it, a list is made and recorded within a millisecond
_LEAST_DENSITY = 0.1  # derived: a listed edge takes some ten numbers to make, and an entry one

_ADJACENCY = "The adjacency matrix"


def _as_names(value: Any) -> tuple[str, ...] | None:
    return None if value is None else tuple(map(str, value))


def _unless_of_a_matrix(convert: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    return lambda value, name: value if isinstance(value, Nonzeros) else convert(value, name)


_as_ends, _as_weights = _unless_of_a_matrix(as_indices), _unless_of_a_matrix(one_or_many)


@attrs.frozen(getstate_setstate=False)
class Graph(Structured):
    """Any directed, weighted graph. Build one with `from_edges`, `from_adjacency` or `from_networkx`.

    Parameters
    ----------
    n : int
        The number of oscillators.
    source, target : array of int, shape (n_edges,)
        Each source acts on its target. Oscillators are numbered from 0.
    weight : float or array of shape (n_edges,), default 1
        What each edge's pull is multiplied by.
    names : sequence of str, optional
        A different label for each oscillator.

    Examples
    --------
    >>> from oscnet.topologies import Graph
    >>> Graph(3, source=[0, 0], target=[1, 2], names=["hub", "left", "right"]).labels
    ('hub', 'left', 'right')
    """

    n: int = checked(whole, "size")
    # Vectors, or stand-ins for them where the graph is kept as a matrix.
    _source: Any = checked(_as_ends, "source")
    _target: Any = checked(_as_ends, "target")
    _weight: Any = checked(_as_weights, "weight", default=1.0)
    names: tuple[str, ...] | None = attrs.field(default=None, converter=_as_names, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self._structure() is None:
            edges = Edges(self.source, self.target, self.weight)
            require_within(self.n, source=edges.source, target=edges.target)
        if self.names is not None and not len(self.names) == len(set(self.names)) == self.n:
            raise ValueError(f"names must hold {self.n} different names, one per oscillator.")

    @property
    def source(self) -> Integers:
        """The oscillator that each edge comes from."""
        return np.asarray(self._source)

    @property
    def target(self) -> Integers:
        """The oscillator that each edge acts on."""
        return np.asarray(self._target)

    @property
    def weight(self) -> OneOrMany:
        """The weight of each edge, or one for all."""
        return self._weight if isinstance(self._weight, float) else np.asarray(self._weight)

    @property
    def size(self) -> int:
        return self.n

    @property
    def labels(self) -> tuple[str, ...] | None:
        return self.names

    def _structure(self) -> Matrix | None:
        parts = {"column": self._source, "row": self._target, "value": self._weight}
        whole_matrix = all(
            isinstance(vector, Nonzeros) and vector.part == part and vector.matrix is self._source.matrix
            for part, vector in parts.items()
        )
        return Matrix(self._source.matrix) if whole_matrix and len(self._source.matrix) == self.n else None

    def _listed(self) -> Edges:
        if structure := self._structure():
            require_room_for_edges(structure.edge_count, self.n)
        return unchecked_edges(self.source, self.target, self.weight, self.source - self.target)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph) or type(other) is not type(self):
            return NotImplemented
        if (self.n, self.names) != (other.n, other.names):
            return False
        if (one := self._structure()) and (another := other._structure()):
            return one.weights is another.weights or np.array_equal(one.weights, another.weights)
        vectors = ("source", "target", "weight")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in vectors)

    def __hash__(self) -> int:
        structure = self._structure()
        into_first = np.flatnonzero(structure.weights[0]) if structure else self.source[self.target == 0]
        return hash((self.n, self.names, into_first.tobytes()))

    def __repr__(self) -> str:
        fields = (f"{field.alias}={getattr(self, field.name)!r}" for field in attrs.fields(type(self)))
        return f"{type(self).__name__}({', '.join(fields)})"

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for field in attrs.fields(type(self)):  # release 1 pickled the vectors under their aliases
            object.__setattr__(self, field.name, state[field.name if field.name in state else field.alias])

    @classmethod
    def from_edges(
        cls, source: ArrayLike, target: ArrayLike, *, size: int | None = None, weight: ArrayLike | None = None
    ) -> Self:
        """A graph of one-way edges, in the order given.

        Parameters
        ----------
        source, target : array of int, shape (n_edges,)
            Each source acts on its target.
        size : int, optional
            The number of oscillators. By default the highest number named, plus one.
        weight : float or array of shape (n_edges,), default 1
            What each edge's pull is multiplied by.

        Returns
        -------
        Graph

        Examples
        --------
        >>> from oscnet.topologies import Graph
        >>> Graph.from_edges([0, 1], [1, 2]).size
        3
        """
        sources, targets = as_indices(source, "source"), as_indices(target, "target")
        if size is None:
            size = int(max(sources.max(initial=-1), targets.max(initial=-1))) + 1
        return cls(size, sources, targets, one_or_many(1.0 if weight is None else weight, "weight"))

    @classmethod
    def from_adjacency(cls, matrix: Any, *, rows: Literal["sources", "targets"] | None = None) -> Self:
        """A graph with an edge for each entry other than 0, ordered by target and then by source.

        A large dense array is copied once and kept as a matrix. Its edges are listed only if something
        asks for them.

        Parameters
        ----------
        matrix : array, SciPy sparse array, DataFrame or DataArray, of shape (n, n)
            The weights. Labels name the oscillators, in the order of the rows, and columns are matched to
            rows by label. The labels 0 … n − 1 keep their numbers.
        rows : {"sources", "targets"}, optional
            "sources" if entry [i, j] is the effect of i on j, and "targets" if it is that of j on i.
            Only a symmetric matrix may leave this out.

        Returns
        -------
        Graph

        Examples
        --------
        >>> from oscnet.topologies import Graph
        >>> graph = Graph.from_adjacency([[0, 2], [0, 0]], rows="sources")
        >>> graph.source.tolist(), graph.target.tolist(), graph.weight.tolist()
        ([0], [1], [2.0])
        """
        matrix, names = aligned(*unlabelled(matrix, _ADJACENCY, rows), _ADJACENCY)
        by_target = matrix.T if rows == "sources" else matrix
        vectors: tuple[Any, ...] = (
            _of_sparse(by_target, rows) if is_sparse(matrix) else _of_dense(by_target, rows)
        )
        if cls is not Graph:  # a subclass compares its fields as arrays
            vectors = tuple(map(np.asarray, vectors))
        return cls(matrix.shape[0], *vectors, names=names)

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> Self:
        """A graph in which a directed edge u → v lets u act on v, and an undirected one acts both ways.

        Parameters
        ----------
        graph : networkx.Graph or networkx.DiGraph
            Nodes 0 … n − 1 keep their numbers. Others keep the graph's order, and name the oscillators.
        weight : str or None, default "weight"
            The edge attribute that holds the weight. An edge without it has weight 1.

        Returns
        -------
        Graph

        Examples
        --------
        >>> import networkx
        >>> from oscnet.topologies import Graph
        >>> Graph.from_networkx(networkx.path_graph("abc")).labels
        ('a', 'b', 'c')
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


def _of_dense(matrix: np.ndarray, rows: str | None) -> tuple[Any, Any, Any]:
    """The sources, targets and weights of `matrix[target, source]`."""
    weights = finite_copy(matrix, _ADJACENCY)
    require_direction(weights, rows)
    if len(weights) >= _FEWEST_IN_A_MATRIX and _is_dense(weights):
        return Nonzeros(weights, "column"), Nonzeros(weights, "row"), Nonzeros(weights, "value")
    target, source = np.divmod(np.flatnonzero(weights != 0), len(weights))
    return source, target, weights[target, source]


def _is_dense(weights: Floats) -> bool:
    enough, first = _LEAST_DENSITY * weights.size, len(weights) // 4
    found = nonzeros_by_row(weights[:first]).sum()
    return bool(found >= enough or found + nonzeros_by_row(weights[first:]).sum() >= enough)


def _of_sparse(matrix: Any, rows: str | None) -> tuple[Any, Any, Any]:
    """As `_of_dense`."""
    from scipy import sparse

    weights = sparse.csr_array(matrix, copy=True)
    weights.data = finite_array(weights.data, _ADJACENCY).copy()
    weights.sum_duplicates()
    weights.eliminate_zeros()
    require_direction(weights, rows)
    return weights.indices, np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr)), weights.data
