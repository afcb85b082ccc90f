"""Turning any smooth periodic coupling into Fourier coefficients, which one cached kernel can run."""

import contextlib
from collections.abc import Sequence

import attrs
import numpy as np

from oscnet._compile.fourier.sampling import Sampler, WatchedEdges, one_by_one
from oscnet._compile.layout import Detail, Layout
from oscnet._support.values import Floats, Integers
from oscnet.couplings._base import Coupling, pull, uses_difference_only
from oscnet.topologies import Edges

_MAY_ASK: dict[Detail, set[str] | None] = {"none": set(), "offset": {"offset"}, "edge": None}
_GRIDS_OF_DIFFERENCE = (8, 16, 32, 64, 128, 256)
_GRIDS_OF_BOTH_PHASES = (8, 16, 32, 64)
_MOST_SAMPLES = 2**25
_THOROUGH_CHECKS = 2048
_NEGLIGIBLE, ROUNDING = 1e-14, 1e-12  # as shares of an edge's largest pull


@attrs.frozen(eq=False)
class Series:
    """pull = Re Σ coefficient · exp(i (p θ_source + q θ_target)), for each of some couplings."""

    detail: Detail
    harmonics: Integers  # [term] → (p, q), sorted, with p ≥ 0
    coefficients: np.ndarray  # [coupling, term, kind of edge]
    exact: np.ndarray  # [coupling]: whether the series reaches rounding error

    def values(self, source: Floats, target: Floats) -> Floats:
        """[coupling, sample, kind], as a `Sampler` gives."""
        couplings, _, kinds = self.coefficients.shape
        total = np.zeros((couplings, source.size))
        for (p, q), coefficient in zip(self.harmonics, self.coefficients.swapaxes(0, 1), strict=True):
            angle = (p * source + q * target).ravel()
            # Tiled, since NumPy is slow to broadcast over so short an axis as that of the kinds may be.
            total += np.tile(coefficient.real, len(source)) * np.cos(angle)
            total -= np.tile(coefficient.imag, len(source)) * np.sin(angle)
        return total.reshape(couplings, -1, kinds)

    def select(self, couplings: list[int] | Integers) -> "Series":
        return _compact(self.detail, self.harmonics, self.coefficients[couplings], self.exact[couplings])


def lower(coupling: Coupling, layout: Layout) -> Series | None:
    """The series of one coupling, or None if no series matches it. A faulty coupling raises here."""
    with np.errstate(all="ignore"):
        source, target, expected = _ordinary_call(coupling, layout)
        if not len(expected):
            return Series("none", np.zeros((1, 2), np.int64), np.zeros((1, 1, 1), complex), np.array([True]))
        series = _fit_at_least_detail(coupling, layout)
    if series is None or not series.exact[0]:
        return None
    # Sampling takes the coupling to work element by element; the ordinary call shows whether it does.
    kinds = [0] * len(expected) if series.detail == "none" else layout.kinds(series.detail)[: len(expected)]
    by_edge = attrs.evolve(series, coefficients=series.coefficients[..., kinds])
    error = np.abs(by_edge.values(source[None], target[None])[0, 0] - expected)
    return (
        series if (error <= 10 * rounding_error(np.abs(by_edge.coefficients[0]).sum(axis=0))).all() else None
    )


def _ordinary_call(coupling: Coupling, layout: Layout) -> tuple[Floats, Floats, Floats]:
    """Phases and pulls on the first edges, from a call such as the NumPy path makes."""

    def call(edges: Edges) -> tuple[Floats, Floats, Floats]:
        source, target = anywhere(np.random.default_rng(0), (len(edges),))
        first = slice(len(layout.first_edges))
        return source[first], target[first], pull(coupling, source, target, edges)[first]

    try:
        return call(layout.first_edges)
    except (IndexError, ValueError):  # it may hold a value for each edge, and so need them all
        with contextlib.suppress(MemoryError):
            return call(layout.edges)
        raise


def kept_to(detail: Detail, edges: WatchedEdges) -> bool:
    may_ask = _MAY_ASK[detail]
    return may_ask is None or edges.asked <= may_ask


def _fit_at_least_detail(coupling: Coupling, layout: Layout) -> Series | None:
    for detail in _MAY_ASK:
        edges, kinds = WatchedEdges(layout.representatives(detail)), len(layout.representatives(detail))
        sampler = one_by_one([coupling], edges)
        with contextlib.suppress(IndexError, TypeError, ValueError):  # it needs more edges than these
            sampler(*np.zeros((2, 1, kinds)))
            if kept_to(detail, edges):
                series = fit(sampler, [coupling], kinds, detail, _THOROUGH_CHECKS)
                if kept_to(detail, edges):
                    return series
    return None


def anywhere(generator: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Source and target phases off any grid, over several turns, so that a lack of period shows."""
    return generator.uniform(-2 * np.pi, 2 * np.pi, (2, *shape))


def rounding_error(largest_pull: Floats) -> Floats:
    return ROUNDING * largest_pull + 1e-15


def fit(sample: Sampler, couplings: Sequence[Coupling], kinds: int, detail: Detail, checks: int) -> Series:
    """For each coupling, the series from the coarsest grid that matches it at points off that grid."""
    count, difference_only = len(couplings), uses_difference_only(couplings[0])
    source, target = anywhere(np.random.default_rng(1), (max(3, checks // kinds + 1), kinds))
    expected = sample(source, target)
    found, exact = {(0, 0): np.zeros((count, kinds), complex)}, np.zeros(count, bool)
    for points in _GRIDS_OF_DIFFERENCE if difference_only else _GRIDS_OF_BOTH_PHASES:
        grid_size = points if difference_only else points**2
        if exact.all() or (points > 8 and count * grid_size * kinds > _MOST_SAMPLES):
            break
        harmonics, coefficients, largest = _transform(sample, points, kinds, difference_only)
        coefficients[np.abs(coefficients) < _NEGLIGIBLE * largest] = 0
        trial = _compact(detail, harmonics, coefficients, exact)
        matches = (np.abs(trial.values(source, target) - expected) <= rounding_error(largest)).all(
            axis=(1, 2)
        )
        fresh = matches & ~exact
        for term, (p, q) in enumerate(trial.harmonics.tolist()):
            found.setdefault((p, q), np.zeros((count, kinds), complex))[fresh] = trial.coefficients[
                fresh, term
            ]
        exact |= fresh
    terms = sorted(found)
    return _compact(detail, np.array(terms), np.stack([found[term] for term in terms], axis=1), exact)


def _transform(
    sample: Sampler, points: int, kinds: int, difference_only: bool
) -> tuple[Integers, np.ndarray, Floats]:
    """Harmonics, coefficients and each edge's largest pull, from a grid of `points` to a turn."""
    angles, highest = 2 * np.pi * np.arange(points) / points, points // 2 - 1
    source, target = (
        (angles, 0.0) if difference_only else (np.repeat(angles, points), np.tile(angles, points))
    )
    on_every_edge = np.zeros((len(source), kinds))
    pulls = sample(on_every_edge + np.reshape(source, (-1, 1)), on_every_edge + np.reshape(target, (-1, 1)))
    if difference_only:
        harmonics = np.array([(p, -p) for p in range(highest + 1)])
        coefficients = 2 * np.fft.rfft(pulls, axis=1, norm="forward")[:, : highest + 1]
    else:
        orders = range(-highest, highest + 1)
        harmonics = np.array([(p, q) for p in orders for q in orders if (p, q) >= (0, 0)])
        spectrum = np.fft.fft2(pulls.reshape(-1, points, points, kinds), axes=(1, 2), norm="forward")
        coefficients = 2 * spectrum[:, harmonics[:, 0], harmonics[:, 1]]
    coefficients[:, 0] /= 2  # every other term stands for its conjugate too
    return harmonics, coefficients, np.abs(pulls.swapaxes(0, 1), order="C").max(axis=0)[:, None]


def _compact(detail: Detail, harmonics: Integers, coefficients: np.ndarray, exact: np.ndarray) -> Series:
    """A series without its empty terms, though with at least one."""
    used = np.asarray(coefficients.any(axis=(0, 2)))
    used[0] |= not used.any()
    return Series(
        detail, np.ascontiguousarray(harmonics[used]), np.ascontiguousarray(coefficients[:, used]), exact
    )
