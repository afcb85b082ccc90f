"""Leg tips as the body sees them: `[time, leg, coordinate]`, the first coordinate pointing backward.

The others lie across the body. `centred_orbit` picks from them the direction in which a leg lifts.
"""

from typing import TypeAlias

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._series import is_known, known_median

Legs: TypeAlias = slice | list[int]

_ALL = slice(None)
_END_ON = 0.5  # chosen: of its usual length; a body that looks so short is turning to the camera, or rearing
_HANGING = 0.1  # chosen: the legs' mean offset from the axis, over their mean distance from it


def along_body(parts: Floats, head: Floats, tail: Floats, legs: Legs = _ALL) -> Floats:
    """The paper's Appendix A: measured from the head, along the axis to the tail, in body lengths.

    Those of the parts that are `legs` tell which way is down.
    """
    length = np.linalg.norm(tail - head, axis=1, keepdims=True)
    length[length <= _END_ON * known_median(length)] = np.nan
    offsets = (parts - head[:, None]) / length[:, None]
    tips = on_body_axes(offsets, (tail - head) / length, legs)
    return _unmirrored(tips, legs) if parts.shape[2] == 2 else tips


def on_body_axes(offsets: Floats, backward: Floats, legs: Legs = _ALL) -> Floats:
    """Offsets `[time, leg, space]` on axes whose first is `backward`, one direction or one for each time."""
    backward = np.broadcast_to(backward, offsets[:, 0].shape)
    if offsets.shape[2] == 2:
        axes = [backward, backward[:, ::-1] * [1, -1]]
    else:
        # The side of the body on which the legs hang, on average, fixes the roll about its axis.
        outward = across(offsets[:, legs], backward[:, None])
        hanging, spread = np.nansum(outward, axis=(0, 1)), np.nansum(np.abs(outward), axis=(0, 1))
        if np.linalg.norm(hanging) <= _HANGING * np.linalg.norm(spread):  # level with the axis: a flat body
            hanging = -np.eye(3)[np.nansum(np.abs(offsets), axis=(0, 1)).argmin()]
        up = -across(hanging, backward)
        up /= np.linalg.norm(up, axis=1, keepdims=True)
        axes = [backward, up, np.cross(backward, up)]
    return offsets @ np.stack(axes, axis=-1)


def across(vectors: Floats, axis: Floats) -> Floats:
    """What is left of vectors without their part along a unit axis."""
    return vectors - axis * np.sum(vectors * axis, axis=-1, keepdims=True)


def _unmirrored(tips: Floats, legs: Legs) -> Floats:
    """Seen from the side, an animal that turns round is mirrored: keep its legs on their usual side."""
    seen = ~np.isnan(tips[:, legs, 1]).all(axis=1)
    if not seen.any():
        return tips
    height = np.full(len(tips), np.nan)
    height[seen] = np.nanmean(tips[:, legs, 1][seen], axis=1)
    least, usual = np.quantile(np.abs(height[seen]), [0.1, 0.5])
    if least > usual / 2:
        tips[..., 1] *= np.where(height * np.median(height[seen]) < 0, -1, 1)[:, None]
    return tips


def centred_orbit(tip: Floats, phase: Floats) -> Floats:
    """One leg's `[time, (backward, up)]` about the centre of its orbit, turning as `phase` does."""
    stepping = ~np.isnan(phase) & is_known(tip)
    if not stepping.any():
        return tip[:, :2] - (np.nanmean(tip[:, :2], axis=0) if is_known(tip).any() else 0)
    # Over whole cycles the fitted centre is the paper's centroid; unlike that, it is not pulled aside by
    # a part of a cycle, or by a part of the orbit that is always hidden.
    angle = phase[stepping]
    basis = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])
    centre, _, lift = np.linalg.lstsq(basis.T @ basis, basis.T @ tip.compress(stepping, axis=0))[0]
    up = lift[1:] / (np.linalg.norm(lift[1:]) or 1.0)
    centred = tip - centre
    return np.column_stack([centred[:, 0], centred[:, 1:] @ up])
