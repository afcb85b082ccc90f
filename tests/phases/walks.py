"""Synthetic walks to test on, and comparisons with their true phases."""

import numpy as np

from oscnet import phase_dataset
from oscnet.millipede import synthetic_walk

K = -2.93
PERIOD = 0.76
SPEED = 60  # pixels a second, at which synthetic_walk crosses the image


def walk(**options):
    return synthetic_walk(**{"legs": 10, "idle": 0, "duration": 6} | options)


def walk_through(cycles, **options):
    """A walk at 60 fps whose first leg has made `cycles[frame]` turns."""
    phase = 2 * np.pi * (cycles[:, None] - K * np.linspace(0, 1, 10))
    return synthetic_walk(phase_dataset(phase, np.arange(len(cycles)) / 60), idle=0, **options)


def filmed(poses, camera):
    """The poses after `camera(x + iy, time)`."""
    result = poses.copy(deep=True)
    position = result.position.values[..., 0]
    points = camera(position[:, 0] + 1j * position[:, 1], poses.time.values[:, None])
    position[:, 0], position[:, 1] = points.real, points.imag
    return result


def legs_only(poses):
    return poses.drop_sel(keypoint=["head", "telson"])


def wrapped(angle):
    return np.angle(np.exp(1j * np.asarray(angle)))


def assert_true_phases(found, poses, known=0.97, scatter=0.2):
    """The paper's phase zero, little scatter about the truth, and no turn lost or gained."""
    error = found.phase - poses.true_phase
    assert error.shape == poses.true_phase.shape
    assert error.notnull().mean() > known
    assert abs(np.nanmean(wrapped(error))) < 0.05
    assert np.nanstd(wrapped(error)) < scatter
    assert np.abs(error.diff("time")).max() < np.pi
