"""What the formats of motion capture share."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import xarray as xr

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.files import warn
from oscnet.ingest._formats.names import numbered_apart
from oscnet.ingest._poses import pose_dataset, with_length_unit


def marker_poses(
    position: Floats, names: Iterable[str], frames: Integers, fps: float | None, unit: str
) -> xr.Dataset:
    """`position[time, space, marker]` as poses. Many systems write a hidden marker as 0, 0, 0."""
    at_origin = (position == 0).all(axis=1, keepdims=True)
    is_origin = at_origin.all(axis=0)  # as when all markers are measured from this one
    position = np.where(at_origin & ~is_origin, np.nan, position)
    position[at_origin.all(axis=(1, 2))] = np.nan
    return with_length_unit(
        pose_dataset(position, keypoints=_told_apart(names), frames=frames, fps=fps), unit
    )


def _told_apart(names: Iterable[str]) -> list[str]:
    """Capture software allows markers with no name or the same one, and its files are hard to edit."""
    given = [name.strip() for name in names]
    if repeated := [name for name, count in Counter(given).items() if name and count > 1]:
        warn(f"Several markers are named {repeated[0]!r}, so each has its number in the file after a #.")
    return numbered_apart(given, first=1)
