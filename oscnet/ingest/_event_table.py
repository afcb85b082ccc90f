"""A table of footfalls, with a row for each: which leg, when it landed, and perhaps when it lifted."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from oscnet.ingest._events import phases_from_events
from oscnet.ingest._formats.files import chosen_table, naming_in_errors
from oscnet.ingest._formats.sheet import Row, Sheet, Table
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_with
from oscnet.ingest._read_poses import readers_recognising

_LEG = ("leg", "foot", "limb", "paw", "side")
_TOUCH_DOWN = ("touchdown", "ic", "initialcontact", "heelstrike", "footstrike", "td", "hs", "stanceonset")
_LIFT_OFF = ("liftoff", "tc", "terminalcontact", "toeoff", "footoff", "lo", "to", "swingonset")
_RECORDING = ("animal", "individual", "subject", "trial")
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3}
_SAMPLES = ("frame", "frames", "sample", "samples")
_SHORTEST_STRIDE = 4  # ms or samples. Chosen: no leg steps at 250 Hz, and a cycle needs four samples
_FAR_BEYOND = 10  # chosen: a ratio of times


class _Heading(NamedTuple):
    name: str
    unit: str


def is_event_table(path: Path) -> bool:
    """Whether some headings name a column of touch-downs, and one of legs or only one of lift-offs."""
    return has_sheet_with(path, _heading_row) and not readers_recognising(path)


def read_event_table(path: Path, fps: float | None, table: str | None = None) -> xr.Dataset:
    """The phases. Unless a heading gives the unit, whole numbers count samples and any others are seconds."""
    with naming_in_errors(path):
        sheet = chosen_table(sheets_with(path, _heading_row), table)
        headings = _heading_row(sheet)
        assert headings is not None
        events = _columns(headings, _TOUCH_DOWN)[:1] + _columns(headings, _LIFT_OFF)[:1]
        names, recordings = _columns(headings, _LEG), _columns(headings, _RECORDING)
        if not names:
            raise ValueError("Nothing says whose footfalls these are. Add a column 'leg' that names each.")
        cells = sheet.table(headings, events, names + recordings)
        for column in recordings:
            if len(set(cells.names(column)[0]) - {""}) > 1:
                raise ValueError(
                    f"The column {headings.cells[column]!r} names several animals or trials. Give each a "
                    "file of its own."
                )
        legs, times = _legs(cells, names), cells.columns(events).T
        unit = (
            _heading(headings.cells[events[0]]).unit or sheet.unit(headings, events[0]).strip("()[]").lower()
        )
        if unit in _SAMPLES or _SECONDS.get(unit, 1) < 1:
            _refuse_thousands_points(legs, times[0], np.asarray(cells.lines), unit)
        elif unit not in _SECONDS:
            _refuse_mixed_points(legs, times[0], np.asarray(cells.lines))
        are_samples = unit in _SAMPLES or (unit not in _SECONDS and not (times[0] % 1 > 0).any())
        downs, *ups = (
            {leg: each[legs == leg] * _SECONDS.get(unit, 1) for leg in dict.fromkeys(legs.tolist())}
            for each in times
        )
        data = phases_from_events(downs, lift_offs=ups[0] if ups else None, fps=fps if are_samples else None)
    if are_samples and fps is None:
        data["time"].attrs["units"] = "frames"
    return data


def _refuse_thousands_points(legs: np.ndarray, downs: np.ndarray, lines: np.ndarray, unit: str) -> None:
    """Read as decimals, "1.450" and "2.150" make a stride a thousand times too short."""
    if (downs >= 1000).any():
        return
    for leg in dict.fromkeys(legs.tolist()):
        pointed = (legs == leg) & (downs % 1 > 0)
        strides = np.diff(np.unique(downs[pointed]))
        if len(strides) and np.median(strides) < _SHORTEST_STRIDE:
            first = pointed.argmax()
            raise ValueError(
                f"The point of {downs[first]:.3f} in line {lines[first]} seems to mark thousands: as a "
                f"decimal point it makes strides of {np.median(strides):.3g} {unit}. Save the table with "
                "no thousands marks, or correct the unit in the heading."
            )


def _refuse_mixed_points(legs: np.ndarray, downs: np.ndarray, lines: np.ndarray) -> None:
    """With no unit to go by, whole numbers show it: 980 comes before 1.450, or lies far beyond all such."""
    pointed, whole = downs % 1 > 0, downs % 1 == 0
    in_thousandths = np.allclose(1000 * downs[pointed], np.rint(1000 * downs[pointed]), rtol=0, atol=1e-6)
    if not (pointed.any() and in_thousandths and downs[pointed].min() > 1 and np.nanmax(downs) < 1000):
        return
    is_shown = bool((downs[whole] > _FAR_BEYOND * downs[pointed].max()).any())
    for leg in dict.fromkeys(legs.tolist()):
        own = downs[legs == leg]
        for fall in np.flatnonzero(own[:-1] > _FAR_BEYOND * own[1:])[:1]:
            is_shown |= not (own[: fall + 1] % 1).any() and bool((np.diff(own[fall + 1 :]) > 0).all())
    if is_shown:
        first = pointed.argmax()
        raise ValueError(
            f"The point of {downs[first]:.3f} in line {lines[first]} seems to mark thousands, since the "
            f"column also holds {downs[whole].max():g}. Save the table with no thousands marks, or end the "
            "heading in (s) if these are seconds."
        )


def _heading_row(sheet: Sheet) -> Row | None:
    def is_heading(row: Row) -> bool:
        has_only_events = len(row.cells) == 2 and _columns(row, _LIFT_OFF)
        return bool(_columns(row, _TOUCH_DOWN) and (_columns(row, _LEG) or has_only_events))

    return next(filter(is_heading, sheet.worded_rows), None)


def _heading(cell: str) -> _Heading:
    """From such as "heel strike (ms)" or "touch_down_s"."""
    *words, last = re.findall(r"[^\W_]+", cell.lower()) or [""]
    if words and last in (*_SECONDS, *_SAMPLES):
        return _Heading("".join(words), last)
    return _Heading(re.sub(r"\(.*|[\W_]", "", cell.lower()), "")


def _columns(row: Row, names: tuple[str, ...]) -> list[int]:
    headings = [_heading(cell).name for cell in row.cells]
    return [at for name in names for at, heading in enumerate(headings) if heading == name]


def _legs(cells: Table, columns: list[int]) -> np.ndarray:
    """The first column, joined by any other that tells its legs apart, as a side does "front" and "front"."""
    legs, *others = (np.array(names, dtype=object)[codes] for names, codes in map(cells.names, columns))
    if "" in legs:
        raise ValueError(
            f"Line {cells.lines[(legs == '').argmax()]} names no leg. Fill it in, or delete the line."
        )
    for other in others:
        if len(set(joined := other + " " + legs)) > len(set(legs)):
            legs = joined
    names, firsts, counts = np.unique(legs, return_index=True, return_counts=True)
    if counts.min() == 1:
        lone = counts.argmin()
        raise ValueError(
            f"Only line {cells.lines[firsts[lone]]} names the leg {names[lone]!r}, and a stride takes two "
            "footfalls. Correct the name if it is misspelt, or delete the line."
        )
    return legs
