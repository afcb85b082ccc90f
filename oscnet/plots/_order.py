"""Order parameters, against time and against the wavenumber."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import fft

from oscnet.analysis import KuramotoOrder, Wavenumber
from oscnet.analysis._row import rows_of, why_no_rows
from oscnet.plots._one_run import one_run, require_one_run
from oscnet.plots._style import ORDER_SYMBOLS, axes_or_new, time_label

_PROFILE_SIZE = 2**21  # samples times values of k


def order_parameter(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The order parameter against time.

    Parameters
    ----------
    data : xarray.Dataset
        A result that holds `r` or `r_wavy`, or both; or phases, of which Kuramoto's `r` is taken.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from oscnet import phase_dataset, plots
    >>> ax = plots.order_parameter(phase_dataset([[0, 2], [1, 1]], [0, 1]))
    >>> ax.lines[0].get_ydata().round(2)  # cos 1, and 1
    array([0.54, 1.  ])
    """
    if not isinstance(data, xr.Dataset) or not any(name in data for name in ORDER_SYMBOLS):
        data = KuramotoOrder()(data)
    names = [name for name in ORDER_SYMBOLS if name in data and "time" in data[name].dims]
    if not names:
        raise ValueError("The order parameter here has no time axis. Pass the result of WavyOrder(k).")
    for name in names:
        require_one_run(data[name], ("time",))
    ax = axes_or_new(ax)
    for name in names:
        ax.plot(data["time"].values, data[name].values, linewidth=1.2, label=ORDER_SYMBOLS[name])
    ax.set(xlabel=time_label(data), ylabel=", ".join(ORDER_SYMBOLS[name] for name in names), ylim=(0, 1.03))
    ax.margins(x=0)
    if len(names) > 1:
        ax.legend(frameon=False)
    return ax


def wavenumber_profile(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The time mean of `r_wavy` against k, over the whole unaliased range, with the best k marked.

    As in `Wavenumber`, the legs count by their `place`, and a left and a right row share the curve.

    Parameters
    ----------
    data : xarray.Dataset
        The phases of one run or recording.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset, plots
    >>> time = np.linspace(0, 2, 41)
    >>> wave = phase_dataset(2 * np.pi * (time[:, None] - np.linspace(0, 2, 12)), time)
    >>> plots.wavenumber_profile(wave).get_legend().get_texts()[0].get_text()
    '$k = 2.00$'
    """
    legs = one_run(data)
    best = Wavenumber(shuffles=0)(data)  # warns of parts that make no row, which are drawn as listed
    rows = legs.values[:, None] if why_no_rows(legs) else rows_of(legs)
    phase = rows.swapaxes(0, 1).reshape(-1, rows.shape[-1])
    phase = phase[np.isfinite(phase).sum(axis=1) >= 2]
    if not len(phase):
        raise ValueError("No two phases are known at the same time, so there is no wave to draw.")
    count = phase.shape[1]
    points = max(512, 16 * count)
    phase = phase[:: -(-len(phase) * points // _PROFILE_SIZE)]
    known = np.isfinite(phase)
    phasors = known * np.exp(1j * np.where(known, phase, 0.0)) / known.sum(axis=1, keepdims=True)
    r_wavy = np.abs(fft.ifft(phasors, points, norm="forward")).mean(axis=0)

    ax = axes_or_new(ax)
    (line,) = ax.plot(fft.fftshift(fft.fftfreq(points)) * (count - 1), fft.fftshift(r_wavy), linewidth=1.2)
    label = f"$k = {round(float(best['k']), 2) + 0.0:.2f}$"
    ax.plot(best["k"].item(), best["r_wavy"].item(), "o", color=line.get_color(), markersize=4, label=label)
    ax.set(xlabel="wavenumber $k$ (waves per body)", ylabel=f"mean {ORDER_SYMBOLS['r_wavy']}", ylim=(0, 1.03))
    ax.margins(x=0)
    ax.legend(frameon=False, handletextpad=0)
    return ax
