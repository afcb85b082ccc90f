"""Each stride of each leg: when the foot lands and lifts, and how far it goes."""

import warnings

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of, time_units_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._ragged import padded
from oscnet.ingest._series import bridged, known_median, lengths, runs_of
from oscnet.ingest._stance.contact import warn_of_doubts

_TOUCH_DOWN = -np.pi / 2  # the paper's convention: the phase of a leg at the bottom of its orbit
_PARTS_OF_STANCE = np.array([(0.04, 0.18), (0.25, 0.75), (0.82, 0.96)])  # chosen: early, middle and late
# Chosen: a planted foot's backward speed in the image, over the body's forward one.
_CREEPS, _SLIDES = 0.04, 0.1


@attrs.frozen
class Strides(Analysis):
    """A table of whole strides, each from a touch-down to the next of the same leg.

    ``duty_factor = (lift_off − touch_down) / period`` and ``speed = length / period``. The events come from
    the variable `contact`, which tracks, 0/1 signals and events with lift-offs provide. Without it, a stride
    runs from one passage of the phase through −π/2 to the next, and has no lift-off. No stride spans a pause.
    It warns where the tracks leave open which stroke is the stance, or when it starts and ends.

    Returns
    -------
    xarray.Dataset
        By `oscillator` and `stride`, padded with NaN: `touch_down`, `lift_off` and `period`, in the units of
        time, and `duty_factor`. Where the animal travels over a fixed ground, also `length`, the distance
        between two footprints in the tracker's units, and `speed`. Both are left out where planted feet slide
        backward in the image, as under a camera that follows; if they only creep, it warns.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> from oscnet import phases_from_signals
    >>> from oscnet.analysis import Strides
    >>> down = (np.arange(1000)[:, None] + [0, 50]) % 100 < 70
    >>> walk = phases_from_signals(xr.DataArray(down, dims=("time", "oscillator")))
    >>> Strides()(walk).duty_factor.median("stride").values.round(2)
    array([0.7, 0.7])
    """

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data).transpose(..., "oscillator", "time")
        time, shape = phase["time"].values.astype(float), phase.shape[:-1]
        contact = data["contact"].transpose(*phase.dims).values if "contact" in data else None
        if contact is not None:
            warn_of_doubts(data["contact"])
        tip = data["tip"].transpose(*phase.dims, "axis").values if "tip" in data else None
        phases, zero = phase.values, phase.attrs.get("touch_down", _TOUCH_DOWN)
        tables = []
        for leg in np.ndindex(shape):
            if contact is None or np.isnan(contact[leg]).all():
                events = _by_phase(phases[leg] - zero)
            else:
                events = _by_contact(contact[leg], phases[leg])
            travel = [] if tip is None else _over_ground(tip[leg], events)
            tables.append(np.vstack([np.interp(events, np.arange(len(time)), time), *travel]))
        down, up, again, *over_ground = padded(tables, shape)

        units, period = time_units_of(phase), again - down
        columns = {
            "touch_down": (down, units),
            "lift_off": (up, units),
            "period": (period, units),
            "duty_factor": ((up - down) / period, "1"),
        }
        if tip is not None and not (slide := _slide_of(over_ground[1:])) > _SLIDES:
            _warn_of_creeping(slide)
            length = over_ground[0]
            distance = data["tip"].attrs.get("units", "1")
            columns["length"] = (length, distance)
            columns["speed"] = (length / period, f"{distance}/{units.removesuffix('s') or units}")
        dims = (*phase.dims[:-1], "stride")
        result = xr.Dataset(
            {name: (dims, values, {"units": unit}) for name, (values, unit) in columns.items()},
            phase.isel(time=0, drop=True).coords,
        )
        return stamped(result.assign_coords(stride=np.arange(down.shape[-1])), self, data)


def _by_contact(contact: Floats, phase: Floats) -> Floats:
    """`[(touch-down, lift-off, next touch-down), stride]`, in samples."""
    downs, ups = _upward_crossings(contact - 1 / 2), _upward_crossings(1 / 2 - contact)
    down, again = downs[:-1], downs[1:]
    up = np.append(ups, np.inf)[np.searchsorted(ups, down)]
    unseen, unknown = (_share_of(np.isnan(series), down, again) for series in (contact, phase))
    gained = np.diff(np.interp(downs, np.arange(len(phase)), bridged(phase)))
    is_whole = ((unknown == 0) | ((unseen == 0) & (unknown < 1 / 2))) & ~(
        np.abs(np.abs(gained) - 2 * np.pi) > np.pi
    )
    return np.array([down, np.where(up < again, up, np.nan), again])[:, is_whole]


def _upward_crossings(values: Floats) -> Floats:
    at = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    return at + values[at] / (values[at] - values[at + 1])


def _share_of(mask: np.ndarray, starts: Floats, stops: Floats) -> Floats:
    total = np.cumsum(mask)
    return (total[stops.astype(int)] - total[starts.astype(int)]) / (stops - starts)


def _by_phase(phase: Floats) -> Floats:
    """As `_by_contact`, from the first passage through each whole turn."""
    steps = np.diff(phase)
    if not np.nansum(steps):
        return np.zeros((3, 0))
    pace = np.nanmean(steps)
    whole = bridged(np.sign(pace) * phase / (2 * np.pi), np.pi / abs(pace))
    strides = [np.zeros((3, 0))]
    for run in runs_of(~np.isnan(whole)):
        reached = np.maximum.accumulate(whole[run])
        turns = np.arange(np.floor(reached[0]) + 1, np.floor(reached[-1]) + 1)
        after = np.searchsorted(reached, turns)
        downs = run.start + after - (reached[after] - turns) / (reached[after] - whole[run][after - 1])
        strides.append(np.array([downs[:-1], np.nan * downs[1:], downs[1:]]))
    return np.hstack(strides)


def _over_ground(tip: Floats, events: Floats) -> list[Floats]:
    """By stride: its length; and in each part of the stance, the foot's backward speed over the body's.

    A footprint is taken just after touch-down, when the foot has come to rest.
    """
    down, up, again = events
    stance, path = np.nan_to_num(up - down), bridged(tip, np.median(again - down) / 2 if len(down) else 0)

    def moved(times: Floats) -> Floats:
        start, stop = np.stack(
            [np.interp(times, np.arange(len(path)), axis, right=np.nan) for axis in path.T], -1
        )
        return stop - start

    stride = moved(np.array([down, again]) + stance / 4)
    with np.errstate(divide="ignore", invalid="ignore"):
        slides = [
            -np.sum(moved(down + np.outer(part, stance)) * stride, axis=1)
            / lengths(stride) ** 2
            * (again - down)
            / (np.ptp(part) * stance)
            for part in _PARTS_OF_STANCE
        ]
    return [lengths(stride), *slides]


def _slide_of(slides: list[Floats]) -> float:
    """On a moving ground a foot slides from first to last, which one that is merely not planted does not."""
    early, middle, late = slides
    return float(np.minimum(known_median(middle, None), known_median((early + late) / 2, None)))


def _warn_of_creeping(slide: float) -> None:
    if slide > _CREEPS:
        warnings.warn(
            f"Planted feet creep backward in the image, at {slide:.0%} of the body's speed. If the camera or "
            "the ground moves, and the feet do not slip, add that share to the lengths and speeds.",
            OscnetWarning,
            stacklevel=3,
        )
