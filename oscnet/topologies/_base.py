"""Who listens to whom."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers, finite_array, one_or_many, require_one_each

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

    `offset` is the signed number of steps from target to source; `source - target` unless given.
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
    """A subclass gives `size`, as a property or a field, and `edges()`."""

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
