"""From each oscillator's phase to the phase Dataset of those that step."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_dataset, time_units_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._body.rows import Rows
from oscnet.ingest._faults.jumps import longest_filled_gap
from oscnet.ingest._gait_change import warn_of_a_change
from oscnet.ingest._protophase import PROTOPHASE, protophase_to_phase
from oscnet.ingest._rhythm.counting import with_counted_strides
from oscnet.ingest._rhythm.hilbert import Rhythm
from oscnet.ingest._rhythm.period import NO_RHYTHM
from oscnet.ingest._series import runs_of
from oscnet.ingest._stalls import warn_of_stalls

IDLE, EVENTS = "none", "events"

_SMALL_SHARE = 0.25  # chosen


class Estimate(NamedTuple):
    """One oscillator. `seen` marks the samples that were measured, and `usable` adds those filled in."""

    phase: Floats
    method: str
    rhythm: Rhythm
    seen: np.ndarray
    usable: np.ndarray
    contact: Floats | None = None


def dataset_of(
    estimates: Sequence[Estimate],
    names: np.ndarray,
    time: xr.DataArray,
    correct: bool,
    provenance: Mapping[str, Any],
    rows: Rows | None,
) -> xr.Dataset:
    """Idle oscillators at either end of a row are dropped. One between others stays, as NaN."""
    steps = np.array([estimate.method != IDLE for estimate in estimates])
    if not steps.any():
        raise ValueError(NO_RHYTHM)
    stays = _within_rows(steps, rows or Rows(np.zeros(len(steps)), np.arange(len(steps))))
    kept = [estimate for estimate, is_kept in zip(estimates, stays, strict=True) if is_kept]
    if not steps.all():
        _notify(names[~steps], names[stays & ~steps])
    phase = np.column_stack([_finished(estimate, correct) for estimate in kept])
    known = ~np.isnan(phase)
    repaired = known & ~np.column_stack([estimate.seen for estimate in kept])
    record = {"left_out": names[~steps].tolist(), "filtering": _filtering(kept, correct)}
    data = phase_dataset(
        phase,
        time.values,
        oscillators=names[stays],
        time_units=time_units_of(time),
        provenance={**provenance, **record},
    )
    if "frame" in time.coords:
        data.coords["frame"] = ("time", time["frame"].values)
    if rows is not None:
        data.coords.update(rows.as_coords(stays))
        warn_of_a_change(data["phase"], stacklevel=5)
    warn_of_stalls(data["phase"])
    if not correct and any(estimate.method not in (IDLE, EVENTS) for estimate in kept):
        data["phase"].attrs["kind"] = PROTOPHASE
    if any(estimate.contact is not None for estimate in kept):
        unknown = np.full(len(time), np.nan)
        contacts = [unknown if estimate.contact is None else estimate.contact for estimate in kept]
        data["contact"] = (("time", "oscillator"), np.column_stack(contacts), {"units": "1"})
    _warn_of_a_small_share(known[:, steps[stays]], [e.rhythm.period for e in kept if e.method != IDLE])
    return data.assign(
        method=("oscillator", [estimate.method for estimate in kept]),
        repaired=("oscillator", repaired.sum(axis=0) / np.maximum(known.sum(axis=0), 1), {"units": "1"}),
        quality=("oscillator", [estimate.rhythm.quality for estimate in kept], {"units": "1"}),
    )


def _within_rows(steps: np.ndarray, rows: Rows) -> np.ndarray:
    stays = steps.copy()
    for side in np.unique(rows.side[steps]):
        in_row = rows.side == side
        stepping = rows.place[in_row & steps]
        stays |= in_row & (rows.place > stepping.min()) & (rows.place < stepping.max())
    return stays


def _warn_of_a_small_share(known: np.ndarray, periods: list[float]) -> None:
    share, strides = np.median(known.mean(axis=0)), np.median(known.sum(axis=0) / periods)
    if share < _SMALL_SHARE:
        warnings.warn(
            f"The phases are known in only {share:.1%} of the recording, so a period or a lag rests on about "
            f"{strides:.0f} strides a leg. Bouts shows which times those are.",
            OscnetWarning,
            stacklevel=5,
        )


def _notify(idle: np.ndarray, inside: np.ndarray) -> None:
    places = f" Kept in place as NaN: {', '.join(map(str, inside))}." if len(inside) else ""
    warnings.warn(
        f"Left out, since they show no steady stepping: {', '.join(map(str, idle))}.{places}",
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
    return protophase_to_phase(phase, estimate.rhythm.period) if correct else phase


def _filtering(estimates: Sequence[Estimate], correct: bool) -> dict[str, Any]:
    """Per oscillator, in samples. The band is in cycles a sample, and None where the phase is unfiltered."""
    rhythms = [estimate.rhythm for estimate in estimates]
    return {
        "period": [rhythm.period for rhythm in rhythms],
        "band": [
            [corner / rhythm.period for corner in rhythm.band]
            if estimate.method not in (IDLE, EVENTS, "orbit")
            else None
            for estimate, rhythm in zip(estimates, rhythms, strict=True)
        ],
        "longest_filled_gap": [longest_filled_gap(rhythm.period) for rhythm in rhythms],
        "correction": "kralemann" if correct else None,
    }


def with_strides_counted(estimates: Sequence[Estimate], signals: Sequence[Floats]) -> list[Estimate]:
    """The Hilbert phases of the oscillators that step, with counted strides where the filter lost them."""
    result = list(estimates)
    stepping = [at for at, estimate in enumerate(estimates) if estimate.method != IDLE]
    if len(stepping) > 1:
        phases = with_counted_strides(
            [signals[at] for at in stepping], [result[at].rhythm for at in stepping]
        )
        for at, phase in zip(stepping, phases, strict=True):
            result[at] = result[at]._replace(phase=phase, rhythm=result[at].rhythm._replace(phase=phase))
    return result
