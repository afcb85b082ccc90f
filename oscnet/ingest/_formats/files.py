"""What holds for every input file: it exists, it is of a sane size, and errors name it."""

import importlib
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from oscnet._support.errors import OscnetWarning, suggest
from oscnet._support.files import PathLike
from oscnet._support.memory import require_room

MOST_NUMBERS = 500_000_000  # chosen: 4 GB in memory, and 23 hours of 33 parts at 60 fps
# Chosen limits: an animal split over a thousand tracks is read, and so is whatever takes under 200 MB.
_MOST_PADDING, _NUMBERS_ALWAYS_ALLOWED = 1000, 25_000_000
_COPIES = 4  # of a recording's numbers, that are held at once while it is read

BARE_ARRAYS = (
    "Its arrays do not say which axis is time or which part is which. Load them yourself, and give them to "
    "oscnet.ingest.pose_dataset or phases_from_signals."
)

Table = TypeVar("Table")

_prefix = ContextVar("the name of the file that is being read", default="")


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
    token = _prefix.set(f"{path}: ")
    try:
        yield
    except ValueError as error:
        error.args = (f"{path}: {error}",)
        raise
    finally:
        _prefix.reset(token)


def warn(message: str) -> None:
    """Warn of something in the file that is being read."""
    warnings.warn(_prefix.get() + message, OscnetWarning, stacklevel=3)


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Make one ValueError of the many exceptions with which other packages meet a damaged file."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"The {kind} is truncated or damaged ({error!s:.200}). Save it again.") from error


def optional_package(module: str, path: Path, kind: str) -> ModuleType:
    """Import what only one format needs, or say how to get it."""
    package = module.partition(".")[0].replace("_", "-")
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{path} is {kind}, which needs {package} ({error}). Run `pip install {package}`."
        ) from error


def require_within_limit(numbers: int, given: int | None = None) -> None:
    """Refuse, before the memory is taken, what no recording comes near or this machine cannot hold.

    `given` is how many of the numbers the file holds, where the rest would be filled with NaN.
    """
    remedy = "Split it into shorter ones, or ones with fewer tracks."
    if numbers > MOST_NUMBERS:
        raise ValueError(f"The recording holds more than {MOST_NUMBERS:,} numbers, the limit. {remedy}")
    if given is not None and numbers > max(_MOST_PADDING * given, _NUMBERS_ALWAYS_ALLOWED):
        raise ValueError(
            f"Its frames, parts and tracks span {numbers:,} numbers, more than {_MOST_PADDING:,} times the "
            f"{given:,} that it holds, the limit. Check the frame numbers and the names. {remedy}"
        )
    require_room(_COPIES * numbers, f"{_prefix.get()}Reading the recording", remedy)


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
