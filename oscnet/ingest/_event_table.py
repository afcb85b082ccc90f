"""A CSV file of footfalls, with a row for each: which leg, when it landed, and perhaps when it lifted."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from oscnet.ingest._events import phases_from_events

_LEG = ("leg", "foot", "limb", "paw", "side")
_TOUCH_DOWN = ("touchdown", "ic", "initialcontact", "heelstrike", "footstrike", "td", "hs", "stanceonset")
_LIFT_OFF = ("liftoff", "tc", "terminalcontact", "toeoff", "footoff", "lo", "to", "swingonset")
_LONGEST_HEADING = 4096  # characters


def is_event_table(path: Path) -> bool:
    """Whether the first line names a column of legs and one of touch-downs."""
    leg, down, _ = _layout(path)[1]
    return leg is not None and down is not None


def read_event_table(path: Path, fps: float | None) -> xr.Dataset:
    """The phases. Whole numbers count samples, and any others are seconds."""
    delimiter, (leg, down, up) = _layout(path)
    table = pd.read_csv(path, sep=delimiter, encoding="utf-8-sig", encoding_errors="replace", dtype=str)
    legs = table.iloc[:, leg].str.strip()
    times = [_numbers(table.iloc[:, column]) for column in (down, up) if column is not None]
    for column in ("animal", "individual"):
        if column in table and table[column].nunique() > 1:
            raise ValueError(f"The column {column!r} names several animals. Give each a file of its own.")
    are_samples = bool((times[0].dropna() % 1 == 0).all())
    downs, *ups = (
        {name: values.to_numpy() for name, values in each.groupby(legs, sort=False)} for each in times
    )
    data = phases_from_events(downs, lift_offs=ups[0] if ups else None, fps=fps if are_samples else None)
    if are_samples and fps is None:
        data["time"].attrs["units"] = "frames"
    return data


def _layout(path: Path) -> tuple[str, list[int | None]]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        line = file.readline(_LONGEST_HEADING).replace("\0", "")
    delimiter = max(",;\t", key=line.count)
    cells = next(csv.reader([line], delimiter=delimiter), [])
    words = [re.sub(r"\(.*|[\W_]", "", cell.lower()) for cell in cells]
    kinds = (_LEG, _TOUCH_DOWN, _LIFT_OFF)
    return delimiter, [next((words.index(name) for name in names if name in words), None) for names in kinds]


def _numbers(cells: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float)
    faulty = np.flatnonzero(numbers.isna() & cells.notna())
    if len(faulty):
        raise ValueError(
            f"Row {faulty[0] + 1} of the column {cells.name!r} holds {cells.iloc[faulty[0]]!r:.40}, which is "
            "no time. Correct it, or leave it empty."
        )
    return numbers
