"""The direction in which legs really move, which for a crab is across its body."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._heading import points_forward
from oscnet.ingest._series import known_mean, liveliest

# Tuned on synthetic walks. A foot may lift about as far as it strides, and that must not pass for the stroke.
_ACROSS = 3.0  # the variance in the widest direction over that along the stroke
_TRAVELS = 0.3  # the way gained in half a cycle, over the RMS swing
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
