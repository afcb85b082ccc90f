"""From a table with one column per animal, part and coordinate, to poses."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.files import require_within_limit
from oscnet.ingest._formats.frames import on_every_frame
from oscnet.ingest._poses import pose_dataset

ONLY_ANIMAL = "individual_0"
COORDINATES = ("x", "y", "z", "likelihood")


class Label(NamedTuple):
    """What one column holds."""

    individual: str
    keypoint: str
    coordinate: str


def require_whole_points(labels: Sequence[Label]) -> None:
    """Refuse columns that do not give each point exactly one value along every axis."""
    counts, axes = Counter(labels), _axes(labels)
    for label, count in counts.items():
        whose = "" if label.individual == ONLY_ANIMAL else f" of {label.individual!r}"
        if count > 1:
            raise ValueError(
                f"The body part {label.keypoint!r}{whose} is repeated: it has {count} {label.coordinate} "
                "columns. Give each part a name of its own."
            )
        for axis in axes:
            if label._replace(coordinate=axis) not in counts:
                raise ValueError(
                    f"The body part {label.keypoint!r}{whose} has no {axis} column. "
                    "Restore it, or delete the part's other columns."
                )


def poses_from_columns(
    labels: Sequence[Label], values: Floats, frames: ArrayLike, lines: Integers | None = None
) -> xr.Dataset:
    """The poses of a table with a row for each frame."""
    grid, individuals, keypoints = in_layers(labels, values)
    numbers, (grid,) = on_every_frame(frames, grid, lines=lines) if len(grid) else (None, [grid])
    return pose_dataset(
        grid[:, :-1], grid[:, -1], keypoints=keypoints, individuals=individuals, frames=numbers
    )


def in_layers(labels: Sequence[Label], values: Floats) -> tuple[Floats, list[str], list[str]]:
    """`[row, layer, keypoint, individual]`, whose layers are the axes and then the likelihood; and the names.

    Each column is placed by its label, never by its position. A part that an animal lacks is NaN.
    """
    require_decimal_points(values)
    individuals = _numbered([label.individual for label in labels])
    keypoints = _numbered([label.keypoint for label in labels])
    layers = _numbered([*_axes(labels), "likelihood"])
    require_within_limit(max(len(values), 1) * len(layers) * len(keypoints) * len(individuals), values.size)
    source = np.full((len(layers), len(keypoints), len(individuals)), -1)
    for column, label in enumerate(labels):
        source[layers[label.coordinate], keypoints[label.keypoint], individuals[label.individual]] = column
    grid = values.take(source, axis=1)
    grid[:, source < 0] = np.nan
    return grid, list(individuals), list(keypoints)


def require_decimal_points(values: Floats) -> None:
    """Where the comma is the decimal mark, a spreadsheet turns 421.5012512207031 into 4215012512207031."""
    huge = values[np.abs(values) > 1e9]
    if (huge == np.round(huge)).sum() > 0.1 * np.isfinite(values).sum():
        raise ValueError(
            f"Positions such as {huge[0]:.0f} have lost their decimal point, as happens in a spreadsheet "
            "that expects decimal commas. Use the original file."
        )


def _axes(labels: Sequence[Label]) -> str:
    return "xyz" if any(label.coordinate == "z" for label in labels) else "xy"


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
