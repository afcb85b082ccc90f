"""Pose Datasets of the `movement` package, or of our own, in memory or saved as netCDF."""

import math
from pathlib import Path

import attrs
import numpy as np
import xarray as xr

from oscnet._io.storage import load
from oscnet._support.values import positive
from oscnet.ingest._formats.files import first_bytes, reporting_damage
from oscnet.ingest._formats.frames import frame_step, whole_frames
from oscnet.ingest._formats.hdf5 import root_names
from oscnet.ingest._formats.times import frames_at, rate_of
from oscnet.ingest._poses import DIMENSIONS, pose_dataset, with_length_unit
from oscnet.ingest._reader import Reader

_SINGULAR = {"keypoints": "keypoint", "individuals": "individual"}  # plural before movement 0.17
_SECONDS = ("s", "sec", "second", "seconds")
_FRAMES = ("frame", "frames")
_ON_A_FRAME = 0.05  # of a frame; chosen to allow for times in single precision
_SAME_RATE = 2e-3  # derived: 29.97 is commonly called 30


@attrs.frozen
class Movement(Reader):
    """A pose Dataset that was saved as netCDF."""

    def recognises(self, path: Path) -> bool:
        return _is_classic(path) or {"position", "space"} <= root_names(path)

    def read(self, path: Path) -> xr.Dataset:
        if _is_classic(path):
            _require_whole(path)
        return conformed(load(path), None, renumber=False)  # an fps of the user's is yet to be applied


def _is_classic(path: Path) -> bool:
    return first_bytes(path, 4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def _require_whole(path: Path) -> None:
    """netCDF makes up zeros for whatever a classic file declares and does not hold."""
    import netCDF4

    with reporting_damage("netCDF file"), netCDF4.Dataset(path) as file:
        declared = sum(math.prod(array.shape) * array.dtype.itemsize for array in file.variables.values())
    if declared > path.stat().st_size:
        raise ValueError(f"The netCDF file is truncated: it declares {declared:,} bytes. Copy it again.")


def fps_of(data: xr.Dataset) -> float | None:
    """The rate that a Dataset states, if any."""
    stated = data.attrs.get("fps")
    return None if stated is None else positive(stated, "The Dataset's fps")


def conformed(data: xr.Dataset, fps: float | None, *, renumber: bool = True) -> xr.Dataset:
    """`data` as a pose Dataset. `fps` replaces the rate that it has.

    With `renumber`, thinned rows that have times but no frame numbers to keep become the frames.
    """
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
    frames, rate = _frames_and_rate(data, fps, renumber)
    poses = pose_dataset(
        position.values,
        _confidence(data, position.isel(space=0, drop=True)),
        keypoints=position["keypoint"].values,
        individuals=position["individual"].values if "individual" in position.coords else None,
        frames=frames,
        fps=rate,
    )
    return with_length_unit(poses, position.attrs.get("units"))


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


def _frames_and_rate(data: xr.Dataset, fps: float | None, renumber: bool) -> tuple[np.ndarray, float | None]:
    """The frame numbers, and how many of them pass in a second."""
    frames, stated = _own_frames(data), fps_of(data)
    times, in_seconds = _times(data)
    if frames is not None:
        if stated is None and in_seconds and np.ptp(frames):  # arithmetic on a Dataset can lose attributes
            stated = rate_of(frames, times)
    elif not in_seconds:
        frames = _without_shared_fraction(times)
    elif stated is not None and (np.abs(times * stated - np.round(times * stated)) < _ON_A_FRAME).all():
        frames = np.round(times * stated)
    else:
        # The times outrank a stated rate that does not fit them, as after resampling.
        frames, rate = frames_at(times)
        return frames, rate if fps is None or fps == stated else fps
    step = frame_step(whole_frames(frames, len(frames)))
    is_rate_of_rows = fps and stated and step > 1 and math.isclose(fps * step, stated, rel_tol=_SAME_RATE)
    per_second = stated if fps is None or is_rate_of_rows else fps
    if renumber and in_seconds and per_second and "frame" not in data.coords:
        return np.floor(frames / step + 0.5), per_second / step
    return frames, per_second


def _own_frames(data: xr.Dataset) -> np.ndarray | None:
    """The coordinate `frame`, unless interpolation has left it between frames and the times can serve."""
    if "frame" not in data.coords:
        return None
    frames = _without_shared_fraction(data["frame"].values)
    return frames if (frames == np.round(frames)).all() or not _times(data)[1] else None


def _without_shared_fraction(frames: np.ndarray) -> np.ndarray:
    """Averaging frames 0 to 3, 4 to 7 and so on puts them at 1.5, 5.5, …"""
    return np.floor(frames) if frames.size and (frames % 1 == frames[0] % 1).all() else frames


def _times(data: xr.Dataset) -> tuple[np.ndarray, bool]:
    """The times, and whether they are in seconds and not frames."""
    times = data["time"].values
    unit = data["time"].attrs.get("units", data.attrs.get("time_unit"))
    if times.dtype.kind in "mM":
        return (times - times[0] if times.dtype.kind == "M" else times) / np.timedelta64(1, "s"), True
    if "frame" in data.coords and (times.dtype.kind not in "iuf" or unit not in _SECONDS):
        return data["frame"].values, False
    if times.dtype.kind not in "iuf":
        raise ValueError(f"'time' must be numbers, in seconds or frames, not {times.dtype}. Convert it.")
    if unit not in (None, *_SECONDS, *_FRAMES):
        raise ValueError(f"'time' must be in seconds or frames, not {unit!r}. Convert it.")
    return times.astype(np.float64), unit in _SECONDS or (unit is None and (times != np.round(times)).any())
