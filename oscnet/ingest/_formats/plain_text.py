"""The quick way through delimited text: pandas reads the lines in which it cannot go wrong."""

import io
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from oscnet._support.values import Integers
from oscnet.ingest._formats.cells import MISSING_MARKS, CellParser
from oscnet.ingest._formats.sheet import Block

if TYPE_CHECKING:
    import pandas as pd

_DECIMAL_COMMA = re.compile(r"\d,(\d{1,2}|\d{4,})(?![\d.,])|(?<!\d)0,\d")  # where it cannot mark thousands
_QUOTE, _LINE_END = b'"\n'


class Widths(NamedTuple):
    """The fewest cells that a row may have, and the most that may be filled."""

    needed: int
    allowed: int


def plain_block(
    text: str, separator: str, done: int, widths: Widths, columns: Sequence[int], parser: CellParser
) -> Block | None:
    """The numbers of regular lines, which follow `done` others. None where they need a closer look."""
    data = text.removesuffix("\n").encode(errors="surrogateescape") + b"\n"
    cells = None if b"\0" in data else _cells_by_line(data, separator, widths)
    if cells is None:
        return None
    numeric = [column for column in columns if column not in parser.codes]
    marks = ",." if separator != "," and "," in text and _DECIMAL_COMMA.search(text, 0, 2**16) else "."
    for mark in marks:
        table = _table(data, separator, mark, max(cells.max(), widths.allowed), numeric, list(parser.codes))
        if table is not None and len(table) == len(cells):
            break
    else:
        return None
    table = table if cells.all() else table[cells > 0]
    numbers = table[numeric].to_numpy(np.float64)
    if np.isnan(numbers).all(axis=1).any():  # a row of spaces, or one with only missing marks
        return None
    if (np.floor(numbers) < numbers).any():
        parser.saw(
            mark, f"{'commas' if mark == ',' else 'points'} in lines {done + 1} to {done + len(cells)}"
        )
    codes = [_codes(table[column], column, parser) for column in parser.codes]
    return Block(done + 1 + np.flatnonzero(cells), np.column_stack([numbers, *codes]))


def _cells_by_line(data: bytes, separator: str, widths: Widths) -> Integers | None:
    """How many cells each line has, 0 if all are empty. None if some line does not fit the headings."""
    characters = np.frombuffer(data, np.uint8)
    places = np.flatnonzero((characters == ord(separator)) | (characters == _LINE_END))
    if _QUOTE in data:
        is_quote = characters == _QUOTE
        quotes, is_quoted = np.flatnonzero(is_quote), np.logical_xor.accumulate(is_quote)[places]
        beside = np.concatenate([characters[quotes[::2] - 1], characters[quotes[1::2] + 1]])
        if (
            _LINE_END in characters[places[is_quoted]]
            or ((beside != ord(separator)) & (beside != _LINE_END)).any()
        ):
            return None  # not every pair of quotes encloses a whole cell within a line
        places = places[~is_quoted]
    last_cells = np.flatnonzero(characters[places] == _LINE_END)
    ends = places[last_cells]
    cells = np.diff(last_cells, prepend=-1)
    extra = cells - widths.allowed
    is_long, is_filled = extra > 0, np.diff(ends, prepend=-1) > cells
    has_filled_extras = ends[is_long] - places[(last_cells - extra)[is_long]] > extra[is_long]
    if has_filled_extras.any() or (cells[is_filled] < widths.needed).any():
        return None
    return np.where(is_filled, cells, 0)


def _table(
    data: bytes, separator: str, mark: str, width: int, numeric: list[int], named: list[int]
) -> "pd.DataFrame | None":
    import pandas as pd

    # Headings of the full width let rows of any length through.
    headings = separator.join(map(str, range(width))).encode() + b"\n"
    try:
        table = pd.read_csv(
            io.BytesIO(headings + data),
            sep=separator,
            decimal=mark,
            index_col=False,
            skip_blank_lines=False,
            usecols=[*numeric, *named],
            dtype={str(column): object for column in named},
            na_values={str(column): list(MISSING_MARKS) for column in numeric}
            if named
            else list(MISSING_MARKS),
            keep_default_na=False,
            low_memory=False,
        ).rename(columns=int)
    except (ValueError, OverflowError):
        return None
    return table if all(dtype.kind in "if" for dtype in table.dtypes[numeric]) else None


def _codes(names: "pd.Series", column: int, parser: CellParser) -> Integers:
    places, distinct = names.factorize(use_na_sentinel=False)
    trimmed = (name.strip() if isinstance(name, str) else "" for name in distinct)
    return np.array([parser.code(name, column) for name in trimmed], dtype=np.int64)[places]
