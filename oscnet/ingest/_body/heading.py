"""Where the body is and which way it faces, from `legs[time, leg, space]` alone."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._body.axes import Legs
from oscnet.ingest._body.stroke import points_forward, swing_of
from oscnet.ingest._faults.jumps import despiked
from oscnet.ingest._series import (
    bridged,
    is_known,
    known_mean,
    known_median,
    lengths,
    liveliest,
    odd,
    part_by_part,
)

# Tuned on synthetic walks.
_ELONGATED = 1.5  # the variance along an orbit over that across it
_STRAIGHT = 0.9  # the distance gained over the way gone
_TURNS = 0.35  # radians from the mean heading
_SPINS = 2.0  # radians a cycle; a pattern that turns faster is made by the stepping itself
_LEVELLING = 0.05  # of the pattern's own weight
_SHAPELY = 1.5  # the extent of the parts' pattern over their movement within it
_FEWEST_IN_A_PATTERN = 4
_LATECOMER = 0.1  # a part that is absent at the ends for this much more of the time is no guide
_UPRIGHT = 3.0  # chosen: the trunk's offset from the feet in y, over that in x and z
_STEADY = 1 / 3  # chosen: of the legs' swing
_MOST_FRAMES = 2000  # bounds the cost


class Carried(NamedTuple):
    """Parts as the body carries them, with its backward direction."""

    offsets: Floats
    path: Floats
    backward: Floats
    up: Floats
    travels: bool  # so that its heading is no guess
    is_doubtful: bool  # it turns, and nothing shows quite how


def carried_along(parts: Floats, legs: list[int], period: float) -> Carried:
    """The parts without the body's travel and turning. `legs` says which of them those are."""
    body = _carried_by(parts, legs if len(legs) >= _FEWEST_IN_A_PATTERN else slice(None), legs, period)
    if body.is_doubtful and len(trunk := _trunk(parts, legs, period)) > 1:  # long strides blur the pattern
        by_trunk = _carried_by(parts, trunk, legs, period)
        return by_trunk if by_trunk.travels else body
    return body


def _trunk(parts: Floats, legs: list[int], period: float) -> list[int]:
    """The parts that hardly swing, such as a pelvis."""
    some = parts[liveliest(parts, _MOST_FRAMES)]
    swing = known_median(lengths(swing_of(swing_of(some, period), period)))
    return np.flatnonzero(swing < _STEADY * known_median(swing[legs])).tolist()


def _carried_by(parts: Floats, guides: Legs, legs: list[int], period: float) -> Carried:
    straight, is_sure = _straightened(parts, despiked(parts[:, guides]), period)
    up = _upward(straight, legs)
    path, backward, travels, turns = _inferred_body(despiked(straight[:, legs]), period, up)
    return Carried(straight - path[:, None], path, backward, up, travels, turns or not is_sure)


def _straightened(parts: Floats, guides: Floats, period: float) -> tuple[Floats, bool]:
    """The parts as if the body kept one heading, and whether that fixes the body's roll too.

    The heading is Procrustes' fit of the mean pattern of the `guides`. The parts are unchanged if the body
    keeps one, or if no pattern shows it.
    """
    whole = part_by_part(bridged, guides)
    missing = np.isnan(whole[..., 0]).mean(axis=0)
    whole = whole[:, missing <= missing.min() + _LATECOMER]
    seen, dimensions = is_known(whole), parts.shape[2]
    if seen.sum() < period + 1 or whole.shape[1] < 2:
        return parts, True
    centre = whole[seen].mean(axis=1, keepdims=True)
    offsets = whole[seen] - centre
    level = np.linalg.eigh(np.cov(whole[seen].reshape(-1, dimensions).T))[1][:, 0]  # the normal of the ground
    turn, pattern = _procrustes(offsets, level, period)
    extents = np.linalg.svd(pattern, compute_uv=False)
    movement = np.sqrt(np.median(np.sum((offsets @ turn - pattern) ** 2, axis=(1, 2))))
    mean_turn = _nearest_rotation(turn.mean(axis=0))
    keeps_heading = np.quantile(_angles(turn, mean_turn), 0.98) < _TURNS
    spins = np.median(_angles(turn[1:], turn[:-1])) * period > _SPINS
    if extents[0] <= _SHAPELY * movement or keeps_heading or spins:
        return parts, True
    turn = turn @ mean_turn.T
    path = np.cumsum(np.diff(centre, axis=0, prepend=centre[:1]) @ turn, axis=0)
    result = np.full(parts.shape, np.nan)
    result[seen] = (parts[seen] - centre) @ turn + path
    return result, bool(extents[dimensions - 2] > _SHAPELY * movement)


def _procrustes(offsets: Floats, level: Floats, period: float) -> tuple[Floats, Floats]:
    """The rotations that lay the offsets on their mean pattern, smoothed over a cycle; and that pattern."""
    pattern = offsets[len(offsets) // 2]
    for _ in range(2):
        fit = ndimage.uniform_filter1d(offsets.mT @ pattern, odd(period), axis=0)
        if len(level) == 3:  # parts on a line could roll about it: keep them level
            fit += _LEVELLING * np.sum(pattern**2) * np.outer(level, level)
        turn = _nearest_rotation(fit)
        pattern = np.mean(offsets @ turn, axis=0)
    return turn, pattern


def _angles(one: Floats, other: Floats) -> Floats:
    """Between rotations."""
    return np.arccos(np.clip(1 - (one.shape[-1] - np.sum(one * other, axis=(-2, -1))) / 2, -1, 1))


def _nearest_rotation(matrices: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrices)
    left[..., -1] *= np.linalg.det(left @ right)[..., None]
    return left @ right


def _inferred_body(legs: Floats, period: float, up: Floats) -> tuple[Floats, Floats, bool, bool]:
    """The body's path, its backward direction, whether it travels straight, and whether it travels and turns.

    On a treadmill the path stays at the origin.
    """
    path = _body_path(legs, period)
    carried = legs - path[:, None]
    swing = _swing(carried, period)
    stride = 2 * np.sqrt(2 * np.mean(np.sum(swing**2, axis=1)))
    moves = np.diff(np.vstack([path[:: round(2 * period)], path[-1]]), axis=0)
    travel = moves[np.linalg.norm(moves, axis=1) > stride]
    travels, gained = len(travel) > len(moves) / 4, np.linalg.norm(travel.sum(axis=0))
    if travels and gained > _STRAIGHT * np.linalg.norm(travel, axis=1).sum():
        return path, -travel.sum(axis=0) / gained, True, False
    axis = _fore_aft_axis(swing, carried)
    backward = -axis if points_forward(axis, carried, period, up) else axis
    return path * (np.linalg.norm(np.ptp(path, axis=0)) > stride), backward, False, travels


def _body_path(legs: Floats, period: float) -> Floats:
    """Where the legs go together, once their stepping is averaged out."""
    velocity = np.diff(part_by_part(bridged, legs), axis=0)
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


def _upward(parts: Floats, legs: list[int]) -> Floats:
    """Images have y pointing down, and 3D data z pointing up, unless the trunk stands over the feet in y."""
    if parts.shape[2] == 2:
        return np.array([0.0, -1.0])
    rise = known_mean(known_mean(np.delete(parts, legs, axis=1), 1) - known_mean(parts[:, legs], 1))
    is_y = abs(rise[1]) > _UPRIGHT * np.hypot(rise[0], rise[2])
    return np.array([0.0, np.sign(rise[1]), 0.0] if is_y else [0.0, 0.0, 1.0])
