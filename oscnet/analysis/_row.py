"""The phases of oscillators that stand in one evenly spaced row, or in a left and a right one."""

import warnings

import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats

SIDES = ("left", "right")


def why_no_rows(phase: xr.DataArray) -> str | None:
    """What in the coordinates `side` and `place` forbids a wave, if anything."""
    if "place" not in phase.coords or phase["place"].dims != ("oscillator",):
        return None
    side, place = _plan(phase)
    counted = _counted(phase)
    names, side, place = phase["oscillator"].values[counted], side[counted], place[counted]
    if not (place >= 0).all():
        return f"{names[~(place >= 0)][0]} has no place along the body"
    if len(set(side)) > 1 and set(side) != set(SIDES):
        return f"the side of {names[~np.isin(side, SIDES)][0]} is unknown"
    seen: dict[tuple[str, int], str] = {}
    for name, spot in zip(names, zip(side, place, strict=True), strict=True):
        if seen.setdefault(spot, name) != name:
            return f"{seen[spot]} and {name} have the same place, as points on one leg do"
    if all(np.sum(side == name) < 2 for name in set(side)):
        return "no side has two legs"
    return None


def rows_of(phase: xr.DataArray) -> Floats:
    """`[..., time, row, place]`, with NaN in an empty place. Of two rows, the left is the first.

    Without the coordinate `place`, the oscillators' order is the row, and a dropped one closes it up.
    """
    labels = phase["oscillator"].values
    if len(labels) < 2:
        raise ValueError("A wave needs at least two oscillators, but there is one.")
    if reason := why_no_rows(phase):
        raise ValueError(f"These oscillators make no row, since {reason}. Select the tips of the legs.")
    if "place" not in phase.coords:
        if labels.dtype.kind in "iu" and np.ptp(np.diff(labels)) and np.ptp(np.diff(np.sort(labels))):
            warnings.warn(
                "Some oscillators are missing from the row, going by their numbers, which distorts the wave. "
                "Keep them in place with NaN phases, as Dataset.reindex does.",
                OscnetWarning,
                stacklevel=4,
            )
        return phase.values[..., None, :]
    counted = _counted(phase)
    side, place = (values[counted] for values in _plan(phase))
    row = np.unique(side, return_inverse=True)[1]
    place = (place - place.min()).astype(int)
    place //= np.gcd.reduce(place)
    rows = np.full((*phase.shape[:-1], row.max() + 1, place.max() + 1), np.nan)
    rows[..., row, place] = phase.values[..., counted]
    return rows


def side_lag(rows: Floats) -> Floats:
    """The radians by which the right row leads the left, place for place, over all times."""
    difference = rows[..., 1, :] - rows[..., 0, :]
    total = np.nansum(np.exp(1j * difference), axis=(-2, -1))
    return np.where(np.isnan(difference).all(axis=(-2, -1)), np.nan, np.angle(total))


def phases_in_a_row(data: xr.Dataset) -> xr.DataArray:
    """As `phase_of`, in the order of the places. Two rows become their mean, without the lag between them."""
    phase = phase_of(data)
    rows = rows_of(phase)
    if "place" not in phase.coords:
        return phase
    row = rows[..., 0, :]
    if rows.shape[-2] == 2:
        shift = np.nan_to_num(side_lag(rows))[..., None, None, None] * np.array([[0], [1]])
        mean = np.nansum(np.exp(1j * (rows - shift)), axis=-2)
        row = np.where(np.isnan(rows).all(axis=-2), np.nan, np.angle(mean))
    return xr.DataArray(row, phase.isel(oscillator=0, drop=True).coords, phase.dims)


def _plan(phase: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    place = phase["place"].values
    return phase["side"].values.astype(str) if "side" in phase.coords else np.full(len(place), ""), place


def _counted(phase: xr.DataArray) -> np.ndarray:
    """An oscillator that is never known holds its place open, unless its place would spoil the rows."""
    known = ~np.isnan(phase.values).all(axis=tuple(range(phase.ndim - 1)))
    side, place = _plan(phase)
    taken = set(zip(side[known], place[known], strict=True))
    is_free = [spot not in taken for spot in zip(side, place, strict=True)]
    return known | (is_free & (place >= 0) & np.isin(side, side[known])) if known.any() else ~known
