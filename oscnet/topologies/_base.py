"""What every topology is, and the edges that it lists."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers, OneOrMany, finite_array, one_or_many, require_one_each
from oscnet.topologies._adjacency import entries_at

_NUMBERS_PER_EDGE = 10  # derived: an edge's four or five numbers, and as many again while they are made


def as_indices(value: Any, name: str) -> Integers:
    """A read-only vector of whole numbers."""
    array = np.asarray(value)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat list of whole numbers, not of shape {array.shape}.")
    if array.dtype.kind not in "iu" and (finite_array(array, name) % 1).any():
        raise ValueError(f"{name} must hold whole numbers, but some have a fraction.")
    indices = array.astype(np.int64)
    indices.flags.writeable = False
    return indices


@attrs.frozen(eq=False, init=False)
class Edges:
    """Directed edges, as four vectors of one length: each `source` acts on its `target`.

    Parameters
    ----------
    source, target : array of int, shape (n_edges,)
        Oscillators, numbered from 0.
    weight : float or array of shape (n_edges,), default 1
        What each edge's pull is multiplied by.
    offset : array of int, shape (n_edges,), optional
        The signed number of steps from target to source, by which a coupling can tell front from behind.
        By default ``source - target``.

    Examples
    --------
    >>> from oscnet.topologies import Edges
    >>> Edges(source=[0, 2], target=[1, 1]).offset.tolist()
    [-1, 1]
    """

    source: Integers
    target: Integers
    weight: Floats
    offset: Integers

    def __init__(
        self, source: ArrayLike, target: ArrayLike, weight: ArrayLike = 1.0, offset: ArrayLike | None = None
    ) -> None:
        sources, targets = as_indices(source, "source"), as_indices(target, "target")
        if len(sources) != len(targets):
            raise ValueError(
                f"source has {len(sources)} values and target {len(targets)}. Give one per edge."
            )
        offsets = as_indices(sources - targets if offset is None else offset, "offset")
        if len(offsets) != len(sources):
            raise ValueError(f"offset has {len(offsets)} values, but there are {len(sources)} edges.")
        weights = one_or_many(weight, "weight")
        require_one_each(weights, len(sources), "weight", "edge")
        self.__attrs_init__(sources, targets, np.broadcast_to(weights, sources.shape), offsets)

    def __len__(self) -> int:
        return len(self.source)


@attrs.frozen(eq=False, init=False)
class Triplets(Edges):  # type: ignore[override]
    """Three-body edges: each `source` (θⱼ) and `second` (θₖ) act on their `target` (θᵢ) together.

    A topology that returns these sets ``sources_per_edge = 2``.

    Parameters
    ----------
    source, target, weight, offset
        As for `Edges`.
    second : array of int, shape (n_edges,)
        The other source of each edge.

    Examples
    --------
    >>> from oscnet.topologies import Triplets
    >>> len(Triplets(source=[1, 2], second=[2, 1], target=[0, 0]))
    2
    """

    second: Integers

    def __init__(
        self,
        source: ArrayLike,
        target: ArrayLike,
        weight: ArrayLike = 1.0,
        offset: ArrayLike | None = None,
        *,
        second: ArrayLike,
    ) -> None:
        pairs, seconds = Edges(source, target, weight, offset), as_indices(second, "second")
        if len(seconds) != len(pairs):
            raise ValueError(f"second has {len(seconds)} values, but there are {len(pairs)} edges.")
        self.__attrs_init__(pairs.source, pairs.target, pairs.weight, pairs.offset, seconds)


def unchecked_edges(source: Integers, target: Integers, weight: OneOrMany, offset: Integers) -> Edges:
    """Edges of vectors that are known to be sound. They are not copied, but made read-only."""
    edges = object.__new__(Edges)
    edges.__attrs_init__(*(np.broadcast_to(each, source.shape) for each in (source, target, weight, offset)))
    return edges


def require_within(size: int, **ends: Integers) -> None:
    """Refuse edges that name an oscillator outside 0 … size − 1."""
    for name, nodes in ends.items():
        if nodes.view(np.uint64).max(initial=0) >= size:  # unsigned, a negative number is a huge one
            raise ValueError(
                f"An edge has {name} {nodes[(nodes < 0) | (nodes >= size)][0]}, but the {size} oscillators "
                f"are numbered from 0 to {size - 1}. Renumber the edges, or raise the size."
            )


def require_room_for_edges(count: int, size: int) -> None:
    """Refuse a list of edges that would not fit in memory."""
    require_room(
        _NUMBERS_PER_EDGE * float(count),
        f"Listing the {count:.3g} edges among {size} oscillators",
        "Use fewer. Simulation needs no list if the coupling is smooth and the same on every edge.",
    )


@attrs.define(eq=False)
class Topology(ABC):
    """Which oscillator acts on which.

    A subclass gives `size`, as a property or a field, and `edges()`. `oscnet.testing.check_topology`
    checks one.

    Attributes
    ----------
    sources_per_edge : int
        A class variable: 1, or 2 where `edges()` returns `Triplets`.

    Examples
    --------
    >>> import attrs
    >>> from oscnet.topologies import Edges, Topology
    >>> @attrs.frozen
    ... class Star(Topology):
    ...     size: int
    ...     def edges(self):
    ...         return Edges([0] * (self.size - 1), range(1, self.size))
    >>> len(Star(4).edges())
    3
    """

    _kind: ClassVar[str] = "topology"
    sources_per_edge: ClassVar[int] = 1

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of oscillators."""

    @abstractmethod
    def edges(self) -> Edges:
        """Every directed edge. Values given per edge, such as delays, follow this order."""

    @property
    def labels(self) -> tuple[str, ...] | None:
        """Names for the oscillators, or None to number them from 0."""
        return None

    def per_edge(self, matrix: Any, *, rows: Literal["sources", "targets"]) -> Floats:
        """A matrix of delays, lags or strengths as one value for each edge, in the order of `edges()`.

        Parameters
        ----------
        matrix : array, SciPy sparse array, DataFrame or DataArray, of shape (n, n)
            Entries that belong to no edge are ignored, and may be NaN. Labelled rows and columns go to the
            oscillators that they name, and may include others.
        rows : {"sources", "targets"}
            "sources" if entry [i, j] belongs to the edge from i to j, and "targets" if to that from j to i.

        Returns
        -------
        array of shape (n_edges,)
            The matrix's entry for each edge.

        Examples
        --------
        >>> from oscnet.topologies import Chain
        >>> Chain(2).per_edge([[0, 0.1], [0.2, 0]], rows="sources").tolist()
        [0.2, 0.1]
        """
        if self.sources_per_edge != 1:
            raise TypeError(
                "A matrix has no entry for a three-body edge. Index your values by the source, second "
                "and target of edges()."
            )
        edges = checked_edges(self)
        return entries_at(matrix, rows, edges.source, edges.target, self.size, self.labels)


def checked_edges(topology: Topology) -> Edges:
    """The edges of any topology, safe to index with."""
    edges = topology.edges()
    if not isinstance(edges, Edges):
        raise TypeError(
            f"{type(topology).__name__}.edges() returned a {type(edges).__name__}. "
            "Return oscnet.topologies.Edges(source, target)."
        )
    if topology.sources_per_edge != (2 if isinstance(edges, Triplets) else 1):
        raise TypeError(
            f"{type(topology).__name__}.edges() returned {type(edges).__name__}, but its sources_per_edge is "
            f"{topology.sources_per_edge}. Set that class variable to 1 for Edges, and to 2 for Triplets."
        )
    require_within(topology.size, source=edges.source, target=edges.target)
    if isinstance(edges, Triplets):
        require_within(topology.size, second=edges.second)
    return edges
