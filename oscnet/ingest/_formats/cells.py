"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Mapping

import attrs

_MISSING = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "<NA>", "null", "NULL", "None")
_SPREADSHEET_ERRORS = ("#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NULL!")
MISSING_MARKS = frozenset((*_MISSING, *_SPREADSHEET_ERRORS))

_TYPOGRAPHY = str.maketrans("−", "-", "\xa0\u202f")  # a true minus, and the fixed spaces between thousands
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,\xa0\u202f]*(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<group>[.,])\d{3}((?P=group)\d{3})*(?!(?P=group))[.,]\d+")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def looks_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number, readable or not."""
    return _NUMERIC.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor the lack of one."""
    return cell not in MISSING_MARKS and not looks_numeric(cell)


def keyword(cell: str) -> str:
    """A heading without its case, spaces and punctuation, to compare with known ones."""
    return re.sub(r"[\W_]", "", cell).casefold()


@attrs.define
class CellParser:
    """Reads the cells of one table, and sees to it that they agree on the decimal mark.

    `codes` numbers the texts of each column that holds names, in the order in which they turn up. `words`
    gives the numbers that some lower-case words stand for.
    """

    codes: dict[int, dict[str, int]] = attrs.Factory(dict)
    words: Mapping[str, str] = attrs.Factory(dict)
    _first_with: dict[str, str] = attrs.Factory(dict)
    _doubtful: str | None = None

    def parse(self, cell: str, line: int, column: int) -> float:
        """The number in a trimmed cell, or NaN where it is marked as missing; or the code of a name."""
        if column in self.codes:
            return self.code(cell, column)
        if cell in MISSING_MARKS:
            return math.nan
        cell = self.words.get(cell.lower(), cell) if self.words else cell
        text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY))
        if "," in text and (grouped := _GROUPED.fullmatch(text)):
            text = text.replace(grouped["group"], "")
        try:
            number = float(text.replace(",", ".").replace("_", "?"))  # Python alone would take 1_0 for 10
        except ValueError:
            remedy = (
                "A spreadsheet has taken the decimal point for a thousands mark: use the original file."
                if looks_numeric(text)
                else "Correct it, or leave the cell empty."
            )
            raise ValueError(f"{cell_place(cell, line, column)} is not a number. {remedy}") from None
        mark = "." if "." in text else "," if "," in text else None
        if mark is not None and mark not in self._first_with:
            if _THOUSANDS_OR_DECIMAL.fullmatch(text):
                self._doubtful = self._doubtful or cell_place(cell, line, column)
            else:
                self.saw(mark, cell_place(cell, line, column))
        return number

    def code(self, name: str, column: int) -> int:
        """The number that stands for a name in a column."""
        return self.codes[column].setdefault(name, len(self.codes[column]))

    def saw(self, mark: str, place: str) -> None:
        """Note that a point or a comma was the decimal mark somewhere."""
        self._first_with.setdefault(mark, place)

    def require_one_mark(self) -> None:
        """Refuse a table in which a point or a comma could stand for thousands."""
        point, comma = self._first_with.get("."), self._first_with.get(",")
        if point and (comma or self._doubtful):
            raise ValueError(
                f"Decimal commas and points are mixed: {comma or self._doubtful}, but {point}. "
                "Save the table with one decimal mark and no thousands marks."
            )
        if self._doubtful and not comma:
            raise ValueError(
                f"The comma of {self._doubtful} may mark decimals or thousands. "
                "Save the table with decimal points and no thousands marks."
            )


def cell_place(cell: str, line: int, column: int) -> str:
    """A cell and where it stands, for a message."""
    return f"{cell[:40]!r} in line {line}, column {column + 1}"
