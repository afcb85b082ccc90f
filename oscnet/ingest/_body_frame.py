"""Leg tips as the body sees them: `[time, leg, coordinate]`, the first coordinate pointing backward.

The others lie across the body. `centred_orbit` picks from them the direction in which a leg lifts.
"""

import numpy as np

from oscnet._values import Floats
from oscnet.ingest._series import is_known


def along_body(legs: Floats, head: Floats, tail: Floats) -> Floats:
    """The paper's Appendix A: measured from the head, along the axis to the tail, in body lengths."""
    length = np.linalg.norm(tail - head, axis=1, keepdims=True)
    length[length == 0] = np.nan
    offsets = (legs - head[:, None]) / length[:, None]
    tips = on_body_axes(offsets, (tail - head) / length)
    return _unmirrored(tips) if legs.shape[2] == 2 else tips


def on_body_axes(offsets: Floats, backward: Floats) -> Floats:
    """Offsets `[time, leg, space]` on axes whose first is `backward`, one direction or one for each time."""
    backward = np.broadcast_to(backward, offsets[:, 0].shape)
    if offsets.shape[2] == 2:
        axes = [backward, backward[:, ::-1] * [1, -1]]
    else:
        # The side of the body on which the legs hang, on average, fixes the roll about its axis.
        hanging = np.nansum(across(offsets, backward[:, None]), axis=(0, 1))
        if not hanging.any():
            hanging = np.eye(3)[np.nansum(backward**2, axis=0).argmin()]
        up = -across(hanging, backward)
        up /= np.linalg.norm(up, axis=1, keepdims=True)
        axes = [backward, up, np.cross(backward, up)]
    return offsets @ np.stack(axes, axis=-1)


def across(vectors: Floats, axis: Floats) -> Floats:
    """What is left of vectors without their part along a unit axis."""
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


def centred_orbit(tip: Floats, phase: Floats) -> Floats:
    """One leg's `[time, (backward, up)]` about its centroid while it steps, turning as `phase` does."""
    stepping = ~np.isnan(phase) & is_known(tip)
    if not is_known(tip).any():
        return tip[:, :2]
    centred = tip - tip[stepping if stepping.any() else is_known(tip)].mean(axis=0)
    up = np.sin(phase[stepping]) @ centred[stepping, 1:]
    up = up / np.linalg.norm(up) if up.any() else np.eye(len(up))[0]
    return np.column_stack([centred[:, 0], centred[:, 1:] @ up])
