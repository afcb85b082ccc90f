"""When a foot really leaves and meets the ground, from the shape of its whole swing.

A gentle swing starts so slowly that noise hides its first part. But the middle of the swing shows how gentle
it is. So swings of several shapes, from one planted foot to the next, are fitted to a sample of all the legs'
steps, and each shape counts by its likelihood.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from oscnet._support.values import Floats
from oscnet.ingest._series import lengths

# A foot's speed over the ground, at the share s of its swing: a steady part, and a bell sᵃ(1 − s)ᵇ cut off
# at a share of its height. Exponents of 1.15 are close to a half cosine, and 2 is the minimum jerk.
# Chosen to span abrupt, gentle, flat and skewed swings. Columns: steady share, a, b, cut.
_SHAPES = np.array(
    [(0, power, power, 1) for power in (0, 0.6, 0.9, 1.15, 1.55, 2, 2.4)]
    + [(steady, power, power, 1) for steady in (0.2, 0.35, 0.5, 0.7) for power in (1.15, 2)]
    + [(0, power, power, 0.7) for power in (1.15, 2)]
    + [(0, *powers[::way], 1) for powers in ((0, 1), (0.7, 1.4), (1, 2), (1, 3)) for way in (1, -1)]
)
_KNOTS = 200
# These bound the cost.
_MOST_SWINGS, _FEWEST_A_LEG, _MOST_SAMPLES, _ITERATIONS = 96, 6, 48, 5
_UNKNOWNS = 6  # derived: a swing's start, end and length, and the level, slope and bend of the ground's track
# Tuned on synthetic walks with eleven shapes of swing, and on public recordings of mice and people.
_DAMPING, _LARGEST_STEP = 1e-2, 0.2
_SHARED_NOISE = 4  # samples' worth of the usual noise, towards which each swing's own is pulled
_STRAYS = 0.1  # of the swings
_TEMPERING = 1.5  # of the likelihoods, since no shape is exact; twice this for the doubt
_BEATS_A_SINUSOID = 8.0  # in log-likelihood
_ABSORBED = 4.0  # variances that a fit to pure noise takes from the sum of neighbouring residuals' products
_DEVIATIONS = 3.0
_OF_THE_GAP = 0.8  # between the first timing and a fit that is not trusted: the doubt that this leaves
_MISFIT = (0.0015, 0.003)  # of a stride's length: from the first to the second, the trust in a fit ends


class Hidden(NamedTuple):
    """How much longer the swings are than first timed."""

    shares: Floats  # `[leg, (start, end)]`, of the swing's own duration
    doubt: float = 0.0  # by about how much a duty factor may still be off
    is_sinusoid: bool = False  # the gentlest swing of all, in which no foot is planted


class _Steps(NamedTuple):
    """`[swing, sample]`. Time is in strides from the middle of the swing as first timed."""

    time: Floats
    way: Floats
    is_seen: np.ndarray
    duration: Floats  # by swing


class _Fit(NamedTuple):
    """`[swing, shape]`, in strides."""

    start: Floats
    end: Floats
    residuals: Floats  # and by sample, in the `length` of each step
    length: Floats


def hidden_swing(tracks: Sequence[Floats], swings: Sequence[Floats]) -> Hidden:
    """Nothing is hidden unless a shape describes the tracks, which none does for a foot that rolls.

    Each leg has a `track[time, space]` in which a planted foot moves steadily or not at all. Its `swings` are
    `[swing, (mid-stance, lift-off, touch-down, mid-stance)]`, in samples.
    """
    most = max(_MOST_SWINGS // len(tracks), _FEWEST_A_LEG)
    parts = [
        _steps(track, some[:: 1 + len(some) // most]) for track, some in zip(tracks, swings, strict=True)
    ]
    leg = np.repeat(np.arange(len(parts)), [len(part.time) for part in parts])
    shares = np.zeros((len(parts), 2))
    if not len(leg):
        return Hidden(shares)
    time, way, is_seen, duration = map(np.concatenate, zip(*parts, strict=True))
    used = slice(np.flatnonzero(is_seen.any(axis=0))[-1] + 1)
    steps = _Steps(time[:, used], way[:, used], is_seen[:, used], duration)
    fit = _fitted(steps)
    off_sinusoid = _about_a_sinusoid(steps) / fit.length
    of_sinusoid, *of_shapes = _log_likelihoods(np.hstack([off_sinusoid[:, None], fit.residuals]), steps)
    if max(of_shapes) < of_sinusoid + _BEATS_A_SINUSOID:
        return Hidden(shares, is_sinusoid=_misfit(off_sinusoid, steps) < _MISFIT[1])
    weights, wider = special.softmax(np.outer([1, 1 / 2], of_shapes) / _TEMPERING, axis=1)
    reach = np.column_stack([-fit.start @ weights, fit.end @ weights]) / steps.duration[:, None] - 1 / 2
    for at in np.unique(leg):
        shares[at] = np.median(reach[leg == at], axis=0)
    trust = float(np.interp(_misfit(fit.residuals[:, weights.argmax()], steps), _MISFIT, (1, 0)))
    durations = np.median(fit.end - fit.start, axis=0)
    spread = np.sqrt(wider @ (durations - weights @ durations) ** 2)
    gap = abs(weights @ durations - np.median(steps.duration))
    return Hidden(trust * shares, trust * 2 * spread + (1 - trust) * _OF_THE_GAP * gap)


def _steps(track: Floats, swings: Floats) -> _Steps:
    """The way along each step, for those that are seen both before and after their swing."""
    first, last = np.ceil(swings[:, [0]]).astype(int), np.floor(swings[:, [3]]).astype(int)
    samples = first + (1 + (last - first) // _MOST_SAMPLES) * np.arange(_MOST_SAMPLES)
    points = track[np.minimum(samples, last)]
    is_seen = (samples <= last) & ~np.isnan(points).any(axis=2)
    before, after = is_seen & (samples <= swings[:, [1]]), is_seen & (samples >= swings[:, [2]])
    kept = before.any(axis=1) & after.any(axis=1) & (is_seen.sum(axis=1) > _UNKNOWNS)
    points, is_seen, swings = np.nan_to_num(points[kept]), is_seen[kept], swings[kept]
    origin, goal = (np.mean(points, axis=1, where=side[kept, :, None]) for side in (before, after))
    way = points - origin[:, None]
    if track.shape[1] > 1:
        direction = (goal - origin) / np.maximum(lengths(goal - origin), np.finfo(float).tiny)[:, None]
        way = way @ direction[..., None]
    stride = swings[:, 3] - swings[:, 0]
    time = (samples[kept] - swings[:, 1:3].mean(axis=1, keepdims=True)) / stride[:, None]
    return _Steps(time, way[..., 0] * is_seen, is_seen, (swings[:, 2] - swings[:, 1]) / stride)


def _shapes() -> tuple[Floats, Floats, Floats, Floats]:
    """By shape: the way and the speed after each knot, and the mean and deviation of the time of moving."""
    steady, early, late, cut = _SHAPES.T[..., None]
    share = (np.arange(_KNOTS) + 1 / 2) / _KNOTS
    bell = share**early * (1 - share) ** late
    bell = np.minimum(bell, cut * bell.max(axis=1, keepdims=True))
    gained = steady / _KNOTS + (1 - steady) * bell / bell.sum(axis=1, keepdims=True)
    mean = gained @ share
    return gained.cumsum(axis=1) - gained, gained * _KNOTS, mean, np.sqrt(gained @ share**2 - mean**2)


def _fitted(steps: _Steps) -> _Fit:
    """Gauss-Newton steps, for every swing and shape at once."""
    ways, speeds, mean, deviation = _shapes()
    time, way, is_seen = steps.time[:, None], steps.way[:, None], steps.is_seen[:, None]
    ground = np.linalg.qr((np.hstack([time**0, time, time**2]) * is_seen).swapaxes(1, 2))[0]
    off_ground = (np.eye(time.shape[2]) - ground @ ground.swapaxes(1, 2)) * is_seen * is_seen.swapaxes(1, 2)
    way = way @ off_ground
    duration = np.minimum(steps.duration[:, None] * deviation.mean() / deviation, 1.0)
    middle = (1 / 2 - mean) * duration
    for iteration in range(_ITERATIONS + 1):
        offset = (time - middle[..., None]) / duration[..., None]
        knot, beyond = np.divmod(np.clip(offset + 1 / 2, 0, 1 - 1e-9) * _KNOTS, 1)
        at = knot.astype(int) + _KNOTS * np.arange(len(_SHAPES))[:, None]
        speed = speeds.take(at)
        shape = (ways.take(at) + speed * beyond / _KNOTS) @ off_ground
        length = np.sum(shape * way, axis=2, keepdims=True) / np.sum(shape**2 + 1e-12, axis=2, keepdims=True)
        residuals = way / np.where(length, length, np.inf) - shape
        if iteration == _ITERATIONS:
            break
        speed *= np.abs(offset) < 1 / 2
        slopes = np.stack([shape, -speed @ off_ground, -speed * offset @ off_ground], axis=2)
        normal = slopes @ slopes.swapaxes(2, 3) + np.diag([1e-9, _DAMPING, _DAMPING])
        step = np.linalg.solve(normal, slopes @ residuals[..., None])[..., 0].clip(
            -_LARGEST_STEP, _LARGEST_STEP
        )
        middle, duration = middle + duration * step[..., 1], np.minimum(duration * (1 + step[..., 2]), 1.0)
    # In one unit for all the shapes, or the one with the longest step would seem the best.
    usual = np.median(np.abs(length), axis=1, keepdims=True) + np.finfo(float).tiny
    return _Fit(middle - duration / 2, middle + duration / 2, residuals * np.abs(length) / usual, usual[:, 0])


def _log_likelihoods(residuals: Floats, steps: _Steps) -> Floats:
    """From `residuals[swing, shape, sample]`. Each swing has its own noise, so a wrong one counts little."""
    squares, free = np.sum(residuals**2, axis=2), steps.is_seen.sum(axis=1) - _UNKNOWNS
    noise = np.median(squares.min(axis=1) / free) + np.finfo(float).tiny
    each = -(free[:, None] + _SHARED_NOISE) * np.log(squares + _SHARED_NOISE * noise) / 2
    each -= each.max(axis=1, keepdims=True)
    # An abrupt shape does not find a swing that was first timed far off, and must not lose by those few.
    return np.sum(np.maximum(each, np.quantile(each, _STRAYS, axis=0)), axis=0)


def _about_a_sinusoid(steps: _Steps) -> Floats:
    """The residuals. Its period may differ from a stride's, but not on average."""
    time, way, angle = steps.time, steps.way[..., None], 2 * np.pi * steps.time
    terms = np.stack([time**0, time, time**2, np.cos(angle), np.sin(angle), angle * np.cos(angle)], axis=2)
    terms *= steps.is_seen[..., None]
    sizes = np.linalg.pinv(terms) @ way
    quicker = np.sum(sizes[:, -1] * sizes[:, -2]) / (np.sum(sizes[:, -2] ** 2) + np.finfo(float).tiny)
    way = way - terms[..., -1:] * (sizes[:, -1:] - quicker * sizes[:, -2:-1])
    return (way - terms[..., :-1] @ (np.linalg.pinv(terms[..., :-1]) @ way))[..., 0]


def _misfit(residuals: Floats, steps: _Steps) -> float:
    """The size of what lasts from one sample to the next, and so is not noise."""
    count = steps.is_seen.sum(axis=1)
    noise = np.sum(residuals**2, axis=1) / (count - _UNKNOWNS)
    lasting = (np.sum(residuals[:, 1:] * residuals[:, :-1], axis=1) + _ABSORBED * noise) / count
    by_chance = _DEVIATIONS * np.median(noise) / np.sqrt(count.sum())
    return float(np.sqrt(max(np.median(lasting) - by_chance, 0.0)))
