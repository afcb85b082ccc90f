"""The search for the wave with the greatest time mean of the wavy order parameter.

Here a wave is its `lag`: the radians by which each oscillator leads the next, 2πk/(N − 1). Arrays are
`[run, time, oscillator]`, and no run's result depends on the others.
"""

import math

import attrs
import numpy as np
from scipy import fft, special

from oscnet._support.values import Floats, wrapped

# These bound the cost, and leave k within 1e-6 of the maximum.
BLOCK = 2**20  # complex numbers held at once
_SCAN_SIZE = 2**17  # samples times grid points, in one run's search for peaks
_CANDIDATES = 3
_NEWTON_STEPS = 6
_POWER_ITERATIONS = 8
_TIME_BLOCKS = 8  # chosen: spans long enough to be independent, and enough of them to show a scatter


@attrs.frozen
class Search:
    """The range of lags allowed, and a grid of `points` to a full turn that starts at the lowest."""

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

    def confine(self, lag: Floats) -> Floats:
        return wrapped(lag) if self.periodic else np.clip(lag, self.lowest, self.highest)


def best_waves(phase: Floats, search: Search, orders: np.ndarray) -> Floats:
    """The lag, r_wavy, the half-width of the lag's interval and the p-value, of each run."""
    known = np.isfinite(phase)
    usable = known.sum(axis=2) >= 2  # one oscillator alone fits every wave
    known &= usable[..., None]
    # Weighted so that a sum over oscillators, its modulus, and a sum over time give the mean r_wavy.
    weight = known / np.maximum(known.sum(axis=2) * usable.sum(axis=1)[:, None], 1)[..., None]
    phasors = weight * np.exp(1j * np.where(known, phase, 0.0))
    few = _thinned(phasors, usable, max(16, _SCAN_SIZE // search.points))

    candidates = np.array([_climb(phasors, start, search) for start in _peaks(few, search)])
    heights = np.array([_order_and_slopes(phasors, lag)[0] for lag in candidates])
    lag = np.take_along_axis(candidates, heights.argmax(axis=0)[None], axis=0)[0]
    present = known.sum(axis=1) > 0
    p_value = _p_values(_typical_pattern(few), present, search, orders)
    estimates = [lag, np.minimum(heights.max(axis=0), 1.0), _margin(phasors, present, lag), p_value]
    return np.where(usable.any(axis=1), estimates, np.nan)


def _thinned(phasors: np.ndarray, usable: np.ndarray, most: int) -> np.ndarray:
    """At most `most` samples of each run, spread evenly over its usable ones."""
    if phasors.shape[1] <= most:
        return phasors
    usable_first = np.argsort(~usable, axis=1, kind="stable")
    ranks = np.arange(most) * usable.sum(axis=1)[:, None] // most
    return phasors[np.arange(len(phasors))[:, None], np.take_along_axis(usable_first, ranks, axis=1)]


def _peaks(phasors: np.ndarray, search: Search) -> Floats:
    """The lags `[candidate, run]` of the highest peaks on the grid."""
    profile = search.scan(phasors).sum(axis=1)
    padded = np.pad(profile, [(0, 0), (1, 1)])
    is_peak = (profile >= padded[:, :-2]) & (profile >= padded[:, 2:])
    highest = np.argsort(-profile * is_peak, axis=1, kind="stable")[:, :_CANDIDATES]
    return search.lowest + search.step * highest.T


def _climb(phasors: np.ndarray, lag: Floats, search: Search) -> Floats:
    """Newton's method for the nearest maximum, never moving more than a grid step at once."""
    for _ in range(_NEWTON_STEPS):
        _, slope, curvature = _order_and_slopes(phasors, lag)
        damping = np.maximum(-curvature, np.abs(slope) / search.step)
        lag = search.confine(lag + _ratio(slope, damping))
    return lag


def _ratio(top: np.ndarray, bottom: Floats) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.inf)


def _order_and_slopes(phasors: np.ndarray, lag: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean r_wavy, and its first and second derivatives by the lag."""
    count = phasors.shape[2]
    place = 1j * (np.arange(count) - (count - 1) / 2)
    basis = np.exp(lag[:, None] * place)[..., None] * place[:, None] ** np.arange(3)
    mean, first, second = np.moveaxis(phasors @ basis, 2, 0)
    order = np.abs(mean)
    turn_back = _ratio(mean.conj(), order)
    first, second = first * turn_back, second * turn_back
    curvature = second.real + _ratio(first.imag**2, order)
    return order.sum(axis=1), first.real.sum(axis=1), curvature.sum(axis=1)


def _margin(phasors: np.ndarray, present: np.ndarray, lag: Floats) -> Floats:
    """Half the 95% interval: from the scatter of oscillators about the wave, or over time if that is wider.

    Each is a sandwich estimate: the spread of the parts' pulls on the lag, over the peak's curvature.
    """
    place = np.arange(phasors.shape[2])
    aligned = phasors * np.exp(1j * lag[:, None, None] * place)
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
    curvature = np.abs(_order_and_slopes(phasors, lag)[2])
    return np.minimum(spread / np.maximum(curvature, np.finfo(float).eps), np.pi)


def _spread(pulls: Floats, count: np.ndarray, fitted: int) -> Floats:
    """Student's 95% bound on the sum of `count` independent pulls; NaN where they are too few."""
    freedom = np.where(count > fitted, count - fitted, np.nan)
    return special.stdtrit(freedom, 0.975) * np.sqrt((pulls**2).sum(axis=1) * count / freedom)


def _typical_pattern(phasors: np.ndarray) -> np.ndarray:
    """One phasor for each oscillator: the leading principal component, which knows nothing of their order."""
    fullest = np.count_nonzero(phasors, axis=2).argmax(axis=1)
    pattern = phasors[np.arange(len(phasors)), fullest][:, None]
    for _ in range(_POWER_ITERATIONS):
        pattern = (phasors @ pattern.conj().mT).conj().mT @ phasors
        pattern = _ratio(pattern, np.linalg.norm(pattern, axis=2, keepdims=True))
    return pattern[:, 0]


def _p_values(patterns: np.ndarray, present: np.ndarray, search: Search, orders: np.ndarray) -> Floats:
    """The share of orders, the true one among them, whose best wave is as good as the true one's."""
    as_good = np.zeros(len(patterns))
    size = max(1, BLOCK // search.points)
    for start in range(0, len(orders), size):
        some = orders[start : start + size]
        for run, pattern in enumerate(patterns):
            places = np.flatnonzero(present[run])  # an absent oscillator keeps its place
            shuffled = np.tile(pattern, (len(some) + 1, 1))
            shuffled[1:, places] = pattern[places[some[some < len(places)]]].reshape(len(some), -1)
            best = search.scan(shuffled).max(axis=1)
            as_good[run] += np.count_nonzero(best[1:] >= best[0] * (1 - 1e-5))  # ties, in single precision
    return (as_good + 1) / (len(orders) + 1)
