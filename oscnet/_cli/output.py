"""What all commands share: flags, tables, JSON, and files that are never overwritten unasked."""

import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from oscnet._support.errors import IntegrationError
from oscnet._support.files import atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USER_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError, IntegrationError)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
OverwriteFlag = Annotated[bool, typer.Option("--overwrite", help="Replace results that already exist.")]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _printable(text: object) -> str:
    # A name from a file must not be able to steer the terminal, nor fail on one that lacks its letters.
    visible = _CONTROL_CHARACTERS.sub(lambda match: repr(match.group())[1:-1], str(text))
    encoding = sys.stdout.encoding or "utf-8"
    return visible.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str) -> None:
    """Print a line of results."""
    print(_printable(text))


def notify(text: str) -> None:
    """Print a line to standard error, where it does not disturb --json."""
    print(_printable(text), file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose cells are plain text, never markup, and are never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        table.add_column(Text(_printable(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_json(results: Any) -> None:
    """Print strict JSON: arrays become lists, paths text, and NaN null."""
    print(json.dumps(_plain(results), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def claim(paths: Iterable[Path], overwrite: bool) -> None:
    """Before any work: refuse to replace results unasked, and make the folders that they go in."""
    wanted = list(paths)
    taken = [path for path in wanted if path.exists()]
    if taken and not overwrite:
        raise FileExistsError(f"{taken[0]} already exists. Pass --overwrite, or choose another --out.")
    for path in wanted:
        path.parent.mkdir(parents=True, exist_ok=True)


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a figure, in the format of the path's suffix."""
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=150)
