"""The footfall diagram: when each foot is on the ground."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet.ingest._series import runs_of
from oscnet.ingest._stance.contact import warn_of_doubts
from oscnet.plots._one_run import one_run
from oscnet.plots._sides import SIDE_COLOURS, in_body_order, label_every_leg, sides_of
from oscnet.plots._style import axes_or_new, cell_edges, time_label


def footfalls(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """A bar for each stance, with the left legs above the right ones and the head on top.

    Swing is white, and times at which the contact is unknown are grey.

    Parameters
    ----------
    data : xarray.Dataset
        Phases with the variable `contact`: from tracks of legs, 0/1 signals, or events with lift-offs.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from oscnet import phases_from_events, plots
    >>> walk = phases_from_events({"L": [0, 1, 2], "R": [0.5, 1.5]}, lift_offs={"L": [0.6, 1.6], "R": [1.1]})
    >>> plots.footfalls(walk, ax=Figure().subplots()).get_xlabel()
    'time (s)'
    """
    one_run(data)
    if "contact" not in data:
        raise ValueError(
            "This Dataset has no 'contact'. Use tracks of legs, 0/1 signals, or events with lift_offs."
        )
    warn_of_doubts(data["contact"])
    contact = in_body_order(data["contact"].transpose("time", "oscillator"))
    edges = cell_edges(contact["time"].values)
    ax = axes_or_new(ax)
    for row, (series, side) in enumerate(zip(contact.values.T, sides_of(contact), strict=True)):
        for mask, colour in ((np.isnan(series), "0.9"), (series >= 1 / 2, SIDE_COLOURS[side])):
            spans = [(edges[run.start], edges[run.stop] - edges[run.start]) for run in runs_of(mask)]
            ax.broken_barh(spans, (row - 0.4, 0.8), facecolors=colour, linewidth=0)
    ax.set(xlabel=time_label(data), xlim=edges[[0, -1]], ylim=(contact.shape[1] - 0.5, -0.5))
    label_every_leg(ax.yaxis, contact)
    ax.set_ylabel("stance")
    return ax
