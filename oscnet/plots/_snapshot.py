"""The oscillators at one time, each as a hand on its own circle."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import ScaledTranslation

from oscnet._io.dataset import time_units_of
from oscnet._support.values import wrapped
from oscnet.plots._one_run import label_oscillators, one_run, sample_nearest
from oscnet.plots._sides import in_body_order
from oscnet.plots._style import CYCLIC, axes_or_new, literal, title_colour_bar

_RADIUS = 0.46
_IN_A_LINE = 32  # circles that can be read across a page


def snapshot(data: xr.Dataset, time: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The legs on their circles, head to the left, as in the paper's figure 4c.

    Each hand points to its phase, and its dot has that phase's colour. Of two rows, the left comes first.
    More than 32 circles are set in several lines, which read as text does.

    Parameters
    ----------
    data : xarray.Dataset
        The phases of one run.
    time : float, optional
        The sample nearest to it is drawn. By default, the last of those with the most known phases.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from oscnet import phase_dataset, plots
    >>> plots.snapshot(phase_dataset([[0, 1, 2]], [0.5]), ax=Figure().subplots()).get_title()
    't = 0.50 s'
    """
    phase = one_run(data)
    if time is None:
        sample = len(phase) - 1 - int(np.isfinite(phase.values).sum(axis=1)[::-1].argmax())
    else:
        sample = sample_nearest(phase, time)
    ax = axes_for_circles(phase, ax)
    draw_circles(phase, ax)(sample)
    return ax


def axes_for_circles(phase: xr.DataArray, ax: Axes | None) -> Axes:
    lines = math.ceil(phase.shape[1] / _IN_A_LINE)
    return axes_or_new(ax, (8.0, min(1.4 + 0.2 * lines, 6.0)))


def _circles_in_a_line(count: int, ax: Axes) -> int:
    """Lines are of equal length, and longer than usual where the axes lack the height for more of them."""
    fitting = max(1, round(math.sqrt(count * ax.bbox.height / ax.bbox.width)))
    return math.ceil(count / min(math.ceil(count / _IN_A_LINE), fitting))


def draw_circles(phase: xr.DataArray, ax: Axes) -> Callable[[int], list[Artist]]:
    """Draw the empty circles, and return the function that sets their hands to one sample."""
    phase = in_body_order(phase)
    count = phase.shape[1]
    length = _circles_in_a_line(count, ax)
    line, place = np.divmod(np.arange(count), length)
    centres, scale = np.column_stack([place, -line]), min(1, _IN_A_LINE / length)
    rims = centres[:, None] + _on_circle(np.linspace(0, 2 * np.pi, 49))
    ax.add_collection(LineCollection(list(rims), colors="0.7", linewidths=0.7 * scale))
    hands = LineCollection([], colors="0.15", linewidths=1.2 * scale)
    ax.add_collection(hands)
    tips = ax.scatter(
        place,
        -line,
        s=12 * scale,
        c=np.zeros(count),
        cmap=CYCLIC,
        vmin=-np.pi,
        vmax=np.pi,
        edgecolors="0.15",
        linewidths=0.5 * scale**2,
        zorder=3,
    )
    ax.set(xlim=(-0.7, length - 0.3), ylim=(-0.7 - line[-1], 0.7), yticks=[], aspect="equal")
    ax.spines[["left", "right", "top"]].set_visible(False)
    if length == count:
        label_oscillators(ax.xaxis, phase)
    else:
        label_oscillators(ax.yaxis, phase[:, ::length], step=-1)
        ax.set(ylabel="first in the line", xlabel=f"oscillators, {length} to a line", xticks=[])
    # The key keeps its size in inches, since a long row of circles is very flat.
    beside = ScaledTranslation(1, 0.5, ax.transAxes)  # type: ignore[arg-type]
    key = ax.inset_axes((0.18, -0.25, 0.08, 0.5), transform=ax.figure.dpi_scale_trans + beside)
    bar = ax.figure.colorbar(tips, cax=key)
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"], fontsize="small")
    title_colour_bar(bar, "phase")

    def show(sample: int) -> list[Artist]:
        angle = wrapped(phase.values[sample])
        ends = centres + _on_circle(angle)
        hands.set_segments(list(np.stack([centres, ends], axis=1)))
        tips.set_offsets(ends)
        tips.set_array(angle)
        when = f"t = {phase['time'].values[sample]:.2f} {literal(time_units_of(phase))}"
        return [hands, tips, ax.set_title(when, fontsize="medium")]

    return show


def _on_circle(angle: np.ndarray) -> np.ndarray:
    return _RADIUS * np.column_stack([np.cos(angle), np.sin(angle)])
