"""Phase against time: as a map over all oscillators, or as traces of a few."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from oscnet._support.values import wrapped
from oscnet.plots._one_run import label_oscillators, one_run
from oscnet.plots._sides import in_body_order
from oscnet.plots._style import (
    PHASE_COLOURS,
    SEQUENTIAL,
    axes_or_new,
    cell_edges,
    literal,
    phase_bar,
    ticks_in_pi,
    time_label,
)

_MOST_CELLS = 2000  # along either side of a map; no figure has the pixels to show more
_LONGEST_LEGEND = 8


def phase_map(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Phase in a cyclic colour, against time and oscillator. A wave makes slanted bands.

    The first oscillator is on top; for a body, the left side is above the right. Unknown phases are green.

    Parameters
    ----------
    data : xarray.Dataset
        The phases of one run or recording.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from oscnet import phase_dataset, plots
    >>> plots.phase_map(phase_dataset([[0, 1], [2, 3]], [0, 1]), ax=Figure().subplots()).get_xlabel()
    'time (s)'
    """
    phase = in_body_order(one_run(data))
    ax = axes_or_new(ax)
    every_time, every_oscillator = (-(-size // _MOST_CELLS) for size in phase.shape)
    shown = phase[::every_time, ::every_oscillator]
    mesh = ax.pcolormesh(
        cell_edges(shown["time"].values),
        cell_edges(np.arange(phase.shape[1])[::every_oscillator]),
        wrapped(shown.values).T,
        cmap=PHASE_COLOURS,
        norm=Normalize(-np.pi, np.pi),
        rasterized=True,
    )
    ax.yaxis.set_inverted(True)
    label_oscillators(ax.yaxis, phase)
    ax.set_xlabel(time_label(data))
    phase_bar(mesh, ax)
    return ax


def phase_traces(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each phase within ±π against time.

    Parameters
    ----------
    data : xarray.Dataset
        The phases of one run or recording. Select a few oscillators first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from oscnet import phase_dataset, plots
    >>> plots.phase_traces(phase_dataset([[0, 1], [2, 3]], [0, 1]), ax=Figure().subplots()).get_ylabel()
    'phase (rad)'
    """
    phase = one_run(data)
    ax = axes_or_new(ax)
    count = phase.shape[1]
    colours = ScalarMappable(Normalize(0, max(count - 1, 1) / 0.9), SEQUENTIAL)  # short of its pale end
    for place, label in enumerate(phase["oscillator"].values):
        time, angle = phase["time"].values.astype(float), wrapped(phase.values[:, place])
        resets = 1 + np.flatnonzero(np.abs(np.diff(angle)) > np.pi)
        ax.plot(
            np.insert(time, resets, np.nan),
            np.insert(angle, resets, np.nan),
            color=colours.to_rgba(np.array(place)),
            linewidth=1.2,
            label=literal(label),
        )
    ax.set(xlabel=time_label(data), ylabel="phase (rad)", ylim=(-1.05 * np.pi, 1.05 * np.pi))
    ax.margins(x=0)
    ticks_in_pi(ax.yaxis)
    if count <= _LONGEST_LEGEND:
        names = [str(line.get_label()) for line in ax.lines[-count:]]
        ax.legend(ax.lines[-count:], names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    else:
        bar = ax.figure.colorbar(colours, ax=ax)
        bar.ax.set_ylim(count - 1, 0)
        label_oscillators(bar.ax.yaxis, phase)
    return ax
