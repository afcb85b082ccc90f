"""Anipose's tables: one row of headings such as `nose_x`, and the frame numbers in `fnum`."""

import re
from pathlib import Path

import attrs
import xarray as xr

from oscnet.ingest._formats.cells import keyword
from oscnet.ingest._formats.columns import ONLY_ANIMAL, Label, poses_from_columns, require_whole_points
from oscnet.ingest._formats.files import chosen_table
from oscnet.ingest._formats.frames import FRAME_COLUMNS
from oscnet.ingest._formats.sheet import Row, Sheet
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_with
from oscnet.ingest._reader import Reader

_HEADING = re.compile(r"(?P<part>.+)[_ ](?P<coordinate>x|y|z|score|likelihood)", re.IGNORECASE | re.DOTALL)


@attrs.frozen
class Anipose(Reader):
    """One animal in 3D, or any flat table that is headed in the same way."""

    table: str | None = None

    def recognises(self, path: Path) -> bool:
        return has_sheet_with(path, _heading_row)

    def read(self, path: Path) -> xr.Dataset:
        sheet = chosen_table(sheets_with(path, _heading_row), self.table)
        headings = _heading_row(sheet)
        assert headings is not None
        names = list(map(keyword, headings.cells))
        frame_column = next((names.index(name) for name in FRAME_COLUMNS if name in names), None)
        if frame_column is None:
            raise ValueError("There is no column of frame numbers. Add one, headed fnum or frame.")
        labels = _labels(headings)
        require_whole_points(list(labels.values()))
        _, numbers = sheet.numbers(headings, [frame_column, *labels])
        return poses_from_columns(list(labels.values()), numbers[:, 1:], numbers[:, 0])


def _labels(row: Row) -> dict[int, Label]:
    """The label of each column that belongs to a point. A score alone, of something else, is no point."""
    labels = {
        column: Label(ONLY_ANIMAL, match["part"], match["coordinate"].lower().replace("score", "likelihood"))
        for column, match in enumerate(map(_HEADING.fullmatch, row.cells))
        if match
    }
    located = {label.keypoint for label in labels.values() if label.coordinate != "likelihood"}
    return {column: label for column, label in labels.items() if label.keypoint in located}


def _heading_row(sheet: Sheet) -> Row | None:
    for row in sheet.head:
        labels = set(_labels(row).values())
        if any(label._replace(coordinate="y") in labels for label in labels if label.coordinate == "x"):
            return row
    return None
