"""Eigenvalues in the complex plane."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oscnet.plots._maps import STABILITY_COLOURS
from oscnet.plots._one_run import require_one_run
from oscnet.plots._style import axes_or_new


def spectrum(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The eigenvalues from `LinearStability`, coloured by whether each mode decays, stays or grows."""
    if not isinstance(data, xr.Dataset) or not {"eigenvalue_real", "eigenvalue_imag"} <= set(data):
        raise ValueError("There are no eigenvalues here. Pass the result of LinearStability.")
    require_one_run(data["eigenvalue_real"], ("mode",))
    real, imaginary = np.ravel(data["eigenvalue_real"]), np.ravel(data["eigenvalue_imag"])
    if np.isnan(real).all():
        raise ValueError("There are no eigenvalues to draw: no locked state was found, or it has no modes.")
    ax = axes_or_new(ax)
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    ax.axvline(0, color="0.5", linewidth=0.8, zorder=0)
    for verdict, chosen in {"stable": real < 0, "neutral": real == 0, "unstable": real > 0}.items():
        if chosen.any():
            colour = STABILITY_COLOURS[verdict]
            ax.scatter(
                real[chosen], imaginary[chosen], 18, color=colour, linewidths=0, label=f"{verdict} modes"
            )
    ax.set(xlabel="Re $λ$ (1/s)", ylabel="Im $λ$ (rad/s)")
    ax.locator_params(nbins=5)
    ax.legend(frameon=False, handletextpad=0)
    return ax
