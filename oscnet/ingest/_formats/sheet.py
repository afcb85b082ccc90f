"""A grid of cells, with headings somewhere near its top and numbers below: a CSV file or a worksheet."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import attrs
import numpy as np

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.cells import CellParser, is_text, looks_numeric
from oscnet.ingest._formats.files import require_within_limit
from oscnet.ingest._formats.names import one_spelling

HEAD_ROWS = 200  # filled rows that are searched for the headings

_TWO_WORDS = re.compile(r"[a-df-zA-DF-Z][^\0]*+\0[^a-df-zA-DF-Z]*+.")  # an e may be that of an exponent


class Row(NamedTuple):
    """The trimmed cells of a row, and the line that it ends on, counted from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Block(NamedTuple):
    """Rows of numbers, and the line that each came from."""

    lines: Integers
    values: Floats


@attrs.frozen
class Table:
    """Some columns of a sheet, each found by its number there, and the line that each row came from."""

    lines: Integers
    _values: Floats
    _places: dict[int, int]
    _texts: dict[int, list[str]]

    def column(self, column: int) -> Floats:
        return self._values[:, self._places[column]]

    def columns(self, columns: Iterable[int]) -> Floats:
        return self._values.take([self._places[column] for column in columns], axis=1)

    def names(self, column: int) -> tuple[list[str], Integers]:
        """The names in a column in the order in which they first appear, and which of them each row has."""
        return one_spelling(*self.texts(column), self.lines)

    def texts(self, column: int) -> tuple[list[str], Integers]:
        """The same, exactly as they are spelt."""
        return self._texts[column], self.column(column).astype(np.int64)


def filled(rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    """Numbered rows with their cells trimmed, and without the empty ones."""
    trimmed = (Row(line, [cell.strip() for cell in cells]) for line, cells in rows)
    return (row for row in trimmed if any(row.cells))


@attrs.frozen
class Sheet(ABC):
    """`head` holds the first filled rows. The rest are read only when their numbers are wanted.

    The rows of a `ragged` sheet may leave out empty cells at their ends.
    """

    head: list[Row]
    ragged: bool = attrs.field(default=False, kw_only=True)
    words: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)

    def reading(self, words: Mapping[str, str]) -> Self:
        """The sheet with numbers for some lower-case words, below its first row."""
        rows = [Row(row.line, [words.get(cell.lower(), cell) for cell in row.cells]) for row in self.head[1:]]
        return attrs.evolve(self, head=self.head[:1] + rows, words=words)

    @property
    def worded_rows(self) -> list[Row]:
        """The rows of the head in which headings may stand. Passing over the numbers saves much time."""
        return [row for row in self.head if _TWO_WORDS.search("\0".join(row.cells))]

    def table(self, headings: Row, number_columns: Sequence[int], text_columns: Sequence[int] = ()) -> Table:
        """Some columns of all filled rows under the headings. A missing number is NaN."""
        columns = [*number_columns, *text_columns]
        parser, blocks, count = CellParser({column: {} for column in text_columns}, self.words), [], 0
        for block in self._blocks(headings, self._last_row_of(headings).line, columns, parser):
            count += block.values.size
            require_within_limit(count)
            blocks.append(block)
        parser.require_one_mark()
        if not count:
            raise ValueError("The table has headings but no frames. It may be truncated: export it again.")
        lines, values = map(np.concatenate, zip(*blocks, strict=True))
        places = {column: place for place, column in enumerate(columns)}
        return Table(lines, values, places, {column: list(parser.codes[column]) for column in text_columns})

    def first_cells(self, headings: Row, column: int) -> list[str]:
        """The first filled cells of a column, which show what it holds."""
        last = self._last_row_of(headings).line
        return [row.cell(column) for row in self.head if row.line > last and row.cell(column)]

    def holds_text(self, headings: Row, column: int) -> bool:
        cells = self.first_cells(headings, column)
        return any(map(is_text, cells)) and not any(map(looks_numeric, cells))

    def holds_numbers(self, headings: Row, column: int) -> bool:
        return any(map(looks_numeric, self.first_cells(headings, column)))

    def unit(self, headings: Row, column: int) -> str:
        """What a row of units under the headings has in a column, if there is such a row."""
        last = self._last_row_of(headings)
        return "" if last == headings else last.cell(column)

    def _last_row_of(self, headings: Row) -> Row:
        """A row of units, or the one that pandas gives to the name of its index, counts as a heading."""
        below = next((row for row in self.head if row.line > headings.line), None)
        if below and any(map(is_text, below.cells)) and not any(map(looks_numeric, below.cells)):
            return below
        return headings

    @abstractmethod
    def _blocks(
        self, headings: Row, skipped: int, columns: Sequence[int], parser: CellParser
    ) -> Iterator[Block]:
        """The numbers after the first `skipped` lines, some rows at a time."""


def parsed(rows: list[Row], columns: Sequence[int], parser: CellParser) -> Block:
    """The numbers of some rows, cell by cell."""
    numbers = [[parser.parse(row.cell(column), row.line, column) for column in columns] for row in rows]
    return Block(
        np.array([row.line for row in rows], dtype=np.int64),
        np.array(numbers, dtype=np.float64).reshape(len(rows), len(columns)),
    )
