"""What follows from a topology and its normalisation alone. Edges are listed only if something asks."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from oscnet._model.layer import EdgeSet
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, Integers
from oscnet.topologies._base import Edges, Topology, Triplets, checked_edges
from oscnet.topologies._structure import Circulant, structure_of

_MOST_KEPT = 8


class Wiring:
    def __init__(self, topology: Topology, normalize: str) -> None:
        self.topology, self.normalize, self.size = topology, normalize, topology.size
        self.structure = structure_of(topology)
        self.derived: dict[object, Any] = {}  # for others to keep what they work out from it

    @cached_property
    def edges(self) -> Edges:
        edges = checked_edges(self.topology)
        if self.structure is None and self.normalize == "degree" and not edges.weight.all():
            _warn_of_idle_edges(edges)
        return edges

    @cached_property
    def ends(self) -> tuple[Integers, ...]:
        """The sources of each edge, and last its target."""
        edges = self.edges
        return (edges.source, *([edges.second] if isinstance(edges, Triplets) else []), edges.target)

    @cached_property
    def edge_count(self) -> int:
        return len(self.edges) if self.structure is None else self.structure.edge_count

    @cached_property
    def degree(self) -> Integers:
        if self.structure is None:
            return np.bincount(self.edges.target, minlength=self.size)
        return self.structure.degree()

    @cached_property
    def scale(self) -> float | Floats:
        """1/dᵢ: one number where it is the same for all."""
        if self.normalize != "degree":
            return 1 / self.size if self.normalize == "size" else 1.0
        divisor = np.maximum(self.degree, 1)
        return 1 / float(divisor[0]) if divisor.min() == divisor.max() else 1 / divisor

    @cached_property
    def edge_scale(self) -> float | Floats:
        return self.scale if isinstance(self.scale, float) else self.scale[self.edges.target]

    @cached_property
    def gain(self) -> Floats:
        """Each edge's weight, normalised."""
        return self.edges.weight * self.edge_scale

    @cached_property
    def largest_gain(self) -> float:
        """The most that any oscillator's gains add up to, in size."""
        if self.structure is None:
            return float(self.sum_by_target(np.abs(self.gain)).max())
        return float((self.structure.total_weight() * self.scale).max())

    @cached_property
    def offsets(self) -> Integers:
        """The offsets that occur, in order."""
        if isinstance(self.structure, Circulant):
            return np.unique(self.structure.offsets[self.structure.kernel != 0])
        return np.unique(self.edges.offset)

    @cached_property
    def offset_kinds(self) -> Integers:
        """The place of each edge's offset among `offsets`."""
        return np.searchsorted(self.offsets, self.edges.offset)

    def sum_by_target(self, values: Floats) -> Floats:
        """From `values[..., edge]` to `[..., oscillator]`."""
        batch, target = values.shape[:-1], self.edges.target
        if not batch and len(target):
            return np.bincount(target, values, self.size)  # type: ignore[return-value]
        count = math.prod(batch)
        bins = (self.size * np.arange(count)[:, None] + target).ravel() if batch else target
        sums = np.bincount(bins, values.ravel(), count * self.size)
        return sums.astype(float, copy=False).reshape(*batch, self.size)


def _warn_of_idle_edges(edges: Edges) -> None:
    idle = edges.weight == 0
    weakened = np.intersect1d(edges.target[idle], edges.target[~idle])
    if len(weakened):
        warnings.warn(
            f"Edges of weight 0 count towards the degree, and so weaken the other edges into {len(weakened)} "
            f"of the oscillators (the first is number {weakened[0]}). Leave them out to cut them, or choose "
            "normalize='none' or 'size'.",
            OscnetWarning,
            stacklevel=2,
        )


class Wirings:
    """The last few wirings that a run or a sweep has used."""

    def __init__(self) -> None:
        self._recent: list[Wiring] = []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Wirings, ()

    def of(self, layer: EdgeSet) -> Wiring:
        for wiring in self._recent:
            if wiring.topology is layer.topology and wiring.normalize == layer.normalize:
                return wiring
        wiring = Wiring(layer.topology, layer.normalize)
        self._recent = [wiring, *self._recent[: _MOST_KEPT - 1]]
        return wiring
