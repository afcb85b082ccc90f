"""The worksheets of an xlsx workbook."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import attrs

from oscnet.ingest._formats.cells import CellParser
from oscnet.ingest._formats.files import BARE_ARRAYS, first_bytes, optional_package, reporting_damage
from oscnet.ingest._formats.sheet import HEAD_ROWS, Block, Row, Sheet, filled, parsed

MOST_ROWS = 2**20  # Excel's own limit
# Chosen limits: a table of numbers unpacks to some 5 times its size, and one of zeros to some 30 times.
_MOST_INFLATION, _BYTES_ALWAYS_ALLOWED = 100, 10**7
_BLOCK_ROWS = 4096


@attrs.frozen
class Worksheet(Sheet):
    """One sheet of a workbook. Formulas count as their saved results, and are never evaluated."""

    path: Path
    title: str

    def _blocks(
        self, headings: Row, skipped: int, columns: Sequence[int], parser: CellParser
    ) -> Iterator[Block]:
        with _opened(self.path) as workbook:
            rows = (row for row in _rows(workbook[self.title], max(columns) + 1) if row.line > skipped)
            while block := list(islice(rows, _BLOCK_ROWS)):
                yield parsed(block, columns, parser)


def is_zip(path: Path) -> bool:
    """Whether a file begins as every workbook does."""
    return first_bytes(path, 4) == b"PK\x03\x04"


def worksheets(path: Path) -> dict[str, Sheet]:
    """Every worksheet, by its title."""
    with _opened(path) as workbook:
        return {
            sheet.title: Worksheet(list(islice(_rows(sheet), HEAD_ROWS)), path, sheet.title)
            for sheet in workbook.worksheets
        }


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with reporting_damage("workbook"), zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" not in sizes:
        raise ValueError(_what_archive(list(sizes)))
    if sum(sizes.values()) > max(_MOST_INFLATION * path.stat().st_size, _BYTES_ALWAYS_ALLOWED):
        raise ValueError(
            f"The workbook unpacks to {sum(sizes.values()):,} bytes, more than {_MOST_INFLATION} times its "
            "size, the limit. Save the table as CSV."
        )
    openpyxl = optional_package("openpyxl", path, "a workbook")
    # Given a path, openpyxl would judge the file by its suffix.
    with path.open("rb") as file:
        with reporting_damage("workbook"), warnings.catch_warnings(action="ignore"):  # about dropped styles
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(workbook):
            yield workbook


def _what_archive(members: list[str]) -> str:
    if members and all(member.endswith(".npy") for member in members):
        return f"This is a NumPy archive (.npz). {BARE_ARRAYS}"
    if "content.xml" in members:
        return "This is an OpenDocument file. Save the table as xlsx or CSV."
    return "This is a zip archive, but no xlsx workbook. Unpack it first."


def _rows(sheet: Any, width: int | None = None) -> Iterator[Row]:
    """The filled rows, as far as `width`. openpyxl makes up an empty row for each number that is skipped."""
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the rows short
    rows = enumerate(sheet.iter_rows(max_col=width, values_only=True), start=1)
    with reporting_damage("workbook"):
        yield from filled(
            (line, ("" if value is None else str(value) for value in row))
            for line, row in islice(rows, MOST_ROWS)
            if row.count(None) < len(row)
        )
        is_too_long = next(rows, None) is not None
    if is_too_long:
        raise ValueError(
            f"The sheet {sheet.title!r} has a row numbered above {MOST_ROWS:,}, the limit of a worksheet. "
            "Save the table again, or as CSV."
        )
