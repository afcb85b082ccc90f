"""The walking wave, in motion."""

from typing import cast

import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet._support.values import positive
from oscnet.plots._one_run import one_run
from oscnet.plots._snapshot import axes_for_circles, draw_circles


def animate_wave(data: xr.Dataset, *, fps: float = 30.0, ax: Axes | None = None) -> FuncAnimation:
    """Animate the `plots.snapshot` of each sample in turn.

    Parameters
    ----------
    data : xarray.Dataset
        The phases of one run or recording.
    fps : float, default 30
        How many samples to show in a second.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Write it with ``.save("wave.gif")``.

    Examples
    --------
    >>> from oscnet import phase_dataset, plots
    >>> movie = plots.animate_wave(phase_dataset([[0, 1], [1, 2]], [0, 1]))
    >>> movie.save("wave.gif", writer="pillow")
    """
    phase = one_run(data)
    interval = 1000 / positive(fps, "fps")
    ax = axes_for_circles(phase, ax)
    return FuncAnimation(cast(Figure, ax.figure), draw_circles(phase, ax), len(phase), interval=interval)
