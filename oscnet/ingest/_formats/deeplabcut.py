"""DeepLabCut's tables, as CSV, xlsx or H5. Lightning Pose writes the same layout."""

import re
from pathlib import Path

import attrs
import xarray as xr

from oscnet.ingest._formats.cells import keyword
from oscnet.ingest._formats.columns import (
    COORDINATES,
    ONLY_ANIMAL,
    Label,
    poses_from_columns,
    require_whole_points,
)
from oscnet.ingest._formats.files import chosen_table
from oscnet.ingest._formats.hdf5 import is_hdf5, opened
from oscnet.ingest._formats.pandas_hdf5 import StoredFrame, stored_frames
from oscnet.ingest._formats.sheet import Row, Sheet
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_with
from oscnet.ingest._reader import Reader

_SKELETON = {"length", "orientation", "likelihood"}
_IMAGE = re.compile(r"labeled-data|.*\.(png|jpe?g|tiff?|bmp)", re.IGNORECASE)
_TRAINING_LABELS = (
    "Its rows are single images, as in the training labels of CollectedData, not a time series. "
    "Use the file that analyze_videos writes for a video."
)


@attrs.frozen
class DeepLabCut(Reader):
    """One animal or several, 2D or 3D, filtered or not. Unique parts belong to the individual "single"."""

    table: str | None = None

    def recognises(self, path: Path) -> bool:
        if not is_hdf5(path):
            return has_sheet_with(path, coordinate_row)
        try:
            with opened(path) as file:
                return any(map(_is_tracking, stored_frames(file).values()))
        except ValueError:
            return False

    def read(self, path: Path) -> xr.Dataset:
        if not is_hdf5(path):
            return _read_sheet(chosen_table(sheets_with(path, coordinate_row), self.table), path)
        with opened(path) as file:
            frames = {key: frame for key, frame in stored_frames(file).items() if _is_tracking(frame)}
            return _read_stored(chosen_table(frames, self.table), path)


def _require_positions(coordinates: list[str], path: Path) -> None:
    if "x" not in coordinates:
        stem = path.stem.removesuffix("_skeleton")
        source = (stem if stem != path.stem else "<video><scorer>") + path.suffix
        raise ValueError(
            "This skeleton file holds bone lengths and orientations, but no positions. "
            f"Use the file that it was made from, without _skeleton in its name: {source}."
        )


def _is_tracking(frame: StoredFrame) -> bool:
    words = {keyword(column[-1]) for column in frame.columns() if len(column) > 1}
    return {"x", "y"} <= words or words >= _SKELETON


def _read_stored(frame: StoredFrame, path: Path) -> xr.Dataset:
    _require_positions([keyword(column[-1]) for column in frame.columns()], path)
    index = frame.index()
    if index is None:
        raise ValueError(_TRAINING_LABELS)
    columns = [column for column in frame.columns() if keyword(column[-1]) in COORDINATES]
    levels = list(map(keyword, frame.level_names()))
    part = levels.index("bodyparts") if "bodyparts" in levels else -2
    animal = levels.index("individuals") if "individuals" in levels else -3 if len(levels) > 3 else None
    labels = [
        Label(ONLY_ANIMAL if animal is None else column[animal], column[part], keyword(column[-1]))
        for column in columns
    ]
    require_whole_points(labels)
    return poses_from_columns(labels, frame.values(columns), index)


def coordinate_row(sheet: Sheet) -> Row | None:
    """The last row of the headings: x, y, likelihood, under the names of the parts."""
    for row in sheet.worded_rows:
        words = set(map(keyword, row.cells))
        if {"coords", "x", "y"} <= words or words >= _SKELETON:
            return row
    return None


def _read_sheet(sheet: Sheet, path: Path) -> xr.Dataset:
    headings = coordinate_row(sheet)
    assert headings is not None
    coordinates = list(map(keyword, headings.cells))
    _require_positions(coordinates, path)
    split = sheet.head.index(headings)
    above, below = sheet.head[:split], sheet.head[split + 1 :]
    frame_column = coordinates.index("coords")
    levels = {keyword(row.cell(frame_column)).removesuffix("s"): row for row in above}
    if "bodypart" not in levels:
        raise ValueError("The row of names that is headed bodyparts is missing or renamed. Restore it.")
    for row in above:  # the row of animals is known by its place too, should it have been renamed
        if "scorer" in levels and levels["scorer"].line < row.line < levels["bodypart"].line:
            levels.setdefault("individual", row)
    if below and _IMAGE.fullmatch(below[0].cell(frame_column)):
        raise ValueError(_TRAINING_LABELS)

    columns = [column for column, coordinate in enumerate(coordinates) if coordinate in COORDINATES]
    animals = (
        _names(levels["individual"], columns) if "individual" in levels else [ONLY_ANIMAL] * len(columns)
    )
    parts = _names(levels["bodypart"], columns)
    labels = list(map(Label, animals, parts, (coordinates[column] for column in columns)))
    require_whole_points(labels)

    table = sheet.table(headings, [frame_column, *columns])
    return poses_from_columns(labels, table.columns(columns), table.column(frame_column), table.lines)


def _names(row: Row, columns: list[int]) -> list[str]:
    """The heading over each column. A merged cell holds its text in the first of its columns only."""
    names, name = [], ""
    for column in columns:
        name = row.cell(column) or name
        if not name:
            raise ValueError(f"Line {row.line} has no name in column {column + 1}. Restore it.")
        names.append(name)
    return names
