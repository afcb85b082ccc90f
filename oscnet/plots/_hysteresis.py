"""A measure against a parameter that is swept up and down."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet.plots._maps import sweep_map
from oscnet.plots._style import axes_or_new

# Marker and line tell the directions apart without colour.
_STYLES = {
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
    ax, legend = axes_or_new(ax), {}
    for sweep, axis in sweeps:
        for direction, points in _branches(sweep[axis].values):
            drawn = len(ax.lines)
            if len(sweep_map(sweep.isel({axis: points}), variable, ax=ax).lines) == drawn:
                raise ValueError("A loop needs a variable of numbers. Draw categories with sweep_map.")
            line = ax.lines[-1]
            every = -(-(points.stop - points.start) // _MOST_MARKERS)
            line.set(label=direction, markersize=4.5, markevery=every, **_STYLES[direction])
            legend[direction] = line
    ax.legend(legend.values(), legend.keys(), frameon=False)
    return ax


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
