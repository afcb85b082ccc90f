"""The arrays for the kernels: a `System` for one run of any network, a `Wiring` for banded ones."""

from typing import TYPE_CHECKING

import numpy as np

from oscnet._kernels.banded_step import Wiring
from oscnet._kernels.velocity import System, complex_array, group_edges
from oscnet._lowering.layout import Layout
from oscnet._lowering.series import Series
from oscnet._values import Integers, one_each

if TYPE_CHECKING:
    from oscnet._network import Network


_NEIGHBOURHOOD = 2048


def make_system(network: "Network", layout: Layout, series: Series, taps: Integers | None) -> System:
    """`taps` gives each edge's place among the delayed phases, where delays differ between edges."""
    size, none = layout.size, np.empty(0, np.uint32)
    targets, starts, sources, weights, kinds = (
        np.empty(0, np.int64),
        np.empty(0, np.uint64),
        none,
        np.empty(0),
        none,
    )
    group_starts, group_weights = np.empty(0, np.uint64), np.empty((0, 0))
    if layout.groups and series.detail == "none" and taps is None:
        group_starts, group_weights = _starts(layout.groups[0]), np.array(layout.groups[1], order="C")
    else:
        # In order of degree, the processor can foresee where the loop over each target's edges will end.
        edges, targets = layout.edges, np.lexsort((layout.degree, np.arange(size) // _NEIGHBOURHOOD))
        starts, cursors, order = (
            _starts(layout.degree[targets]),
            np.empty_like(targets),
            np.empty_like(edges.target),
        )
        cursors[targets] = starts[:-1]
        group_edges(edges.target, cursors, order)
        sources = (edges.source if taps is None else taps)[order].astype(np.uint32)
        if series.detail != "none":
            kinds = layout.kinds(series.detail)[order].astype(np.uint32)
        if len(kinds) or (edges.weight != 1).any():
            weights = edges.weight[order]
    forcing = network.forcing
    return System(
        omega=one_each(network.omega, size),
        scale=layout.scale,
        harmonics=series.harmonics,
        coefficients=series.coefficients[0],
        targets=targets.astype(np.uint32),
        starts=starts,
        sources=sources,
        weights=weights,
        kinds=kinds,
        group_starts=group_starts,
        group_weights=group_weights,
        drive_strength=one_each(forcing.strength, size) if forcing else np.empty(0),
        drive_phase=one_each(forcing.phase, size) if forcing else np.empty(0),
        drive_omega=forcing.omega if forcing else 0.0,
        source_phasors=complex_array(len(targets) if taps is None else int(taps.max()) + 1),
        target_phasors=complex_array(len(targets)),
        fields=complex_array(len(targets)),
        group_sums=complex_array(len(group_weights)),
    )


def _starts(counts: Integers) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.uint64)


def make_wiring(layout: Layout, series: Series) -> Wiring:
    """The edges as a table with a row for each oscillator, in the layout's band order."""
    band, places = layout.band_order
    edges, degree = layout.edges, max(1, int(layout.degree.max()))
    order = np.argsort(places[edges.target], kind="stable")
    rows = places[edges.target][order]
    cells = rows, np.arange(len(rows)) - np.searchsorted(rows, rows)
    sources = np.repeat(np.arange(layout.size)[:, None], degree, axis=1)
    gains, kinds = np.zeros(sources.shape), np.zeros_like(sources)
    sources[cells] = places[edges.source][order]
    gains[cells] = (edges.weight * layout.scale[edges.target])[order]
    kinds[cells] = layout.kinds(series.detail)[order]
    return Wiring(band, series.harmonics, sources, gains, kinds)
