"""Where the body is and which way it faces, from `legs[time, leg, space]` alone."""

import warnings

import numpy as np
from scipy import ndimage

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._body_frame import across
from oscnet.ingest._series import bridged, is_known, odd

_ELONGATED = 1.5  # the variance along an orbit over that across it
_OPEN = 0.2  # the correlation between lift and forward speed in a leg seen from the side
_STRAIGHT = 0.9  # the distance gained over the way gone


def inferred_body(legs: Floats, period: float) -> tuple[Floats, Floats]:
    """The body's path, which on a treadmill stays at the origin, and its one backward direction."""
    path = _body_path(legs, period)
    carried = legs - path[:, None]
    swing = _swing(carried, period)
    stride = 2 * np.sqrt(2 * np.mean(np.sum(swing**2, axis=1)))
    moves = np.diff(np.vstack([path[:: round(2 * period)], path[-1]]), axis=0)
    travel = moves[np.linalg.norm(moves, axis=1) > stride]
    if len(travel) > len(moves) / 4:
        gained = np.linalg.norm(travel.sum(axis=0))
        if gained > _STRAIGHT * np.linalg.norm(travel, axis=1).sum():
            return path, -travel.sum(axis=0) / gained
        warnings.warn(
            "The animal changes its heading, so the legs alone do not show which way is forward, and "
            "phases may be wrong. Name a head and a tail, or choose frames in which it walks straight.",
            OscnetWarning,
            stacklevel=4,
        )
    axis = _fore_aft_axis(swing, carried)
    backward = -axis if _points_forward(axis, carried, period) else axis
    return path * (np.linalg.norm(np.ptp(path, axis=0)) > stride), backward


def _body_path(legs: Floats, period: float) -> Floats:
    """Where the legs go together, once their stepping is averaged out."""
    velocity = np.diff(np.stack([bridged(leg) for leg in legs.swapaxes(0, 1)], axis=1), axis=0)
    mean = np.nansum(velocity, axis=1) / np.maximum(np.isfinite(velocity).sum(axis=1), 1)
    half = min(int(period / 2), (len(mean) - 1) // 2)
    smooth = ndimage.uniform_filter1d(mean, 2 * half + 1, axis=0)[half : len(mean) - half]
    return np.pad(smooth, [(half + 1, half), (0, 0)], mode="edge").cumsum(axis=0)


def _swing(legs: Floats, period: float) -> Floats:
    """Every leg's offsets from its running centre, as one cloud of points."""
    tracks = [leg[is_known(leg)] for leg in legs.swapaxes(0, 1)]
    return np.vstack([track - ndimage.uniform_filter1d(track, odd(period), axis=0) for track in tracks])


def _fore_aft_axis(swing: Floats, legs: Floats) -> Floats:
    """The long axis of the orbits; where they are round, the row in which they lie, or else the x axis."""
    centres = np.array([np.nanmean(leg, axis=0) for leg in legs.swapaxes(0, 1) if is_known(leg).any()])
    for cloud in (swing, centres - centres.mean(axis=0)):
        variance, axes = np.linalg.eigh(cloud.T @ cloud)
        if variance[-1] > _ELONGATED * variance[-2]:
            return axes[:, -1]
    return np.eye(legs.shape[2])[0]


def _points_forward(axis: Floats, legs: Floats, period: float) -> bool:
    """A foot moves forward while it is lifted; and where no lift shows, faster than it moves back."""
    lag = max(1, round(period / 8))
    move = legs[2 * lag :] - legs[: -2 * lag]
    speed = move @ axis
    # Images have y pointing down, and 3D data z pointing up.
    vertical = np.array([0.0, -1.0]) if len(axis) == 2 else np.array([0.0, 0.0, 1.0])
    height = legs[lag:-lag] @ across(vertical, axis)
    seen = ~np.isnan(speed + height)
    speed, height = np.where(seen, speed, 0.0), np.where(seen, height, 0.0)
    height = seen * (height - height.sum(axis=0) / np.maximum(seen.sum(axis=0), 1))
    lift = np.sum(speed * height)
    if abs(lift) > _OPEN * np.linalg.norm(speed) * np.linalg.norm(height):
        return bool(lift > 0)
    return bool(np.sum(speed**3) > 0)
