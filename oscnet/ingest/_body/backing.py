"""When a body without legs sends its wave the other way, or travels tail first."""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._body.midline import headway, way_of_travel
from oscnet.ingest._body.stroke import lag_of_speeds
from oscnet.ingest._faults.jumps import despiked
from oscnet.ingest._series import known_mean, known_median, lasting, odd, runs_of

# Chosen, and tried on synthetic swimmers, a lamprey, a larva and a zebrafish.
_STEADY = 0.4  # the mean turning of neighbours about each other over its RMS: 1 in a wave, near 0 in noise
_FEWEST_CYCLES = 0.25  # of a sign that is already averaged over one
_FEWEST_POINTS = 3  # the lag of a single pair is too unsteady
_MOST_POINTS = 12  # bounds the cost


def contrary_times(chain: Floats, signals: Floats, period: float, walking: np.ndarray) -> np.ndarray:
    """The times at which the wave in `signals[time, point]`, or the travel of the chain, is reversed.

    A body that goes one way throughout has none.
    """
    step, apart = lag_of_speeds(period), 1 + chain.shape[1] // _MOST_POINTS
    width, moving = odd(period / step), walking[::step]
    contrary = _against_the_wave(np.where(moving[:, None], signals[::step, ::apart], np.nan), width)
    contrary |= _tail_first(despiked(chain[::step, ::apart]), width, moving)
    return np.repeat(contrary, step)[: len(chain)]


def _against_the_wave(signals: Floats, width: int) -> np.ndarray:
    if signals.shape[1] < _FEWEST_POINTS:
        return np.zeros(len(signals), dtype=bool)
    lag = max(1, width // 4)
    padded = np.pad(signals, [(lag, 2 * lag), (0, 0)], constant_values=np.nan)
    change = padded[2 * lag :] - padded[: -2 * lag]  # over half a cycle, so without a steady bend
    before, after = change[:-lag], change[lag:]
    turning = before[:, :-1] * after[:, 1:] - after[:, :-1] * before[:, 1:]
    way, power = (_over_a_cycle(terms, width) for terms in (turning, turning**2))
    is_known = ~np.isnan(turning).all(axis=1) & (power > 0)
    way = np.where(is_known, way, np.nan) / np.sqrt(np.where(is_known, power, 1))
    usual = np.sign(known_median(way)) * (known_median(np.abs(way)) > _STEADY)
    return lasting(way * usual < -_STEADY, _FEWEST_CYCLES * width)


def _tail_first(chain: Floats, width: int, moving: np.ndarray) -> np.ndarray:
    speed = _over_a_cycle(headway(chain)[:, None], width)
    ahead, back = np.zeros((2, len(chain)), dtype=bool)
    for way, spells in ((1, ahead), (-1, back)):
        for span in runs_of(lasting(moving & (way * speed > 0), width)):
            spells[span] = way_of_travel(chain[span]) == way
    return back & ahead.any()


def _over_a_cycle(terms: Floats, width: int) -> Floats:
    return ndimage.uniform_filter1d(np.nan_to_num(known_mean(terms, 1)), width)
