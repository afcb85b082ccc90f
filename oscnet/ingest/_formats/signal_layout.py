"""Finding the headings of a table of signals, which has no fixed words to go by."""

import re
from collections.abc import Container

import attrs

from oscnet.ingest._formats.cells import is_text, keyword, looks_numeric
from oscnet.ingest._formats.frames import FRAME_COLUMNS
from oscnet.ingest._formats.sheet import Row, Sheet

_ROW_NUMBERS = ("index", "idx", "sample", "samples", "row", "unnamed0", "")
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_TIME = re.compile(r"time(?:_?stamp)?s?[\W_]*(?:in[\W_]+)?(?P<unit>[^\W_]*)\W*")
_SHORT_TIME = re.compile(r"(?:t(?![a-z])[\W_]*|(?=\w*seconds))(?P<unit>\w*)\W*")
_COORDINATE = re.compile(r"(?P<part>|.*[\W_])(?P<axis>[xy])", re.IGNORECASE)


@attrs.frozen
class SignalLayout:
    """Which column holds what."""

    headings: Row
    signals: dict[int, str]
    text_columns: list[str]
    frame_column: int | None
    time_column: int | None
    time_unit: str


def signal_layout(sheet: Sheet) -> SignalLayout | None:
    """The layout of a sheet, or None if it is no table of signals."""
    numeric = _numeric_columns(sheet.head)
    headings = _heading_row(sheet.head, numeric)
    if headings is None or any(names_coordinates(row) for row in sheet.head if row.line <= headings.line):
        return None
    below = [row for row in sheet.head if row.line > headings.line and _numbers(row)]
    signals, text_columns, counters, times = {}, [], {}, {}
    for column, name in enumerate(headings.cells):
        cells = [row.cell(column) for row in below]
        if any(map(is_text, cells)) and not any(map(looks_numeric, cells)):
            text_columns.append(name)
        elif not name and column not in numeric:
            continue
        elif (unit := _time_unit(name)) is not None:
            times[column] = unit
        elif _is_clock(name):
            counters[column] = keyword(name)
        else:
            signals[column] = name
    if not signals or any(name.count(",") > 1 for name in signals.values()):  # whole rows in single cells
        return None
    # Row numbers say nothing of skipped frames, so they count only where there is no better clock.
    frame_column = _first_of(counters, FRAME_COLUMNS if times else (*FRAME_COLUMNS, *_ROW_NUMBERS))
    time_column, time_unit = next(iter(times.items()), (None, ""))
    return SignalLayout(headings, signals, text_columns, frame_column, time_column, time_unit)


def _first_of(columns: dict[int, str], names: tuple[str, ...]) -> int | None:
    return next((column for name in names for column in columns if columns[column] == name), None)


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
    return any(map(_is_clock, names)), -_numbers(row), len(names), row.line


def _numbers(row: Row, columns: Container[int] | None = None) -> int:
    return sum(
        looks_numeric(cell) for column, cell in enumerate(row.cells) if columns is None or column in columns
    )


def _numbers_columns(row: Row) -> bool:
    """Whether these are the headings that pandas gives to unnamed columns."""
    return row.cells == ["", *map(str, range(len(row.cells) - 1))]


def _is_clock(name: str) -> bool:
    return (keyword(name) or name) in (*FRAME_COLUMNS, *_ROW_NUMBERS) or _time_unit(name) is not None


def _time_unit(name: str) -> str | None:
    """The unit that a heading of times states, if only "". None for any other heading."""
    if match := _TIME.fullmatch(name.casefold()):
        return match["unit"]
    # After a mere t, only a known unit will do: T1 and t_left may well be legs.
    match = _SHORT_TIME.fullmatch(name.casefold())
    return match["unit"] if match and match["unit"] in ("", *SECONDS_PER_UNIT) else None


def names_coordinates(row: Row) -> bool:
    """Whether some part has an x and a y, which no reader knew: those must not pass for oscillators."""
    found = {
        (match["part"], match["axis"].lower()) for match in map(_COORDINATE.fullmatch, row.cells) if match
    }
    return any((part, "y") in found for part, axis in found if axis == "x")
