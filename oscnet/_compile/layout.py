"""What can be worked out from a topology alone, once, for any number of runs on it."""

from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from oscnet._model.equations import normalisation
from oscnet._support.values import Floats, Integers
from oscnet.topologies._base import Edges, Topology, checked_edges
from oscnet.topologies._mean_field import MeanField

# How finely a coupling tells edges apart: not at all, by their offsets, or one by one.
Detail: TypeAlias = Literal["none", "offset", "edge"]

_FIRST_EDGES = 4096
_ANY_EDGE = Edges([0], [0])


def some_edges(edges: Edges, which: slice | Integers) -> Edges:
    return Edges(edges.source[which], edges.target[which], edges.weight[which], edges.offset[which])


class Layout:
    """A topology's edges and normalisation. A mean field's edges are listed only if something asks."""

    def __init__(self, topology: Topology, normalize: str) -> None:
        self.topology = topology
        self.normalize = normalize
        self.size = topology.size
        own_edges = type(topology).edges is not MeanField.edges
        self.groups = topology._groups() if isinstance(topology, MeanField) and not own_edges else None

    @cached_property
    def edges(self) -> Edges:
        return checked_edges(self.topology)

    @cached_property
    def first_edges(self) -> Edges:
        """All edges, or the first few thousand where there are more."""
        if isinstance(self.topology, MeanField) and self.groups:
            return self.topology._first_edges(_FIRST_EDGES)
        return some_edges(self.edges, slice(_FIRST_EDGES))

    @cached_property
    def degree(self) -> Integers:
        if self.groups:
            sizes, weights = self.groups
            return np.repeat((weights != 0) @ sizes, sizes)
        return np.bincount(self.edges.target, minlength=self.size)

    @cached_property
    def scale(self) -> Floats:
        """1/d for each oscillator."""
        return normalisation(self.normalize, self.degree)

    @cached_property
    def largest_gain(self) -> float:
        """The most that any oscillator's weights add up to, once normalised."""
        if self.groups:
            sizes, weights = self.groups
            totals: np.ndarray = np.repeat(np.abs(weights) @ sizes, sizes)
        else:
            totals = np.bincount(self.edges.target, np.abs(self.edges.weight), self.size)
        return float((totals * self.scale).max())

    @cached_property
    def _offset_kinds(self) -> tuple[Edges, Integers]:
        _, first, kinds = np.unique(self.edges.offset, return_index=True, return_inverse=True)
        return some_edges(self.edges, first), kinds

    def representatives(self, detail: Detail) -> Edges:
        """One edge of each kind."""
        if detail == "none":
            return _ANY_EDGE
        return self._offset_kinds[0] if detail == "offset" else self.edges

    def kinds(self, detail: Detail) -> Integers:
        """The kind of each edge, as a place among the representatives."""
        if detail == "none":
            return np.zeros(len(self.edges), dtype=np.int64)
        return self._offset_kinds[1] if detail == "offset" else np.arange(len(self.edges))

    @cached_property
    def band_order(self) -> tuple[int, Integers]:
        """The longest reach of an edge, and each oscillator's place in an order that keeps it short."""
        source, target = self.edges.source, self.edges.target
        places = np.arange(self.size)
        band = int(np.abs(source - target).max(initial=1))
        if band > 2:
            from scipy.sparse import csgraph, csr_array

            links = csr_array((np.ones(len(source)), (source, target)), shape=(self.size, self.size))
            reordered = np.argsort(csgraph.reverse_cuthill_mckee(links))
            narrower = int(np.abs(reordered[source] - reordered[target]).max(initial=1))
            if narrower < band:
                return narrower, reordered
        return band, places

    def has_band_within(self, limit: float) -> bool:
        return int(self.degree.max()) <= 2 * limit + 1 and self.band_order[0] <= limit
