"""A CSV file of footfalls, with a row for each: which leg, when it landed, and perhaps when it lifted."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from oscnet.ingest._events import phases_from_events

_LEG = ("leg", "foot", "limb", "paw", "side")
_TOUCH_DOWN = ("touchdown", "ic", "initialcontact", "heelstrike", "footstrike", "td", "hs", "stanceonset")
_LIFT_OFF = ("liftoff", "tc", "terminalcontact", "toeoff", "footoff", "lo", "to", "swingonset")
_RECORDING = ("animal", "individual", "subject", "trial")
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3}
_SAMPLES = ("frame", "frames", "sample", "samples")
_LONGEST_HEADING = 4096  # characters


class _Heading(NamedTuple):
    name: str
    unit: str


def is_event_table(path: Path) -> bool:
    """Whether the first line names a column of legs and one of touch-downs."""
    headings = _layout(path)[1]
    return bool(_columns(headings, _LEG) and _columns(headings, _TOUCH_DOWN))


def read_event_table(path: Path, fps: float | None) -> xr.Dataset:
    """The phases. Unless a heading gives the unit, whole numbers count samples and any others are seconds."""
    delimiter, headings = _layout(path)
    table = pd.read_csv(path, sep=delimiter, encoding="utf-8-sig", encoding_errors="replace", dtype=str)
    for column in _columns(headings, _RECORDING):
        if table.iloc[:, column].nunique() > 1:
            raise ValueError(
                f"The column {table.columns[column]!r} names several animals or trials. Give each a file of "
                "its own."
            )
    legs = _legs(table.iloc[:, _columns(headings, _LEG)])
    columns = _columns(headings, _TOUCH_DOWN)[:1] + _columns(headings, _LIFT_OFF)[:1]
    times = [_numbers(table.iloc[:, column]) for column in columns]
    unit = headings[columns[0]].unit
    are_samples = unit in _SAMPLES if unit else bool((times[0].dropna() % 1 == 0).all())
    downs, *ups = (
        {name: values.to_numpy() * _SECONDS.get(unit, 1) for name, values in each.groupby(legs, sort=False)}
        for each in times
    )
    data = phases_from_events(downs, lift_offs=ups[0] if ups else None, fps=fps if are_samples else None)
    if are_samples and fps is None:
        data["time"].attrs["units"] = "frames"
    return data


def _layout(path: Path) -> tuple[str, list[_Heading]]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        line = file.readline(_LONGEST_HEADING).replace("\0", "")
    delimiter = max(",;\t", key=line.count)
    return delimiter, [_heading(cell.lower()) for cell in next(csv.reader([line], delimiter=delimiter), [])]


def _heading(cell: str) -> _Heading:
    """From such as "heel strike (ms)" or "touch_down_s"."""
    *words, last = re.findall(r"[^\W_]+", cell) or [""]
    if words and last in (*_SECONDS, *_SAMPLES):
        return _Heading("".join(words), last)
    return _Heading(re.sub(r"\(.*|[\W_]", "", cell), "")


def _columns(headings: list[_Heading], names: tuple[str, ...]) -> list[int]:
    return [at for name in names for at, heading in enumerate(headings) if heading.name == name]


def _legs(columns: pd.DataFrame) -> pd.Series:
    """The first column, joined by any other that tells its legs apart, as a side does "front" and "front"."""
    legs, *others = (cells.str.strip() for _, cells in columns.items())
    for cells in others:
        if (cells.groupby(legs).nunique() > 1).any():
            legs = cells + " " + legs
    return legs


def _numbers(cells: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float)
    faulty = np.flatnonzero(numbers.isna() & cells.notna())
    if len(faulty):
        raise ValueError(
            f"Row {faulty[0] + 1} of the column {cells.name!r} holds {cells.iloc[faulty[0]]!r:.40}, which is "
            "no time. Correct it, or leave it empty."
        )
    return numbers
