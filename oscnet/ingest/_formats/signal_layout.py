"""Finding the headings of a table of signals, which has no fixed words to go by."""

from collections.abc import Container

import attrs

from oscnet.ingest._formats.cells import is_text, looks_numeric
from oscnet.ingest._formats.clock import Clock, clock_of, is_clock
from oscnet.ingest._formats.headings import PART_HEADINGS, column_headed, point_labels
from oscnet.ingest._formats.sheet import Row, Sheet

_NAME_HEADINGS = ("oscillator", "signal", "channel", "variable", "muscle", "foot", "name")
_CONTACT_WORDS = {"true": "1", "false": "0", "stance": "1", "swing": "0"}


@attrs.frozen
class SignalLayout:
    """Which column holds what. A long table has a row for each oscillator, named in `name_column`."""

    sheet: Sheet
    headings: Row
    signals: dict[int, str]
    text_columns: dict[int, str]
    clock: Clock
    name_column: int | None = None


def signal_layout(sheet: Sheet) -> SignalLayout | None:
    """The layout of a sheet, or None if it is no table of signals. Without numbers, words are contacts."""
    return _layout(sheet) or _layout(sheet.reading(_CONTACT_WORDS))


def _layout(sheet: Sheet) -> SignalLayout | None:
    numeric = _numeric_columns(sheet.head)
    headings = _heading_row(sheet.head, numeric)
    # Positions that no reader knew must not pass for oscillators.
    if headings is None or any(map(point_labels, sheet.worded_rows)):
        return None
    columns = range(len(headings.cells))
    clock = clock_of(sheet, headings, columns)
    texts = [column for column in columns if sheet.holds_text(headings, column)]
    signals = {
        column: name
        for column, name in enumerate(headings.cells)
        if column not in texts and not is_clock(name)
    }
    if not signals or any(name.count(",") > 1 for name in signals.values()):  # whole rows in single cells
        return None
    left_out = {column: headings.cells[column] for column in texts if column not in clock.text_columns}
    return SignalLayout(sheet, headings, signals, left_out, clock)


def as_long_table(layout: SignalLayout) -> SignalLayout | None:
    """The layout that a table has if its frames prove to be repeated, once for each leg or channel."""
    sheet, headings = layout.sheet, layout.headings
    column = column_headed(headings, (*PART_HEADINGS, *_NAME_HEADINGS))
    clock = clock_of(sheet, headings, range(len(headings.cells)), by_rows=False)
    if column is None or not clock.exists or set(layout.signals) == {column}:
        return None
    if column in layout.signals and not all(map(str.isdigit, sheet.first_cells(headings, column))):
        return None
    signals, texts = (
        {key: name for key, name in found.items() if key != column}
        for found in (layout.signals, layout.text_columns)
    )
    return SignalLayout(sheet, headings, signals, texts, clock, column)


def _numeric_columns(rows: list[Row]) -> list[int]:
    lower_half = rows[len(rows) // 2 :]  # clear of titles and headings
    return sorted(
        {column for row in lower_half for column, cell in enumerate(row.cells) if looks_numeric(cell)}
    )


def _heading_row(rows: list[Row], numeric: list[int]) -> Row | None:
    """The likeliest of the rows above the numbers that name every column; titles and units name fewer."""
    candidates: list[Row] = []
    for row in rows if numeric else ():
        if _numbers(row, numeric) and not any(is_text(row.cell(column)) for column in numeric):
            return max(
                candidates, key=_likelihood_of_headings, default=row if _numbers_columns(row) else None
            )
        if all(row.cell(column) for column in numeric if column):  # pandas leaves its index unnamed
            candidates.append(row)
    return None


def _likelihood_of_headings(row: Row) -> tuple[bool, int, int, int]:
    names = set(row.cells) - {""}
    return any(map(is_clock, names)), -_numbers(row), len(names), row.line


def _numbers(row: Row, columns: Container[int] | None = None) -> int:
    return sum(
        looks_numeric(cell) for column, cell in enumerate(row.cells) if columns is None or column in columns
    )


def _numbers_columns(row: Row) -> bool:
    """Whether these are the headings that pandas gives to unnamed columns."""
    return row.cells == ["", *map(str, range(len(row.cells) - 1))]
