"""What the figures of a body share: the order of its legs, and a colour for each side."""

import numpy as np
import xarray as xr
from matplotlib.axis import Axis

from oscnet.plots._one_run import label_oscillators
from oscnet.plots._style import literal

SIDE_COLOURS = {"left": "#0072b2", "right": "#d55e00", "unknown": "0.25"}

_MOST_NAMES = 12


def sides_of(values: xr.DataArray) -> list[str]:
    """The side of each oscillator."""
    sides = values["side"].values if "side" in values.coords else [""] * values.sizes["oscillator"]
    return [side if side in SIDE_COLOURS else "unknown" for side in sides]


def in_body_order(values: xr.DataArray) -> xr.DataArray:
    """The left side and then the right, each from the head."""
    if "place" not in values.coords or values["place"].dims != ("oscillator",):
        return values
    return values.isel(oscillator=np.lexsort([values["place"].values, np.array(sides_of(values))]))


def label_every_leg(axis: Axis, values: xr.DataArray) -> None:
    """As `label_oscillators`, but with all the names of a few."""
    label_oscillators(axis, values)
    if values.sizes["oscillator"] <= _MOST_NAMES:
        axis.set_ticks(
            np.arange(values.sizes["oscillator"]), [literal(name) for name in values["oscillator"].values]
        )
