"""A synthetic walk, as a tracker would see it from the side, and its DeepLabCut file."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from oscnet._io.dataset import phase_dataset, phase_of, stamp, time_units_of
from oscnet._support.files import PathLike, atomic_write
from oscnet._support.values import Floats, not_negative, number, positive, whole
from oscnet.ingest import pose_dataset

# The scene, in pixels.
_BODY_LENGTH = 900.0
_LEG_LENGTH = 50.0
_REACH = 18.0  # the radius of a leg tip's orbit
_SPEED = 60.0  # per second
_GROUND = 0.4  # in a flat stance, how far the tip sinks below its orbit's centre, in radii
_WRONG_BY = (40.0, 200.0)  # how far off a stray point lies
_START = 1000 + 300j  # of the head


def synthetic_walk(
    phases: xr.Dataset | None = None,
    *,
    legs: int = 31,
    idle: int = 3,
    k: float = -2.93,
    period: float = 0.76,
    fps: float = 60.0,
    duration: float = 10.0,
    direction: Literal["right", "left"] = "right",
    flat_stance: bool = True,
    noise: float = 1.0,
    wrong: float = 0.02,
    seed: int = 0,
) -> xr.Dataset:
    """Synthetic poses of a millipede, with the parts head, telson, leg1, leg2 and so on.

    It is seen from the side. Each stepping tip goes round a circle with a radius of 18 pixels.

    Parameters
    ----------
    phases : xarray.Dataset, optional
        One run, evenly sampled in seconds, for the stepping legs to follow. Then `legs`, `k`, `period`, `fps`
        and `duration` are not used.
    legs, idle : int, default 31 and 3
        The number of legs, and how many of the first hang still.
    k : float, default -2.93
        The wavenumber of the perfect wave that the other legs carry.
    period : float, default 0.76
        Of a stride, in seconds.
    fps : float, default 60
        Frames per second.
    duration : float, default 10
        In seconds.
    direction : {"right", "left"}, default "right"
        The way that the animal crosses the image.
    flat_stance : bool, default True
        Whether the ground cuts off the bottom of each circle.
    noise : float, default 1
        The tracker's standard deviation, in pixels.
    wrong : float, default 0.02
        The share of all points that lie far off, half of them with a high likelihood.
    seed : int, default 0
        For the tracker's errors.

    Returns
    -------
    xarray.Dataset
        Poses, and `true_phase(time, oscillator)` for the stepping legs.

    Examples
    --------
    >>> from oscnet.millipede import synthetic_walk
    >>> synthetic_walk(legs=3, idle=1, duration=1).keypoint.values.tolist()
    ['head', 'telson', 'leg1', 'leg2', 'leg3']
    """
    idle = whole(idle, "idle", minimum=0)
    if direction not in ("right", "left"):
        raise ValueError(f"direction must be 'right' or 'left', not {direction!r}.")
    if not 0 <= number(wrong, "wrong") <= 1:
        raise ValueError(f"wrong is a share of the points, from 0 to 1, not {wrong}.")
    if phases is None:
        phases = _perfect_wave(whole(legs, "legs", minimum=idle + 2) - idle, k, period, fps, duration)
    time, true_phase = _evenly_sampled(phases)
    names = [f"leg{n + 1}" for n in range(idle + true_phase.shape[1])]

    points = _body_points(true_phase, idle, flat_stance) + _SPEED * (time - time[0])[:, None]
    if direction == "left":
        points = points.real.max() - points.conj()
    position, confidence = _tracked(points + _START, noise, wrong, seed)
    poses = pose_dataset(
        position,
        confidence,
        keypoints=["head", "telson", *names],
        individuals=["synthetic"],
        fps=round((len(time) - 1) / float(time[-1] - time[0]), 9),
    )
    poses["true_phase"] = (("time", "oscillator"), true_phase, {"units": "rad"})
    return poses.assign_coords(oscillator=names[idle:]).assign_attrs(
        stamp(source="synthetic walk", seed=seed)
    )


def _perfect_wave(count: int, k: float, period: float, fps: float, duration: float) -> xr.Dataset:
    time = np.arange(round(positive(duration, "duration") * positive(fps, "fps"))) / fps
    cycles = time[:, None] / positive(period, "period") - number(k, "k") * np.linspace(0, 1, count)
    return phase_dataset(2 * np.pi * cycles, time)


def _evenly_sampled(phases: xr.Dataset) -> tuple[Floats, Floats]:
    phase = phase_of(phases)
    steps = np.diff(phase["time"].values)
    if phase.ndim != 2 or not len(steps) or not np.allclose(steps, steps[0]) or time_units_of(phases) != "s":
        raise ValueError(
            "A walk is drawn from one run of two or more samples, evenly spaced in seconds. "
            "Simulate for a whole number of sample intervals."
        )
    return phase["time"].values, phase.values


def _body_points(phase: Floats, idle: int, flat_stance: bool) -> np.ndarray:
    """Head, telson and leg tips as x + iy, with the head at the origin, facing right, and y down."""
    height = np.maximum(np.sin(phase), -_GROUND if flat_stance else -1.0)
    swing = np.pad(-_REACH * (np.cos(phase) + 1j * height), [(0, 0), (idle, 0)])
    centres = -_BODY_LENGTH * np.linspace(0.05, 0.95, swing.shape[1]) + 1j * _LEG_LENGTH
    return np.hstack([np.broadcast_to([0.0, -_BODY_LENGTH], (len(phase), 2)), centres + swing])


def _tracked(points: np.ndarray, noise: float, wrong: float, seed: int) -> tuple[Floats, Floats]:
    """Positions `[time, space, part]` with a tracker's errors, and its likelihoods."""
    rng = np.random.default_rng(whole(seed, "seed", minimum=0))
    shape = points.shape
    jitter = not_negative(noise, "noise") * (rng.normal(size=shape) + 1j * rng.normal(size=shape))
    is_wrong = rng.random(shape) < wrong
    jump = rng.uniform(*_WRONG_BY, shape) * np.exp(2j * np.pi * rng.random(shape))
    seen = points + jitter + is_wrong * jump
    doubted = is_wrong & (rng.random(shape) < 0.5)
    confidence = np.where(doubted, rng.uniform(0.0, 0.3, shape), rng.uniform(0.95, 1.0, shape))
    return np.stack([seen.real, seen.imag], axis=1), confidence


def write_deeplabcut(poses: xr.Dataset, path: PathLike) -> None:
    """Write the poses of one animal as a DeepLabCut CSV file, which does not hold the frame rate.

    Parameters
    ----------
    poses : xarray.Dataset
        As from `synthetic_walk` or `read_poses`, with one individual.
    path : path
        The file to write. It appears whole or not at all.

    Examples
    --------
    >>> import tempfile
    >>> from oscnet import read_poses
    >>> from oscnet.millipede import synthetic_walk, write_deeplabcut
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_deeplabcut(synthetic_walk(duration=1), f"{folder}/walk.csv")
    ...     print(read_poses(f"{folder}/walk.csv").sizes["time"])
    60
    """
    if poses.sizes["individual"] != 1:
        raise ValueError("Only one animal can be written. Select it with poses.sel(individual=[name]).")
    animal = poses.squeeze("individual")
    position = animal["position"].transpose("time", "keypoint", "space")
    values = np.dstack([position.values, animal["confidence"].transpose("time", "keypoint").values])
    columns = pd.MultiIndex.from_product(
        [["oscnet"], animal["keypoint"].values, [*animal["space"].values, "likelihood"]],
        names=["scorer", "bodyparts", "coords"],
    )
    frames = animal["frame"].values if "frame" in animal.coords else None
    with atomic_write(path) as temporary:
        pd.DataFrame(values.reshape(len(values), -1), frames, columns).to_csv(temporary, float_format="%.4f")
