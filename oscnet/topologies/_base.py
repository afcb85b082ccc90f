"""Who listens to whom."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._support.values import Floats, Integers, finite_array, one_or_many, require_one_each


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

    def _require_within(self, size: int) -> None:
        """Refuse edges that name an oscillator outside 0 … size − 1."""
        for name, ends in (("source", self.source), ("target", self.target)):
            outside = ends[(ends < 0) | (ends >= size)]
            if len(outside):
                raise ValueError(
                    f"An edge has {name} {outside[0]}, but the {size} oscillators are numbered "
                    f"from 0 to {size - 1}. Renumber the edges, or raise the size."
                )


@attrs.define(eq=False)
class Topology(ABC):
    """A subclass gives `size`, as a property or a field, and `edges()`."""

    _kind: ClassVar[str] = "topology"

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
    edges._require_within(topology.size)
    return edges
