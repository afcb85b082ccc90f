"""C3D, the binary format of motion capture, through the package `c3d`."""

import itertools
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

import attrs
import numpy as np
import xarray as xr

from oscnet.ingest._formats.files import first_bytes, optional_package, reporting_damage, warn
from oscnet.ingest._formats.markers import marker_poses
from oscnet.ingest._reader import Reader

_BLOCK = 512  # bytes
_KEY = 0x50  # the second byte of every C3D file
_PROCESSORS = (84, 85, 86)  # Intel, DEC and MIPS, in the fourth byte of the parameters
# A model's results are stored as points too, and listed under these names.
_NO_POSITIONS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")


@attrs.frozen
class C3d(Reader):
    """The markers, with their rate and unit of length. Analog channels and a model's results are left out."""

    def recognises(self, path: Path) -> bool:
        start = first_bytes(path, 256 * _BLOCK)
        if len(start) < _BLOCK or start[1] != _KEY or start[0] < 2 or 0 not in start[:_BLOCK]:
            return False
        processor = (start[0] - 1) * _BLOCK + 3
        return processor < len(start) and start[processor] in _PROCESSORS

    def read(self, path: Path) -> xr.Dataset:
        c3d = optional_package("c3d", path, "a C3D file")
        # The package warns of things as usual as a file with no force plates.
        with path.open("rb") as file, reporting_damage("C3D file"), warnings.catch_warnings(action="ignore"):
            source = _source(c3d, file)
            names = _labels(source)
            derived = {name for kind in _NO_POSITIONS for name in _texts(source, kind)}
            markers = [place for place, name in enumerate(names) if name not in derived]
            # Frames are read as far as the file goes, however many it declares.
            frames = source.read_frames(analog_transform=False, check_nan=False) if markers else ()
            points = np.array([frame for _, frame, _ in frames])
            first, declared = int(source.first_frame), int(source.last_frame) - int(source.first_frame) + 1
            rate, unit = float(str(np.float32(source.point_rate))), "".join(_texts(source, "UNITS"))
        if not markers:
            raise ValueError(
                "The C3D file holds no markers. Export its analog channels as a table of signals."
            )
        if not len(points):
            raise ValueError("The C3D file has no frames. It may be truncated: export it again.")
        # A writer that counts from 0 declares one frame more than it holds.
        if len(points) < declared - (first == 0):
            warn(f"The file may be truncated: it holds {len(points)} of {declared} frames. Export it again.")
        # The fourth number of a point is its residual, which is negative where no camera saw it.
        position = np.where(points[..., 3:4] < 0, np.nan, points[..., :3])[:, markers]
        return marker_poses(
            position.swapaxes(1, 2),
            [names[place] for place in markers],
            first + np.arange(len(points)),
            rate if rate > 0 else None,
            unit,
        )


def _source(c3d: ModuleType, file: BinaryIO) -> Any:
    """The package's reader, mended so that rounding cannot make 1198.8 Hz no multiple of 59.94."""

    def analog_rate(source: Any) -> np.float64:
        return np.float64(source.point_rate) * source.header.analog_per_frame

    return type("Reader", (c3d.Reader,), {"analog_rate": property(analog_rate)})(file)


def _labels(source: Any) -> list[str]:
    """One for each point. A parameter holds 255 of them, and the next go in LABELS2."""
    labels = _texts(source, "LABELS")
    for number in itertools.count(2):
        if not (more := _texts(source, f"LABELS{number}")):
            break
        labels += more
    count = int(source.point_used)
    return (labels + [""] * count)[:count]


def _texts(source: Any, name: str) -> list[str]:
    parameter = source.get(f"POINT:{name}")
    if parameter is None or not parameter.bytes:
        return []
    return [str(text).replace("\0", "").strip() for text in np.ravel(parameter.string_array)]
