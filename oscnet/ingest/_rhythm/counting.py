"""Strides that are too slow, too quick or too uneven for a band-pass filter, but can be counted.

A fidget has peaks too, so counted strides make a bout only if they carry the body on or keep the legs' lags.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal

from oscnet._support.values import Floats, wrapped
from oscnet.ingest._rhythm.bouts import SHORTEST_STRIDE
from oscnet.ingest._rhythm.hilbert import Rhythm
from oscnet.ingest._series import bridged, known_mean, known_median, lengths, runs_of, smoothed

# Chosen, and tried on synthetic walks that change their pace or fidget, on three flies and on a mouse.
_PROMINENCE = 1.0  # amplitudes, so half the usual stroke
_SMOOTHING = 1 / 16  # periods
_LONGEST_STRIDE = 5.0  # periods
_FEWEST_STRIDES = 2.0
_STRIDES_JUDGED = 4.0  # at once, or more where the legs are too few to prove their lags in so many
_PROOF = 3.0  # standard errors


def counted_pace(
    signals: Floats, rhythms: Sequence[Rhythm], walking: np.ndarray, path: Floats | None
) -> Floats:
    """The strides a sample where, outside `walking`, most of `signals[time, signal]` step; and else 0.

    `path[time, space]` is that of the body, if it travels.
    """
    if len(rhythms) < 2 or walking.all():
        return np.zeros(len(walking))
    phase = np.array([_counted(series, rhythm) for series, rhythm in zip(signals.T, rhythms, strict=True)])
    pace = np.nan_to_num(known_mean(np.diff(phase, prepend=np.nan))) / (2 * np.pi)
    match, variance = _match(phase, walking)
    amplitude = np.median([rhythm.amplitude for rhythm in rhythms])
    stepping = (np.mean(~np.isnan(phase), axis=0) > 1 / 2) & ~walking
    bouts = np.zeros_like(walking)
    for span in _pieces(stepping, pace, max(_STRIDES_JUDGED, 2 * _PROOF**2 / max(variance, 1))):
        strides = pace[span].sum()
        keeps_lags = match[span] @ pace[span] > _PROOF * np.sqrt(variance * strides)
        advances = path is not None and _usual_advance(path[span], pace[span]) > SHORTEST_STRIDE * amplitude
        bouts[span] = keeps_lags or advances
    return pace * bouts


def with_counted_strides(signals: Sequence[Floats], rhythms: Sequence[Rhythm]) -> list[Floats]:
    """The rhythms' phases, with counted strides in their holes wherever the other legs take one too."""
    counted = np.array([_counted(series, rhythm) for series, rhythm in zip(signals, rhythms, strict=True)])
    gains = np.diff(counted, prepend=np.nan) / (2 * np.pi)
    total, count = np.nansum(gains, axis=0), np.sum(~np.isnan(gains), axis=0)
    for phase, own in zip(counted, gains, strict=True):
        known = ~np.isnan(phase)
        others = (total - np.nan_to_num(own)) / np.maximum(count - ~np.isnan(own), 1)
        stride = (phase[known] / (2 * np.pi) + 1e-9).astype(int)
        phase[known] = np.where(
            np.rint(np.bincount(stride, others[known]))[stride] == 1, phase[known], np.nan
        )
    return [_joined(rhythm.phase, phase) for rhythm, phase in zip(rhythms, counted, strict=True)]


def _usual_advance(path: Floats, pace: Floats) -> float:
    """The median of the body's displacements in the strides that start at each sample."""
    strides = np.cumsum(pace)
    ends = np.searchsorted(strides, strides[strides <= strides[-1] - 1] + 1 - 1e-9)
    return float(known_median(lengths(path[ends] - path[: len(ends)])))


def _match(phase: Floats, walking: np.ndarray) -> tuple[Floats, float]:
    """By time, how well all pairs keep the lags that they have when `walking`; and its variance by chance."""
    phasors = np.nan_to_num(np.exp(1j * phase))
    lags = np.exp(1j * np.angle(phasors[:, walking] @ phasors[:, walking].conj().T))
    is_pair = ~np.eye(len(lags), dtype=bool)
    # A sway of the body moves all legs alike, and must score nothing.
    weights = is_pair * (lags - max(lags[is_pair].real.mean(), 0))
    return np.sum(phasors.conj() * (weights @ phasors), axis=0).real, float(np.sum(np.abs(weights) ** 2))


def _pieces(stepping: np.ndarray, pace: Floats, strides: float) -> Iterator[np.ndarray]:
    """The samples of each run that is long enough, in pieces of about so many `strides`."""
    for run in runs_of(stepping):
        if (total := pace[run].sum()) >= _FEWEST_STRIDES:
            yield from np.array_split(np.arange(run.start, run.stop), max(1, int(total / strides)))


def _counted(series: Floats, rhythm: Rhythm) -> Floats:
    """A phase that gains a turn, evenly, from each peak to the next."""
    phase, path, turns = np.full(len(series), np.nan), bridged(series, rhythm.period / 2), 0
    longest = _LONGEST_STRIDE * rhythm.period
    for run in runs_of(~np.isnan(rhythm.raw_phase + path)):
        smooth = smoothed(path[run], _SMOOTHING * rhythm.period)
        peaks, _ = signal.find_peaks(smooth, prominence=_PROMINENCE * rhythm.amplitude, wlen=2 * longest)
        if len(peaks) > 1:
            times = np.arange(peaks[0], peaks[-1])
            cycles = np.interp(times, peaks, turns + np.arange(len(peaks)))
            is_stride = np.repeat(np.diff(peaks) <= longest, np.diff(peaks))
            phase[run][times] = np.where(is_stride, 2 * np.pi * cycles, np.nan)
            turns += len(peaks)
    return phase


def _joined(hilbert: Floats, counted: Floats) -> Floats:
    """The counted phase where the other is unknown, shifted to meet it at both edges of each hole."""
    is_hole = np.isnan(hilbert) & ~np.isnan(counted)
    both = np.flatnonzero(~np.isnan(hilbert + counted))
    if not (is_hole.any() and len(both)):
        return hilbert
    usual = np.angle(known_mean(np.exp(1j * (hilbert - counted)[both])))
    phase = hilbert.copy()
    for hole in runs_of(is_hole):
        edges = np.clip([hole.start - 1, hole.stop], 0, len(phase) - 1)
        shifts = usual + np.nan_to_num(wrapped(hilbert[edges] - counted[edges] - usual))
        phase[hole] = counted[hole] + np.linspace(shifts[0], shifts[1], hole.stop - hole.start)
    for stretch in runs_of(~np.isnan(phase)):
        if is_hole[stretch].any():
            phase[stretch] = np.unwrap(phase[stretch])
    return phase
