"""A network's delays and history, as the `Past` that kernels read."""

import math
from collections.abc import Callable

import numpy as np

from oscnet._compile.layout import Layout
from oscnet._kernels.past import DEGREE, Past
from oscnet._support.values import Floats, Integers, OneOrMany

_MOST_PIECES = 2**12
_NODES = (1 - np.cos(np.pi * (np.arange(DEGREE + 1) + 0.5) / (DEGREE + 1))) / 2
_CHECKS = np.array([0.13, 0.61, 0.9])


def make_past(
    delay: OneOrMany, layout: Layout, history: Callable[[Floats], Floats], tolerance: float
) -> tuple[Past, Integers | None]:
    """The past up to time 0 and, where delays differ between edges, each edge's tap."""
    longest, taps = float(np.max(delay, initial=0)), None
    if not longest:
        sources, delays = np.empty(0, np.int64), np.empty(0)
    elif np.ptp(delay) == 0:
        sources, delays = np.arange(layout.size), np.full(layout.size, longest)
    else:
        distinct, ranks = np.unique(delay, return_inverse=True)
        keys, taps = np.unique(ranks * layout.size + layout.edges.source, return_inverse=True)
        sources, delays = keys % layout.size, distinct[keys // layout.size]
    spans, pieces = (
        _piecewise(history, longest, tolerance) if longest else (np.empty((0, 2)), np.empty((0, 0, 0)))
    )
    past = Past(
        tap_sources=sources,
        tap_delays=delays,
        tap_pieces=np.zeros_like(sources),
        heard=np.empty(len(sources)),
        shortest=float(delays[delays > 0].min(initial=math.inf)),
        longest=longest,
        written=np.array([len(spans)]),
        spans=spans,
        pieces=pieces,
    )
    return past, taps


def _piecewise(
    history: Callable[[Floats], Floats], longest: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Polynomials on equal spans of [−longest, 0], halved until they match the history or are very many."""
    to_powers = np.linalg.inv(np.vander(_NODES, increasing=True))
    count = 1
    while True:
        length = longest / count
        starts = -longest + length * np.arange(count)
        times = starts[:, None] + length * np.concatenate([_NODES, _CHECKS])
        values = history(times.ravel()).reshape(*times.shape, -1)
        base = values[:, :1]  # taken out first, or a large phase would cost the fit its digits
        pieces = to_powers @ (values[:, : DEGREE + 1] - base)
        pieces[:, :1] += base
        error = np.vander(_CHECKS, DEGREE + 1, increasing=True) @ pieces - values[:, DEGREE + 1 :]
        if (np.abs(error) <= tolerance + 1e-14 * np.abs(base)).all() or count >= _MOST_PIECES:
            return np.column_stack([starts, np.full(count, 1 / length)]), np.ascontiguousarray(pieces)
        count *= 2
