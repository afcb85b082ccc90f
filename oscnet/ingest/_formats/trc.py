"""TRC, the table of markers that Motion Analysis, OpenSim, OpenCap and Pose2Sim write."""

import math
import re
from itertools import pairwise
from pathlib import Path

import attrs
import xarray as xr

from oscnet.ingest._formats.cells import CellParser, keyword, looks_numeric
from oscnet.ingest._formats.clock import Clock
from oscnet.ingest._formats.columns import require_decimal_points
from oscnet.ingest._formats.files import chosen_table, warn
from oscnet.ingest._formats.frames import on_every_frame
from oscnet.ingest._formats.markers import marker_poses
from oscnet.ingest._formats.sheet import Row, Sheet
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_with
from oscnet.ingest._reader import Reader

_AXIS = re.compile(r"(?P<axis>[xyz])\d*", re.IGNORECASE)
_FIRST_MARKER = 2  # the column after Frame# and Time
_SAME_RATE = 0.01  # chosen: above what rounded times explain, and below what resampling does


@attrs.frozen
class Trc(Reader):
    """One subject's markers in 3D, with the rate and the unit of length that the header states."""

    table: str | None = None

    def recognises(self, path: Path) -> bool:
        return has_sheet_with(path, marker_row)

    def read(self, path: Path) -> xr.Dataset:
        sheet = chosen_table(sheets_with(path, marker_row), self.table)
        headings = marker_row(sheet)
        assert headings is not None
        stated = _header(sheet, headings)
        names = _marker_names(headings, _axis_row(sheet, headings))
        columns = range(_FIRST_MARKER + 3 * len(names))
        # The names are shorter than the rows by two cells, where empty ones at the end were left out.
        padded = Row(headings.line, [headings.cell(column) for column in columns])
        table = attrs.evolve(sheet, ragged=True).table(padded, columns)
        frames, rate = Clock(0, 1, "s").frames_and_rate(table)
        _warn_if_short(len(frames), _number(stated, "numframes"))
        position = table.columns(columns[_FIRST_MARKER:])
        require_decimal_points(position)
        frames, (position,) = on_every_frame(frames, position, lines=table.lines)
        return marker_poses(
            position.reshape(len(frames), len(names), 3).swapaxes(1, 2),
            names,
            frames,
            _rate(_number(stated, "datarate"), rate),
            stated.get("units", ""),
        )


def marker_row(sheet: Sheet) -> Row | None:
    """The row that names the markers, if the sheet is a TRC file."""
    for row in sheet.head:
        if [keyword(cell) for cell in row.cells[:_FIRST_MARKER]] == ["frame", "time"]:
            above = {keyword(other.cells[0]) for other in sheet.head if other.line < row.line}
            return row if above & {"pathfiletype", "datarate"} or _axis_row(sheet, row) else None
    return None


def _axis_row(sheet: Sheet, headings: Row) -> Row | None:
    """The row X1, Y1, Z1, X2, … under the names."""
    below = next((row for row in sheet.head if row.line > headings.line), None)
    is_axes = below and all(_AXIS.fullmatch(cell) for cell in below.cells if cell)
    return below if is_axes else None


def _marker_names(headings: Row, axes: Row | None) -> list[str]:
    """Each name stands over the first of its three columns, or over all, or the names are side by side."""
    cells = headings.cells[_FIRST_MARKER:]
    names = [cell for cell in cells if cell]
    letters = "".join(cell[0].lower() for cell in axes.cells if cell) if axes else "xyz" * len(names)
    count = len(letters) // 3
    if not count or letters != "xyz" * count:
        raise ValueError(
            f"Line {(axes or headings).line} should head three columns, X, Y and Z, for each marker. "
            "The file is truncated or was edited: use the original."
        )
    if len(names) == count:
        return names
    spaced = [headings.cell(_FIRST_MARKER + 3 * marker) for marker in range(count)]
    if any(cell not in ("", *spaced[place // 3 :][:1]) for place, cell in enumerate(cells)):
        raise ValueError(
            f"Line {headings.line} names {len(names)} markers, but there are columns for {count}. "
            "Put each name over its marker's X."
        )
    return spaced


def _header(sheet: Sheet, headings: Row) -> dict[str, str]:
    """The values under DataRate, NumFrames, Units and so on."""
    above = [row for row in sheet.head if row.line < headings.line]
    for keys, values in pairwise(above):
        if keyword(keys.cells[0]) == "datarate":
            return dict(zip(map(keyword, keys.cells), values.cells, strict=False))
    return {}


def _number(stated: dict[str, str], key: str) -> float | None:
    cell = stated.get(key, "")
    number = (
        CellParser().parse(cell, 0, 0) if looks_numeric(cell) and cell.count(".") + cell.count(",") < 2 else 0
    )
    return number if 0 < number < math.inf else None


def _rate(stated: float | None, timed: float | None) -> float | None:
    if stated and timed and not math.isclose(stated, timed, rel_tol=_SAME_RATE):
        warn(
            f"DataRate is {stated:g}, but the column Time gives {timed:g} frames a second, which is used. "
            "If that is wrong, pass fps."
        )
        return timed
    return stated or timed


def _warn_if_short(rows: int, stated: float | None) -> None:
    if stated and rows < stated:
        warn(
            f"NumFrames is {stated:.0f}, but there are {rows}, so the file may be truncated. "
            "If frames were deleted on purpose, correct NumFrames."
        )
