"""The paths of the leg tips, as the body sees them."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet._support.values import wrapped
from oscnet.plots._one_run import one_run
from oscnet.plots._style import CYCLIC, axes_or_new, literal, phase_bar

_MOST_POINTS = 600  # of one leg


def orbits(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each leg's orbit, head to the left, coloured by phase and grey where that is unknown.

    Several legs are set out in rows, all to one scale.

    Parameters
    ----------
    data : xarray.Dataset
        The result of `read_phases`. Phases with no `orbit` are drawn on unit circles.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from oscnet import plots, read_phases
    >>> from oscnet.millipede import synthetic_walk
    >>> walk = read_phases(synthetic_walk(legs=4, idle=0, duration=4))
    >>> plots.orbits(walk, ax=Figure().subplots()).get_xlabel()
    'backward (body lengths)'
    """
    if isinstance(data, xr.Dataset) and "oscillator" in data.coords and "oscillator" not in data.dims:
        data = data.expand_dims("oscillator")
    phase = one_run(data)
    # A random choice of samples, since a regular one can fall in step with the cycle.
    times = np.sort(np.random.default_rng(0).permutation(len(phase))[:_MOST_POINTS])
    angle = wrapped(phase.values[times])
    if "orbit" in data:
        backward, up = data["orbit"].transpose("space", "time", "oscillator").values[:, times]
        units = literal(data["orbit"].attrs.get("units", "1"))
    else:
        backward, up, units = np.cos(angle), np.sin(angle), "radii"
    if np.isnan(backward).all():
        raise ValueError("No point of these orbits is known. Select other legs or times.")

    count = phase.shape[1]
    width, height = (2.5 * np.nanquantile(np.abs(values), 0.995) for values in (backward, up))
    height += 0.25 * width  # room for a name
    columns = min(count, math.ceil(math.sqrt(1.5 * count * height / width)))
    row, column = np.divmod(np.arange(count), columns)
    x, y = backward + width * column, up - height * row

    ax = axes_or_new(ax)
    size = 6 if count <= 6 else 1.5
    # Grey beneath every point shows those of unknown phase, and outlines the colour map's pale end.
    ax.scatter(x, y, 2.5 * size, color="0.6", linewidths=0, rasterized=True)
    dots = ax.scatter(x, y, size, angle, cmap=CYCLIC, vmin=-np.pi, vmax=np.pi, linewidths=0, rasterized=True)
    for label, left, below in zip(phase["oscillator"].values, width * column, height * row, strict=True):
        top = height / 2 - below - 0.14 * width
        ax.text(left, top, literal(label), ha="center", va="bottom", fontsize="small" if count <= 6 else 6)
    ax.set(xlabel=f"backward ({units})", ylabel=f"up ({units})", aspect="equal")
    ax.update_datalim([(-width / 2, height / 2 + 0.05 * width)])
    ax.autoscale_view()
    phase_bar(dots, ax)
    return ax
