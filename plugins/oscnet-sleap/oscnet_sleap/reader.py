"""The HDF5 file that SLEAP writes with "Export Analysis HDF5"."""

import json
from pathlib import Path

import attrs
import h5py
import numpy as np
import xarray as xr

from oscnet.ingest import Reader, pose_dataset

_POSE_AXES = ["frame", "xy", "node", "track"]  # SLEAP's names for time, space, keypoint and individual


@attrs.frozen
class SleapAnalysis(Reader):
    """Each track is an individual, and the point scores, where the file has them, are the confidence."""

    def recognises(self, path: Path) -> bool:
        try:
            with h5py.File(path, "r") as file:
                return {"tracks", "node_names"} <= set(file)
        except (OSError, RuntimeError):
            return False

    def read(self, path: Path) -> xr.Dataset:
        with h5py.File(path, "r") as file:
            axes = _stored_axes(file)
            score_axes = [axis for axis in axes if axis != "xy"]
            return pose_dataset(
                _in_pose_order(file["tracks"], axes),
                _in_pose_order(file["point_scores"], score_axes) if "point_scores" in file else None,
                keypoints=_names(file, "node_names"),
                individuals=_names(file, "track_names") or None,  # a project without tracking names none
            )


def _stored_axes(file: h5py.File) -> list[str]:
    """The order of the axes of `tracks`. Newer files state it; older ones are laid out for MATLAB."""
    if "dims" in file["tracks"].attrs:
        return list(json.loads(file["tracks"].attrs["dims"]))
    if file.attrs.get("transpose", True):
        return ["track", "xy", "node", "frame"]
    return ["frame", "node", "xy", "track"]


def _in_pose_order(stored: h5py.Dataset, axes: list[str]) -> np.ndarray:
    if stored.ndim != len(axes):
        raise ValueError(f"{stored.name} should have the axes {axes}, not the shape {stored.shape}.")
    return stored[()].transpose([axes.index(axis) for axis in _POSE_AXES if axis in axes])


def _names(file: h5py.File, key: str) -> list[str]:
    return [name.decode(errors="replace") for name in file.get(key, ())]
