"""The period at which signals step, and when they do: a search that asks of each period for its bouts."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import ndimage

from oscnet._io.dataset import time_units_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, positive
from oscnet.ingest._rhythm.bouts import pace_of, walking_times
from oscnet.ingest._rhythm.counting import counted_pace
from oscnet.ingest._rhythm.evidence import Source, most_regular, source_of
from oscnet.ingest._rhythm.harmonics import stride_period
from oscnet.ingest._rhythm.hilbert import LEAST_SIZE, Rhythm, rhythm_of
from oscnet.ingest._rhythm.padding import MOST_DRIFT
from oscnet.ingest._rhythm.pauses import pauses_of, stroke_period, widened
from oscnet.ingest._rhythm.spectrum import FEWEST_CYCLES, SHORTEST_PERIOD, Peak, clearest_peak
from oscnet.ingest._series import block_means, bridged, in_threads, known_mean, known_median, liveliest, odd

NO_RHYTHM = (
    "No steady rhythm was found. It takes about two cycles, of four or more frames each: check the choice "
    "of legs and frames, or pass the rough period (--period)."
)

# These bound the cost of a trial, and hardly change its result.
_MOST_SIGNALS = 12
_SAMPLES_A_CYCLE = 16
_MOST_SAMPLES = 8000
# Derived from the band: a trial describes any rhythm within this ratio of its period.
_SAME_RHYTHM = 1.5
# Chosen: how rough a user's period may be, and the share of the movement that ends the search at once.
ROUGH = 2.2
_MOST_OF_THE_WAY = 0.6
_SAME_STRIDE = 1.2  # chosen: strokes that come quicker by this ratio call a period into doubt
_FEWEST_CYCLES_IN_SEARCH = 8.0  # tuned on noise: among many trials, some short one always looks regular


class Stepping(NamedTuple):
    """A period in samples, and which samples lie in bouts."""

    period: float
    walking: np.ndarray
    travels: bool = False  # over a ground that is fixed in the image


class _Trial(NamedTuple):
    stepping: Stepping
    measured: float
    share: float  # of the signals' movement, at any pace
    way: float  # strides times their size, so that neither a tremor nor a slow sway counts for much
    places: np.ndarray  # of the signals that show the rhythm best


def period_in_samples(period: float | None, time: xr.DataArray) -> float | None:
    """A user's rough period, which is in the units of `time`."""
    if period is None:
        return None
    span = float(time[-1] - time[0])
    samples = positive(period, "period") * (len(time) - 1) / span if span else 0.0
    if not SHORTEST_PERIOD <= samples <= len(time) / FEWEST_CYCLES:
        raise ValueError(
            f"A period of {period:g} {time_units_of(time)} is {samples:.3g} of the {len(time)} samples. It "
            f"must span at least {SHORTEST_PERIOD:g}, and fit in {FEWEST_CYCLES:g} times. Check its units."
        )
    return samples


def required(stepping: Stepping | None, hint: float | None, samples: int) -> Stepping:
    """What was found; or else the user's period on trust, with a warning; or else an error."""
    if stepping is not None:
        return stepping
    if hint is None:
        raise ValueError(NO_RHYTHM)
    warnings.warn(
        "No rhythm near the given period is clearer than noise would be, so the result may only echo that "
        "period. Look at the phases before you use them.",
        OscnetWarning,
        stacklevel=4,
    )
    return Stepping(hint, np.ones(samples, dtype=bool))


def find_stepping(
    signals: Floats, hint: float | None = None, *, source: Source | None = None, path: Floats | None = None
) -> Stepping | None:
    """The rhythm that `signals[time, signal]` share. A `hint` only chooses among those that are there.

    `path[time, space]` is that of the body, in the units of the signals.
    """
    path = np.zeros((len(signals), 1)) if path is None else path
    source = source or source_of(signals)
    found = _search(signals, hint, source, path)
    best = signals[:, found.places] if found else signals[:, :: 1 + signals.shape[1] // _MOST_SIGNALS]
    period, walking, travels = found.stepping if found else Stepping(np.inf, np.ones(len(best), dtype=bool))
    stroke = stroke_period(best, walking)
    is_wanted = hint is None or is_near(stroke, hint, min(ROUGH, np.sqrt(period / stroke)))
    if 2 * SHORTEST_PERIOD < stroke < period / _SAME_STRIDE and is_wanted:
        # A cycle of stopping and going can hide the stride, which shows once the stops are cut out.
        going = ~pauses_of(best, stroke, walking)
        near = (stroke / _SAME_RHYTHM, stroke * _SAME_RHYTHM)
        peak = clearest_peak(signals[going], near) if (walking & ~going).any() else None
        again = peak and _trial(signals[going], path[going], source, peak)
        if again and again.stepping.walking.sum() > (walking & going).sum() / 2:
            period, walking[going], travels = again.stepping
            return Stepping(period, walking & ~widened(~going, period), travels)
    return found and Stepping(period, walking & ~widened(pauses_of(best, period, walking), period), travels)


def _search(signals: Floats, hint: float | None, source: Source, path: Floats) -> _Trial | None:
    trial = functools.partial(_trial, signals, path, source)
    peak = clearest_peak(signals)
    if peak is not None:
        peak = peak._replace(period=stride_period(signals, peak.period))
    if hint is not None and (peak is None or not is_near(peak.period, hint, ROUGH)):
        peak = clearest_peak(signals, between=(hint / _SAME_RHYTHM, hint * _SAME_RHYTHM))
    first = peak and trial(peak)
    if first and first.share > _MOST_OF_THE_WAY:
        return first

    # Short bouts among other movements leave no clear peak.
    best = _best_of([trial(Peak(period, False), _MOST_SAMPLES) for period in _periods(signals, hint)])
    if best and not (first and is_near(first.measured, best.measured, _SAME_RHYTHM)):
        periods = dict.fromkeys([stride_period(signals, best.measured), best.measured])
        other = next(filter(None, (trial(Peak(period, False)) for period in periods)), None)
        first = max(filter(None, [first, other]), key=lambda found: found.way, default=None)
    return first


def _best_of(trials: list[_Trial | None]) -> _Trial | None:
    """Of the trials of the rhythm that goes furthest, the best centred: a band pulls a pace to its middle."""
    furthest = max(filter(None, trials), key=lambda found: found.way, default=None)
    return furthest and min(
        (found for found in trials if found and is_near(found.measured, furthest.measured, _SAME_RHYTHM)),
        key=lambda found: abs(np.log(found.measured / found.stepping.period)),
    )


def is_near(period: float, other: float, ratio: float) -> bool:
    """Whether two periods lie within a ratio of one another."""
    return bool(abs(np.log(period / other)) < np.log(ratio))


def _periods(signals: Floats, hint: float | None) -> list[float]:
    """The same grid whatever the hint, so that the result does not follow it."""
    grid = 2 * SHORTEST_PERIOD * _SAME_RHYTHM ** np.arange(40)
    longest = len(signals) / _FEWEST_CYCLES_IN_SEARCH
    return [period for period in grid if period < longest and (hint is None or is_near(period, hint, ROUGH))]


def _trial(
    signals: Floats, path: Floats, source: Source, peak: Peak, most_samples: int | None = None
) -> _Trial | None:
    """The bouts at about one period, if there are any and their own pace bears that period out."""
    thinning = max(1, int(peak.period / _SAMPLES_A_CYCLE))
    period = peak.period / thinning
    thinned = block_means(signals, thinning)
    span = liveliest(thinned, most_samples or len(thinned))
    excerpt = thinned[span]
    places, rhythms = _regular_signals(excerpt, period)
    if not rhythms:
        return None
    chosen = excerpt[:, places]
    path = block_means(path, thinning)[span]
    walking, travels = walking_times(rhythms, peak.stands_out, source, path)
    sizes = known_mean(np.array([rhythm.size for rhythm in rhythms]).T / np.nanstd(chosen, axis=0), axis=1)
    steady = walking & ~np.isnan(sizes)
    if not steady.any() or _is_a_ripple(chosen, rhythms, walking):
        return None
    pace = pace_of(rhythms)[steady]
    way = np.maximum(pace, 0) * sizes[steady]
    usual = np.quantile(pace, 1 / 2, weights=way, method="inverted_cdf") if way.any() else 0.0
    if not (usual and is_near(period, 1 / usual, _SAME_RHYTHM)):
        return None
    counted = counted_pace(chosen, rhythms, walking, path if travels else None)
    walking |= counted > 0
    return _Trial(
        Stepping(peak.period, np.repeat(walking, thinning)[: len(signals)], travels),
        float(thinning / usual),
        _share_of_movement(chosen, rhythms, walking),
        float(way.sum() + counted.sum() * sizes[steady].mean()) * len(thinned) / len(excerpt),
        places,
    )


def _regular_signals(signals: Floats, period: float) -> tuple[np.ndarray, list[Rhythm]]:
    """The places of some signals that show this period best, and their rhythms."""
    places = _likeliest(signals, period)
    rhythms = in_threads(lambda series: rhythm_of(series, period), list(signals.T[places]), len(signals))
    regular = np.flatnonzero(most_regular(rhythms))
    return places[regular], [rhythms[place] for place in regular]


def _share_of_movement(signals: Floats, rhythms: list[Rhythm], walking: np.ndarray) -> float:
    """The way that the signals go while `walking`, over that in all the times at which they swing widely."""
    scaled = signals / [rhythm.amplitude for rhythm in rhythms]
    way = np.nan_to_num(known_mean(np.abs(np.diff(scaled, axis=0, prepend=scaled[:1])), axis=1))
    ranges = [
        ndimage.morphological_gradient(np.nan_to_num(bridged(series)), odd(rhythms[0].period))
        for series in scaled.T
    ]
    return float(way[walking].sum() / way[walking | (np.median(ranges, axis=0) > 2 * LEAST_SIZE)].sum())


def _is_a_ripple(signals: Floats, rhythms: list[Rhythm], walking: np.ndarray) -> bool:
    """What a filter leaves of a far larger and slower movement is an artefact, however regular."""
    lag = round(rhythms[0].period)
    drift = known_median(np.abs(signals[lag:] - signals[:-lag])[walking[lag:]])
    size = known_median(np.array([rhythm.size[walking] for rhythm in rhythms]), 1)
    return bool(known_median(drift / size) > MOST_DRIFT)


def _likeliest(signals: Floats, period: float) -> np.ndarray:
    """Some signals from all along the row, among those that change more in half a cycle than in one."""
    if signals.shape[1] <= _MOST_SIGNALS or len(signals) <= period + 1:
        return np.arange(min(signals.shape[1], _MOST_SIGNALS))
    half, whole = (
        known_mean((signals[lag:] - signals[:-lag]) ** 2) for lag in (round(period / 2), round(period))
    )
    contrast = np.nan_to_num(half / np.where(whole > 0, half + whole, np.inf))
    better = np.sort(np.argsort(-contrast)[: max(_MOST_SIGNALS, signals.shape[1] // 2)])
    return better[np.linspace(0, len(better) - 1, _MOST_SIGNALS).round().astype(int)]
