"""Leg tips as the body sees them: `[time, leg, coordinate]`, the first coordinate pointing backward.

The others lie across the body. `centred_orbit` picks from them the direction in which a leg lifts.
"""

import numpy as np
from scipy import ndimage

from oscnet._values import Floats
from oscnet.ingest._series import bridged, is_known, odd

_ELONGATED = 1.5  # the variance along an orbit over that across it
_OPEN = 0.2  # the correlation between lift and forward speed in a leg seen from the side


def along_body(legs: Floats, head: Floats, tail: Floats) -> Floats:
    """The paper's Appendix A: measured from the head, along the axis to the tail, in body lengths."""
    length = np.linalg.norm(tail - head, axis=1, keepdims=True)
    length[length == 0] = np.nan
    offsets = (legs - head[:, None]) / length[:, None]
    tips = _turned(offsets, (tail - head) / length)
    return _unmirrored(tips) if legs.shape[2] == 2 else tips


def _turned(offsets: Floats, backward: Floats) -> Floats:
    """Offsets `[time, leg, space]` on axes whose first is `backward[time, space]`."""
    if offsets.shape[2] == 2:
        axes = [backward, backward[:, ::-1] * [1, -1]]
    else:
        # The side of the body on which the legs hang, on average, fixes the roll about its axis.
        hanging = np.nansum(_across(offsets, backward[:, None]), axis=(0, 1))
        if not hanging.any():
            hanging = np.eye(3)[np.nansum(backward**2, axis=0).argmin()]
        up = -_across(hanging, backward)
        up /= np.linalg.norm(up, axis=1, keepdims=True)
        axes = [backward, up, np.cross(backward, up)]
    return offsets @ np.stack(axes, axis=-1)


def _across(vectors: Floats, axis: Floats) -> Floats:
    return vectors - axis * np.sum(vectors * axis, axis=-1, keepdims=True)


def _unmirrored(tips: Floats) -> Floats:
    """Seen from the side, an animal that turns round is mirrored: keep its legs below it throughout."""
    seen = ~np.isnan(tips[..., 1]).all(axis=1)
    if not seen.any():
        return tips
    height = np.full(len(tips), np.nan)
    height[seen] = np.nanmean(tips[seen, :, 1], axis=1)
    least, usual = np.quantile(np.abs(height[seen]), [0.1, 0.5])
    if least > usual / 2:
        tips[..., 1] *= np.where(height > 0, -1, 1)[:, None]
    return tips


def without_body(legs: Floats, period: float) -> tuple[Floats, bool]:
    """The same from the legs alone, in the tracker's units; and whether the animal kept its heading."""
    path = _body_path(legs, period)
    swing = _swing(legs - path[:, None], period)
    stride = 2 * np.sqrt(2 * np.mean(np.sum(swing**2, axis=1)))
    if np.linalg.norm(np.ptp(path, axis=0)) > stride:
        legs = legs - path[:, None]
    backward = _fore_aft_axis(swing, legs)
    checkpoints = path[:: max(1, round(2 * period))]
    steps = np.diff(np.vstack([checkpoints, path[-1]]), axis=0)
    steps = steps[np.linalg.norm(steps, axis=1) > stride]
    travels = len(steps) > len(checkpoints) / 4
    straight = not travels or np.linalg.norm(steps.sum(axis=0)) > 0.9 * np.linalg.norm(steps, axis=1).sum()
    if travels and straight:
        backward = -steps.sum(axis=0) / np.linalg.norm(steps.sum(axis=0))
    elif _points_forward(backward, legs, period):
        backward = -backward
    return _turned(legs, np.tile(backward, (len(legs), 1))), bool(straight)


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
    height = legs[lag:-lag] @ _across(vertical, axis)
    seen = ~np.isnan(speed + height)
    speed, height = np.where(seen, speed, 0.0), np.where(seen, height, 0.0)
    height = seen * (height - height.sum(axis=0) / np.maximum(seen.sum(axis=0), 1))
    lift = np.sum(speed * height)
    if abs(lift) > _OPEN * np.linalg.norm(speed) * np.linalg.norm(height):
        return bool(lift > 0)
    return bool(np.sum(speed**3) > 0)


def centred_orbit(tip: Floats, phase: Floats) -> Floats:
    """One leg's `[time, (backward, up)]` about its centroid while it steps, turning as `phase` does."""
    stepping = ~np.isnan(phase) & is_known(tip)
    if not is_known(tip).any():
        return tip[:, :2]
    centred = tip - tip[stepping if stepping.any() else is_known(tip)].mean(axis=0)
    up = np.sin(phase[stepping]) @ centred[stepping, 1:]
    up = up / np.linalg.norm(up) if up.any() else np.eye(len(up))[0]
    return np.column_stack([centred[:, 0], centred[:, 1:] @ up])
