"""A grid of cells, with headings somewhere near its top and numbers below: a CSV file or a worksheet."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.cells import NumberParser, is_text, looks_numeric
from oscnet.ingest._formats.files import require_within_limit

HEAD_ROWS = 200  # filled rows that are searched for the headings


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


def filled(rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    """Numbered rows with their cells trimmed, and without the empty ones."""
    trimmed = (Row(line, [cell.strip() for cell in cells]) for line, cells in rows)
    return (row for row in trimmed if any(row.cells))


@attrs.frozen
class Sheet(ABC):
    """`head` holds the first filled rows. The rest are read only when their numbers are wanted."""

    head: list[Row]

    def numbers(self, headings: Row, columns: Sequence[int]) -> Block:
        """The numbers in some columns of all filled rows under the headings, NaN where missing."""
        parser, blocks, count = NumberParser(), [], 0
        for block in self._blocks(headings, self._last_line_of(headings), columns, parser):
            count += block.values.size
            require_within_limit(count)
            blocks.append(block)
        parser.require_one_mark()
        if not count:
            raise ValueError("The table has headings but no frames. It may be truncated: export it again.")
        return Block(*map(np.concatenate, zip(*blocks, strict=True)))

    def _last_line_of(self, headings: Row) -> int:
        """A row of units, or the one that pandas gives to the name of its index, counts as a heading."""
        below = next((row for row in self.head if row.line > headings.line), None)
        if below and any(map(is_text, below.cells)) and not any(map(looks_numeric, below.cells)):
            return below.line
        return headings.line

    @abstractmethod
    def _blocks(
        self, headings: Row, skipped: int, columns: Sequence[int], parser: NumberParser
    ) -> Iterator[Block]:
        """The numbers after the first `skipped` lines, some rows at a time."""


def parsed(rows: list[Row], columns: Sequence[int], parser: NumberParser) -> Block:
    """The numbers of some rows, cell by cell."""
    numbers = [[parser.parse(row.cell(column), row.line, column) for column in columns] for row in rows]
    return Block(
        np.array([row.line for row in rows], dtype=np.int64),
        np.array(numbers, dtype=np.float64).reshape(len(rows), len(columns)),
    )
