"""The variables and axes of a sweep: which to draw, of what kind each is, and how its axis is marked."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from oscnet._support.errors import suggest
from oscnet.plots._style import ORDER_SYMBOLS, literal, ticks_in_pi

_ANGLES = {"alpha", "beta", "lag", "phase"}  # the built-in parameters that are in radians
SIGNED = {"k", "eigenvalue_real", "exponent"}
FRACTIONS = {"r", "r_wavy", "locking"}
_SHOWN_FIRST = ("k", "r_wavy", "r", "stability")
_SYMBOLS = {
    "alpha": "$α$",
    "beta": "$β$",
    "omega": "$ω$",
    "k": "wavenumber $k$",
    **ORDER_SYMBOLS,
    "eigenvalue_real": "Re $λ$",
}


def chosen_variable(data: xr.Dataset | xr.DataArray, variable: str | None) -> xr.DataArray:
    if isinstance(data, xr.DataArray):
        return data
    if not isinstance(data, xr.Dataset):
        raise TypeError(f"Expected the Dataset of a sweep or a map, not a {type(data).__name__}.")
    names = [str(name) for name in data.data_vars]
    if variable is not None:
        if variable not in names:
            raise ValueError(f"There is no variable {variable!r}. {suggest(str(variable), names)}")
        return data[variable]
    measured = [name for name in names if data[name].dtype.kind == "f"]
    plain = [name for name in _SHOWN_FIRST if name in names] or measured
    if not plain or (plain is measured and len(measured) > 1):
        raise ValueError(f"Say which variable to draw. {suggest('', names)}")
    return data[plain[0]]


def is_text(values: Any) -> bool:
    return values.dtype.kind not in "iuf"


def is_angle(values: xr.DataArray) -> bool:
    is_lag = str(values.name).rpartition(".")[2] in _ANGLES
    return not is_text(values) and values.attrs.get("units", "rad" if is_lag else "") == "rad"


def kind_of(values: xr.DataArray) -> str:
    """The variable's name without the label that a sweep of several measures puts before it."""
    name = str(values.name)
    known = sorted(SIGNED | FRACTIONS, key=len, reverse=True)
    return next((kind for kind in known if name.endswith(f"_{kind}")), name)


def _label(values: xr.DataArray) -> str:
    units = "rad" if is_angle(values) else values.attrs.get("units", "1")
    name = _SYMBOLS.get(str(values.name), literal(values.name or ""))
    return name if units == "1" else f"{name} ({literal(units)})"


def mark_axis(axis: Axis, values: xr.DataArray, categories: Any = None) -> None:
    axis.set_label_text(_label(values))
    if is_text(values):
        names = values.values if categories is None else categories
        axis.set_ticks(range(len(names)), [literal(name) for name in names])
    elif is_angle(values):
        ticks_in_pi(axis)
    elif values.dtype.kind in "iu":
        axis.set_major_locator(MaxNLocator("auto", integer=True))


def mark_curve(ax: Axes, values: xr.DataArray) -> None:
    """The axes of numbers over one parameter."""
    if kind_of(values) in FRACTIONS:
        ax.set_ylim(0, 1.03)
    mark_axis(ax.xaxis, values[values.dims[0]])
    mark_axis(ax.yaxis, values)
