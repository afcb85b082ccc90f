"""The figures of Appendix B, and one that the paper does not have."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet import plots
from oscnet._paper import published
from oscnet._paper.figures import (
    ANGLES,
    CLOSED_FORM,
    LEGS,
    SWEPT,
    WALKED,
    caption,
    draw_lines,
    new_figure,
    stable_wavenumbers,
)
from oscnet._paper.pipeline import Reproduction
from oscnet.millipede import estimate_parameters, steady_wave
from oscnet.plots._style import title_colour_bar


def equilibria(results: Reproduction) -> Figure:
    figure = new_figure(
        4.9, 5.4, f"Figure B1. Where the wave $k = {published.K}$ is an equilibrium", CLOSED_FORM
    )
    draw_lines(figure.subplots(), published.K)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def three_waves(results: Reproduction) -> Figure:
    r_wavy = results.grid["r_wavy"]
    wavenumbers = r_wavy["k"].values
    figure = new_figure(12, 7.4, "Figure B2. Three waves: linear stability above, simulation below", SWEPT)
    above, below = figure.subplots(2, len(wavenumbers))
    for k, theory, simulation in zip(wavenumbers, above, below, strict=True):
        draw_lines(theory, k)
        plots.sweep_map(r_wavy.sel(k=k), ax=simulation, colorbar=simulation is below[-1])
    above[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    caption(above, *(f"$k = {k:.2f}$" for k in wavenumbers))
    return figure


def wavenumber_map(results: Reproduction) -> Figure:
    waves = steady_wave(ANGLES, ANGLES, legs=LEGS, branch="principal")
    figure = new_figure(
        6.3, 5.1, "Figure B3. Wavenumber of $Φ_0 = (β − α)/2$, grey where unstable", CLOSED_FORM
    )
    k = stable_wavenumbers(waves)
    ax = plots.sweep_map(k, ax=figure.subplots())
    levels = abs(published.K) * np.array([-1, 0, 1])
    contours = ax.contour(ANGLES, ANGLES, k.T, levels, colors="white", linewidths=0.7, linestyles="-")
    gaps = 2 * np.pi * levels / (LEGS - 1)
    ax.clabel(contours, fmt="$k = %g$", fontsize="small", manual=[(-gap, gap) for gap in gaps])
    return figure


def stable_regions(results: Reproduction) -> Figure:
    waves = steady_wave(ANGLES, ANGLES, legs=LEGS, branch="principal")
    figure = new_figure(12, 5, "Figure B4. Stability of the wave $Φ_0 = (β − α)/2$", CLOSED_FORM)
    regions, rates = panels = figure.subplots(1, 2)
    plots.sweep_map(waves, "stability", ax=regions)
    unstable = waves["stability"] == "unstable"
    regions.contourf(ANGLES, ANGLES, unstable.T, [0.5, 1.5], colors="none", hatches=["//"])
    regions.contour(ANGLES, ANGLES, unstable.T, [0.5], colors="black", linestyles="--")
    # Growth is hundreds of times quicker than the slowest decay, so one colour scale cannot show both.
    decay = -waves["eigenvalue_real"].where(~unstable)
    plots.sweep_map(decay.rename("slowest decay rate").assign_attrs(units="1/s"), ax=rates)
    caption(
        panels, "hatched where unstable, dashed where neutral", "how fast it attracts, grey where unstable"
    )
    return figure


def order_parameters(results: Reproduction) -> Figure:
    legs, k = results.walk.legs, results.walk.k
    rng, shift = np.random.default_rng(0), 2 * np.pi * k * np.linspace(0, 1, legs)
    wave = results.walk.phases["phase"].sel(time=results.walk.typical_time).values
    figure = new_figure(
        12, 3.7, "Figure B5. An order parameter is the length of the mean of unit vectors", WALKED
    )
    panels = figure.subplots(1, 4)
    _draw_phasors(panels[0], rng.normal(1.0, 0.3, legs), "$r$")
    _draw_phasors(panels[1], rng.uniform(-np.pi, np.pi, legs), "$r$")
    _draw_phasors(panels[2], wave, "$r$")
    _draw_phasors(panels[3], wave + shift, r"$r_\mathrm{wavy}$")
    key = figure.colorbar(panels[3].collections[0], ax=panels[3], shrink=0.6)
    key.set_ticks([0, legs - 1], labels=["head", "tail"])
    title_colour_bar(key, "leg")
    caption(
        panels,
        "gathered phases",
        "scattered phases",
        "the synthetic walk's wave",
        "the same, its shift undone",
    )
    return figure


def _draw_phasors(ax: Axes, phase: np.ndarray, symbol: str) -> None:
    rim, mean = np.exp(1j * np.linspace(0, 2 * np.pi, 200)), np.exp(1j * phase).mean()
    ax.plot(rim.real, rim.imag, color="0.6", linewidth=1)
    ax.scatter(np.cos(phase), np.sin(phase), 25, np.arange(len(phase)), zorder=3)
    ax.plot(0, 0, "+", color="0.6")
    ax.arrow(
        0,
        0,
        mean.real,
        mean.imag,
        width=0.02,
        length_includes_head=True,
        color="0.15",
        head_length=min(0.1, abs(mean)),
    )
    ax.text(0, -1.15, f"{symbol} = {abs(mean):.2f}", ha="center", va="top")
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.35, 1.15), aspect="equal")
    ax.set_axis_off()


def estimate(results: Reproduction) -> Figure:
    line = estimate_parameters(published.K, published.PERIOD, legs=LEGS).swap_dims(point="alpha")
    title = f"The estimate from $k = {published.K}$ and a period of {published.PERIOD} s"
    figure = new_figure(12, 3.7, title, f"$N = {LEGS}$, $K = 1$")
    omega, relaxation, spectrum = panels = figure.subplots(1, 3)
    plots.sweep_map(line, "omega", ax=omega)
    plots.sweep_map(line["relaxation_time"].rename("relaxation time"), ax=relaxation).set_yscale("log")
    mode, mean_lag = np.arange(1, LEGS), (published.EXAMPLE_ALPHA + published.EXAMPLE_BETA) / 2
    closed_form = 2 * np.cos(mean_lag) * np.sin(mode * np.pi / (2 * (LEGS - 1))) ** 2
    spectrum.semilogy(mode, closed_form, color="0.5", linewidth=1, label="closed form, from A17")
    spectrum.plot(mode, -results.example.stability["eigenvalue_real"], "o", markersize=4, label="computed")
    spectrum.set(xlabel="mode $m$", ylabel="−Re $λ$ (1/s)")
    spectrum.legend(frameon=False, loc="lower right")
    caption(
        panels, "natural frequency along the line", "time to settle along the line", "decay rates of figure 6"
    )
    return figure
