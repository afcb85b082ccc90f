"""The sheets of a file, be it text or a workbook."""

from collections.abc import Callable
from pathlib import Path

from oscnet.ingest._formats.hdf5 import is_hdf5
from oscnet.ingest._formats.sheet import Sheet
from oscnet.ingest._formats.text import text_sheet
from oscnet.ingest._formats.workbook import is_zip, worksheets


def sheets_of(path: Path) -> dict[str, Sheet]:
    """The sheets by title. That of a text file has none."""
    if is_hdf5(path):
        return {}
    return worksheets(path) if is_zip(path) else {"": text_sheet(path)}


def sheets_with(path: Path, headings: Callable[[Sheet], object]) -> dict[str, Sheet]:
    """The sheets in which a format finds its headings."""
    return {title: sheet for title, sheet in sheets_of(path).items() if headings(sheet)}


def has_sheet_with(path: Path, headings: Callable[[Sheet], object]) -> bool:
    """Whether there is such a sheet. Why a file cannot be opened is for the diagnosis to say."""
    try:
        return bool(sheets_with(path, headings))
    except (ValueError, ImportError):
        return False
