"""Delimited text, in whichever encoding and with whichever separator a spreadsheet saved it."""

import csv
import functools
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TextIO

import attrs

from oscnet.ingest._formats.cells import CellParser, looks_numeric
from oscnet.ingest._formats.files import first_bytes, warn
from oscnet.ingest._formats.plain_text import Widths, plain_block
from oscnet.ingest._formats.sheet import HEAD_ROWS, Block, Row, Sheet, filled, parsed

_SEPARATORS = "\t;,"  # the comma comes last: it loses a tie, since it may be the decimal mark
_HEAD_CHARACTERS, _HEAD_LINES = 2**20, 2**14
_BLOCK_CHARACTERS = 2**24
_ENDINGS = (["\x1a"], ["```"])  # how DOS ends a file, and Markdown a table that was copied from it
_WIDE_ENCODINGS = {  # by their first bytes; UTF-32 leads, because its mark begins like that of UTF-16
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"[^\0]\0[^\0]\0": "utf-16-le",
    rb"\0[^\0]\0[^\0]": "utf-16-be",
}


@attrs.frozen
class TextSheet(Sheet):
    """A CSV file, or the like with semicolons, tabs or spaces."""

    path: Path
    separator: str

    def _blocks(
        self, headings: Row, skipped: int, columns: Sequence[int], parser: CellParser
    ) -> Iterator[Block]:
        widths = self._widths(headings, columns)
        with _opened(self.path) as file:
            done = sum(1 for _ in islice(file, skipped))
            while text := _whole_rows(file):
                block = self._plain_block(text, done, widths, columns, parser)
                if block is None:
                    rows = _aligned(_rows(io.StringIO(text), self.separator, done), widths)
                    block = parsed(list(rows), columns, parser)
                done += text.count("\n")
                if not text.endswith("\n") and done + 1 in block.lines:
                    self._warn_if_cut_short(text.rsplit("\n", 20)[-20:], done + 1, columns)
                yield block

    def _warn_if_cut_short(self, lines: list[str], number: int, columns: Sequence[int]) -> None:
        """A file that ends inside its last number looks whole, but for the digits that this one lacks."""
        *others, last = (line.rpartition(self.separator)[2].strip() for line in lines)
        is_used = lines[-1].count(self.separator) in columns
        if is_used and len(last) < min(map(len, others), default=0) - 1:
            warn(
                f"The file may be truncated: it stops at {last!r} in line {number}, "
                "with no line end. Export it again, or delete that line."
            )

    def _widths(self, headings: Row, columns: Sequence[int]) -> Widths:
        needed = 1 + max([*columns, *(column for column, cell in enumerate(headings.cells) if cell)])
        # Only tabs get trimmed from the ends of lines. With other separators, a short row is a fault.
        return Widths(1 if self.ragged and self.separator == "\t" else needed, len(headings.cells))

    def _plain_block(
        self, text: str, done: int, widths: Widths, columns: Sequence[int], parser: CellParser
    ) -> Block | None:
        if self.separator == " ":
            text = "\n".join(" ".join(filter(None, line.split(" "))) for line in text.split("\n"))
        return plain_block(text, self.separator, done, widths, columns, parser)


def text_sheet(path: Path) -> TextSheet:
    """The file as a sheet. One that is not delimited text gives rows that no reader knows."""
    with _opened(path) as file:
        lines = io.StringIO(file.read(_HEAD_CHARACTERS)).readlines()
        if file.read(1):
            lines.pop()  # it may be incomplete
    separator, head = _separator_and_head(tuple(lines[:_HEAD_LINES]))
    return TextSheet(head, path, separator)


@functools.lru_cache(maxsize=1)  # every reader asks in turn
def _separator_and_head(lines: tuple[str, ...]) -> tuple[str, list[Row]]:
    uncommented = [line.removeprefix("# ") for line in lines]  # as NumPy writes headings
    heads = {separator: _head(uncommented, separator) for separator in _SEPARATORS}
    separator = max(heads, key=lambda separator: _rows_of_one_width(heads[separator]))
    # Titles and names have spaces too, so those must part numbers, in far more rows than anything else does.
    spaced = _head(uncommented, " ")
    numeric = [row for row in spaced if sum(map(looks_numeric, row.cells)) > 1]
    if _rows_of_one_width(numeric) > 2 * max(_rows_of_one_width(heads[separator]), 1):
        return " ", spaced
    return separator, heads[separator]


def _opened(path: Path) -> TextIO:
    start = first_bytes(path, 4)
    for pattern, encoding in _WIDE_ENCODINGS.items():
        if re.match(pattern, start):
            return path.open(encoding=encoding, errors="replace")
    # Digits are the same in every code page, so other bytes matter only if they turn up in a name.
    return path.open(encoding="utf-8-sig", errors="surrogateescape")


def _head(lines: list[str], separator: str) -> list[Row]:
    head: list[Row] = []
    with suppress(ValueError):  # the rows so far are kept; the fault is reported if they prove a table
        head.extend(islice(_rows(lines, separator, 0), HEAD_ROWS))
    return head


def _rows_of_one_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return max(widths.values(), default=0)


def _whole_rows(file: TextIO) -> str:
    """The next block of lines, which does not end inside a quoted cell."""
    text = file.read(_BLOCK_CHARACTERS)
    text += file.readline()
    rest = []
    for line in islice(file, HEAD_ROWS if '"' in text and text.count('"') % 2 else 0):
        rest.append(line)
        if line.count('"') % 2:
            break
    return text + "".join(rest)


def _rows(lines: Iterable[str], separator: str, done: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = filled((done + reader.line_num, cells) for cells in reader)
        yield from (row for row in rows if row.cells not in _ENDINGS)
    except csv.Error as error:
        raise ValueError(
            f"Line {done + reader.line_num} cannot be split into cells ({error}). Look for a stray quote."
        ) from None


def _aligned(rows: Iterable[Row], widths: Widths) -> Iterator[Row]:
    """The rows, once sure that their cells lie under the right headings."""
    needed, width = widths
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
