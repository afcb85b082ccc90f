"""Which stroke is the stance: the backward one, unless the animal walks backward.

`tips[time, leg, coordinate]` are as the body sees them, the first coordinate pointing back along the stroke.
"""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._body.stroke import lag_of_speeds, lift_ahead, stroke_skew, swing_of
from oscnet.ingest._series import known_mean, known_median, lasting, odd, running_median, runs_of

# Chosen, and tried on synthetic walks.
_SLIP = 0.35  # a planted foot's speed over the ground, as a share of the body's
_LEAST_STANCE = 0.2  # the share of the time for which feet must be planted
_FEWEST_STRIDES = 0.5
_CUT = 9  # frames; a median so wide drops the leap of the body where two clips are joined
_SLOWING = 0.3  # of the least speed that counts: a spell of reversing lasts down to this
_SKEWED = 0.1  # the skewness of a foot's speed at a duty factor of about 0.47
_CLEAR = 0.2  # a correlation with the lift, or the excess of one stroke's share of the time over the other's
_STALLED = 0.7  # of the feet's usual speed; below it they may only drift
_MOST_LEGS = 8  # bounds the cost
_SPAN = 3.0  # cycles that are judged together, since an animal may change its way
_FEW_SPANS = 0.2  # the share that may be in doubt by chance
_MOST_SPANS = 50  # bounds the cost


def reversing_times(tips: Floats, retreat: Floats, period: float) -> np.ndarray:
    """When the body moves backward over planted feet; a camera that pans ahead of it plants none.

    `retreat` is the body's backward displacement in each sample.
    """
    without_cuts = running_median(np.nan_to_num(retreat)[:, None], _CUT)[:, 0]
    speed = ndimage.uniform_filter1d(without_cuts, odd(period))
    least = np.sqrt(known_mean(swing_of(tips[..., 0], period).ravel() ** 2)) / period
    spells = lasting(speed > least, _FEWEST_STRIDES * period)  # a stride is longer than the RMS swing
    reversing = ndimage.binary_propagation(spells, mask=speed > _SLOWING * least)
    lag = lag_of_speeds(period)
    for span in runs_of(reversing):
        feet, body = tips[span, :, 0], speed[span][lag:, None]
        slip = np.abs((feet[lag:] - feet[:-lag]) / lag + body) / body
        reversing[span] = np.sum(slip < _SLIP) > _LEAST_STANCE * np.sum(~np.isnan(slip))
    return reversing


def is_stance_in_doubt(tips: Floats, up: Floats, period: float, walking: np.ndarray, has_ends: bool) -> bool:
    """For an animal that does not travel, whether the forward stroke might as well be its stance.

    A lifted foot settles it. Else, with a head to go by, a quick backward stroke may be the stance of a run
    or the swing of a backward walk; and without one, forward itself is a guess.
    """
    times, forward = np.flatnonzero(walking), -np.eye(tips.shape[2])[0]
    spans = np.array_split(times, max(1, int(len(times) / (_SPAN * period))))
    looks = [tips[span] for span in spans[:: 1 + len(spans) // _MOST_SPANS]]
    lift = np.array([lift_ahead(forward, look, period, up) for look in looks])
    skew = np.array([stroke_skew(forward, look, period) for look in looks])
    is_open = (lift < 0) | ((lift == 0) & ((skew < -_SKEWED) | (not has_ends)))
    return bool(is_open.mean() > _FEW_SPANS)


def contrary_spells(tips: Floats, up: Floats, period: float, walking: np.ndarray) -> np.ndarray:
    """The few times when lifted feet move backward; or with no lift, when that is the quicker stroke."""
    lag, some = lag_of_speeds(period), tips[:, :: 1 + tips.shape[1] // _MOST_LEGS]
    ahead = np.full(some.shape[:2], np.nan)
    ahead[lag:-lag] = some[: -2 * lag, :, 0] - some[2 * lag :, :, 0]
    height = some @ up
    height -= known_mean(height[walking])
    seen = walking[:, None] & ~np.isnan(ahead + height)
    terms = np.where(seen, [ahead * height, ahead**2, height**2, -np.sign(ahead), seen], 0).sum(axis=2)
    both, speeds, heights, backward, count = ndimage.uniform_filter1d(terms, odd(period))
    is_seen = count > some.shape[1] / 2
    is_judged = is_seen & (speeds > _STALLED**2 * known_median(speeds[is_seen]))
    with np.errstate(divide="ignore", invalid="ignore"):
        signs = [
            np.where(is_judged, sign, np.nan) for sign in (both / np.sqrt(speeds * heights), backward / count)
        ]
    clear = next((sign for sign in signs if known_median(sign) > _CLEAR), np.zeros(len(tips)))
    return lasting(clear < -known_median(clear) / 4, _FEWEST_STRIDES * period)
