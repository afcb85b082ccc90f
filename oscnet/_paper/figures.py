"""The figures of the paper's main text, 3 to 7."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet import plots
from oscnet._paper import published
from oscnet._paper.pipeline import SWEEP_DURATION, Reproduction
from oscnet._paper.walk import DURATION, TRUTH
from oscnet.analysis import WavyOrder
from oscnet.millipede import equilibrium_lines, steady_wave
from oscnet.plots._style import STABILITY_COLOURS, STABILITY_LINES, ticks_in_pi

ANGLES = np.linspace(-np.pi, np.pi, 601)  # for maps in closed form

LEGS = published.STEPPING_LEGS

# The settings that each figure states under its title.
CLOSED_FORM = f"closed form for $N = {LEGS}$, $K = 1$"
FROM_STANDING = "$K = 1$, from standing (all $θ = −π/2$)"
SWEPT = f"$N = {LEGS}$, {FROM_STANDING}, after {SWEEP_DURATION:g} s"
WALKED = f"$N = {LEGS}$ stepping legs, $K = 1$, $D = {TRUTH.noise:g}$, in a steady walk"

_CONFIDENCE = 0.95
_SHOWN_SECONDS = slice(0, 3)


def new_figure(width: float, height: float, title: str, setting: str) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(f"{title}\n{setting}", fontsize="medium")
    return figure


def caption(panels: Iterable[Axes], *texts: str) -> None:
    """Give each panel its letter and a few words."""
    for letter, ax, text in zip("abcdef", panels, texts, strict=False):
        ax.set_title("")
        ax.set_title(f"({letter}) {text}", loc="left", fontsize="medium")


def one_leg(results: Reproduction) -> Figure:
    leg = results.walk.phases.sel(oscillator=published.SHOWN_LEGS[-1:])
    figure = new_figure(12, 3.7, "Figure 3. One leg of the synthetic walk", WALKED)
    orbit, definition, trace = panels = figure.subplots(1, 3, width_ratios=[1.15, 1, 1.25])
    plots.orbits(leg, ax=orbit).locator_params(axis="x", nbins=4)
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
    figure = new_figure(8, 9, "Figure 4. The wave of the synthetic walk", WALKED)
    traces, over_time, legs, space_time = panels = figure.subplots(4, height_ratios=[3, 3, 1, 3.5])
    plots.phase_traces(phases.sel(oscillator=published.SHOWN_LEGS, time=_SHOWN_SECONDS), ax=traces)
    plots.order_parameter(order, ax=over_time)
    mean = float(r_wavy.mean())
    over_time.axhline(mean, color="0.15", linewidth=0.8, linestyle="--", label=f"mean, {mean:.3f}")
    over_time.legend(frameon=False, loc="lower right")
    plots.snapshot(phases, results.walk.typical_time, ax=legs)
    plots.phase_map(phases.sel(time=_SHOWN_SECONDS), ax=space_time)
    figure.axes[-1].set_visible(False)  # its colour bar; that of the panel above serves both
    caption(
        panels,
        "six neighbouring legs",
        f"order parameter for $k = {k:.2f}$",
        "all legs, at its median",
        "the wave runs from tail to head",
    )
    return figure


def draw_lines(ax: Axes, k: float, *, only: str | None = None, **style: Any) -> None:
    """The lags at which the wave `k` is an equilibrium: all, or `only` those of one stability."""
    lines = equilibrium_lines(k, legs=LEGS)
    beta = lines["beta"].values
    unbroken = np.abs(np.diff(beta, append=beta[:, -1:])) < np.pi
    for stability in [only] if only else STABILITY_LINES:
        shown = np.where(unbroken & (lines["stability"].values == stability), beta, np.nan)
        own = {"color": STABILITY_COLOURS[stability], "linestyle": STABILITY_LINES[stability], "linewidth": 2}
        drawn = ax.plot(lines["alpha"], shown.T, **(own | style))
        drawn[0].set_label(f"predicted: {stability} wave" if only else stability)
    ax.set(xlim=(-np.pi, np.pi), ylim=(-np.pi, np.pi), xlabel="$α$ (rad)", ylabel="$β$ (rad)", box_aspect=1)
    ticks_in_pi(ax.xaxis)
    ticks_in_pi(ax.yaxis)


def ridge(results: Reproduction) -> Figure:
    title = f"Figure 5. The wavenumber $k = {published.K}$ fixes a line, and a noisy walk a point on it"
    figure = new_figure(10.6, 5.7, title, SWEPT)
    whole, close = panels = figure.subplots(1, 2)
    plots.sweep_map(results.grid["r_wavy"].sel(k=published.K), ax=whole)
    lags = ["alpha", "beta"]
    fit = results.walk.fit.sel(parameter=lags, other_parameter=lags)
    centre, region = fit["estimate"].values, _confidence_region(fit)
    for ax in panels:
        draw_lines(ax, published.K, only="stable", linewidth=1)
        ax.fill(
            *region.T,
            facecolor="#00000030",
            edgecolor="black",
            linewidth=1,
            zorder=3,
            label="95% confidence region",
        )
    example = published.EXAMPLE_ALPHA, published.EXAMPLE_BETA
    whole.plot(
        *example, "o", color="black", markerfacecolor="white", markersize=5, label="the example of figure 6"
    )
    close.plot(*centre, "o", color="black", markersize=4, zorder=4, label="fit")
    close.plot(
        *map(TRUTH.parameter, lags),
        "x",
        color="#3b6fb0",
        markeredgewidth=2,
        zorder=5,
        label="the walk's true lags",
    )
    reach = 1.6 * np.abs(region - centre).max() * np.array([-1, 1])
    close.set(xlim=centre[0] + reach, ylim=centre[1] + reach)
    keys = {label: key for ax in panels for key, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize="small"
    )
    caption(
        panels, "order parameter over the lags", f"the fit to {DURATION:g} s of the synthetic walk, enlarged"
    )
    return figure


def _confidence_region(fit: xr.Dataset) -> np.ndarray:
    """The outline `[point, parameter]` of two estimates' confidence ellipse."""
    radius, turn = np.sqrt(-2 * np.log(1 - _CONFIDENCE)), np.linspace(0, 2 * np.pi, 100)
    circle = radius * np.column_stack([np.cos(turn), np.sin(turn)])
    return fit["estimate"].values + circle @ np.linalg.cholesky(fit["covariance"].values).T


def simulated_wave(results: Reproduction) -> Figure:
    lags = f"$α = {published.EXAMPLE_ALPHA / np.pi:.3f}π$, $β = {published.EXAMPLE_BETA / np.pi:.3f}π$"
    figure = new_figure(8, 6.7, f"Figure 6. The model at {lags}", FROM_STANDING)
    over_time, traces, legs = panels = figure.subplots(3, height_ratios=[3, 3, 1])
    for example, line in ((results.example, "-"), (results.one_leg_more, "--")):
        plots.order_parameter(WavyOrder(published.K)(example.run.isel(time=slice(1, None))), ax=over_time)
        over_time.lines[-1].set(label=f"$N = {example.run.sizes['oscillator']}$", linestyle=line)
    over_time.set_xscale("log")
    over_time.legend(frameon=False, loc="lower right")
    names = [f"leg{number + 1}" for number in range(published.LEGS - LEGS, published.LEGS)]
    strides = results.example.strides.assign_coords(oscillator=names)
    plots.phase_traces(strides.sel(oscillator=published.SHOWN_LEGS), ax=traces)
    plots.snapshot(strides, ax=legs)
    caption(
        panels,
        f"order parameter for $k = {published.K}$",
        f"six neighbours of the {LEGS} legs, once locked",
        f"all {LEGS} legs",
    )
    return figure


def stable_wavenumbers(waves: xr.Dataset) -> xr.DataArray:
    """`k`, or NaN where the wave is unstable. Waves whose k differ by N − 1 are the same."""
    return waves["k"].where(waves["stability"] != "unstable").assign_attrs(modulo=LEGS - 1)


def wavenumbers(results: Reproduction) -> Figure:
    figure = new_figure(10.6, 5, "Figure 7. Wavenumber of the stable wave", CLOSED_FORM)
    principal, either = panels = figure.subplots(1, 2)
    waves = steady_wave(ANGLES, ANGLES, legs=LEGS, branch="principal")
    plots.sweep_map(stable_wavenumbers(waves), ax=principal, colorbar=False)
    plots.sweep_map(stable_wavenumbers(steady_wave(ANGLES, ANGLES, legs=LEGS)), ax=either)
    caption(panels, "$Φ_0 = (β − α)/2$ alone, grey where unstable", "with $Φ_0 + π$ in the grey regions")
    return figure
