"""A result over one or two parameters: a sweep, or a map of stability."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from oscnet._support.errors import suggest
from oscnet.plots._style import CYCLIC, DIVERGING, SEQUENTIAL, axes_or_new, cell_edges, literal, ticks_in_pi

_UNKNOWN = "#9a9a9a"
_ANGLES = {"alpha", "beta", "lag", "phase"}  # the built-in parameters that are in radians
_SIGNED = {"k", "eigenvalue_real", "exponent"}
_FRACTIONS = {"r", "r_wavy", "locking"}
_SHOWN_FIRST = ("k", "r_wavy", "r", "stability")
_SYMBOLS = {
    "alpha": "$α$",
    "beta": "$β$",
    "omega": "$ω$",
    "k": "wavenumber $k$",
    "r": "$r$",
    "r_wavy": r"$r_\mathrm{wavy}$",
    "eigenvalue_real": "Re $λ$",
}


def sweep_map(
    data: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    colorbar: bool = True,
) -> Axes:
    """One variable over one parameter as a curve, or over two as a map with the first running across.

    Angles are marked in π: the built-in lags, and whatever has the units "rad". Text, such as `stability`,
    is drawn as categories, and NaN is grey. A variable with the attribute ``modulo`` repeats with that
    period, and is given a cyclic colour scale.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        The result of `sweep` or `StabilityMap`, with one or two dimensions.
    variable : str, optional
        Which to draw. It may be left out where the choice is plain.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    colorbar : bool, default True
        Whether a map gets its own colour bar. Turn it off where several panels share one.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> from oscnet import plots
    >>> from oscnet.millipede import steady_wave
    >>> angles = np.linspace(-np.pi, np.pi, 41)
    >>> plots.sweep_map(steady_wave(angles, angles), "k", ax=Figure().subplots()).get_xlabel()
    '$α$ (rad)'
    """
    values = _chosen(data, variable)
    if values.ndim > 2:
        values = values.squeeze()
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError(
            f"A map needs one or two dimensions, but {values.name!r} has {dict(values.sizes)}. "
            "Select along the others, as with .isel()."
        )
    values = values.isel({dim: _rising(values[dim].values) for dim in values.dims})
    ax = axes_or_new(ax, (5.0, 3.4) if values.ndim == 1 else (6.0, 4.0))
    if values.ndim == 1:
        _draw_curve(values, ax)
    else:
        _draw_map(values, ax, colorbar)
    return ax


def _chosen(data: xr.Dataset | xr.DataArray, variable: str | None) -> xr.DataArray:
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


def _is_text(values: Any) -> bool:
    return values.dtype.kind not in "iuf"


def _rising(labels: np.ndarray) -> Any:
    """An index that sorts numbers, and copies nothing if they are in order."""
    return slice(None) if _is_text(labels) or (labels[1:] >= labels[:-1]).all() else np.argsort(labels)


def _places(coordinate: xr.DataArray) -> np.ndarray:
    return np.arange(coordinate.size) if _is_text(coordinate) else coordinate.values


def _is_angle(values: xr.DataArray) -> bool:
    is_lag = str(values.name).rpartition(".")[2] in _ANGLES
    return not _is_text(values) and values.attrs.get("units", "rad" if is_lag else "") == "rad"


def _kind(values: xr.DataArray) -> str:
    """The variable's name without the label that a sweep of several measures puts before it."""
    name = str(values.name)
    known = sorted(_SIGNED | _FRACTIONS, key=len, reverse=True)
    return next((kind for kind in known if name.endswith(f"_{kind}")), name)


def _label(values: xr.DataArray) -> str:
    units = "rad" if _is_angle(values) else values.attrs.get("units", "1")
    name = _SYMBOLS.get(str(values.name), literal(values.name or ""))
    return name if units == "1" else f"{name} ({literal(units)})"


def _mark(axis: Axis, values: xr.DataArray, categories: Any = None) -> None:
    axis.set_label_text(_label(values))
    if _is_text(values):
        names = values.values if categories is None else categories
        axis.set_ticks(range(len(names)), [literal(name) for name in names])
    elif _is_angle(values):
        ticks_in_pi(axis)
    elif values.dtype.kind in "iu":
        axis.set_major_locator(MaxNLocator("auto", integer=True))


def _categorised(values: xr.DataArray) -> tuple[np.ndarray, list[str], list[Any]]:
    """Each value's number among the categories, their names, and their colours."""
    text = values.values.astype(str, copy=False)
    masks = {name: mask for name in STABILITY_COLOURS if (mask := text == name).any()}
    if sum(mask.sum() for mask in masks.values()) == text.size:  # much quicker than sorting millions of words
        codes = np.select(list(masks.values()), list(range(len(masks))))
        return codes, list(masks), [STABILITY_COLOURS[name] for name in masks]
    names, codes = np.unique(text, return_inverse=True)
    return codes.reshape(text.shape), names.tolist(), [f"C{index}" for index in range(len(names))]


def _draw_curve(values: xr.DataArray, ax: Axes) -> None:
    parameter = values[values.dims[0]]
    if _is_text(values):
        codes, names, colours = _categorised(values)
        ax.scatter(_places(parameter), codes, 14, [colours[code] for code in codes], linewidths=0)
        ax.set_ylim(len(names) - 0.5, -0.5)
        _mark(ax.yaxis, values, names)
    else:
        style = "o" if _is_text(parameter) else ".-" if values.size <= 50 else "-"
        ax.plot(_places(parameter), values.values, style, linewidth=1.2)
        if _kind(values) in _FRACTIONS:
            ax.set_ylim(0, 1.03)
        _mark(ax.yaxis, values)
    _mark(ax.xaxis, parameter)


def _draw_map(values: xr.DataArray, ax: Axes, colorbar: bool) -> None:
    across, up = (values[dim] for dim in values.dims)
    style: dict[str, Any]
    if _is_text(values):
        shown, names, colours = _categorised(values)
        style = {"cmap": ListedColormap(colours), "norm": Normalize(-0.5, len(names) - 0.5)}
    else:
        shown, names, style = values.values, None, _colour_scale(values)
    # On an even grid this is one image, however many points it has.
    image = ax.pcolorfast(cell_edges(_places(across)), cell_edges(_places(up)), shown.T, **style)
    if type(image) is AxesImage:
        # Blending would invent values between categories, and colouring before thinning is slow.
        image.set(interpolation="nearest", interpolation_stage="data")
    _mark(ax.xaxis, across)
    _mark(ax.yaxis, up)
    if _is_angle(across) and _is_angle(up):
        ax.set_box_aspect(1)
    if colorbar:
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.045, 1)))
        _mark(bar.ax.yaxis, values, names)


def _colour_scale(values: xr.DataArray) -> dict[str, Any]:
    reach = np.abs(values.values).max(initial=0.0, where=np.isfinite(values.values)) or 1.0
    if period := values.attrs.get("modulo"):
        name, norm = CYCLIC, Normalize(-period / 2, period / 2)
    elif _kind(values) in _SIGNED:
        name, norm = DIVERGING, Normalize(-reach, reach)
    elif _kind(values) in _FRACTIONS:
        name, norm = SEQUENTIAL, Normalize(0, 1)
    elif _is_angle(values) and reach <= np.pi and values.min() < 0:
        name, norm = CYCLIC, Normalize(-np.pi, np.pi)
    else:
        name, norm = SEQUENTIAL, Normalize()
    return {"cmap": colormaps[name].with_extremes(bad=_UNKNOWN), "norm": norm}
