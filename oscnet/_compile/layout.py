"""Where a kernel keeps things: edges in slots, oscillators in a band, and variables in rows."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oscnet._kernels.packing import SPAN, Packing
from oscnet._model.flat_state import StateLayout
from oscnet._model.wiring import Wiring
from oscnet._support.values import Integers

_MOST_UNROLLED = 4  # edges into an oscillator
_PADDING_FOR_UNROLLING = 1.5  # as slots for each edge


class Slots:
    """The edges as a sliced ELLPACK matrix.

    A slice is `span` consecutive targets. Its slots take them in turn, so that a vector of slots holds one
    edge into each. A target that has run out of edges gets padding, whose source is one past the last.
    """

    def __init__(self, wiring: Wiring, span: int) -> None:
        self._wiring, self._span = wiring, span
        degree = np.zeros(-(-wiring.size // span) * span, np.int64)
        degree[: wiring.size] = wiring.degree
        depths = degree.reshape(-1, span).max(axis=1)
        deepest = int(depths.max())
        even = (
            0 < deepest <= _MOST_UNROLLED and deepest * len(depths) <= _PADDING_FOR_UNROLLING * depths.sum()
        )
        self.depth = deepest if even else 0  # of every slice, where they are all alike
        self.starts = span * np.concatenate(
            [[0], np.cumsum(np.full(len(depths), deepest) if even else depths)]
        )
        self.count = int(self.starts[-1])

    @staticmethod
    def of(wiring: Wiring, span: int) -> "Slots":
        if (Slots, span) not in wiring.derived:
            wiring.derived[Slots, span] = Slots(wiring, span)
        return wiring.derived[Slots, span]

    @cached_property
    def places(self) -> Integers:
        """The slot of each edge."""
        wiring, span = self._wiring, self._span
        nodes, target = np.arange(wiring.size), wiring.edges.target
        before = np.cumsum(wiring.degree) - wiring.degree
        places = np.repeat(self.starts[nodes // span] + nodes % span - span * before, wiring.degree)
        places += np.arange(0, span * len(places), span)
        if (target[1:] >= target[:-1]).all():
            return places
        by_edge = np.empty_like(places)
        by_edge[_stable_order(target, wiring.size)] = places
        return by_edge

    def filled(self, values: np.ndarray, padding: float = 0, dtype: type = float) -> np.ndarray:
        """From `values[..., edge]` to `[..., slot]`."""
        slots: np.ndarray = np.full((*np.shape(values)[:-1], self.count), padding, dtype)
        slots[..., self.places] = values
        return slots


def _stable_order(keys: Integers, limit: int) -> Integers:
    """Sorting numbers is several times as quick as sorting their places, so each carries its own."""
    bits = len(keys).bit_length()
    if bits + limit.bit_length() > 62:
        return np.argsort(keys, kind="stable")
    return np.sort(keys << bits | np.arange(len(keys))) & ((1 << bits) - 1)


class Band(NamedTuple):
    width: int  # the longest reach of an edge
    places: Integers | None  # of each oscillator, where they have to be reordered to keep it short


def band_within(wirings: Sequence[Wiring], limit: float) -> Band | None:
    """An order of the oscillators in which no edge reaches further than the limit, if one is found."""
    if any(wiring.topology.sources_per_edge > 1 or wiring.degree.max() > 2 * limit + 1 for wiring in wirings):
        return None
    key = (Band, *wirings[1:])
    if key not in wirings[0].derived:
        source, target = (np.concatenate([wiring.ends[end] for wiring in wirings]) for end in range(2))
        wirings[0].derived[key] = _narrowest(source, target, wirings[0].size)
    band: Band = wirings[0].derived[key]
    return band if band.width <= limit else None


def _narrowest(source: Integers, target: Integers, size: int) -> Band:
    band = Band(int(np.abs(source - target).max(initial=1)), None)
    if band.width <= 2:
        return band
    from scipy.sparse import csgraph, csr_array

    links = csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    places = np.argsort(csgraph.reverse_cuthill_mckee(links))
    width = int(np.abs(places[source] - places[target]).max(initial=1))
    return Band(width, places) if width < band.width else band


class Placement:
    """The first row of each variable in a kernel's vectors.

    The state comes first, each variable padded to whole vectors. After it come values that belong with it:
    what the edges read from the past, and the drive where a guard needs that.
    """

    def __init__(self, layout: StateLayout, packing: Packing, slots: Mapping[int, Slots]) -> None:
        self.layout, self.packing, self._slots = layout, packing, slots
        self.stride = packing.padded(layout.nodes)
        self.rows: dict[Hashable, int] = {}
        self._end = 0
        for name in layout.node_places:
            self.reserve(name, self.stride)
        for each in layout.edge_variables:
            self.reserve((each.layer, each.name), self.edge_rows(each.layer, each.edge_count))
        self.length = self._end
        self.variable_starts = np.array([*self.rows.values(), self.length])

    def reserve(self, key: Hashable, rows: int) -> None:
        self.rows[key] = self._end
        self._end += rows

    @property
    def room(self) -> int:
        """With a vector to spare, since padding reads one row past a variable."""
        return (self._end // SPAN + 2) * SPAN

    def edge_rows(self, layer: int, edge_count: int) -> int:
        return self._slots[layer].count if layer in self._slots else edge_count

    def edge_places(self, layer: int, edge_count: int) -> Integers:
        return self._slots[layer].places if layer in self._slots else np.arange(edge_count)

    @cached_property
    def order(self) -> np.ndarray | None:
        """The row of each value of the flat state; None where that is its own place."""
        layout = self.layout
        if not layout.edge_variables and (layout.is_phase_only or self.stride == layout.nodes):
            return None
        rows = [self.rows[name] + np.arange(layout.nodes) for name in layout.node_places]
        for each in layout.edge_variables:
            rows.append(self.rows[each.layer, each.name] + self.edge_places(each.layer, each.edge_count))
        return np.concatenate(rows).astype(np.uint32)

    @property
    def state_rows(self) -> np.ndarray | slice:
        return slice(self.layout.size) if self.order is None else self.order
