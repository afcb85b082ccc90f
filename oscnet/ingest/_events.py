"""Phases from events that come once a cycle, such as touch-downs."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import phase_dataset
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, finite_array, positive
from oscnet.ingest._body.named_rows import rows_by_name
from oscnet.ingest._gait_change import warn_of_a_change
from oscnet.ingest._series import running_median, runs_of

_SAMPLES_A_CYCLE = 100  # chosen: the default grid resolves a hundredth of the quickest leg's usual stride
# Tuned on synthetic footfalls, and on public ones of a person, a stick insect and a tardigrade.
_NEIGHBOURS = 9  # strides, whose median is the usual one at that time
_PAUSE = (1.75, 4.0)  # usual strides: the least among even strides, and the most among uneven ones
_PAUSE_DEVIATIONS = 5.0


def phases_from_events(
    events: Mapping[Any, ArrayLike],
    *,
    lift_offs: Mapping[Any, ArrayLike] | None = None,
    fps: float | None = None,
    time: ArrayLike | None = None,
) -> xr.Dataset:
    """Phases that gain one turn, evenly, from each event to the next.

    Between the events at t₀ and t₁, θ = 2π (n + (t − t₀) / (t₁ − t₀)), so the phase is 0 at each event. It
    is NaN before the first, after the last, and across a pause: an interval far longer than those around it.

    Parameters
    ----------
    events : mapping of name to array
        For each oscillator, the times of touch-down, or of any event that comes once a cycle; in seconds,
        unless `fps` is given. Names such as "LF" or "R2" give the coordinates `side` and `place`.
    lift_offs : mapping of name to array, optional
        The times of lift-off, from which `Strides` finds duty factors.
    fps : float, optional
        Samples per second, if the events are sample numbers.
    time : array, optional
        The times, in seconds, at which to give the phases. By default about 100 a cycle.

    Returns
    -------
    xarray.Dataset
        `phase(time, oscillator)`, and `contact` if there are lift-offs.

    Examples
    --------
    >>> from oscnet import phases_from_events
    >>> from oscnet.analysis import Strides
    >>> walk = phases_from_events({"left": [0, 1, 2.2]}, lift_offs={"left": [0.6, 1.6]})
    >>> Strides()(walk).duty_factor.values.round(2)
    array([[0.6, 0.5]])
    """
    if not isinstance(events, Mapping) or not events:
        raise TypeError("events must map each oscillator's name to its times, as in {'LF': [0.1, 0.6, 1.1]}.")
    if strangers := [name for name in lift_offs or () if name not in events]:
        raise ValueError(f"{strangers[0]!r} has lift-offs but no events. Give both under the same name.")
    rate = 1.0 if fps is None else positive(fps, "fps")
    downs = {name: _checked(times, name, fewest=2) / rate for name, times in events.items()}
    grid = _grid(list(downs.values())) if time is None else finite_array(time, "time")
    phase = np.column_stack([phase_between(times, grid) for times in downs.values()])
    data = phase_dataset(phase, grid, oscillators=list(downs), provenance={"source": "events", "fps": fps})
    data["phase"].attrs["touch_down"] = 0.0
    if lift_offs:
        ups = {name: _checked(times, name, fewest=1) / rate for name, times in lift_offs.items()}
        unknown = np.full(len(grid), np.nan)
        contact = [
            contact_between(downs[name], ups[name], grid) if name in ups else unknown for name in downs
        ]
        data["contact"] = (("time", "oscillator"), np.column_stack(contact), {"units": "1"})
    if rows := rows_by_name(data["oscillator"].values, np.ones(len(downs), dtype=bool)):
        data.coords.update(rows.as_coords())
        warn_of_a_change(data["phase"], stacklevel=3)
    return data


def _checked(values: ArrayLike, name: Hashable, fewest: int) -> Floats:
    times = np.asarray(values)
    if times.dtype.kind == "f":
        times = times[~np.isnan(times)] if times.ndim == 1 else times  # columns of unequal length are padded
    times = finite_array(times, f"The times of {name!r}")
    if times.ndim != 1 or len(np.unique(times)) < fewest:
        raise ValueError(
            f"{name!r} needs a flat list of at least {fewest} different times, not {values!r:.60}."
        )
    return np.unique(times)


def _grid(events: list[Floats]) -> Floats:
    first, last = min(times[0] for times in events), max(times[-1] for times in events)
    step = min(np.median(np.diff(times)) for times in events) / _SAMPLES_A_CYCLE
    count = int(np.ceil((last - first) / step))
    require_room(
        2.0 * count * len(events), "The phases of these events", "Pass time=, or split the recording."
    )
    return first + (last - first) / count * np.arange(-1, count + 2)


def are_strides(intervals: Floats) -> np.ndarray:
    """Which intervals between events are strides, and not pauses."""
    logarithm = np.log(intervals)
    usual = np.minimum(running_median(logarithm[:, None], _NEIGHBOURS)[:, 0], logarithm)
    deviation = np.median(np.abs(np.diff(logarithm))) if len(intervals) > 3 else np.inf
    return logarithm - usual <= np.clip(_PAUSE_DEVIATIONS * deviation, *np.log(_PAUSE))


def phase_between(events: Floats, time: Floats, overhang: float = 0.0) -> Floats:
    """A turn from each event to the next, with NaN in pauses.

    Each bout is carried on at its mean pace for a sample, so that its events lie within it; and the first and
    the last for `overhang` of a turn.
    """
    phase = np.full(len(time), np.nan)
    step = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
    turns = 0
    for bout in runs_of(are_strides(np.diff(events))):
        times = events[bout.start : bout.stop + 1]
        stride = float(np.diff(times).mean())
        before, after = (
            max(1.5 * step, overhang * stride * is_end)
            for is_end in (not bout.start, bout.stop == len(events) - 1)
        )
        knots = [times[0] - before, *times, times[-1] + after]
        cycles = turns + np.array([-before / stride, *range(len(times)), len(times) - 1 + after / stride])
        span = slice(*np.searchsorted(time, [knots[0], knots[-1]]))
        phase[span] = 2 * np.pi * np.interp(time[span], knots, cycles)
        turns += len(times) - 1
    return phase


def contact_between(downs: Floats, ups: Floats, time: Floats) -> Floats:
    """1 from a touch-down to the next lift-off, and then 0; NaN between two events of one kind.

    Around each event it is a ramp over two samples, so that interpolating for ½ gives back the event's time.
    """
    order = np.argsort(np.concatenate([downs, ups]), kind="stable")
    events, is_down = np.concatenate([downs, ups])[order], order < len(downs)
    following = np.searchsorted(events, time)
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(events) - 1)
    sign = np.where(np.where(following > 0, is_down[before], ~is_down[0]), 1.0, -1.0)
    distance = np.minimum(np.abs(time - events[before]), np.abs(events[after] - time))
    step = np.gradient(time) if len(time) > 1 else 1.0
    is_lost = (before != after) & (is_down[before] == is_down[after])
    sign[is_lost] = np.where(np.abs(events[after] - time) <= distance, -sign, sign)[is_lost]
    contact = np.clip(1 / 2 + sign * distance / (2 * step), 0, 1)
    return np.where(is_lost & (distance > step), np.nan, contact)
