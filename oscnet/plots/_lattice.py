"""The phases of a lattice at one time, on its grid."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from oscnet._io.dataset import provenance_of, time_units_of
from oscnet._support.values import whole, wrapped
from oscnet.plots._one_run import one_run, sample_nearest
from oscnet.plots._style import PHASE_COLOURS, axes_or_new, literal, phase_bar


def lattice_snapshot(
    data: xr.Dataset, time: float | None = None, *, shape: Sequence[int] | None = None, ax: Axes | None = None
) -> Axes:
    """The phases of a two-dimensional lattice at one time, in a cyclic colour, which shows its spirals.

    Parameters
    ----------
    data : xarray.Dataset
        One run, with its oscillators numbered row by row. Row 0 is drawn on top, and unknown phases green.
    time : float, optional
        The sample nearest to this time is drawn. By default the last.
    shape : (int, int), optional
        The numbers of rows and of columns. By default those of the `Lattice` that was simulated.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset, plots
    >>> row, column = np.indices((20, 30))
    >>> vortex = phase_dataset([np.arctan2(row - 9.5, column - 14.5).ravel()], time=[0])
    >>> plots.lattice_snapshot(vortex, shape=(20, 30)).get_title()
    't = 0 s'
    """
    phase = one_run(data)
    grid, times = _grid_of(data, shape, phase.shape[1]), phase["time"].values
    sample = -1 if time is None else sample_nearest(phase, time)
    ax = axes_or_new(ax, (5.0, 4.0))
    image = ax.imshow(
        wrapped(phase.values[sample]).reshape(grid),
        cmap=PHASE_COLOURS,
        vmin=-np.pi,
        vmax=np.pi,
        origin="upper",
        interpolation="nearest",  # a blend of −π and π would be drawn as 0
    )
    ax.set(xlabel="column", ylabel="row")
    ax.set_title(f"t = {times[sample]:g} {literal(time_units_of(phase))}", fontsize="medium")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    phase_bar(image, ax, shrink=0.8)
    return ax


def _grid_of(data: xr.Dataset, shape: Sequence[int] | None, count: int) -> tuple[int, ...]:
    if shape is None:
        shape = provenance_of(data).get("network", {}).get("topology", {}).get("shape")
    if shape is None:
        raise ValueError("These phases were not simulated on a Lattice. Pass shape=(rows, columns).")
    grid = tuple(whole(length, "each length in shape") for length in np.atleast_1d(shape))
    if len(grid) != 2 or math.prod(grid) != count:
        raise ValueError(
            f"The figure needs rows and columns for {count} oscillators, but the shape is {grid}. "
            "Select one plane of oscillators, and pass its shape=(rows, columns)."
        )
    return grid
