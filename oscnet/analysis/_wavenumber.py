"""The wavenumber that maximises the time mean of the wavy order parameter.

Inside, a wave is its `gap`: the radians by which each oscillator leads the next, 2πk/(N − 1). Arrays are
`[run, time, oscillator]`, and no run's result depends on the others.
"""

import math
import warnings
from typing import Any, ClassVar

import attrs
import numpy as np
import xarray as xr
from scipy import fft, special

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, checked, finite_array, whole, wrapped
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._row import phases_in_a_row

_BLOCK = 2**20  # complex numbers held at once
_SCAN_SIZE = 2**17  # samples times grid points, in one run's search for peaks
_CANDIDATES = 3
_NEWTON_STEPS = 6
_TIME_BLOCKS = 8
_RESOLUTION = 1e-6


def _bounds(value: Any, name: str) -> tuple[float, float] | None:
    if value is None:
        return None
    pair = finite_array(value, name)
    if pair.shape != (2,) or pair[0] >= pair[1]:
        raise ValueError(f"{name} must be (lowest k, highest k), such as (-3.5, -2.5), not {value!r}.")
    return float(pair[0]), float(pair[1])


@attrs.frozen
class Wavenumber(Analysis):
    """The `k` whose `r_wavy`, averaged over time, is greatest; within ±(N − 1)/2 unless `bounds` are given.

    `k_lower` and `k_upper` make a 95% interval. `direction` is "tail to head" (k < 0), "head to tail", or
    "none" where the interval reaches synchrony or anti-phase. `p_value` is the chance that the oscillators
    in a random order make as good a wave; `shuffles=0` leaves it out.
    """

    final_samples: ClassVar[int] = 1

    bounds: tuple[float, float] | None = checked(_bounds, "bounds", default=None)
    shuffles: int = checked(lambda value, name: whole(value, name, 0), "shuffles", default=199, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phases_in_a_row(data)
        samples, count = phase.shape[-2:]
        runs = phase.values.reshape(-1, samples, count)
        per_gap = (count - 1) / (2 * np.pi)
        search = self._search(count, per_gap)
        rng = np.random.default_rng(0)
        orders = rng.permuted(np.tile(np.arange(count), (self.shuffles, 1)), axis=1)
        size = max(1, _BLOCK // (samples * search.points))
        found = np.empty((4, len(runs)))
        for start in range(0, len(runs), size):
            found[:, start : start + size] = _estimate(runs[start : start + size], search, orders)
        gap, r_wavy, gap_margin, p_value = found.reshape(4, *phase.shape[:-2])

        k, margin = gap * per_gap, gap_margin * per_gap
        self._warn_on_bounds(k)
        numbers = {"k": k, "r_wavy": r_wavy, "k_lower": k - margin, "k_upper": k + margin}
        if self.shuffles:
            numbers["p_value"] = p_value
        dims = phase.dims[:-2]
        result = xr.Dataset(
            {name: (dims, values, {"units": "1"}) for name, values in numbers.items()}
            | {"direction": (dims, _direction(gap, gap_margin))},
            phase.isel(time=0, oscillator=0, drop=True).coords,
        )
        return stamped(result, self, data)

    def _search(self, count: int, per_gap: float) -> "_Search":
        points = 2 * fft.next_fast_len(4 * count)
        if self.bounds is None:
            return _Search(-np.pi, np.pi, points, periodic=True)
        lowest, highest = self.bounds
        if highest - lowest > count - 1:
            raise ValueError(
                f"With {count} oscillators, k and k + {count - 1} are the same wave. "
                f"Give bounds at most {count - 1} apart, or none."
            )
        return _Search(lowest / per_gap, highest / per_gap, points, periodic=False)

    def _warn_on_bounds(self, k: Floats) -> None:
        for bound in self.bounds or ():
            if (np.abs(k - bound) < _RESOLUTION).any():
                warnings.warn(
                    f"The best wavenumber sits on the bound k = {bound:g}, so a better one may lie beyond "
                    "it. Widen the bounds, or leave them out.",
                    OscnetWarning,
                    stacklevel=3,
                )


@attrs.frozen
class _Search:
    """The range of gaps allowed, and a grid of `points` to a full turn that starts at the lowest."""

    lowest: float
    highest: float
    points: int
    periodic: bool

    @property
    def step(self) -> float:
        return 2 * np.pi / self.points

    def scan(self, phasors: np.ndarray) -> np.ndarray:
        """The order parameter at each grid point in range, in single precision."""
        shifted = phasors * np.exp(1j * self.lowest * np.arange(phasors.shape[-1]))
        sums = fft.ifft(shifted.astype(np.complex64), self.points, norm="forward")
        return np.abs(sums[..., : math.floor((self.highest - self.lowest) / self.step) + 1])

    def confine(self, gap: Floats) -> Floats:
        return wrapped(gap) if self.periodic else np.clip(gap, self.lowest, self.highest)


def _estimate(phase: Floats, search: _Search, orders: np.ndarray) -> Floats:
    """The gap, r_wavy, the half-width of the gap's interval and the p-value, of each run."""
    known = np.isfinite(phase)
    usable = known.sum(axis=2) >= 2  # one oscillator alone fits every wave
    known &= usable[..., None]
    # Weighted so that a sum over oscillators, its modulus, and a sum over time give the mean r_wavy.
    weight = known / np.maximum(known.sum(axis=2) * usable.sum(axis=1)[:, None], 1)[..., None]
    phasors = weight * np.exp(1j * np.where(known, phase, 0.0))
    few = _thinned(phasors, usable, max(16, _SCAN_SIZE // search.points))

    candidates = np.array([_climb(phasors, start, search) for start in _peaks(few, search)])
    heights = np.array([_order_and_slopes(phasors, gap)[0] for gap in candidates])
    gap = np.take_along_axis(candidates, heights.argmax(axis=0)[None], axis=0)[0]
    present = known.sum(axis=1) > 0
    p_value = _p_values(_typical_pattern(few), present, search, orders)
    estimates = [gap, np.minimum(heights.max(axis=0), 1.0), _margin(phasors, present, gap), p_value]
    return np.where(usable.any(axis=1), estimates, np.nan)


def _thinned(phasors: np.ndarray, usable: np.ndarray, most: int) -> np.ndarray:
    """At most `most` samples of each run, spread evenly over its usable ones."""
    if phasors.shape[1] <= most:
        return phasors
    usable_first = np.argsort(~usable, axis=1, kind="stable")
    ranks = np.arange(most) * usable.sum(axis=1)[:, None] // most
    return phasors[np.arange(len(phasors))[:, None], np.take_along_axis(usable_first, ranks, axis=1)]


def _peaks(phasors: np.ndarray, search: _Search) -> Floats:
    """The gaps `[candidate, run]` of the highest peaks on the grid."""
    profile = search.scan(phasors).sum(axis=1)
    padded = np.pad(profile, [(0, 0), (1, 1)])
    is_peak = (profile >= padded[:, :-2]) & (profile >= padded[:, 2:])
    highest = np.argsort(-profile * is_peak, axis=1, kind="stable")[:, :_CANDIDATES]
    return search.lowest + search.step * highest.T


def _climb(phasors: np.ndarray, gap: Floats, search: _Search) -> Floats:
    """Newton's method for the nearest maximum, never moving more than a grid step at once."""
    for _ in range(_NEWTON_STEPS):
        _, slope, curvature = _order_and_slopes(phasors, gap)
        damping = np.maximum(-curvature, np.abs(slope) / search.step)
        gap = search.confine(gap + _ratio(slope, damping))
    return gap


def _ratio(top: np.ndarray, bottom: Floats) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.inf)


def _order_and_slopes(phasors: np.ndarray, gap: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean r_wavy, and its first and second derivatives by the gap."""
    count = phasors.shape[2]
    place = 1j * (np.arange(count) - (count - 1) / 2)
    basis = np.exp(gap[:, None] * place)[..., None] * place[:, None] ** np.arange(3)
    mean, first, second = np.moveaxis(phasors @ basis, 2, 0)
    order = np.abs(mean)
    turn_back = _ratio(mean.conj(), order)
    first, second = first * turn_back, second * turn_back
    curvature = second.real + _ratio(first.imag**2, order)
    return order.sum(axis=1), first.real.sum(axis=1), curvature.sum(axis=1)


def _margin(phasors: np.ndarray, present: np.ndarray, gap: Floats) -> Floats:
    """Half the 95% interval: from the scatter of oscillators about the wave, or over time if that is wider.

    Each is a sandwich estimate: the spread of the parts' pulls on the gap, over the peak's curvature.
    """
    place = np.arange(phasors.shape[2])
    aligned = phasors * np.exp(1j * gap[:, None, None] * place)
    mean = aligned.sum(axis=2, keepdims=True)
    weight = np.abs(phasors)
    centre = _ratio((weight * place).sum(axis=2), weight.sum(axis=2))[..., None]
    pull = (place - centre) * (aligned * _ratio(mean.conj(), np.abs(mean))).imag

    # Blocks of time hold equal shares of the data, wherever the gaps are.
    share = weight.sum(axis=2)
    block = np.minimum(((share.cumsum(axis=1) - share / 2) * _TIME_BLOCKS).astype(int), _TIME_BLOCKS - 1)
    in_block = block[:, None] == np.arange(_TIME_BLOCKS)[:, None]
    by_block = (in_block * pull.sum(axis=2)[:, None]).sum(axis=2)
    blocks = (in_block & (share > 0)[:, None]).any(axis=2).sum(axis=1)
    spread = np.fmax(_spread(pull.sum(axis=1), present.sum(axis=1), fitted=2), _spread(by_block, blocks, 1))
    curvature = np.abs(_order_and_slopes(phasors, gap)[2])
    return np.minimum(spread / np.maximum(curvature, np.finfo(float).eps), np.pi)


def _spread(pulls: Floats, count: np.ndarray, fitted: int) -> Floats:
    """Student's 95% bound on the sum of `count` independent pulls; NaN where they are too few."""
    freedom = np.where(count > fitted, count - fitted, np.nan)
    return special.stdtrit(freedom, 0.975) * np.sqrt((pulls**2).sum(axis=1) * count / freedom)


def _typical_pattern(phasors: np.ndarray) -> np.ndarray:
    """One phasor for each oscillator: the leading principal component, which knows nothing of their order."""
    fullest = np.count_nonzero(phasors, axis=2).argmax(axis=1)
    pattern = phasors[np.arange(len(phasors)), fullest][:, None]
    for _ in range(8):
        pattern = (phasors @ pattern.conj().mT).conj().mT @ phasors
        pattern = _ratio(pattern, np.linalg.norm(pattern, axis=2, keepdims=True))
    return pattern[:, 0]


def _p_values(patterns: np.ndarray, present: np.ndarray, search: _Search, orders: np.ndarray) -> Floats:
    """The share of orders, the true one among them, whose best wave is as good as the true one's."""
    as_good = np.zeros(len(patterns))
    size = max(1, _BLOCK // search.points)
    for start in range(0, len(orders), size):
        some = orders[start : start + size]
        for run, pattern in enumerate(patterns):
            places = np.flatnonzero(present[run])  # an absent oscillator keeps its place
            shuffled = np.tile(pattern, (len(some) + 1, 1))
            shuffled[1:, places] = pattern[places[some[some < len(places)]]].reshape(len(some), -1)
            best = search.scan(shuffled).max(axis=1)
            as_good[run] += np.count_nonzero(best[1:] >= best[0] * (1 - 1e-5))  # ties, in single precision
    return (as_good + 1) / (len(orders) + 1)


def _direction(gap: Floats, margin: Floats) -> np.ndarray:
    lead = wrapped(gap)
    travels = np.minimum(np.abs(lead), np.pi - np.abs(lead)) > np.fmax(margin, _RESOLUTION**2)
    return np.where(travels, np.where(lead < 0, "tail to head", "head to tail"), "none")
