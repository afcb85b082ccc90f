"""The figures of Appendix B, and one that the paper does not have."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oscnet import plots
from oscnet._paper.figures import ANGLES, caption, new_figure, stable_wavenumbers
from oscnet._paper.pipeline import Reproduction
from oscnet.millipede import equilibrium_lines, estimate_parameters, steady_wave
from oscnet.plots._maps import STABILITY_COLOURS
from oscnet.plots._style import ticks_in_pi


def equilibria(results: Reproduction) -> Figure:
    figure = new_figure(4.9, 5.2, f"Figure B1. Where the wave $k = {results.walk.k}$ is an equilibrium")
    _draw_lines(figure.subplots(), results.walk.k, results.walk.legs)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_lines(ax: Axes, k: float, legs: int) -> None:
    lines = equilibrium_lines(k, legs=legs)
    beta = lines["beta"].values
    unbroken = np.abs(np.diff(beta, append=beta[:, -1:])) < np.pi
    for verdict in ("stable", "neutral", "unstable"):
        shown = np.where(unbroken & (lines["stability"].values == verdict), beta, np.nan)
        ax.plot(lines["alpha"], shown.T, color=STABILITY_COLOURS[verdict], linewidth=2)[0].set_label(verdict)
    ax.set(xlim=(-np.pi, np.pi), ylim=(-np.pi, np.pi), xlabel="$α$ (rad)", ylabel="$β$ (rad)", box_aspect=1)
    ticks_in_pi(ax.xaxis)
    ticks_in_pi(ax.yaxis)


def three_waves(results: Reproduction) -> Figure:
    r_wavy = results.grid["r_wavy"]
    wavenumbers = r_wavy["k"].values
    figure = new_figure(13.5, 7.2, "Figure B2. Three waves: linear stability above, simulation below")
    above, below = figure.subplots(2, len(wavenumbers))
    for k, theory, simulation in zip(wavenumbers, above, below, strict=True):
        _draw_lines(theory, k, results.walk.legs)
        plots.sweep_map(r_wavy.sel(k=k), ax=simulation)
    above[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1)
    caption(above, *(f"$k = {k:.2f}$" for k in wavenumbers))
    return figure


def wavenumber_map(results: Reproduction) -> Figure:
    waves = steady_wave(ANGLES, ANGLES, legs=results.walk.legs, branch="principal")
    figure = new_figure(6.3, 4.9, "Figure B3. Wavenumber of $Φ_0 = (β − α)/2$, grey where unstable")
    k = stable_wavenumbers(waves)
    ax = plots.sweep_map(k, ax=figure.subplots())
    levels = abs(results.walk.k) * np.array([-1, 0, 1])
    contours = ax.contour(ANGLES, ANGLES, k.T, levels, colors="0.15", linewidths=0.7, linestyles="-")
    gaps = 2 * np.pi * levels / (results.walk.legs - 1)
    ax.clabel(contours, fmt="$k = %g$", fontsize="small", manual=[(-gap, gap) for gap in gaps])
    return figure


def stable_regions(results: Reproduction) -> Figure:
    waves = steady_wave(ANGLES, ANGLES, legs=results.walk.legs, branch="principal")
    figure = new_figure(12, 4.8, "Figure B4. Stability of the wave $Φ_0 = (β − α)/2$")
    regions, rates = panels = figure.subplots(1, 2)
    plots.sweep_map(waves, "stability", ax=regions)
    # Growth is hundreds of times quicker than the slowest decay, so one colour scale cannot show both.
    decay = -waves["eigenvalue_real"].where(waves["stability"] != "unstable")
    plots.sweep_map(decay.rename("slowest decay rate").assign_attrs(units="1/s"), ax=rates)
    caption(panels, "regions", "how fast it attracts, grey where unstable")
    return figure


def order_parameters(results: Reproduction) -> Figure:
    legs, k = results.walk.legs, results.walk.k
    rng, shift = np.random.default_rng(0), 2 * np.pi * k * np.linspace(0, 1, legs)
    wave = results.walk.phases["phase"].dropna("time")[-1].values
    figure = new_figure(12, 3.5, "Figure B5. An order parameter is the length of the mean of unit vectors")
    panels = figure.subplots(1, 4)
    _draw_phasors(panels[0], rng.normal(1.0, 0.3, legs), "$r$")
    _draw_phasors(panels[1], rng.uniform(-np.pi, np.pi, legs), "$r$")
    _draw_phasors(panels[2], wave, "$r$")
    _draw_phasors(panels[3], wave + shift, r"$r_\mathrm{wavy}$")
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
    walk = results.walk
    line = estimate_parameters(walk.k, walk.period, legs=walk.legs).swap_dims(point="alpha")
    figure = new_figure(12, 3.5, f"The estimate from $k = {walk.k}$ and a period of {walk.period:.2f} s")
    omega, relaxation, spectrum = panels = figure.subplots(1, 3)
    plots.sweep_map(line, "omega", ax=omega)
    plots.sweep_map(line["relaxation_time"].rename("relaxation time"), ax=relaxation).set_yscale("log")
    plots.spectrum(results.example.stability, ax=spectrum)
    caption(
        panels, "natural frequency along the line", "time to settle along the line", "eigenvalues of figure 6"
    )
    return figure
