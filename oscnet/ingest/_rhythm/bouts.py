"""When the signals step at about a given period, as against resting, fidgeting or being lost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._rhythm.evidence import Coordination, Source, coordination, independence, irregularity
from oscnet.ingest._rhythm.hilbert import WINDOW, Rhythm
from oscnet.ingest._rhythm.spectrum import FEWEST_CYCLES
from oscnet.ingest._series import known_median, lasting, lengths, odd, runs_of

# Tuned so that synthetic noise seldom passes for a rhythm: see benchmarks/bodies.py.
_REGULAR = 0.1  # an unexplained share that noise seldom stays below
_PROOF_OF_REGULARITY = 5.0  # see _regular_spans; the logarithm of the number of cycles is added
_REPEATS = 1.2  # cycles after the first, for regularity to count in full
_PROOF_OF_COORDINATION = 12.0  # minus the logarithm of a chance
# Tuned on synthetic walks with fidgets, and on a mouse in an open field and two flies.
_SIGN = 0.3  # of a proof: enough to go by, once the rhythm is proved
_SIGN_OF_REGULARITY = 3.0  # enough for one more bout; see _regular_spans
_SIGN_OF_COORDINATION = 1.0  # the same; see _coordinated_spans
_MATCH = 0.5  # of the best
_MATCH_IF_GOING = 0.2
_LESS_REGULAR = 2.5  # how many times the usual unexplained share a bout may leave
_AS_REGULAR, _AS_COORDINATED = 1.5, 0.9  # of the usual in bouts
_SLOWEST = 0.55  # of the expected pace; below it, the band's edge turns any drift into waves
_SLOWEST_BOUT = 0.6  # the same for a whole bout that is not regular
_FADING = 0.85  # of the usual pace
_GOING = 0.3  # of the usual speed
_FEWEST_STRIDES = 2.5
_STUMBLE = 0.5  # cycles
_SHORTEST_WITH_BOUTS = 6.0  # cycles; a shorter clip is one bout or none
# Derived: on the ground, a stride is longer than the stroke of two amplitudes.
SHORTEST_STRIDE = 1.5  # amplitudes


class _Signs(NamedTuple):
    """What speaks for walking at each time."""

    period: float
    moving: np.ndarray
    pace: Floats  # in cycles a sample
    unexplained: Floats
    together: Coordination


def walking_times(
    rhythms: Sequence[Rhythm], sharp_peak: bool, source: Source, path: Floats
) -> tuple[np.ndarray, bool]:
    """Which samples lie in bouts, none if noise might do as well; and whether the body travels in them.

    A `sharp_peak` in the spectrum is a proof of its own that there is a rhythm. The rest is as for
    `find_stepping`.
    """
    period = rhythms[0].period
    unexplained, movers = irregularity(rhythms)
    seen = np.sum([~np.isnan(rhythm.size) for rhythm in rhythms], axis=0)
    moving = (movers > 0) & (movers >= source.quorum * seen)
    if moving.sum() < FEWEST_CYCLES * period:
        return np.zeros_like(moving), False
    signs = _Signs(period, moving, pace_of(rhythms), unexplained, coordination(rhythms, source))
    bouts = _by_legs(signs, movers * independence(rhythms), sharp_peak)

    times = np.arange(len(path))
    ahead, behind = (np.clip(times + lag, 0, times[-1]) for lag in (round(period / 2), -round(period / 2)))
    stride = lengths(path[ahead] - path[behind]) * period / (ahead - behind)
    usual = known_median(stride[bouts & moving])
    travels = bool(usual > SHORTEST_STRIDE * np.median([rhythm.amplitude for rhythm in rhythms]))
    return _with_margins(_by_travel(bouts, stride / usual, signs) if travels else bouts, signs), travels


def _by_legs(signs: _Signs, witnesses: Floats, sharp_peak: bool) -> np.ndarray:
    period, moving, pace, unexplained, together = signs
    brisk = moving & (pace * period > _SLOWEST)
    regular = _regular_spans(np.where(brisk, unexplained, np.nan), witnesses, period)
    most = max((weight for _, weight in regular), default=0.0)
    cycles = moving.sum() / period
    repeated = min((cycles - 1) / _REPEATS, 1)  # any one cycle is like itself
    regularity = repeated * most / (_PROOF_OF_REGULARITY + np.log(cycles))
    coordinated = together.significance / _PROOF_OF_COORDINATION
    if not sharp_peak and np.hypot(regularity, coordinated) < 1:
        return np.zeros_like(moving)

    spans = [span for span, weight in regular if weight > _SIGN_OF_REGULARITY]
    if coordinated > 1:
        spans = [span for span in spans if not _is_a_smooth_fidget(span, signs)]
    if coordinated > _SIGN:
        spans += _worthy(_coordinated_spans(together, brisk, period), signs)
    if len(moving) < _SHORTEST_WITH_BOUTS * period or not spans:
        return moving & (bool(spans) or sharp_peak or regularity > _SIGN)
    bouts, usual = _alike(spans, unexplained)
    is_regular = unexplained < _LESS_REGULAR * usual
    if sharp_peak or regularity > 1:
        # Legs that keep no fixed lags still walk for as long as they stay about as regular.
        bouts = ndimage.binary_propagation(bouts, mask=bouts | (moving & is_regular))
    # Legs that have stopped keep their lags for a while, as they begin to fidget.
    out_of_step = (coordinated > 1) & (together.match < _MATCH_IF_GOING)
    fading = (~is_regular | out_of_step) & (pace < _FADING * known_median(pace[bouts]))
    fidgets = lasting(moving & ~bouts, _FEWEST_STRIDES * period)
    return bouts & ~ndimage.binary_propagation(fidgets, mask=fading | ~bouts)


def _is_a_smooth_fidget(span: slice, signs: _Signs) -> bool:
    """Among legs that keep their lags: a spell without them, which is also slower and less regular."""
    in_step = signs.together.match > _MATCH
    return bool(
        signs.together.match[span].mean() < _MATCH_IF_GOING
        and signs.pace[span].mean() < _FADING * known_median(signs.pace[in_step])
        and known_median(signs.unexplained[span]) > _LESS_REGULAR * known_median(signs.unexplained[in_step])
    )


def _by_travel(bouts: np.ndarray, advance: Floats, signs: _Signs) -> np.ndarray:
    """The body's speed, over its usual one, tells walking from fidgeting better than the legs can."""
    as_regular = signs.unexplained < _AS_REGULAR * known_median(signs.unexplained[bouts])
    as_coordinated = signs.together.match >= _AS_COORDINATED * known_median(signs.together.match[bouts])
    on_the_spot = (advance < _GOING) & ~(as_regular & as_coordinated)  # the camera may follow for a while
    result = bouts & ~on_the_spot
    for span in _worthy(
        runs_of(signs.moving & (advance > _GOING) & (signs.pace * signs.period > _SLOWEST)), signs
    ):
        result[span] |= signs.together.match[span].mean() > _MATCH_IF_GOING
    return result


def _worthy(spans: list[slice], signs: _Signs) -> list[slice]:
    """Those with strides enough, at a pace near enough to the one that was tried."""
    return [
        span
        for span in spans
        if signs.pace[span].sum() >= _FEWEST_STRIDES
        and signs.pace[span].mean() * signs.period > _SLOWEST_BOUT
    ]


def pace_of(rhythms: Sequence[Rhythm]) -> Floats:
    """The cycles a sample that the signals make around each time."""
    rates = np.gradient([rhythm.raw_phase for rhythm in rhythms], axis=1) / (2 * np.pi)
    known = ~np.isnan(rates)
    gained, weight = ndimage.gaussian_filter1d(
        [np.nansum(rates, axis=0), known.sum(axis=0)], WINDOW * rhythms[0].period
    )
    return gained / np.maximum(weight, np.finfo(float).tiny)


def _regular_spans(unexplained: Floats, movers: Floats, period: float) -> list[tuple[slice, float]]:
    """Each regular span, and its weight as evidence: cycles × log(_REGULAR / unexplained) × √signals."""
    gain = np.log(_REGULAR / unexplained) * np.sqrt(movers) / period
    return [(span, float(gain[span].sum())) for span in runs_of(gain > 0)]


def _coordinated_spans(together: Coordination, moving: np.ndarray, period: float) -> list[slice]:
    """Where the match is good enough, and cycles × that excess × √pairs is large enough."""
    if not moving.any():
        return []
    best = np.quantile(together.match[moving], 0.98)
    gain = np.where(moving, together.match - _MATCH * best, 0) * np.sqrt(min(together.pairs, 4)) / period
    return [span for span in runs_of(gain > 0) if gain[span].sum() > _SIGN_OF_COORDINATION]


def _alike(spans: list[slice], unexplained: Floats) -> tuple[np.ndarray, float]:
    """The spans that are not far more ragged than the regular ones, and what those leave unexplained."""
    each = np.array([known_median(unexplained[span]) for span in spans])
    usual = float(np.quantile(np.repeat(each, [span.stop - span.start for span in spans]), 0.25))
    bouts = np.zeros(len(unexplained), dtype=bool)
    for span, share in zip(spans, each, strict=True):
        bouts[span] |= share < max(_LESS_REGULAR * usual, _REGULAR)
    return bouts, max(usual, _REGULAR / _LESS_REGULAR)


def _with_margins(bouts: np.ndarray, signs: _Signs) -> np.ndarray:
    """Between bouts and rests, a little other movement is a start, a stop or a stumble.

    The edges of a rest are left to each signal, which knows its own to the sample.
    """
    result = bouts.copy()
    for between in runs_of(~bouts) if bouts.any() else ():
        is_at_an_end = between.start == 0 or between.stop == len(bouts)  # too little is seen there to judge
        result[between] = (
            signs.moving[between].sum() < (FEWEST_CYCLES if is_at_an_end else _STUMBLE) * signs.period
        )
    return result & ndimage.maximum_filter1d(signs.moving, odd(signs.period))
