"""From each oscillator's phase to the phase Dataset of those that step."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_dataset, time_units_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, positive
from oscnet.ingest._cleaning import longest_filled_gap
from oscnet.ingest._hilbert import Rhythm
from oscnet.ingest._protophase import evened
from oscnet.ingest._rhythm import FEWEST_CYCLES, SHORTEST_PERIOD, Peak, clearest_peak
from oscnet.ingest._series import runs_of

IDLE = "none"

NO_RHYTHM = (
    "No steady rhythm was found. It takes about two cycles, of four or more frames each: check the choice "
    "of legs and frames, or pass the rough period (--period)."
)


class Estimate(NamedTuple):
    """One oscillator. `seen` marks the samples that were measured, and `usable` adds those filled in."""

    phase: Floats
    method: str
    rhythm: Rhythm
    seen: np.ndarray
    usable: np.ndarray


def given_peak(period: float, time: xr.DataArray) -> Peak:
    """A user's rough period, which is in the units of `time`. It is taken on trust."""
    span = float(time[-1] - time[0])
    samples = positive(period, "period") * (len(time) - 1) / span if span else 0.0
    if not SHORTEST_PERIOD <= samples <= len(time) / FEWEST_CYCLES:
        raise ValueError(
            f"A period of {period:g} {time_units_of(time)} is {samples:.3g} of the {len(time)} samples. It "
            f"must span at least {SHORTEST_PERIOD:g}, and fit in {FEWEST_CYCLES:g} times. Check its units."
        )
    return Peak(samples, stands_out=True)


def found_peak(signals: Floats) -> Peak:
    """The rhythm that the signals may share."""
    peak = clearest_peak(signals)
    if peak is None:
        raise ValueError(NO_RHYTHM)
    return peak


def stepping_dataset(
    estimates: Sequence[Estimate],
    names: np.ndarray,
    time: xr.DataArray,
    correct: bool,
    provenance: Mapping[str, Any],
) -> xr.Dataset:
    """Idle oscillators at either end are dropped. One between others stays, as NaN, to keep their spacing."""
    steps = np.array([estimate.method != IDLE for estimate in estimates])
    if not steps.any():
        raise ValueError(NO_RHYTHM)
    first, last = np.flatnonzero(steps)[[0, -1]]
    kept = estimates[first : last + 1]
    if not steps.all():
        _notify(names, steps, first, last)
    phase = np.column_stack([_finished(estimate, correct) for estimate in kept])
    known = ~np.isnan(phase)
    repaired = known & ~np.column_stack([estimate.seen for estimate in kept])
    record = {"left_out": names[~steps].tolist(), "filtering": _filtering(kept, correct)}
    data = phase_dataset(
        phase,
        time.values,
        oscillators=names[first : last + 1],
        time_units=time_units_of(time),
        provenance={**provenance, **record},
    )
    if "frame" in time.coords:
        data.coords["frame"] = ("time", time["frame"].values)
    return data.assign(
        method=("oscillator", [estimate.method for estimate in kept]),
        repaired=("oscillator", repaired.sum(axis=0) / np.maximum(known.sum(axis=0), 1), {"units": "1"}),
        quality=("oscillator", [estimate.rhythm.quality for estimate in kept], {"units": "1"}),
    )


def _notify(names: np.ndarray, steps: np.ndarray, first: int, last: int) -> None:
    inside = names[first:last][~steps[first:last]]
    places = f" Kept in place as NaN: {', '.join(map(str, inside))}." if len(inside) else ""
    warnings.warn(
        f"Left out, since they show no steady stepping: {', '.join(map(str, names[~steps]))}.{places}",
        OscnetWarning,
        stacklevel=4,
    )


def _finished(estimate: Estimate, correct: bool) -> Floats:
    if estimate.method == IDLE:
        return np.full(len(estimate.phase), np.nan)
    phase = np.where(estimate.usable, estimate.phase, np.nan)
    # No whole turn is added across a pause or a long gap, since nobody saw one.
    previous = -np.pi / 2  # so that the first phase lies within ±π
    for stretch in runs_of(~np.isnan(estimate.rhythm.phase)):
        values = phase[stretch][~np.isnan(phase[stretch])]
        shift = 2 * np.pi * np.floor((values[0] - previous + np.pi / 2) / (2 * np.pi))
        phase[stretch] -= shift
        previous = values[-1] - shift
    return evened(phase, estimate.rhythm.period) if correct else phase


def _filtering(estimates: Sequence[Estimate], correct: bool) -> dict[str, Any]:
    """Per oscillator, in samples. The band is in cycles a sample, and None where the phase is unfiltered."""
    rhythms = [estimate.rhythm for estimate in estimates]
    return {
        "period": [rhythm.period for rhythm in rhythms],
        "band": [
            [corner / rhythm.period for corner in rhythm.band] if estimate.method == "hilbert" else None
            for estimate, rhythm in zip(estimates, rhythms, strict=True)
        ],
        "longest_filled_gap": [longest_filled_gap(rhythm.period) for rhythm in rhythms],
        "correction": "kralemann" if correct else None,
    }
