"""The results of `oscnet gait`, on screen and as the paper's Table 1."""

import csv
import math
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from oscnet._cli.gait_measures import WAVE
from oscnet._cli.output import print_table, say
from oscnet._support.files import atomic_write

Animal: TypeAlias = dict[str, Any]

_SIGNIFICANT = 0.05
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LEG_FORMATS = {
    "name": "",
    "period": ".4g",
    "lag": "+z.2f",
    "locking": ".2f",
    "known": ".0%",
    "method": "",
    "repaired": ".1%",
    "quality": ".2f",
}


def over_animals(animals: list[Animal]) -> dict[str, dict[str, Any]]:
    """The mean and the population standard deviation, which is the one that the paper gives."""
    columns = {
        name: [animal[name] for animal in animals if _exists(animal[name])]
        for name in ("period", "r_wavy", "k")
    }
    if len({animal["time_units"] for animal in animals}) > 1:
        columns["period"] = []  # seconds and frames have no mean
    return {
        label: {name: float(statistic(values)) if values else None for name, values in columns.items()}
        for label, statistic in (("mean", np.mean), ("population_sd", np.std))
    }


def write_table(animals: list[Animal], path: Path) -> None:
    """One row for each animal; and for several, a row of means and one of standard deviations."""
    header = ["name", "stepping_legs", "period", "time_units", *WAVE]
    rows = list(animals)
    if len(animals) > 1:
        rows += [{"name": label, **values} for label, values in over_animals(animals).items()]
    with (
        atomic_write(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        csv.writer(file).writerows([header, *([_cell(row.get(name)) for name in header] for row in rows)])


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return _shown(value, ".6g")


def _exists(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def _shown(value: Any, style: str) -> str:
    return format(value, style) if _exists(value) else ""


def print_report(animals: list[Animal]) -> None:
    """One animal leg by leg, or several in a table."""
    if len(animals) == 1:
        _print_legs(animals[0])
    else:
        _print_animals(animals)
    for animal in animals:
        if _exists(animal["p_value"]) and animal["p_value"] > _SIGNIFICANT:
            say(f"{animal['name']}: legs in a random order make as good a wave, so its k says little.")


def _print_legs(animal: Animal) -> None:
    columns = list(animal["legs"][0])
    titles = {"name": "leg", "period": f"period ({animal['time_units']})", "lag": "lag (cycles)"}
    print_table(
        [titles.get(name, name) for name in columns],
        ([_shown(leg[name], _LEG_FORMATS[name]) for name in columns] for leg in animal["legs"]),
    )
    say(f"\nA lag is how far a leg leads {animal['reference']}.")
    say(f"{animal['name']}: period {animal['period']:.4g} {animal['time_units']}, the median of the legs.")
    if _exists(animal["k"]):
        say(
            f"k = {animal['k']:z.3f} (95%: {animal['k_lower']:z.3f} to {animal['k_upper']:z.3f}), "
            f"r_wavy = {animal['r_wavy']:.3f}, direction: {animal['direction']}, "
            f"p = {animal['p_value']:.3f} against shuffled legs."
        )


def _print_animals(animals: list[Animal]) -> None:
    rows = [
        [
            animal["name"],
            animal["stepping_legs"],
            f"{animal['period']:.4g} {animal['time_units']}",
            _shown(animal["r_wavy"], ".2f"),
            _shown(animal["k"], "z.2f"),
            animal["direction"] or "",
            _shown(animal["p_value"], ".3f"),
        ]
        for animal in animals
    ]
    mean, sd = over_animals(animals).values()
    spreads = [
        f"{mean[name]:{style}} ± {sd[name]:{style}}" if _exists(mean[name]) else ""
        for name, style in (("period", ".3g"), ("r_wavy", ".2f"), ("k", "z.2f"))
    ]
    print_table(
        ["animal", "legs", "period", "r_wavy", "k", "direction", "p"], [*rows, ["mean ± SD", "", *spreads]]
    )
    say("\nSD is the population standard deviation (divided by n), as in the paper's Table 1.")
