"""The figure by which a person checks what `oscnet gait` found."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet import plots
from oscnet.analysis import WavyOrder
from oscnet.plots._one_run import label_oscillators
from oscnet.plots._sides import in_body_order, sides_of
from oscnet.plots._style import literal

_TRACED_LEGS = 6
_TRACED_CYCLES = 4
_FOOTFALL_CYCLES = 12
_MOST_SAMPLES = 20_000  # for the panels of the wave


def gait_figure(walk: xr.Dataset, title: str) -> Figure:
    """The body plan and orbits; phases and footfalls; the wave over time; r_wavy, or the lags of few legs."""
    reference = walk["phase"].dropna("oscillator", how="all").isel(oscillator=0)  # as in the tables
    walk = walk.sel(oscillator=in_body_order(walk["phase"])["oscillator"])
    heights = [1.3, 1, 1, 0.9] if "location" in walk or "orbit" in walk else [1, 1, 0.9]
    figure = Figure(figsize=(12, 3 * sum(heights)), layout="constrained")
    figure.suptitle(literal(title))
    rows = figure.add_gridspec(len(heights), height_ratios=heights)
    *body, cycles, whole, bottom = (figure.add_subfigure(rows[row]) for row in range(len(heights)))
    for top in body:
        shown = [
            plot for name, plot in (("location", plots.body_plan), ("orbit", plots.orbits)) if name in walk
        ]
        for plot, ax in zip(shown, top.subplots(1, len(shown), squeeze=False)[0], strict=True):
            plot(walk.isel(time=walk["phase"].notnull().any("oscillator")), ax=ax)
    traced = _excerpt(walk.isel(oscillator=_neighbours(walk["phase"])), _TRACED_CYCLES)
    if "contact" in walk:
        left, right = cycles.subplots(1, 2)
        plots.footfalls(_excerpt(walk, _FOOTFALL_CYCLES), ax=right)
    else:
        left = cycles.subplots()
    plots.phase_traces(traced, ax=left)
    mapped = plots.phase_map(walk, ax=whole.subplots())
    if walk["phase"].isnull().any():
        mapped.set_title("green: no phase", loc="right", fontsize="small")
    if "k" in walk and walk["k"].notnull():
        left, right = bottom.subplots(1, 2)
        thinned = walk[["phase"]].isel(time=slice(None, None, 1 + walk.sizes["time"] // _MOST_SAMPLES))
        plots.wavenumber_profile(thinned, ax=left)
        plots.order_parameter(WavyOrder(walk["k"].item())(thinned), ax=right)
    else:
        _draw_lags(walk["phase"], reference, bottom.subplots())
    return figure


def _neighbours(phase: xr.DataArray) -> slice:
    """All of a few legs, or else those in the middle of the first row."""
    sides = sides_of(phase)
    first = max(0, (sides.count(sides[0]) - _TRACED_LEGS) // 2)
    return slice(first, first + _TRACED_LEGS)


def _excerpt(walk: xr.Dataset, cycles: int) -> xr.Dataset:
    """The start of the bout in which all the legs are seen for longest."""
    seen = (walk["phase"].count("oscillator") == walk["phase"].count("oscillator").max()).cumsum()
    before, after = (np.interp(walk[f"bout_{end}"], walk["time"], seen) for end in ("start", "stop"))
    bout = walk.isel(bout=(after - before).argmax())
    start, stop = bout["bout_start"].item(), bout["bout_stop"].item()
    return walk.sel(time=slice(start, np.fmin(stop, start + cycles * bout["bout_period"].item())))


def _draw_lags(phase: xr.DataArray, reference: xr.DataArray, ax: Axes) -> None:
    """Each leg's lead over the `reference`, sample by sample: a tight cloud is a steady gait."""
    stepping = phase.dropna("oscillator", how="all")
    shown = (
        (stepping - reference.variable).transpose("time", ...).values[:: 1 + stepping.sizes["time"] // 2000]
    )
    lead = (shown / (2 * np.pi) + 0.25) % 1 - 0.25  # so that neither 0 nor ½ is on an edge
    rows = np.arange(shown.shape[1]) + np.linspace(-0.3, 0.3, len(shown))[:, None]
    ax.scatter(lead, rows, 5, linewidths=0, alpha=0.5)
    ax.set(xlim=(-0.25, 0.75), xticks=np.arange(-1, 4) / 4, ylim=(shown.shape[1] - 0.5, -0.5))
    ax.set_xlabel(f"lead over {literal(reference['oscillator'].item())} (cycles)")
    label_oscillators(ax.yaxis, stepping)
    ax.set_title("a dot for each sample; time runs down each row", loc="right", fontsize="small")
