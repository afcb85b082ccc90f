"""SLEAP's own file, .slp, through the package sleap-io."""

from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import attrs
import numpy as np
import xarray as xr

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.files import (
    chosen_table,
    optional_package,
    reporting_damage,
    require_within_limit,
    warn,
)
from oscnet.ingest._formats.frames import gridded, whole_frames
from oscnet.ingest._formats.hdf5 import opened, root_names
from oscnet.ingest._formats.instances import UNTRACKED, animals_of
from oscnet.ingest._formats.names import numbered_apart
from oscnet.ingest._poses import pose_dataset, with_length_unit
from oscnet.ingest._reader import Reader

_PREDICTED = 1  # the instance_type of a prediction; 0 is that of a label made by hand
_FIRST_CENTRED_FORMAT = 1.1  # before it, 0 was the corner of the first pixel and not its centre
# Chosen: labels for training are frames picked from all over a video, and a tracked bout has nearly all.
_LEAST_LABELLED_SHARE = 0.1


class _Project(NamedTuple):
    """A file's names and flat tables. sleap-io's objects, one an instance, are too slow for hours."""

    videos: list[Any]
    parts: list[list[str]]  # of each skeleton
    tracks: list[str]
    frames: np.ndarray
    instances: np.ndarray
    points: list[np.ndarray]  # by instance_type
    origin: float


@attrs.frozen
class SleapProject(Reader):
    """Each track is an individual, and a correction made by hand replaces its prediction.

    In a project with several videos, `table` is the name of one.
    """

    table: str | None = None

    def recognises(self, path: Path) -> bool:
        return {"frames", "instances", "points"} <= root_names(path)

    def read(self, path: Path) -> xr.Dataset:
        project = _load(path)
        with reporting_damage("SLEAP file"):
            frame_rows = project.frames[project.instances["frame_id"].astype(np.int64)]
            videos = _named_videos(project.videos, frame_rows["video"].astype(np.int64))
        if not videos:
            raise ValueError("The SLEAP project has no poses yet. Run inference on a video.")
        video = chosen_table(videos, self.table)
        in_video = frame_rows["video"] == video
        frames = whole_frames(frame_rows["frame_idx"][in_video], in_video.sum())
        poses = _poses(project, project.instances[in_video], frames, project.videos[video])
        return with_length_unit(poses, "pixels")


def _load(path: Path) -> _Project:
    sleap_io = optional_package("sleap_io", path, "a SLEAP project")
    table = optional_package("sleap_io.io.utils", path, "a SLEAP project").read_hdf5_dataset
    name = str(path.absolute())
    with opened(path) as file, reporting_damage("SLEAP file"):
        labels = sleap_io.load_slp(name, open_videos=False, lazy=True)
        return _Project(
            labels.videos,
            [skeleton.node_names for skeleton in labels.skeletons],
            [track.name for track in labels.tracks],
            table(name, "frames"),
            table(name, "instances"),
            [table(name, "points"), table(name, "pred_points")],
            0.5 if file["metadata"].attrs["format_id"] < _FIRST_CENTRED_FORMAT else 0.0,
        )


def _named_videos(videos: list[Any], used: Integers) -> dict[str, int]:
    """The videos that have poses, by the names of their files."""
    # A Windows path knows both slashes.
    names = numbered_apart([PureWindowsPath(np.ravel(video.filename)[0]).name for video in videos], first=0)
    return {names[number]: int(number) for number in np.unique(used)}


def _poses(project: _Project, instances: np.ndarray, frames: Integers, video: Any) -> xr.Dataset:
    by_hand = instances["instance_type"] != _PREDICTED
    if by_hand.all() and len(np.unique(frames)) < _LEAST_LABELLED_SHARE * np.ptp(frames):
        raise ValueError(
            "It holds training labels on scattered frames, not a time series. Use the file of predictions."
        )
    if len(np.unique(instances["skeleton"])) > 1:
        raise ValueError("The animals have different skeletons. Save each kind in a file of its own.")
    kept = _current(instances, frames, by_hand)
    instances, frames = instances[kept], frames[kept]
    with reporting_damage("SLEAP file"):
        parts = project.parts[int(instances["skeleton"][0])]
        tracks = np.maximum(instances["track"], UNTRACKED).astype(np.int64)
        animals, individuals = animals_of(tracks, numbered_apart(project.tracks, first=0), frames)
    tracked = animals != UNTRACKED
    values = _points(project, instances[tracked], len(parts))
    numbers, grid = gridded(frames[tracked], [animals[tracked]], values, None)
    grid = np.moveaxis(grid, 1, -1)
    return pose_dataset(
        grid[:, :2],
        grid[:, 2],
        keypoints=parts,
        individuals=individuals,
        frames=numbers,
        fps=video.backend_metadata.get("fps") or None,
    )


def _current(instances: np.ndarray, frames: Integers, by_hand: np.ndarray) -> Integers:
    """The instances that no other replaces, in their own order."""
    import pandas as pd

    untracked = instances["track"] < 0
    replaced = np.isin(instances["instance_id"], instances["from_predicted"][by_hand])
    # A label drawn from scratch in a frame with one untracked prediction is of the same animal.
    lone = pd.Series(frames).groupby([frames, by_hand]).transform("size").to_numpy() == 1
    replaced |= ~by_hand & untracked & lone & np.isin(frames, frames[by_hand & untracked])
    rows = pd.DataFrame({"frame": frames, "track": instances["track"], "by_hand": by_hand})
    rows = rows.assign(score=instances["score"])[~replaced].sort_values(["by_hand", "score"], ascending=False)
    rivals = rows.duplicated(["frame", "track", "by_hand"]) & (rows["track"] >= 0)
    if rivals.any():
        warn(
            f"{rivals.sum()} instances, the first in frame {rows['frame'][rivals].min()}, share their track "
            "with another in the same frame. The one with the higher score was kept."
        )
    return np.sort(rows.index[~rows.duplicated(["frame", "track"]) | (rows["track"] < 0)])


def _points(project: _Project, instances: np.ndarray, parts: int) -> Floats:
    """`[instance, (x, y, score), part]`. A point placed by hand has no score."""
    require_within_limit(len(instances) * 3 * parts)
    values = np.full((len(instances), 3, parts), np.nan)
    if (instances["point_id_end"] - instances["point_id_start"] != parts).any():
        raise ValueError(f"Some instances do not have the skeleton's {parts} parts. Save it again in SLEAP.")
    with reporting_damage("SLEAP file"):
        for kind in np.unique(instances["instance_type"]):
            rows = instances["instance_type"] == kind
            starts = instances["point_id_start"][rows].astype(np.int64)
            points = project.points[int(kind)][starts[:, np.newaxis] + np.arange(parts)]
            for axis, name in enumerate("xy"):
                values[rows, axis] = np.where(points["visible"], points[name] - project.origin, np.nan)
            if kind == _PREDICTED:
                values[rows, 2] = points["score"]
    return values
