"""What holds for every input file: it exists, it is of a sane size, and errors name it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from oscnet._support.errors import suggest
from oscnet._support.files import PathLike

MOST_NUMBERS = 500_000_000  # 4 GB in memory: 23 hours of 33 parts at 60 fps

Table = TypeVar("Table")


def existing_file(source: PathLike) -> Path:
    """The path of a file that can be read."""
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"Expected the path of a file, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give one file in it.")
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    first_bytes(path)  # a lack of permission is reported once, here, and not by every reader
    return path


def first_bytes(path: Path, count: int = 512) -> bytes:
    """The start of a file, where its format shows."""
    with path.open("rb") as file:
        return file.read(count)


@contextmanager
def naming_in_errors(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{path}: {error}",)
        raise


def require_within_limit(numbers: int) -> None:
    """Refuse, before the memory is taken, what no recording comes near."""
    if numbers > MOST_NUMBERS:
        raise ValueError(
            f"The recording holds more than {MOST_NUMBERS:,} numbers, the limit. Split it into shorter ones."
        )


def chosen_table(tables: Mapping[str, Table], name: str | None) -> Table:
    """The named one of a file's tables, or else its only one."""
    if not tables:
        raise ValueError("The file holds no table of this format.")
    if name is None:
        if len(tables) > 1:
            raise ValueError(
                f"The file holds several tables: {', '.join(map(repr, tables))}. "
                "Choose one with table= (--table on the command line)."
            )
        return next(iter(tables.values()))
    if list(tables) == [""]:
        raise ValueError("A text file has no tables to choose from. Leave out table.")
    key = str(name).removeprefix("/")  # pandas lists its keys with a slash
    if key not in tables:
        raise ValueError(f"The file has no table {name!r}. {suggest(key, tables)}")
    return tables[key]
