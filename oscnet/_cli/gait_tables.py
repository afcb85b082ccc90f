"""The CSV files of `oscnet gait`: by animal, as the paper's Table 1; by leg; and by stride."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oscnet._cli.gait_measures import STRIDE, WAVE
from oscnet._cli.gait_report import LEG_FORMATS, Animal, over_animals, shown
from oscnet._support.files import atomic_write

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LEG_COLUMNS = [name for name in LEG_FORMATS if name != "name"]


def write_animals(animals: list[Animal], path: Path) -> None:
    """One row for each animal; and for several, a row of means and one of standard deviations."""
    header = ["name", "stepping_legs", "period", "time_units", *WAVE, "gait"]
    rows = list(animals)
    if len(animals) > 1:
        rows += [{"name": label, **values} for label, values in over_animals(animals).items()]
    _write(path, header, ([_cell(row.get(name)) for name in header] for row in rows))


def write_legs(animals: list[Animal], path: Path) -> None:
    """One row for each leg of each animal."""
    rows = (
        [animal["name"], leg["name"], *map(leg.get, _LEG_COLUMNS), animal["reference"], animal["time_units"]]
        for animal in animals
        for leg in animal["legs"]
    )
    _write(
        path, ["animal", "leg", *_LEG_COLUMNS, "reference", "time_units"], (map(_cell, row) for row in rows)
    )


def stride_table(walk: xr.Dataset) -> xr.Dataset:
    """The little of a walk that `write_strides` needs."""
    return walk[[name for name in (*STRIDE.values(), "bout_start") if name in walk]]


def write_strides(animals: list[Animal], tables: list[xr.Dataset], path: Path) -> None:
    """One row for each stride of each leg of each animal."""
    header = ["animal", "leg", "side", "place", "bout", "stride", *STRIDE, "time_units"]
    _write(path, header, (row for pair in zip(animals, tables, strict=True) for row in _stride_rows(*pair)))


def _stride_rows(animal: Animal, table: xr.Dataset) -> Iterator[list[Any]]:
    nothing = np.nan * table["touch_down"]
    values = np.stack([table.get(name, nothing).values for name in STRIDE.values()], axis=-1)
    for leg, strides in zip(animal["legs"], values, strict=True):
        labels = [_cell(label) for label in (animal["name"], leg["name"], leg.get("side"), leg.get("place"))]
        strides = strides[~np.isnan(strides[:, 0])]
        middles = strides[:, 0] + strides[:, 2] / 2
        bouts = np.searchsorted(table["bout_start"].values, middles, side="right") - 1
        for number, (bout, stride) in enumerate(zip(bouts.tolist(), strides.tolist(), strict=True)):
            yield [
                *labels,
                bout,
                number,
                *(shown(value, ".9g") for value in stride),
                _cell(animal["time_units"]),
            ]


def _write(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with (
        atomic_write(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return shown(value, ".6g")
