"""The series of many couplings at once, as a sweep needs them. A few are also lowered alone, as a check."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np

from oscnet._compile.fourier.sampling import Sampler, WatchedEdges, all_at_once, one_by_one
from oscnet._compile.fourier.series import ROUNDING, Series, anywhere, fit, kept_to, lower, rounding_error
from oscnet._compile.layout import Layout, some_edges
from oscnet.couplings import Coupling
from oscnet.topologies import Edges

_QUICK_CHECKS = 32
_FEW_KINDS = 6


def lower_many(couplings: Sequence[Coupling], stacked: Coupling | None, layout: Layout) -> Series | None:
    """The series of couplings that differ in their fields, found together. None if that cannot be trusted."""
    places = (0, int(0.382 * len(couplings)), len(couplings) - 1)  # the middle of a grid is often special
    probes = {place: lower(couplings[place], layout) for place in places}
    known = [series for series in probes.values() if series]
    if not known or len({series.detail for series in known}) > 1:
        return None
    detail, edges = known[0].detail, layout.representatives(known[0].detail)
    makers = [partial(all_at_once, stacked, len(couplings))] if stacked else []
    for make_sampler in (*makers, partial(one_by_one, couplings)):
        # Whatever a coupling raises, it raises again when it is run alone, where the fault is its own.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            watched = WatchedEdges(edges)
            sample = make_sampler(watched)
            together = _fit_alike_edges(make_sampler, sample, couplings, edges, known) or fit(
                sample, couplings, len(edges), detail, _QUICK_CHECKS
            )
            if kept_to(detail, watched) and all(_agree(together, *probe) for probe in probes.items()):
                return together
    return None


def _fit_alike_edges(
    make_sampler: Callable[[WatchedEdges], Sampler],
    sample_all: Sampler,
    couplings: Sequence[Coupling],
    edges: Edges,
    probes: list[Series],
) -> Series | None:
    """Fit just one of each set of edges that the probes treat alike, and check the result on them all."""
    if len(edges) <= _FEW_KINDS:
        return None
    signatures = np.concatenate([probe.coefficients[0] for probe in probes]).T
    seen: dict[bytes, int] = {}
    twins = [seen.setdefault(signature.tobytes(), place) for place, signature in enumerate(signatures)]
    chosen, sets = np.unique(twins, return_inverse=True)
    if 2 * len(chosen) > len(edges):
        return None
    try:
        sample = make_sampler(WatchedEdges(some_edges(edges, chosen)))
        few = fit(sample, couplings, len(chosen), probes[0].detail, checks=0)
    except (IndexError, ValueError):  # it holds a value for each edge
        return None
    series = attrs.evolve(few, coefficients=few.coefficients[..., sets])
    source, target = anywhere(np.random.default_rng(2), (1, len(edges)))
    allowed = rounding_error(np.abs(few.coefficients).sum(axis=1))[:, None, sets]
    return (
        series
        if (np.abs(series.values(source, target) - sample_all(source, target)) <= allowed).all()
        else None
    )


def _agree(together: Series, place: int, alone: Series | None) -> bool:
    if alone is None:
        return not together.exact[place]
    own = together.select([place])
    return (
        np.array_equal(own.harmonics, alone.harmonics)
        and own.coefficients.shape == alone.coefficients.shape
        and np.allclose(own.coefficients, alone.coefficients, rtol=ROUNDING, atol=0)
    )
