"""The arrays for the kernels: a `System` for one run of any network, a `Wiring` for banded ones."""

from typing import TYPE_CHECKING, Any

import numpy as np

from oscnet._compile.fourier.series import Series
from oscnet._compile.layout import Layout
from oscnet._kernels.banded_step import Wiring
from oscnet._kernels.velocity import BLOCK, TEAM, System, complex_array, place_edges
from oscnet._support.values import Integers, one_each

if TYPE_CHECKING:
    from oscnet._model.network import Network


def make_system(network: "Network", layout: Layout, series: Series, taps: Integers | None) -> System:
    """`taps` gives each edge's place among the delayed phases, where delays differ between edges."""
    size, forcing = layout.size, network.forcing
    system = System(
        omega=one_each(network.omega, size),
        scale=layout.scale,
        harmonics=series.harmonics,
        coefficients=series.coefficients[0],
        teams=np.empty((0, TEAM), np.uint16),
        starts=np.empty(0, np.int64),
        sources=np.empty(0, np.uint32),
        weights=np.empty(0),
        kinds=np.empty(0, np.uint32),
        group_starts=np.empty(0, np.int64),
        group_weights=np.empty((0, 0)),
        drive_strength=one_each(forcing.strength, size) if forcing else np.empty(0),
        drive_phase=one_each(forcing.phase, size) if forcing else np.empty(0),
        drive_omega=forcing.omega if forcing else 0.0,
        source_phasors=complex_array(0),
        target_phasors=complex_array(BLOCK),
        fields=complex_array(BLOCK),
        group_sums=complex_array(0),
    )
    if layout.groups and series.detail == "none" and taps is None:
        sizes, weights = layout.groups
        return system._replace(
            group_starts=_starts(sizes),
            group_weights=np.array(weights, order="C"),
            group_sums=complex_array(len(sizes)),
        )
    return _with_edges(system, layout, series, taps)


def _with_edges(system: System, layout: Layout, series: Series, taps: Integers | None) -> System:
    edges, degree = layout.edges, np.pad(layout.degree, (0, -layout.size % TEAM))
    # In order of degree, little is padded, and the processor can foresee where each team's loop will end.
    teams = np.lexsort((degree, np.arange(len(degree)) // BLOCK)).reshape(-1, TEAM)
    starts = _starts(TEAM * degree[teams[:, -1]])
    cursors, places = np.empty_like(degree), np.empty_like(edges.target)
    cursors[teams] = starts[:-1, None] + np.arange(TEAM)
    place_edges(edges.target, cursors, places)

    def placed(values: np.ndarray, dtype: Any, padding: int = 0) -> np.ndarray:
        array = np.full(starts[-1], padding, dtype)
        array[places] = values
        return array

    heard, by_kind = layout.size if taps is None else int(taps.max()) + 1, series.detail != "none"
    return system._replace(
        teams=(teams % BLOCK).astype(np.uint16),
        starts=starts,
        sources=placed(edges.source if taps is None else taps, np.uint32, padding=heard),
        kinds=placed(layout.kinds(series.detail), np.uint32) if by_kind else system.kinds,
        weights=placed(edges.weight, float) if by_kind or (edges.weight != 1).any() else system.weights,
        source_phasors=complex_array(heard + 1),
    )


def _starts(counts: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(counts)])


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
