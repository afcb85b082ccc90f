"""What all figures share: colours, labels with units, and ticks in π."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.ticker import Formatter, MaxNLocator

from oscnet._io.dataset import time_units_of

CYCLIC = "twilight"
DIVERGING = "RdBu_r"
SEQUENTIAL = "viridis"
PHASE_COLOURS = colormaps[CYCLIC].with_extremes(bad="#b9d3b0")  # green, since its own ends are nearly white

STABILITY_COLOURS = {
    "stable": "#c1272d",
    "neutral": "#e9b949",
    "unstable": "#3b6fb0",
    "no locked state": "#c8c8c8",
}

# So that stability is never told by colour alone.
STABILITY_LINES: dict[str, Any] = {"stable": "-", "neutral": ":", "unstable": "--"}
STABILITY_MARKERS: dict[str, Any] = {"stable": "o", "neutral": "s", "unstable": "^"}

ORDER_SYMBOLS = {"r": "$r$", "r_wavy": r"$r_\mathrm{wavy}$"}


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (5.0, 3.4)) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def literal(text: object) -> str:
    """A user's text, escaped so that matplotlib does not read mathematics into it."""
    return str(text).replace("$", r"\$")


def time_label(data: xr.Dataset | xr.DataArray) -> str:
    return f"time ({literal(time_units_of(data))})"


class _PiLocator(MaxNLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.pi * np.asarray(super().tick_values(vmin / np.pi, vmax / np.pi))


class _PiFormatter(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        multiple = f"{round(x / np.pi, 9) + 0.0:g}"
        return {"0": "0", "1": "π", "-1": "−π"}.get(multiple, multiple.replace("-", "−") + "π")


def ticks_in_pi(axis: Axis) -> None:
    """Mark an axis that is in radians at round multiples of π."""
    axis.set_major_locator(_PiLocator(nbins=5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_PiFormatter())


def title_colour_bar(bar: Colorbar, text: str) -> None:
    """Put a colour bar's label above it. At its side, it would read as the axis of the next panel."""
    bar.set_label("")
    bar.ax.set_title(text, fontsize="small")


def phase_bar(coloured: ScalarMappable, ax: Axes, **options: Any) -> None:
    bar = ax.figure.colorbar(coloured, ax=ax, **options)
    title_colour_bar(bar, "phase\n(rad)")
    ticks_in_pi(bar.ax.yaxis)


def cell_edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    extended = np.pad(centres.astype(float), 1, mode="reflect", reflect_type="odd")
    return (extended[1:] + extended[:-1]) / 2
