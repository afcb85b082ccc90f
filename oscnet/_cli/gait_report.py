"""The results of `oscnet gait`, on screen."""

import math
from typing import Any, TypeAlias

import numpy as np

from oscnet._cli.output import print_table, say

Animal: TypeAlias = dict[str, Any]

_SIGNIFICANT = 0.05
LEG_FORMATS = {
    "name": "",
    "side": "",
    "place": "",
    "period": ".4g",
    "lag": "+z.2f",
    "locking": ".2f",
    "known": ".0%",
    "strides": "",
    "duty_factor": ".2f",
    "stride_length": ".4g",
    "speed": ".4g",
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


def _exists(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def shown(value: Any, style: str) -> str:
    """A value as text, or nothing where it is missing."""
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
        if animal["no_wave"]:
            say(f"{animal['name']}: there is no wavenumber, since {animal['no_wave']}.")
        if animal["sides_assumed"]:
            say(f"{animal['name']}: {animal['sides_assumed']}")


def _print_legs(animal: Animal) -> None:
    columns = list(animal["legs"][0])
    titles = {"name": "leg", "period": f"period ({animal['time_units']})", "lag": "lag (cycles)"}
    titles |= {"duty_factor": "duty", "stride_length": "length"}
    print_table(
        [titles.get(name, name) for name in columns],
        ([shown(leg[name], LEG_FORMATS[name]) for name in columns] for leg in animal["legs"]),
    )
    say(f"\nA lag is how far a leg leads {animal['reference']}.")
    say(f"{animal['name']}: period {animal['period']:.4g} {animal['time_units']}, the median of the legs.")
    say(_about_strides(animal))
    if _exists(animal["k"]):
        say(
            f"k = {animal['k']:z.3f} (95%: {animal['k_lower']:z.3f} to {animal['k_upper']:z.3f}), "
            f"r_wavy = {animal['r_wavy']:.3f}, direction: {animal['direction']}, "
            f"p = {animal['p_value']:.3f} against shuffled legs."
        )
    if animal["k_by_side"]:
        sides = " and ".join(f"{k:z.3f} on the {side}" for side, k in animal["k_by_side"].items())
        say(f"k is {sides}. The right side leads the left by {animal['side_lag']:+z.2f} cycles.")


def _about_strides(animal: Animal) -> str:
    bouts = len(animal["bouts"])
    facts = [f"It rests on {animal['known']:.0%} of the recording, in {bouts} bout{'s' * (bouts != 1)}."]
    if _exists(animal["median_stride"]):
        facts.append(f"The median stride takes {animal['median_stride']:.4g} {animal['time_units']}.")
    if animal["gait"]:
        facts.append(f"Gait: {animal['gait']}.")
    return " ".join(facts)


def _print_animals(animals: list[Animal]) -> None:
    rows = [
        [
            animal["name"],
            animal["stepping_legs"],
            f"{animal['period']:.4g} {animal['time_units']}",
            shown(animal["r_wavy"], ".2f"),
            shown(animal["k"], "z.2f"),
            animal["direction"] or "",
            shown(animal["p_value"], ".3f"),
            animal["gait"] or "",
        ]
        for animal in animals
    ]
    mean, sd = over_animals(animals).values()
    spreads = [
        f"{mean[name]:{style}} ± {sd[name]:{style}}" if _exists(mean[name]) else ""
        for name, style in (("period", ".3g"), ("r_wavy", ".2f"), ("k", "z.2f"))
    ]
    print_table(
        ["animal", "legs", "period", "r_wavy", "k", "direction", "p", "gait"],
        [*rows, ["mean ± SD", "", *spreads]],
    )
    say("\nSD is the population standard deviation (divided by n), as in the paper's Table 1.")
