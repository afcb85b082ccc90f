"""The worksheets of an xlsx workbook."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import attrs

from oscnet.ingest._formats.cells import NumberParser
from oscnet.ingest._formats.files import first_bytes
from oscnet.ingest._formats.sheet import HEAD_ROWS, Block, Row, Sheet, filled, parsed

_BLOCK_ROWS = 4096


@attrs.frozen
class Worksheet(Sheet):
    """One sheet of a workbook. Formulas count as their saved results, and are never evaluated."""

    path: Path
    title: str

    def _blocks(
        self, headings: Row, skipped: int, columns: Sequence[int], parser: NumberParser
    ) -> Iterator[Block]:
        with _opened(self.path) as workbook:
            rows = (row for row in _rows(workbook[self.title]) if row.line > skipped)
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
    with _reporting_damage(), zipfile.ZipFile(path) as archive:
        is_workbook = "xl/workbook.xml" in archive.namelist()
    if not is_workbook:
        raise ValueError("This is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV.")
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            f"{path} is a workbook, which needs openpyxl. Run `pip install openpyxl`, or save it as CSV."
        ) from None
    # Given a path, openpyxl would judge the file by its suffix.
    with path.open("rb") as file:
        with _reporting_damage(), warnings.catch_warnings(action="ignore"):  # about styles that it drops
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(workbook):
            yield workbook


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        raise ValueError(f"The workbook is truncated or damaged ({error}). Save it again.") from error


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the rows short
    with _reporting_damage():
        cells = (("" if value is None else str(value) for value in row) for row in sheet.values)
        yield from filled(enumerate(cells, start=1))
