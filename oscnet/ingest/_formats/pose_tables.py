"""Tables of poses with one row of headings, wide or long: those of Anipose, of SLEAP and of anyone."""

import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np
import xarray as xr

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.cells import MISSING_MARKS, keyword
from oscnet.ingest._formats.clock import is_clock
from oscnet.ingest._formats.columns import COORDINATES, ONLY_ANIMAL, in_layers, require_whole_points
from oscnet.ingest._formats.deeplabcut import coordinate_row
from oscnet.ingest._formats.files import chosen_table, warn
from oscnet.ingest._formats.frames import gridded
from oscnet.ingest._formats.instances import UNTRACKED, animals_of
from oscnet.ingest._formats.pose_layout import PoseLayout, pose_layout
from oscnet.ingest._formats.sheet import Row, Sheet, Table
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_of
from oscnet.ingest._poses import pose_dataset
from oscnet.ingest._reader import Reader

_TRACK_OF_INSTANCE = re.compile(r"inst\d+\.track")


@attrs.frozen
class PoseTable(Reader):
    """Columns for each part (`nose_x`, `nose_y`) or a row for each (`part`, `x`, `y`), by frame or time."""

    table: str | None = None

    def recognises(self, path: Path) -> bool:
        # A workbook may have sheets of several kinds. One reader speaks for it, and DeepLabCut's goes first.
        kinds: list[type[PoseTable]] = [Anipose, SleapCsv, PoseTable]
        earlier = kinds[: kinds.index(type(self))]
        return has_sheet_with(path, lambda sheet: _reader_of(sheet) is type(self)) and not has_sheet_with(
            path, lambda sheet: coordinate_row(sheet) or _reader_of(sheet) in earlier
        )

    def read(self, path: Path) -> xr.Dataset:
        sheets = sheets_of(path)
        layouts = {title: layout for title, sheet in sheets.items() if (layout := pose_layout(sheet))}
        # Beside a recording, a sheet with no frames or times is a summary.
        timed = [title for title, layout in layouts.items() if layout.clock.exists and self.table is None]
        title = chosen_table({title: title for title in timed or layouts}, self.table)
        return _read(sheets[title], layouts[title])


@attrs.frozen
class Anipose(PoseTable):
    """One animal in numbered frames, as Anipose writes it."""


@attrs.frozen
class SleapCsv(PoseTable):
    """SLEAP's analysis CSV, with a row for each track in each frame."""


def _reader_of(sheet: Sheet) -> type[PoseTable] | None:
    layout = pose_layout(sheet)
    if layout is None:
        return None
    if layout.is_sleap:
        return SleapCsv
    is_plain = layout.part_column is None and layout.animal_column is None
    return Anipose if is_plain and layout.clock.frame_column is not None else PoseTable


def _read(sheet: Sheet, layout: PoseLayout) -> xr.Dataset:
    if any(map(_TRACK_OF_INSTANCE.fullmatch, layout.headings.cells)):
        raise ValueError(
            "In SLEAP's layout 'frames', the animals change columns from row to row. "
            "Export the layout 'sleap', or use the .slp file."
        )
    labels, clock = list(layout.labels.values()), layout.clock
    if layout.axis_column is None:
        require_whole_points(labels)
    keys = [key for key in (layout.animal_column, layout.part_column, layout.axis_column) if key is not None]
    table = sheet.table(
        layout.headings, [*clock.number_columns, *layout.labels], [*clock.text_columns, *keys]
    )
    if clock.time_column is None:
        _warn_of_unread_clocks(sheet, layout.headings)
    frames, fps = clock.frames_and_rate(table, shared=bool(keys))
    places: list[Integers] = []
    if layout.part_column is None:
        values, _, parts = in_layers(labels, table.columns(layout.labels))
        values = values[..., 0]
    else:
        parts, values, places = _long_rows(table, layout, layout.part_column)
    animals, individuals = _animals(table, layout, frames, places)
    kept = slice(None) if (animals != UNTRACKED).all() else animals != UNTRACKED
    numbers, grid = gridded(
        frames[kept], [key[kept] for key in (animals, *places)], values[kept], table.lines[kept]
    )
    if layout.part_column is not None:
        grid = (grid if layout.axis_column is None else _joined_axes(grid)).swapaxes(2, 3)
    grid = np.moveaxis(grid, 1, -1)
    return pose_dataset(
        grid[:, :-1], grid[:, -1], keypoints=parts, individuals=individuals, frames=numbers, fps=fps
    )


def _warn_of_unread_clocks(sheet: Sheet, headings: Row) -> None:
    for column, heading in enumerate(headings.cells):
        if heading and is_clock(heading) and sheet.holds_text(headings, column):
            example = sheet.first_cells(headings, column)[0]
            warn(f"The column {heading!r} was not used, since it holds text such as {example!r}.")


def _long_rows(
    table: Table, layout: PoseLayout, part_column: int
) -> tuple[list[str], Floats, list[Integers]]:
    """The names of the parts; each row's coordinates and likelihood; and its part, and perhaps its axis."""
    parts, codes = table.names(part_column)
    if "" in parts:
        line = table.lines[(codes == parts.index("")).argmax()]
        raise ValueError(f"Line {line} names no body part. Fill it in, or delete the line.")
    values = in_layers(list(layout.labels.values()), table.columns(layout.labels))[0][..., 0, 0]
    if layout.axis_column is None:
        return parts, values, [codes]
    names, axes = table.names(layout.axis_column)
    return parts, values[:, [0, -1]], [codes, _axis_numbers(names, axes, table.lines)]


def _axis_numbers(names: Sequence[str], codes: Integers, lines: Integers) -> Integers:
    """Which of `COORDINATES` each row holds."""
    words = [
        keyword(name).replace("score", "likelihood").replace("confidence", "likelihood") for name in names
    ]
    for code, word in enumerate(words):
        if word not in COORDINATES:
            raise ValueError(
                f"{names[code]!r} in line {lines[(codes == code).argmax()]} is none of "
                f"{', '.join(COORDINATES)}. Correct it, or delete such lines."
            )
    if not {"x", "y"} <= set(words):
        raise ValueError(f"Each part needs an x and a y, but the rows hold only {', '.join(names)}.")
    return np.array([COORDINATES.index(word) for word in words])[codes]


def _joined_axes(grid: Floats) -> Floats:
    """From `[..., axis, (value, likelihood)]` to `[..., layer]`. The likelihood may be a column or a row."""
    values = grid[..., 0]
    likelihood = values[..., 3] if values.shape[-1] == len(COORDINATES) else grid[..., 0, 1]
    space = 2 if np.isnan(values[..., 2:3]).all() else 3
    return np.concatenate([values[..., :space], likelihood[..., np.newaxis]], axis=-1)


def _animals(
    table: Table, layout: PoseLayout, frames: Integers, places: list[Integers]
) -> tuple[Integers, list[str]]:
    if layout.animal_column is None:
        return np.zeros_like(frames), [ONLY_ANIMAL]
    names, codes = table.names(layout.animal_column)
    unnamed = np.array([name in MISSING_MARKS for name in names])
    if (~unnamed).sum() <= 1 and not layout.has_tracks and layout.part_column is None:  # a mere note
        return np.zeros_like(frames), [ONLY_ANIMAL]
    if len(names) > 1 and not layout.clock.exists:
        raise ValueError("The rows show several animals, but not when. Add a column frame or time.")
    slots = frames - frames.min()
    for place in places:
        slots = slots * (place.max() + 1) + place
    return animals_of(np.where(unnamed[codes], UNTRACKED, codes), names, slots)
