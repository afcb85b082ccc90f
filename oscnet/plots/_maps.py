"""A result over one or two parameters: a sweep, or a map of stability."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.image import AxesImage

from oscnet._io.dataset import provenance_of
from oscnet.plots._hysteresis import draw_branches
from oscnet.plots._style import CYCLIC, DIVERGING, SEQUENTIAL, STABILITY_COLOURS, axes_or_new, cell_edges
from oscnet.plots._variables import (
    FRACTIONS,
    SIGNED,
    chosen_variable,
    is_angle,
    is_text,
    kind_of,
    mark_axis,
    mark_curve,
)

_UNKNOWN = "#9a9a9a"
_MOST_DOTS = 50  # on a curve
_TICKS_OF_A_LOOP = 5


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

    A parameter that goes up and comes back gives a curve for each direction, as in `hysteresis_loop`. On a
    map, its values stand in the order in which they were swept.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        The result of `sweep` or `stability_map`, with one or two dimensions.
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
    values = chosen_variable(data, variable)
    if values.ndim > 2:
        values = values.squeeze()
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError(
            f"A map needs one or two dimensions, but {values.name!r} has {dict(values.sizes)}. "
            "Select along the others, as with .isel()."
        )
    carried = provenance_of(data).get("carry") if isinstance(data, xr.Dataset) and "failure" in data else None
    values = values.isel({dim: _order(values[dim], dim == carried) for dim in values.dims})
    ax = axes_or_new(ax, (5.0, 3.4) if values.ndim == 1 else (6.0, 4.0))
    if values.ndim == 1:
        _draw_curve(values, ax)
    else:
        _draw_map(values, ax, colorbar)
    return ax


def _order(parameter: xr.DataArray, is_carried: bool) -> Any:
    """An index that sorts numbers, unless they make a loop. It copies nothing if they are in order."""
    labels = parameter.values
    if is_text(labels) or (labels[1:] >= labels[:-1]).all():
        return slice(None)
    is_loop = _turns_back(parameter) and (is_carried or len(np.unique(labels)) < len(labels))
    return slice(None) if is_loop else np.argsort(labels)


def _turns_back(parameter: xr.DataArray) -> bool:
    labels = parameter.values
    return not is_text(labels) and any(labels[1:] > labels[:-1]) and any(labels[1:] < labels[:-1])


def _places(parameter: xr.DataArray) -> np.ndarray:
    return np.arange(parameter.size) if is_text(parameter) or _turns_back(parameter) else parameter.values


def _mark_places(axis: Axis, parameter: xr.DataArray) -> None:
    mark_axis(axis, parameter)
    if _turns_back(parameter):
        ticks = np.unique(np.linspace(0, parameter.size - 1, _TICKS_OF_A_LOOP).round().astype(int))
        axis.set_ticks(ticks, [f"{value:.3g}".replace("-", "−") for value in parameter.values[ticks]])
        axis.set_label_text(f"{axis.get_label_text()}, in the order swept")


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
    if is_text(values):
        codes, names, colours = _categorised(values)
        ax.scatter(_places(parameter), codes, 14, [colours[code] for code in codes], linewidths=0)
        ax.set_ylim(len(names) - 0.5, -0.5)
        _mark_places(ax.xaxis, parameter)
        mark_axis(ax.yaxis, values, names)
    elif _turns_back(parameter):
        draw_branches(ax, values)
    else:
        style = "o" if is_text(parameter) else ".-" if values.size <= _MOST_DOTS else "-"
        ax.plot(_places(parameter), values.values, style, linewidth=1.2)
        mark_curve(ax, values)


def _draw_map(values: xr.DataArray, ax: Axes, colorbar: bool) -> None:
    across, up = (values[dim] for dim in values.dims)
    style: dict[str, Any]
    if is_text(values):
        shown, names, colours = _categorised(values)
        style = {"cmap": ListedColormap(colours), "norm": Normalize(-0.5, len(names) - 0.5)}
    else:
        shown, names, style = values.values, None, _colour_scale(values)
    # On an even grid this is one image, however many points it has.
    image = ax.pcolorfast(cell_edges(_places(across)), cell_edges(_places(up)), shown.T, **style)
    if type(image) is AxesImage:
        # Blending would invent values between categories, and colouring before thinning is slow.
        image.set(interpolation="nearest", interpolation_stage="data")
    _mark_places(ax.xaxis, across)
    _mark_places(ax.yaxis, up)
    if is_angle(across) and is_angle(up):
        ax.set_box_aspect(1)
    if colorbar:
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.045, 1)))
        mark_axis(bar.ax.yaxis, values, names)


def _colour_scale(values: xr.DataArray) -> dict[str, Any]:
    reach = np.abs(values.values).max(initial=0.0, where=np.isfinite(values.values)) or 1.0
    if period := values.attrs.get("modulo"):
        name, norm = CYCLIC, Normalize(-period / 2, period / 2)
    elif kind_of(values) in SIGNED:
        name, norm = DIVERGING, Normalize(-reach, reach)
    elif kind_of(values) in FRACTIONS:
        name, norm = SEQUENTIAL, Normalize(0, 1)
    elif is_angle(values) and reach <= np.pi and values.min() < 0:
        name, norm = CYCLIC, Normalize(-np.pi, np.pi)
    else:
        name, norm = SEQUENTIAL, Normalize()
    return {"cmap": colormaps[name].with_extremes(bad=_UNKNOWN), "norm": norm}
