"""A grid of cells, with headings somewhere near its top and numbers below: a CSV file or a worksheet."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from oscnet._values import Floats
from oscnet.ingest._formats.cells import NumberParser
from oscnet.ingest._formats.files import require_within_limit

HEAD_ROWS = 200  # filled rows that are searched for the headings


class Row(NamedTuple):
    """The trimmed cells of a row, and the line that it ends on, counted from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def filled(rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    """Numbered rows with their cells trimmed, and without the empty ones."""
    trimmed = (Row(line, [cell.strip() for cell in cells]) for line, cells in rows)
    return (row for row in trimmed if any(row.cells))


@attrs.frozen
class Sheet(ABC):
    """`head` holds the first filled rows. The rest are read only when their numbers are wanted."""

    head: list[Row]

    def numbers(self, below: Row, columns: Sequence[int]) -> Floats:
        """The numbers in some columns of all filled rows under the headings, NaN where missing."""
        parser, blocks, count = NumberParser(), [], 0
        for block in self._blocks(below, columns, parser):
            count += block.size
            require_within_limit(count)
            blocks.append(block)
        parser.require_one_mark()
        if not count:
            raise ValueError("The table has headings but no frames. It may be truncated: export it again.")
        return np.concatenate(blocks)

    @abstractmethod
    def _blocks(self, below: Row, columns: Sequence[int], parser: NumberParser) -> Iterator[Floats]:
        """The same numbers, some rows at a time."""


def parsed(rows: Iterable[Row], columns: Sequence[int], parser: NumberParser) -> Floats:
    """The numbers of some rows, cell by cell."""
    numbers = [[parser.parse(row.cell(column), row.line, column) for column in columns] for row in rows]
    return np.array(numbers, dtype=np.float64).reshape(len(numbers), len(columns))
