"""An estimated coupling function, with its band and the differences that the data cover."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet.plots._one_run import require_one_run
from oscnet.plots._style import axes_or_new, literal, ticks_in_pi


def coupling_function(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """A coupling function and its 95% band: solid where the data lie, and dotted where it is extrapolated.

    Parameters
    ----------
    data : xarray.Dataset
        The result of `CouplingFunction`, for one recording or pool.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from oscnet import Network, plots
    >>> from oscnet.analysis import CouplingFunction
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> run = Network(Chain(2), Kuramoto(0.5), omega=[5, 8], noise=0.001).simulate(30, seed=0)
    >>> found = CouplingFunction(Chain(2), max_order=1)(run)
    >>> plots.coupling_function(found, ax=Figure().subplots()).get_ylabel()
    'coupling (rad/s)'
    """
    if not isinstance(data, xr.Dataset) or not {"coupling", "covered"} <= set(data):
        raise ValueError("There is no coupling function here. Pass the result of CouplingFunction(topology).")
    require_one_run(data["coupling"], ("offset", "difference"))
    curves = (
        [data.isel(offset=row) for row in range(data.sizes["offset"])] if "offset" in data.dims else [data]
    )
    if data["shared"]:
        curves = curves[:1]

    ax = axes_or_new(ax)
    difference = data["difference"].values
    for curve in curves:
        value, lower, upper, covered = (
            curve[name].values for name in ("coupling", "lower", "upper", "covered")
        )
        label = None if data["shared"] else f"offset {int(curve['offset']):+d}".replace("-", "−")
        (line,) = ax.plot(difference, np.where(covered, value, np.nan), linewidth=1.6, label=label)
        ax.plot(difference, value, ":", color=line.get_color(), linewidth=1.0)
        for where, alpha in ((np.isfinite(upper), 0.1), (np.isfinite(upper) & covered, 0.2)):
            ax.fill_between(difference, lower, upper, where, color=line.get_color(), alpha=alpha, linewidth=0)
    if not np.isfinite(data["upper"]).all():
        ax.set_title("undetermined: the differences do not vary", fontsize="medium")
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    unit = "frame" if data.attrs.get("time_units") == "frames" else data.attrs.get("time_units", "s")
    ax.set_xlabel(r"$\theta_\mathrm{source} - \theta_\mathrm{target}$ (rad)")
    ax.set(ylabel=f"coupling (rad/{literal(unit)})", xlim=(-np.pi, np.pi))
    ticks_in_pi(ax.xaxis)
    if not data["shared"]:
        ax.legend(frameon=False)
    return ax
