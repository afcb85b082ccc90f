"""A measure against a parameter that is swept up and down."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet.plots._style import axes_or_new
from oscnet.plots._variables import chosen_variable, is_text, mark_curve

# Marker and line tell the directions apart without colour.
_STYLES: dict[str, dict[str, Any]] = {
    "rising": {"color": "#c1272d", "marker": ">", "linestyle": "-"},
    "falling": {"color": "#3b6fb0", "marker": "<", "linestyle": "--", "markerfacecolor": "white"},
}
_MOST_MARKERS = 25


def hysteresis_loop(
    data: xr.Dataset | xr.DataArray,
    back: xr.Dataset | xr.DataArray | None = None,
    *,
    variable: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A measure against a parameter on its way up and on its way down. The curves part where both are stable.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        A sweep over one parameter with `carry`, whose values may rise and then fall.
    back : xarray.Dataset or xarray.DataArray, optional
        A second sweep of that parameter, in the other direction.
    variable : str, optional
        What to draw. It may be left out where the choice is plain, as in `sweep_map`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import xarray as xr
    >>> from oscnet import plots
    >>> loop = xr.Dataset({"r": ("strength", [0, 0, 1, 1, 0])}, {"strength": [0, 1, 2, 1, 0]})
    >>> [line.get_label() for line in plots.hysteresis_loop(loop).lines]
    ['rising', 'falling']
    """
    sweeps = [_along_one_axis(sweep) for sweep in ([data] if back is None else [data, back])]
    if len({axis for _, axis in sweeps}) > 1:
        raise ValueError(
            f"The two sweeps must be of one parameter, not of {sweeps[0][1]} and {sweeps[1][1]}."
        )
    curves = [chosen_variable(sweep, variable) for sweep, _ in sweeps]
    if any(is_text(curve) or curve.ndim != 1 for curve in curves):
        raise ValueError("A loop needs a number for each point. Draw categories with sweep_map.")
    ax = axes_or_new(ax)
    draw_branches(ax, *curves)
    return ax


def draw_branches(ax: Axes, *curves: xr.DataArray) -> None:
    """Numbers over one parameter, with a line for each stretch in one direction."""
    legend = {}
    for curve in curves:
        parameter = curve[curve.dims[0]].values
        for direction, points in _branches(parameter):
            x, y = parameter[points], curve.values[points]
            (line,) = ax.plot(x, y, label=direction, linewidth=1.2, **_STYLES[direction])
            line.set(markersize=4.5, markevery=math.ceil(len(x) / _MOST_MARKERS))
            legend[direction] = line
    mark_curve(ax, curves[0])
    ax.legend(legend.values(), legend.keys(), frameon=False)


def _along_one_axis(sweep: xr.Dataset | xr.DataArray) -> tuple[xr.Dataset | xr.DataArray, str]:
    """The sweep without its axes of one value, and the name of the other."""
    if not isinstance(sweep, xr.Dataset | xr.DataArray):
        raise TypeError(f"Expected the Dataset of a sweep, not a {type(sweep).__name__}. Name a variable=.")
    sweep = sweep.squeeze(drop=True)
    axes = (
        sweep["failure"].dims if isinstance(sweep, xr.Dataset) and "failure" in sweep else tuple(sweep.dims)
    )
    if len(axes) != 1 or axes[0] not in sweep.coords or sweep[axes[0]].dtype.kind not in "iuf":
        raise ValueError(
            f"A loop needs one axis of numbers, but the sweep has {dict(sweep.sizes)}. "
            "Select or average along the others, as with .isel() or .mean()."
        )
    if isinstance(sweep, xr.Dataset):
        sweep = sweep.drop_dims([dim for dim in sweep.dims if dim != axes[0]])
    return sweep, str(axes[0])


def _branches(values: np.ndarray) -> Iterator[tuple[str, slice]]:
    """Each stretch in one direction. A turning point belongs to both; one that is repeated, once to each."""
    signs = np.sign(np.diff(values.astype(np.float64)))
    moves = np.flatnonzero(signs)
    if not len(moves):
        raise ValueError("A loop needs a parameter that changes, but it has one value throughout.")
    for sign, group in itertools.groupby(moves, signs.__getitem__):
        steps = list(group)
        yield "rising" if sign > 0 else "falling", slice(steps[0], steps[-1] + 2)
