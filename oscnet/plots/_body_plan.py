"""The plan of a body: where its parts lie, and what each was taken for."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet.plots._sides import SIDE_COLOURS
from oscnet.plots._style import axes_or_new, literal

_MOST_NAMES = 6  # of one side
_MARGIN = 0.15


def body_plan(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each part at its usual location, with the head to the left. A line joins each side's legs in order.

    Parameters
    ----------
    data : xarray.Dataset
        The result of `read_phases`, or of `oscnet.ingest.body_plan`, which also holds the other parts.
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
    >>> walk = read_phases(synthetic_walk(legs=6, idle=0, duration=4))
    >>> plots.body_plan(walk, ax=Figure().subplots()).get_xlabel()
    'backward (body lengths)'
    """
    if not isinstance(data, xr.Dataset) or not {"location", "side", "place"} <= set(data.variables):
        raise ValueError("There is no body plan here. Pass the result of read_phases or of ingest.body_plan.")
    (dim,) = data["place"].dims
    names, side, place = (data[name].values for name in (dim, "side", "place"))
    location = data["location"].transpose(dim, ...).values
    units = literal(data["location"].attrs.get("units", "1"))
    ax = axes_or_new(ax)
    ax.plot(*location[place < 0].T, "x", color="0.6", markersize=4)
    named = np.flatnonzero(place < 0).tolist() if np.sum(place < 0) <= _MOST_NAMES else []
    for name, colour in SIDE_COLOURS.items():
        row = np.flatnonzero((side == name) & (place >= 0))
        row = row[np.argsort(place[row])]
        if len(row):
            label = "side unknown" if name == "unknown" else name
            ax.plot(
                *location[row].T, "s-" if name == "right" else "o-", color=colour, markersize=4, label=label
            )
            named += row.tolist() if len(row) <= _MOST_NAMES else [row[0], row[-1]]
    for part in named:
        ax.annotate(
            literal(names[part]), location[part], (0, 5), textcoords="offset points", ha="center", size=7
        )
    ax.set(xlabel=f"backward ({units})", ylabel=f"across ({units})")
    # Margins alone would be given up for the equal aspect, and the frame would cross the names.
    low, high = np.nanmin(location, axis=0), np.nanmax(location, axis=0)
    ax.update_datalim([low - _MARGIN * (high - low), high + _MARGIN * (high - low)])
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax
