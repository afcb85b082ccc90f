"""The figure by which a person checks what `oscnet gait` found."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet import plots
from oscnet.analysis import WavyOrder
from oscnet.plots._one_run import label_oscillators
from oscnet.plots._style import literal

_TRACED_LEGS = 6
_TRACED_CYCLES = 4


def gait_figure(walk: xr.Dataset, title: str) -> Figure:
    """Orbits, phases and the wave over time; then r_wavy against k and time, or the lags of few legs."""
    figure = Figure(figsize=(12, 10), layout="constrained")
    figure.suptitle(literal(title))
    rows = figure.add_gridspec(3, height_ratios=[1.3, 1, 0.9])
    top, middle, bottom = (figure.add_subfigure(rows[row]) for row in range(3))
    if "orbit" in walk:
        left, right = top.subplots(1, 2)
        plots.orbits(walk, ax=left)
    else:
        right = top.subplots()
    plots.phase_traces(_excerpt(walk), ax=right)
    plots.phase_map(walk, ax=middle.subplots())
    if "k" in walk and walk["k"].notnull():
        left, right = bottom.subplots(1, 2)
        plots.wavenumber_profile(walk, ax=left)
        plots.order_parameter(WavyOrder(walk["k"].item())(walk), ax=right)
    else:
        _draw_lags(walk["phase"], bottom.subplots())
    return figure


def _excerpt(walk: xr.Dataset) -> xr.Dataset:
    """A few legs from mid-body, for a few cycles from the first time at which most of them are known."""
    first = max(0, (walk.sizes["oscillator"] - _TRACED_LEGS) // 2)
    legs = walk.isel(oscillator=slice(first, first + _TRACED_LEGS))
    start = float(legs["phase"].count("oscillator").idxmax("time"))
    span = _TRACED_CYCLES * walk["period"].to_series().median()
    return legs.sel(time=slice(start, start + span if np.isfinite(span) else None))


def _draw_lags(phase: xr.DataArray, ax: Axes) -> None:
    """Each leg's lead over the first, sample by sample: a tight cloud is a steady gait."""
    stepping = phase.dropna("oscillator", how="all")
    shown = stepping.transpose("time", "oscillator").values[:: 1 + stepping.sizes["time"] // 2000]
    lead = ((shown - shown[:, :1]) / (2 * np.pi) + 0.25) % 1 - 0.25  # so that neither 0 nor ½ is on an edge
    rows = np.arange(shown.shape[1]) + np.linspace(-0.3, 0.3, len(shown))[:, None]
    ax.scatter(lead, rows, 5, linewidths=0, alpha=0.5)
    ax.set(xlim=(-0.25, 0.75), xticks=np.arange(-1, 4) / 4, ylim=(shown.shape[1] - 0.5, -0.5))
    ax.set_xlabel(f"lead over {literal(stepping['oscillator'].values[0])} (cycles)")
    label_oscillators(ax.yaxis, stepping)
