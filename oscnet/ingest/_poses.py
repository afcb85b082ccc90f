"""The pose Dataset: what every reader returns, laid out as the `movement` package has it."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import stamp
from oscnet._support.values import Floats, positive
from oscnet.ingest._formats.frames import on_every_frame, time_coordinates
from oscnet.ingest._formats.names import distinct_names

DIMENSIONS = ("time", "space", "keypoint", "individual")


def pose_dataset(
    position: ArrayLike,
    confidence: ArrayLike | None = None,
    *,
    keypoints: Iterable[str],
    individuals: Iterable[str] | None = None,
    frames: ArrayLike | None = None,
    fps: float | None = None,
) -> xr.Dataset:
    """Make a pose Dataset from arrays, for `read_phases` or as the result of a `Reader`.

    A point is missing, and becomes NaN, where a coordinate is not finite, where all are -1, or where all are
    0 with a confidence of 0. Without confidences, 0 is missing only where a whole animal is at 0.

    Parameters
    ----------
    position : array of shape (time, space, keypoint, individual)
        x, y and perhaps z, in any one unit of length. For one animal the last axis may be left out.
    confidence : array of shape (time, keypoint, individual), optional
        The tracker's score of each point. For one animal the last axis may be left out.
    keypoints : iterable of str
        The names of the body parts.
    individuals : iterable of str, optional
        The names of the animals. By default ``individual_0``, ``individual_1`` and so on.
    frames : array of int, optional
        The frame number of each row, by default 0, 1, 2, … A skipped number becomes a row of NaN. Ten rows or
        more of only every nth frame are a slower recording, and get no rows between them.
    fps : float, optional
        How many frame numbers pass in a second. Without it, time is counted in frames.

    Returns
    -------
    xarray.Dataset
        ``position`` and ``confidence``, laid out as `read_poses` gives them.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet.ingest import pose_dataset
    >>> poses = pose_dataset(np.ones((100, 2, 3)), keypoints=["head", "paw", "tail"], fps=50)
    >>> dict(poses.position.sizes)
    {'time': 100, 'space': 2, 'keypoint': 3, 'individual': 1}
    >>> float(poses.time[-1])
    1.98
    """
    points = _real(position, "position")
    scores = None if confidence is None else _real(confidence, "confidence")
    if points.ndim == 3:
        points = points[..., np.newaxis]
    if points.ndim != 4 or points.shape[1] not in (2, 3):
        raise ValueError(
            f"position must have the axes {DIMENSIONS}, with 2 or 3 of space, "
            f"but its shape is {np.shape(position)}. Transpose it."
        )
    if not points.size:
        raise ValueError(f"There are no poses: the sizes of {DIMENSIONS} are {points.shape}.")
    shape = points[:, 0].shape
    if scores is None:
        scores = np.full(shape, np.nan)
    elif scores.shape != shape and (*scores.shape, 1) != shape:
        raise ValueError(f"confidence must have the shape {shape} to match position, not {scores.shape}.")
    scores = scores.reshape(shape)
    if individuals is None:
        individuals = [f"individual_{index}" for index in range(shape[2])]
    labels = {
        "space": ["x", "y", "z"][: points.shape[1]],
        "keypoint": _labels(keypoints, shape[1], "keypoint"),
        "individual": _labels(individuals, shape[2], "individual"),
    }
    rate = None if fps is None else positive(fps, "fps")

    missing = _missing(points, scores)
    numbers, (points, scores) = on_every_frame(
        np.arange(len(points)) if frames is None else frames,
        np.where(missing[:, np.newaxis], np.nan, points),
        np.where(missing | np.isinf(scores), np.nan, scores),
    )
    timing = {"time_unit": "frames"} if rate is None else {"time_unit": "seconds", "fps": rate}
    return xr.Dataset(
        {"position": (DIMENSIONS, points), "confidence": (("time", "keypoint", "individual"), scores)},
        coords=time_coordinates(numbers, rate) | labels,
        attrs=stamp() | timing,
    )


def with_length_unit(poses: xr.Dataset, unit: object) -> xr.Dataset:
    """The poses, with the unit of their positions noted if it is known."""
    return poses.assign(position=poses["position"].assign_attrs(units=str(unit))) if unit else poses


def _real(values: ArrayLike, name: str) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be made of real numbers, with NaN for missing, not of {array.dtype}.")
    return array.astype(np.float64, copy=False)


def _labels(names: Iterable[str], count: int, item: str) -> list[str]:
    labels = distinct_names([names] if isinstance(names, str) else names, item)
    if len(labels) != count:
        raise ValueError(f"position holds {count} {item}s, but {len(labels)} are named. Name each once.")
    return labels


def _missing(points: Floats, scores: Floats) -> np.ndarray:
    # A part can truly lie at the origin, as in aligned 3D data; a whole body with no confidence cannot.
    at_origin = (points == 0).all(axis=1)
    unfilled = at_origin & ((scores == 0) | (np.isnan(scores) & at_origin.all(axis=1, keepdims=True)))
    return ~np.isfinite(points).all(axis=1) | (points == -1).all(axis=1) | unfilled
