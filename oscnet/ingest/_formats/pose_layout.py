"""Finding what each column holds in a table of poses that has one row of headings."""

import re

import attrs

from oscnet.ingest._formats.cells import keyword
from oscnet.ingest._formats.clock import Clock, clock_of, is_clock
from oscnet.ingest._formats.columns import Label
from oscnet.ingest._formats.deeplabcut import coordinate_row
from oscnet.ingest._formats.headings import (
    ANIMAL_HEADINGS,
    PART_HEADINGS,
    SCORE_HEADINGS,
    column_headed,
    point_labels,
    with_names_above,
)
from oscnet.ingest._formats.sheet import Row, Sheet
from oscnet.ingest._formats.trc import marker_row

_AXIS_HEADINGS = ("space", "axis", "coord", "coords", "coordinate")
_VALUE_HEADINGS = ("position", "value")
_POSITION = re.compile(r"|pos|position|coord|location", re.IGNORECASE)


@attrs.frozen
class PoseLayout:
    """A wide table has columns for each part. A long one has a row for each, named in `part_column`.

    The longest has a row for each coordinate too, named in `axis_column`, and its one value is labelled x.
    """

    headings: Row
    labels: dict[int, Label]
    clock: Clock
    animal_column: int | None
    part_column: int | None = None
    axis_column: int | None = None

    @property
    def is_sleap(self) -> bool:
        return column_headed(self.headings, ["frameidx"]) is not None and self.has_tracks

    @property
    def has_tracks(self) -> bool:
        return column_headed(self.headings, ["track"]) is not None


def pose_layout(sheet: Sheet) -> PoseLayout | None:
    """The layout of a sheet, or None if it is no flat table of poses."""
    rows = sheet.worded_rows
    if not rows or coordinate_row(sheet) or marker_row(sheet):
        return None
    headings = max(rows, key=lambda row: len(_labels(row)))
    if place := sheet.head.index(headings):
        headings = with_names_above(headings, sheet.head[place - 1])
    labels = _labels(headings)
    parts = {label.keypoint for label in labels.values()}
    if not parts:
        return None
    others = [column for column in range(len(headings.cells)) if column not in labels]
    animal = column_headed(headings, ANIMAL_HEADINGS)
    part = column_headed(headings, PART_HEADINGS) if len(parts) == 1 else None
    if part is None and all(map(_POSITION.fullmatch, parts)):
        texts = (column for column in others if sheet.holds_text(headings, column))
        part = next(
            (column for column in texts if column != animal and not is_clock(headings.cells[column])), None
        )
    clock = clock_of(sheet, headings, others, by_rows=part is None and animal is None)
    if part is None and parts != {""}:
        return PoseLayout(headings, labels, clock, animal)
    if part is None or not clock.exists:
        return None
    score = column_headed(headings, SCORE_HEADINGS)
    if score is not None and all(label.coordinate != "likelihood" for label in labels.values()):
        labels[score] = next(iter(labels.values()))._replace(coordinate="likelihood")
    axis = None if point_labels(headings) else column_headed(headings, _AXIS_HEADINGS)
    return PoseLayout(headings, labels, clock, column_headed(headings, (*ANIMAL_HEADINGS, "id")), part, axis)


def _labels(row: Row) -> dict[int, Label]:
    words = set(map(keyword, row.cells))
    value = column_headed(row, _VALUE_HEADINGS)
    if value is not None and words.intersection(_AXIS_HEADINGS) and words.intersection(PART_HEADINGS):
        return point_labels(row) or {value: Label("", "", "x")}
    return point_labels(row)
