"""Pose Datasets of the `movement` package, or of our own, in memory or saved as netCDF."""

from pathlib import Path

import attrs
import numpy as np
import xarray as xr

from oscnet._io.storage import load
from oscnet._support.values import positive
from oscnet.ingest._formats.files import first_bytes
from oscnet.ingest._formats.frames import rate_of, steps_of
from oscnet.ingest._formats.hdf5 import root_names
from oscnet.ingest._poses import DIMENSIONS, pose_dataset
from oscnet.ingest._reader import Reader

_SINGULAR = {"keypoints": "keypoint", "individuals": "individual"}  # plural before movement 0.17
_SECONDS = ("s", "sec", "second", "seconds")
_FRAMES = ("frame", "frames")


@attrs.frozen
class Movement(Reader):
    """A pose Dataset that was saved as netCDF."""

    def recognises(self, path: Path) -> bool:
        is_classic = first_bytes(path, 4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05")
        return is_classic or {"position", "space"} <= root_names(path)

    def read(self, path: Path) -> xr.Dataset:
        return conformed(load(path), None)


def fps_of(data: xr.Dataset) -> float | None:
    """The rate that a Dataset states, if any."""
    stated = data.attrs.get("fps")
    return None if stated is None else positive(stated, "The Dataset's fps")


def conformed(data: xr.Dataset, fps: float | None) -> xr.Dataset:
    """`data` as a pose Dataset. `fps` replaces the rate that it has."""
    if "position" not in data:
        raise ValueError(
            f"A pose Dataset needs the variable 'position', but this has {list(data.data_vars)}."
        )
    data = data.rename({old: new for old, new in _SINGULAR.items() if old in data.coords or old in data.dims})
    position = data["position"]
    for dimension in ("keypoint", "individual"):
        if dimension not in position.dims and (dimension in position.coords or dimension == "individual"):
            position = position.expand_dims(dimension)  # selecting one leaves its name, but no axis
    if set(position.dims) != set(DIMENSIONS):
        raise ValueError(f"'position' needs the dimensions {DIMENSIONS}, but has {data['position'].dims}.")
    position = _in_xyz_order(position).transpose(*DIMENSIONS)
    frames, own_fps = _frames_and_rate(data)
    return pose_dataset(
        position.values,
        _confidence(data, position.isel(space=0, drop=True)),
        keypoints=position["keypoint"].values,
        individuals=position["individual"].values if "individual" in position.coords else None,
        frames=frames,
        fps=fps or own_fps,
    )


def _in_xyz_order(position: xr.DataArray) -> xr.DataArray:
    axes = [str(axis).lower() for axis in position["space"].values]
    if "space" in position.coords and sorted(axes) not in (["x", "y"], ["x", "y", "z"]):
        raise ValueError(f"'space' must be x, y and perhaps z, not {axes}. Rename or select its labels.")
    return position if axes == sorted(axes) else position.isel(space=np.argsort(axes))


def _confidence(data: xr.Dataset, points: xr.DataArray) -> np.ndarray | None:
    if "confidence" not in data:
        return None
    confidence = data["confidence"].variable
    if not set(confidence.dims) <= set(points.dims):
        raise ValueError(f"'confidence' needs the dimensions {points.dims}, but has {confidence.dims}.")
    return confidence.set_dims(points.sizes).values


def _frames_and_rate(data: xr.Dataset) -> tuple[np.ndarray, float | None]:
    fps, time = fps_of(data), data["time"]
    if "frame" in data.coords:
        return data["frame"].values, fps or _rate_from_frames(data)
    if time.dtype.kind not in "iuf":
        raise ValueError(f"'time' must be numbers, in seconds or frames, not {time.dtype}. Convert it.")
    times = time.values
    unit = time.attrs.get("units", data.attrs.get("time_unit"))
    if unit in _FRAMES or (unit is None and (times == np.round(times)).all()):
        return times, fps
    if unit is not None and unit not in _SECONDS:
        raise ValueError(f"'time' must be in seconds or frames, not {unit!r}. Convert it.")
    if fps is not None and (np.abs(times * fps - np.round(times * fps)) < 0.05).all():
        return np.round(times * fps), fps
    # The times outrank a stated rate that does not fit them, as after resampling.
    counts, step = steps_of(times.astype(np.float64))
    return counts + round(times[0] / step), rate_of(step)


def _rate_from_frames(data: xr.Dataset) -> float | None:
    """The rate of a Dataset whose attributes were lost, as arithmetic on it can do."""
    if data["time"].attrs.get("units") not in _SECONDS or data.sizes["time"] < 2:
        return None
    return rate_of(np.ptp(data["time"].values) / np.ptp(data["frame"].values))
