"""Neurodata Without Borders, with poses in the extension ndx-pose, through the package pynwb."""

import warnings
from collections import defaultdict
from pathlib import Path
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
)
from oscnet.ingest._formats.frames import gridded
from oscnet.ingest._formats.hdf5 import root_names
from oscnet.ingest._formats.times import frames_at
from oscnet.ingest._poses import pose_dataset, with_length_unit
from oscnet.ingest._reader import Reader

_SAME_TIME = 1e-6  # seconds; chosen: far below any camera's step, and above the rounding of a stated rate


class _Series(NamedTuple):
    """One part of one animal. Each has times of its own, since a writer may leave out where it is hidden."""

    animal: int
    part: str
    times: Floats
    values: Floats  # [time, coordinates and then confidence]
    unit: str


@attrs.frozen
class Nwb(Reader):
    """The PoseEstimation objects of one module are individuals, if they have the same parts.

    `table` names such a module, or one object.
    """

    table: str | None = None

    def recognises(self, path: Path) -> bool:
        return {"identifier", "session_start_time", "file_create_date"} <= root_names(path)

    def read(self, path: Path) -> xr.Dataset:
        pynwb = optional_package("pynwb", path, "an NWB file")
        ndx_pose = optional_package("ndx_pose", path, "an NWB file")
        with reporting_damage("NWB file"), warnings.catch_warnings(action="ignore"):  # about old versions
            source = pynwb.NWBHDF5IO(str(path), "r")
        with source:
            with reporting_damage("NWB file"), warnings.catch_warnings(action="ignore"):
                found = [item for item in source.read().all_children() if _holds_poses(item, ndx_pose)]
            animals = _chosen(sorted(found, key=lambda item: item.name), self.table)
            series = [
                _series(number, part) for number, animal in enumerate(animals) for part in _parts(animal)
            ]
        return _poses(series, [animal.name.removeprefix("track=") for animal in animals])


def _holds_poses(item: Any, ndx_pose: Any) -> bool:
    return isinstance(item, ndx_pose.PoseEstimation) and bool(item.pose_estimation_series)


def _chosen(found: list[Any], table: str | None) -> list[Any]:
    if not found:
        raise ValueError(
            "The NWB file holds no PoseEstimation of the extension ndx-pose. For other series, load them "
            "with pynwb, and give them to oscnet.ingest.pose_dataset or phases_from_signals."
        )
    modules = defaultdict(list)
    for item in found:
        modules[item.parent.name].append(item)
    tables = {}
    for module, items in modules.items():
        if len({frozenset(item.pose_estimation_series) for item in items}) == 1:
            tables[module] = items
        if module not in tables or table is not None:
            tables |= {item.name if len(modules) == 1 else f"{module}/{item.name}": [item] for item in items}
    return chosen_table(tables, table)


def _parts(animal: Any) -> list[Any]:
    """The series in the order of the skeleton, where the file lists them by the alphabet."""
    nodes = [] if animal.skeleton is None else list(animal.skeleton.nodes[:])
    return sorted(
        animal.pose_estimation_series.values(),
        key=lambda part: nodes.index(part.name) if part.name in nodes else len(nodes),
    )


def _series(animal: int, part: Any) -> _Series:
    require_within_limit(part.data.size)
    with reporting_damage("NWB file"):
        position, times = part.get_data_in_units(), np.asarray(part.get_timestamps(), np.float64)
        confidence = np.full(len(times), np.nan) if part.confidence is None else part.confidence[:]
    if not len(position) == len(times) == len(confidence):
        raise ValueError(
            f"{part.name!r} has {len(position)} positions, {len(times)} times and {len(confidence)} "
            "confidences. Write one of each for every frame."
        )
    if not np.isfinite(times).all():
        raise ValueError(f"Sample {np.isfinite(times).argmin()} of {part.name!r} has no time. Fill it in.")
    return _Series(animal, part.name, times, np.column_stack([position, confidence]), part.unit)


def _poses(series: list[_Series], individuals: list[str]) -> xr.Dataset:
    if len({(one.values.shape[1], one.unit) for one in series}) > 1:
        raise ValueError("The parts differ in their units or their number of axes. Write them all alike.")
    parts = list(dict.fromkeys(one.part for one in series))
    sizes = [len(one.times) for one in series]
    frames, fps = _frames_and_rate(np.concatenate([one.times for one in series]), individuals)
    keys = np.repeat([(parts.index(one.part), one.animal) for one in series], sizes, axis=0).T
    numbers, grid = gridded(frames, list(keys), np.concatenate([one.values for one in series]), None)
    # A part or an animal that was never seen has no rows, but keeps its place.
    unseen = [(0, 0), (0, len(parts) - grid.shape[1]), (0, len(individuals) - grid.shape[2]), (0, 0)]
    grid = np.moveaxis(np.pad(grid, unseen, constant_values=np.nan), -1, 1)
    poses = pose_dataset(
        grid[:, :-1], grid[:, -1], keypoints=parts, individuals=individuals, frames=numbers, fps=fps
    )
    return with_length_unit(poses, series[0].unit)


def _frames_and_rate(times: Floats, individuals: list[str]) -> tuple[Integers, float | None]:
    distinct = np.unique(times)
    distinct = distinct[np.diff(distinct, prepend=-np.inf) > _SAME_TIME]
    # NWB demands seconds, so a writer that does not know the rate puts the frame numbers there.
    if len(times) and (distinct == np.round(distinct)).all():
        return np.round(times).astype(np.int64), None
    try:
        frames, fps = frames_at(distinct)
    except ValueError as error:
        if len(individuals) > 1:
            error.args = (f"{error} If {', '.join(individuals)} are cameras, choose one with table=.",)
        raise
    return frames[np.searchsorted(distinct, times, side="right") - 1], fps
