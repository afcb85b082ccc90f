"""The line along which legs really move, which for a crab is across its body; and which way is forward."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._body.axes import across
from oscnet.ingest._series import known_mean, liveliest

# Tuned on synthetic walks. A foot may lift about as far as it strides, and that must not pass for the stroke.
_ACROSS = 3.0  # the variance in the widest direction over that along the stroke
_TRAVELS = 0.3  # the way gained in half a cycle, over the RMS swing
_OPEN = 0.2  # the correlation between lift and forward speed in a leg seen from the side
_MOST_SAMPLES = 10_000  # from which a direction is found


def swing_of(tips: Floats, period: float) -> Floats:
    """Each change of `tips[time, leg, coordinate]` over half a cycle, which slow drift hardly enters."""
    lag = max(1, min(round(period / 2), len(tips) - 1))
    return tips[lag:] - tips[:-lag]


def stroke_axis(swing: Floats, period: float) -> Floats:
    """The first axis, unless `swing[..., coordinate]` is far wider in another direction."""
    cloud = np.nan_to_num(swing_of(swing, period).reshape(-1, swing.shape[-1]))  # without a steady drift too
    covariance = cloud.T @ cloud
    variance, axes = np.linalg.eigh(covariance)
    return axes[:, -1] if variance[-1] > _ACROSS * covariance[0, 0] else np.eye(len(axes))[0]


def against_the_push(
    tips: Floats, gained: Floats, period: float, walking: np.ndarray | None = None
) -> Floats:
    """The direction of the stroke that pushes the body on: the first axis, unless the legs swing across it.

    `gained[time, coordinate]` is the body's own displacement in each sample, on the axes of `tips`.
    """
    some = liveliest(tips, _MOST_SAMPLES) if walking is None else np.flatnonzero(walking)[:_MOST_SAMPLES]
    swing = swing_of(tips[some], period)
    axis = stroke_axis(swing, period)
    if axis[0] == 1:
        return axis
    advance = float(known_mean(gained @ axis)) * period / 2
    if abs(advance) > _TRAVELS * np.sqrt(known_mean((swing @ axis).ravel() ** 2)):
        return -np.sign(advance) * axis
    return -axis if points_forward(axis, tips, period, vertical=0 * axis) else axis


def turned_to(backward: Floats, vectors: Floats) -> Floats:
    """`vectors[..., coordinate]` on axes whose first is `backward`."""
    if backward[0] == 1:
        return vectors
    turn, signs = np.linalg.qr(np.column_stack([backward, np.eye(len(backward))]))
    return vectors @ (turn * np.sign(signs[0, 0]))


def points_forward(axis: Floats, legs: Floats, period: float, vertical: Floats) -> bool:
    """A foot moves forward while it is lifted; and where no lift shows, faster than it moves back."""
    return (lift_ahead(axis, legs, period, vertical) or stroke_skew(axis, legs, period)) > 0


def lift_ahead(axis: Floats, legs: Floats, period: float, vertical: Floats) -> int:
    """1 if lifted feet move along the axis, −1 if against it, and 0 if no lift shows."""
    lag = lag_of_speeds(period)
    speed = (legs[2 * lag :] - legs[: -2 * lag]) @ axis
    height = legs[lag:-lag] @ across(vertical, axis)
    seen = ~np.isnan(speed + height)
    speed, height = np.where(seen, speed, 0.0), np.where(seen, height, 0.0)
    height = seen * (height - height.sum(axis=0) / np.maximum(seen.sum(axis=0), 1))
    lift = np.sum(speed * height)
    return int(np.sign(lift)) if abs(lift) > _OPEN * np.linalg.norm(speed) * np.linalg.norm(height) else 0


def stroke_skew(axis: Floats, legs: Floats, period: float) -> float:
    """The skewness of the feet's speed along the axis, which is positive if that stroke is the quicker."""
    lag = lag_of_speeds(period)
    speed = (legs[2 * lag :] - legs[: -2 * lag]) @ axis
    speed = speed[~np.isnan(speed)]
    return float(np.mean(speed**3) / np.mean(speed**2) ** 1.5) if speed.any() else 0.0


def lag_of_speeds(period: float) -> int:
    """The samples over which a foot's speed is taken: enough to quiet noise, and shorter than a swing."""
    return max(1, round(period / 8))
