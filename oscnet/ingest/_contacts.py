"""Phases from signals that are only on or off, such as a foot's contact with the ground."""

from collections.abc import Sequence

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._estimates import EVENTS, IDLE, Estimate
from oscnet.ingest._events import are_strides, phase_between
from oscnet.ingest._rhythm.hilbert import WIDE_BAND, Rhythm
from oscnet.ingest._series import bridged, runs_of

# Tuned on synthetic footfalls and noise, and on public ones of a stick insect and a tardigrade.
_BETWEEN_LEVELS = 0.25  # the time spent between two levels, over that at the rarer one
_BOUNCE = 0.15  # of the usual stance or swing
_GLITCH = 4  # samples; beside runs this long, a single sample is a bounce too
_SHORT = 1 / 3  # of the usual run; commoner runs below this are bounces, or else steps between rests
_LONGER_KIND = 3.0  # times the shorter
_NOISE_SCATTER = np.array([0.48, 0.62, 0.62])  # by `_scatter`, of smooth noise that is cut at a level
_MOST_UNEVEN = 1.2  # times that of the stride
_STEADIER = 0.8  # than noise, however many strides there are
_PROOF = 2.2  # standard errors


def as_contact(series: Floats) -> Floats | None:
    """1 and 0 for a signal that keeps to a high and a low level, noisy or not; None for any other."""
    known = series[~np.isnan(series)]
    if not len(known) or not np.ptp(known):
        return None
    low, high = known.min(), known.max()
    if not np.isin(known, [low, high]).all():
        low, high = np.quantile(known, [0.02, 0.98])
        counts = np.bincount(
            np.searchsorted(low + (high - low) * np.array([1 / 4, 3 / 4]), known), minlength=3
        )
        rarer, pulses = min(counts[0], counts[2]), len(runs_of(known > (low + high) / 2))
        if counts[1] >= _BETWEEN_LEVELS * rarer or rarer < _GLITCH * pulses:
            return None
    return np.where(np.isnan(series), np.nan, series > (low + high) / 2)


def contact_estimates(signals: Sequence[Floats], on_trust: bool) -> list[Estimate]:
    """A turn from each touch-down to the next, where 1 is down.

    As for any signal, the phase is 0 in the middle of the usual peak. All legs share that shift, so their
    lags are those of their touch-downs. Unless taken `on_trust`, signals that switch at random are idle.
    """
    contacts = [_debounced(series) for series in signals]
    scatter = [_scatter(contact) for contact in contacts]
    pooled = np.hstack(scatter)
    is_rhythm = on_trust or _beats_noise(pooled)
    phases = [_phase(contact) for contact in contacts]
    stance = np.concatenate(
        [contact[~np.isnan(phase)] for contact, phase in zip(contacts, phases, strict=True)]
    )
    shift = np.pi * stance.mean() if len(stance) else 0.0
    return [
        _estimate(series, contact, phase - shift, own, is_rhythm or _beats_noise(own))
        for series, contact, phase, own in zip(signals, contacts, phases, scatter, strict=True)
    ]


def _estimate(series: Floats, contact: Floats, phase: Floats, scatter: Floats, is_rhythm: bool) -> Estimate:
    gains = np.diff(phase)
    steps = is_rhythm and not np.isnan(gains).all()
    period = 2 * np.pi / np.nanmean(gains) if steps else float(len(phase))
    quality = np.exp(-np.mean(scatter[0] ** 2)) if scatter.size else np.nan
    rhythm = Rhythm(phase, phase, phase * np.nan, phase * np.nan, period, WIDE_BAND, 1.0, quality)
    seen = series == contact
    return Estimate(phase, EVENTS if steps else IDLE, rhythm, seen, ~np.isnan(phase), contact)


def _debounced(series: Floats) -> Floats:
    """0 and 1, without bounces. Steps between long rests look like bounces too, but keep a rhythm."""
    runs = [runs_of(np.rint(bridged(series)) == state) for state in (0, 1)]
    commonest = [float(np.median([run.stop - run.start for run in each])) for each in runs]
    usual = [_usual_length(each) for each in runs]
    if sum(commonest) >= 2 * _GLITCH and (np.divide(commonest, usual) < _SHORT).any():
        contact = _without_short_runs(series, commonest)
        if _beats_noise(_scatter(contact)):
            return contact
    return _without_short_runs(series, usual)


def _without_short_runs(series: Floats, usual: list[float]) -> Floats:
    """Short gaps are filled, and runs far under the `usual` length of their kind join their neighbours."""
    contact = np.rint(bridged(series, min(usual) / 2))
    for share in (_BOUNCE / 4, _BOUNCE / 2, _BOUNCE):
        for state in np.argsort(usual)[::-1]:
            # The longer kind may be that of the rests.
            scale = min(usual[state], _LONGER_KIND * min(usual))
            shortest = max(share * scale, 2 if usual[state] >= _GLITCH else 0)
            for run in runs_of(contact == state):
                if run.stop - run.start < shortest and run.start > 0 and run.stop < len(contact):
                    contact[run] = 1 - state
    return contact


def _usual_length(runs: list[slice]) -> float:
    """The median by time spent, so that bounces count for little; and a pause for no more than a long run."""
    lengths = np.sort([run.stop - run.start for run in runs])
    weight = np.cumsum(np.minimum(lengths, np.quantile(lengths, 0.9, method="lower")))
    return float(lengths[np.searchsorted(weight, weight[-1] / 2)])


def _switches(contact: Floats, by: int) -> Floats:
    return np.flatnonzero(np.diff(contact) == by).astype(np.float64) + 1 / 2


def _phase(contact: Floats) -> Floats:
    phase = np.full(len(contact), np.nan)
    for run in runs_of(~np.isnan(contact)):
        downs = _switches(contact[run], 1)
        if len(downs) > 1:
            phase[run] = phase_between(downs, np.arange(run.stop - run.start), overhang=1.0)
    return phase


def _scatter(contact: Floats) -> Floats:
    """`[(stride, stance, swing), pair]`: each one's log ratio between two strides, over √2."""
    changes = [np.zeros((3, 0))]
    for run in runs_of(~np.isnan(contact)):
        downs, ups = _switches(contact[run], 1), _switches(contact[run], -1)
        if len(downs) > 2:
            strides = np.diff(downs)
            stance = ups[np.searchsorted(ups, downs[:-1])] - downs[:-1]
            counted = are_strides(strides)
            change = np.diff(np.log([strides, stance, strides - stance]), axis=1) / np.sqrt(2)
            changes.append(change[:, counted[1:] & counted[:-1]])
    return np.hstack(changes)


def _beats_noise(scatter: Floats) -> bool:
    """In a gait the stride is steady; or where it is not, the swing or the stance still is, more or less."""
    count = scatter.shape[1]
    if not count:
        return False
    found = np.sqrt(np.mean(scatter**2, axis=1)) / _NOISE_SCATTER
    return bool(found[0] < _MOST_UNEVEN and found.min() < min(np.exp(-_PROOF / np.sqrt(count)), _STEADIER))
