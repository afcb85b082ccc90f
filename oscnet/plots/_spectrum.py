"""Eigenvalues in the complex plane."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet.plots._one_run import require_one_run
from oscnet.plots._style import STABILITY_COLOURS, STABILITY_MARKERS, axes_or_new


def spectrum(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The eigenvalues from `LinearStability`, marked by whether each mode decays, stays or grows.

    Parameters
    ----------
    data : xarray.Dataset
        The result of `LinearStability` for one state.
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
    >>> from oscnet.analysis import LinearStability
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> network = Network(Chain(4), Kuramoto())
    >>> modes = LinearStability(network)(network.simulate(1, initial_phase=0))
    >>> plots.spectrum(modes, ax=Figure().subplots()).get_legend_handles_labels()[1]
    ['stable modes']
    """
    if not isinstance(data, xr.Dataset) or not {"eigenvalue_real", "eigenvalue_imag"} <= set(data):
        raise ValueError("There are no eigenvalues here. Pass the result of LinearStability.")
    require_one_run(data["eigenvalue_real"], ("mode",))
    real, imaginary = np.ravel(data["eigenvalue_real"]), np.ravel(data["eigenvalue_imag"])
    if np.isnan(real).all():
        raise ValueError("There are no eigenvalues to draw: no locked state was found, or it has no modes.")
    ax = axes_or_new(ax)
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    ax.axvline(0, color="0.5", linewidth=0.8, zorder=0)
    for stability, chosen in {"stable": real < 0, "neutral": real == 0, "unstable": real > 0}.items():
        if chosen.any():
            colour, marker = STABILITY_COLOURS[stability], STABILITY_MARKERS[stability]
            ax.scatter(
                real[chosen],
                imaginary[chosen],
                18,
                color=colour,
                marker=marker,
                linewidths=0,
                label=f"{stability} modes",
            )
    ax.set(xlabel="Re $λ$ (1/s)", ylabel="Im $λ$ (rad/s)")
    ax.locator_params(nbins=5)
    ax.legend(frameon=False, handletextpad=0)
    return ax
