"""The figures of the paper's main text, 3 to 7."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet import plots
from oscnet._paper import published
from oscnet._paper.pipeline import SWEEP_DURATION, Reproduction
from oscnet.analysis import WavyOrder
from oscnet.millipede import steady_wave

ANGLES = np.linspace(-np.pi, np.pi, 601)  # for maps in closed form

_SHOWN_SECONDS = slice(0, 3)


def new_figure(width: float, height: float, title: str) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontsize="medium")
    return figure


def caption(panels: Iterable[Axes], *texts: str) -> None:
    """Give each panel its letter and a few words."""
    for letter, ax, text in zip("abcdef", panels, texts, strict=False):
        ax.set_title("")
        ax.set_title(f"({letter}) {text}", loc="left", fontsize="medium")


def one_leg(results: Reproduction) -> Figure:
    leg = results.walk.phases.sel(oscillator=published.SHOWN_LEGS[-1:])
    figure = new_figure(12, 3.4, "Figure 3. One leg of the synthetic walk")
    orbit, definition, trace = panels = figure.subplots(1, 3, width_ratios=[1.15, 1, 1.25])
    plots.orbits(leg, ax=orbit)
    _draw_definition(definition)
    plots.phase_traces(leg.sel(time=_SHOWN_SECONDS), ax=trace)
    caption(panels, "orbit, seen from the body", "the phase $θ$, head to the left", "phase")
    return figure


def _draw_definition(ax: Axes) -> None:
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    ax.plot(turn.real, turn.imag, color="0.6", linewidth=1)
    places = {
        -1 + 0j: ("±π\nfront", "right", "center"),
        -1j: ("−π/2, touching down", "center", "top"),
        1 + 0j: ("0\nback", "left", "center"),
        1j: ("π/2, lifted", "center", "bottom"),
    }
    for place, (words, across, up) in places.items():
        ax.plot(place.real, place.imag, "o", color="0.15")
        ax.text(1.14 * place.real, 1.14 * place.imag, words, ha=across, va=up)
        tail, head = place * np.exp([0.7j, 0.9j])
        ax.annotate(
            "",
            (head.real, head.imag),
            (tail.real, tail.imag),
            arrowprops={"arrowstyle": "-|>", "color": "0.15"},
        )
    ax.set(xlim=(-1.8, 1.8), ylim=(-1.45, 1.45), aspect="equal")
    ax.set_axis_off()


def measured_wave(results: Reproduction) -> Figure:
    phases, k = results.walk.phases, results.walk.k
    order = WavyOrder(k)(phases)
    r_wavy = order["r_wavy"]
    typical_time = float(abs(r_wavy - r_wavy.median()).idxmin("time"))
    figure = new_figure(8, 6.4, "Figure 4. The wave of the synthetic walk")
    traces, over_time, legs = panels = figure.subplots(3, height_ratios=[3, 3, 1])
    plots.phase_traces(phases.sel(oscillator=published.SHOWN_LEGS, time=_SHOWN_SECONDS), ax=traces)
    plots.order_parameter(order, ax=over_time)
    mean = float(r_wavy.mean())
    over_time.axhline(mean, color="0.15", linewidth=0.8, linestyle="--", label=f"mean, {mean:.3f}")
    over_time.legend(frameon=False, loc="lower right")
    plots.snapshot(phases, typical_time, ax=legs)
    caption(panels, "six neighbouring legs", f"order parameter for $k = {k}$", "all legs, at its median")
    return figure


def ridge(results: Reproduction) -> Figure:
    k = results.walk.k
    figure = new_figure(
        6.3, 4.9, f"Figure 5. Order parameter for $k = {k}$, {SWEEP_DURATION:g} s after standing"
    )
    ax = plots.sweep_map(results.grid["r_wavy"].sel(k=k), ax=figure.subplots())
    example = published.EXAMPLE_ALPHA, published.EXAMPLE_BETA
    ax.plot(
        *example, "o", color="black", markerfacecolor="white", markersize=5, label="the example of figure 6"
    )
    ax.legend(loc="upper left", handletextpad=0, fontsize="small", framealpha=0.9)
    return figure


def simulated_wave(results: Reproduction) -> Figure:
    walk = results.walk
    lags = f"$α = {published.EXAMPLE_ALPHA / np.pi:.3f}π$, $β = {published.EXAMPLE_BETA / np.pi:.3f}π$"
    figure = new_figure(8, 6.4, f"Figure 6. The model at {lags}")
    over_time, traces, legs = panels = figure.subplots(3, height_ratios=[3, 3, 1])
    for example in (results.example, results.one_leg_more):
        plots.order_parameter(WavyOrder(walk.k)(example.run.sel(time=slice(0, 5000))), ax=over_time)
        over_time.lines[-1].set_label(f"{example.run.sizes['oscillator']} legs")
    over_time.legend(frameon=False, loc="lower right")
    strides = results.example.strides.assign_coords(oscillator=walk.phases["oscillator"].values)
    plots.phase_traces(strides.sel(oscillator=published.SHOWN_LEGS), ax=traces)
    plots.snapshot(strides, ax=legs)
    caption(panels, f"order parameter for $k = {walk.k}$", "six neighbouring legs, once locked", "all legs")
    return figure


def stable_wavenumbers(waves: xr.Dataset) -> xr.DataArray:
    """`k`, or NaN where the wave is unstable."""
    return waves["k"].where(waves["stability"] != "unstable")


def wavenumbers(results: Reproduction) -> Figure:
    figure = new_figure(10.6, 4.8, "Figure 7. Wavenumber of the stable wave")
    principal, either = panels = figure.subplots(1, 2)
    legs = results.walk.legs
    plots.sweep_map(
        stable_wavenumbers(steady_wave(ANGLES, ANGLES, legs=legs, branch="principal")), ax=principal
    )
    plots.sweep_map(steady_wave(ANGLES, ANGLES, legs=legs), "k", ax=either)
    caption(panels, "$Φ_0 = (β − α)/2$ alone, grey where unstable", "with $Φ_0 + π$ in the grey regions")
    return figure
