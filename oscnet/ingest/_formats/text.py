"""Delimited text, in whichever encoding and with whichever separator a spreadsheet saved it."""

import codecs
import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TextIO

import attrs
import numpy as np

from oscnet._values import Floats
from oscnet.ingest._formats.cells import MISSING_MARKS, NumberParser
from oscnet.ingest._formats.files import first_bytes
from oscnet.ingest._formats.sheet import HEAD_ROWS, Row, Sheet, filled, parsed

_SEPARATORS = "\t;,"  # the comma comes last: it loses a tie, since it may be the decimal mark
_HEAD_CHARACTERS = 2**20
_BLOCK_CHARACTERS = 2**22
_MARKED_ENCODINGS = {  # UTF-32 first, because its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@attrs.frozen
class TextSheet(Sheet):
    """A CSV file, or the like with semicolons or tabs."""

    path: Path
    separator: str

    def _blocks(self, below: Row, columns: Sequence[int], parser: NumberParser) -> Iterator[Floats]:
        with _opened(self.path) as file:
            done = sum(1 for _ in islice(file, below.line))
            while lines := _whole_rows(file):
                block = self._plain_numbers(lines, done, len(below.cells), columns, parser)
                if block is None:
                    rows = _rows(lines, self.separator, done)
                    block = parsed(_aligned(rows, below, max(columns)), columns, parser)
                yield block
                done += len(lines)

    def _plain_numbers(
        self, lines: list[str], done: int, width: int, columns: Sequence[int], parser: NumberParser
    ) -> Floats | None:
        """Regular lines, through pandas, which is ten times as quick. None where they need a closer look."""
        import pandas as pd

        text = "".join(lines)
        mark = "," if self.separator == ";" and "," in text else "."
        if '"' in text or "\0" in text or any(line.count(self.separator) != width - 1 for line in lines):
            return None
        try:
            table = pd.read_csv(
                io.BytesIO(text.encode(errors="replace")),
                sep=self.separator,
                decimal=mark,
                header=None,
                usecols=list(columns),
                na_values=list(MISSING_MARKS),
                keep_default_na=False,
                low_memory=False,
            )
        except (ValueError, OverflowError):
            return None
        if any(dtype.kind not in "if" for dtype in table.dtypes):
            return None
        numbers = table[list(columns)].to_numpy(np.float64)
        if np.isnan(numbers).all(axis=1).any():  # an empty row, or one with only missing marks
            return None
        if (numbers != np.round(numbers))[~np.isnan(numbers)].any():
            name = "commas" if mark == "," else "points"
            parser.saw(mark, f"{name} in lines {done + 1} to {done + len(lines)}")
        return numbers


def text_sheet(path: Path) -> TextSheet:
    """The file as a sheet. One that is not delimited text gives rows that no reader knows."""
    with _opened(path) as file:
        lines = io.StringIO(file.read(_HEAD_CHARACTERS)).readlines()
        if file.read(1):
            lines.pop()  # it may be incomplete
    heads = {separator: _head(lines, separator) for separator in _SEPARATORS}
    separator = max(heads, key=lambda separator: _rows_of_one_width(heads[separator]))
    return TextSheet(heads[separator], path, separator)


def _opened(path: Path) -> TextIO:
    start = first_bytes(path, 4)
    encoding = next((name for mark, name in _MARKED_ENCODINGS.items() if start.startswith(mark)), None)
    encoding = encoding or {(0, 1, 0, 1): "utf-16-le", (1, 0, 1, 0): "utf-16-be"}.get(
        tuple(int(byte == 0) for byte in start)
    )
    if encoding:
        return path.open(encoding=encoding, errors="replace")
    # Digits are the same in every code page, so other bytes matter only if they turn up in a name.
    return path.open(encoding="utf-8-sig", errors="surrogateescape")


def _head(lines: list[str], separator: str) -> list[Row]:
    head = []
    try:
        for row in islice(_rows(lines, separator, 0), HEAD_ROWS):
            head.append(row)
    except ValueError:
        pass  # reported with its line if these rows turn out to be a table
    return head


def _rows_of_one_width(rows: list[Row]) -> float:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return max(widths.values(), default=0)


def _whole_rows(file: TextIO) -> list[str]:
    """The next block of lines, which does not end inside a quoted cell."""
    lines = file.readlines(_BLOCK_CHARACTERS)
    quotes = sum(line.count('"') for line in lines if '"' in line)
    for line in islice(file, HEAD_ROWS if quotes % 2 else 0):
        lines.append(line)
        if line.count('"') % 2:
            break
    return lines


def _rows(lines: list[str], separator: str, done: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = filled((done + reader.line_num, cells) for cells in reader)
        yield from (row for row in rows if row.cells != ["\x1a"])  # DOS ends a file with this character
    except csv.Error as error:
        raise ValueError(
            f"Line {done + reader.line_num} cannot be split into cells ({error}). Look for a stray quote."
        ) from None


def _aligned(rows: Iterable[Row], headings: Row, last_column: int) -> Iterator[Row]:
    """The rows, once sure that their cells lie under the right headings."""
    width = len(headings.cells)
    needed = 1 + max([last_column, *(column for column, cell in enumerate(headings.cells) if cell)])
    for row in rows:
        if len(row.cells) < needed:
            raise ValueError(
                f"Line {row.line} ({row.cells[0][:20]!r}…) has {len(row.cells)} of {needed} cells. "
                "The file is truncated, or the line is no frame: export the file again, or delete the line."
            )
        if any(row.cells[width:]):
            raise ValueError(
                f"Line {row.line} has {len(row.cells)} cells under {width} headings. "
                "Remove the extra ones; with decimal commas, separate the cells by semicolons."
            )
        yield row
