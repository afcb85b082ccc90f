"""A first look at a body: where each part usually lies on it, and how it swings."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._body.axes import across, along_body
from oscnet.ingest._body.bend import straightened
from oscnet.ingest._body.heading import carried_along
from oscnet.ingest._body.stroke import stroke_axis, swing_of
from oscnet.ingest._body.wagging import steadied_ends
from oscnet.ingest._faults.jumps import clean_ends, despiked
from oscnet.ingest._rhythm.spectrum import rough_period
from oscnet.ingest._series import known_mean, known_median, odd

_ROUGH_CYCLES = 10  # taken to be in a recording whose spectrum has no peak
_ACTIVE = 0.6  # chosen: of the liveliest movement
_RANGE = (0.1, 0.9)  # chosen: quantiles that stray points do not reach
_STROKE = 2.0  # derived: a sinusoid's range over its RMS change in half a cycle is √2, and a sawtooth's 2


class Survey(NamedTuple):
    """Arrays by part. The coordinates are backward, and then across the body from its axis."""

    parts: list[str]
    location: Floats
    flat: Floats  # backward, and to the right as seen from above
    sway: Floats  # how far a part usually is from its location, across the body
    swing: Floats  # by time and part: the change along the stroke in half a cycle
    size: Floats
    stroke: float
    swings_across: bool
    travels: bool
    units: str

    def columns(self, names: Sequence[str]) -> list[int]:
        """Where the named parts are in the arrays."""
        return [self.parts.index(name) for name in names]

    def on_axis(self, names: Sequence[str]) -> bool:
        """Whether most of the named parts sway about the body's axis, and do not keep to one side of it."""
        columns = self.columns(names)
        return bool(
            np.mean(np.linalg.norm(self.location[columns, 1:], axis=1) < 2 * self.sway[columns]) >= 3 / 4
        )


def survey_of(points: Floats, parts: list[str], movers: Sequence[str], ends: Sequence[str]) -> Survey:
    """`movers` are the parts that may be legs; they set the rhythm and, with no `ends`, the heading."""
    moving = [parts.index(name) for name in movers]
    if ends:
        head, tail = clean_ends(points[:, parts.index(ends[0])], points[:, parts.index(ends[1])])
        head, tail = steadied_ends(head, tail, points[:, moving])
        body = despiked(along_body(points, head, tail, moving))
        period, travels = rough_period(body[:, moving]) or len(points) / _ROUGH_CYCLES, False
    else:
        period = rough_period(despiked(points[:, moving])) or len(points) / _ROUGH_CYCLES
        offsets, _, backward, up, travels, _ = carried_along(points, moving, period)
        body = despiked(offsets) @ _upright_axes(backward, up).T
    swing = swing_of(body, period)
    active = _while_active(body, swing[:, moving], period)
    location = _centres(body, active)
    if not ends:
        location -= known_mean(location[moving] if body.shape[2] == 2 else _top_of(location))
    rightward = _rightward(location, moving)
    bent = np.column_stack([location[:, 0], location[:, 1:] @ rightward])
    flat = straightened(bent, moving, [parts.index(name) for name in ends])
    location += np.column_stack([(flat - bent)[:, 0], np.outer((flat - bent)[:, 1], rightward)])
    axis = stroke_axis(swing[:, moving], period)
    size = np.sqrt(known_mean((swing @ axis) ** 2))
    return Survey(
        parts,
        location,
        flat,
        known_median(np.linalg.norm((active - known_median(active))[..., 1:], axis=2)),
        swing @ axis,
        size,
        _STROKE * float(np.nan_to_num(known_median(size[moving]))),
        bool(axis[0] < 1),
        travels,
        "body lengths" if ends else "tracker units",
    )


def _while_active(body: Floats, swing: Floats, period: float) -> Floats:
    activity = ndimage.uniform_filter1d(np.nan_to_num(known_mean(np.abs(swing), (1, 2))), odd(period))
    return body[: len(swing)][activity >= _ACTIVE * np.quantile(activity, 0.95)]


def _centres(body: Floats, active: Floats) -> Floats:
    """The middle of each part's range while the legs are `active`: at rest, a leg may stand anywhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a part that is never seen is NaN
        middle = np.nanquantile(active, _RANGE, axis=0).mean(axis=0)
    usual = known_median(active)
    is_pulled = np.abs(middle) < np.abs(usual) / 2  # towards the axis, by spells on the wrong side
    middle[:, 1:] = np.where(is_pulled, usual, middle)[:, 1:]
    return np.where(np.isnan(middle), known_median(body), middle)


def _top_of(location: Floats) -> Floats:
    """With no axis to go by, the trunk is taken to be as high as the highest part."""
    return np.column_stack(
        [location[:, 0], np.fmax.reduce(location[:, 1]) + 0 * location[:, 1], location[:, 2]]
    )


def _upright_axes(backward: Floats, vertical: Floats) -> Floats:
    """The same axes as the body's own, where only its heading is known."""
    if len(backward) == 2:
        return np.array([backward, backward[::-1] * [1, -1]])
    up = across(vertical if abs(backward @ vertical) < np.sqrt(1 / 2) else np.roll(vertical, -1), backward)
    up /= np.linalg.norm(up)
    return np.array([backward, up, np.cross(backward, up)])


def _rightward(location: Floats, moving: list[int]) -> Floats:
    """The direction across the body. In 3D, it is the one in which the legs lie furthest apart."""
    if location.shape[1] == 2:
        return np.ones(1)
    spread = np.nan_to_num(location[moving, 1:] - known_mean(location[moving, 1:]))
    widest = np.linalg.eigh(spread.T @ spread)[1][:, -1]
    return widest * (-1 if widest[1] > 0 else 1)  # the third axis points left
