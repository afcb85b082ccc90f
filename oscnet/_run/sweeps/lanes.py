"""Running a batch of points side by side, where the topology has a narrow band."""

from collections.abc import Callable

import numpy as np

from oscnet._compile.fourier.batch import lower_many
from oscnet._compile.fourier.series import Series
from oscnet._compile.layout import Layout
from oscnet._model.network import Network
from oscnet._run.settings import Settings
from oscnet._run.sweeps.couplings import couplings_at
from oscnet._run.sweeps.grid import Grid
from oscnet._support.values import Floats, Integers, one_each, one_or_many, require_one_each
from oscnet.integrators._rosenbrock import BandedRuns, Rosenbrock

_WIDTH = 16
_LARGEST_NETWORK, _WIDEST_BAND = 1000, 12


def suits_lanes(network: Network, settings: Settings, layout: Layout) -> bool:
    """An implicit step in lanes costs less than an explicit one alone, even if a run never locks."""
    return (
        settings.compiled
        and (settings.integrator is None or type(settings.integrator) is Rosenbrock)
        and not (np.any(network.noise) or np.any(network.delay) or network.forcing)
        and layout.size <= _LARGEST_NETWORK
        and layout.has_band_within(_WIDEST_BAND)
    )


def run_in_lanes(
    layout: Layout,
    series: Series,
    omega: Floats,
    start: Floats,
    settings: Settings,
    times: Floats,
    check_in: Callable[[], None],
) -> Floats:
    """`phase[run, time, oscillator]`, with NaN from where a run failed."""
    max_step = settings.integrator.max_step if settings.integrator else None
    runs = BandedRuns(layout, series, omega, start, settings.tolerance, max_step, _WIDTH)
    samples = np.empty((len(start), np.count_nonzero(times), layout.size))
    for _ in runs.fill(samples, times[times > 0]):
        check_in()
    return samples if times[0] > 0 else np.concatenate([start[:, None], samples], axis=1)


def run_batch(
    grid: Grid,
    network: Network,
    layout: Layout,
    points: Integers,
    times: Floats,
    check_in: Callable[[], None],
) -> tuple[Integers, Floats]:
    """The points of a batch that ran well, and their phases. The others are left to be run one by one."""
    nothing = points[:0], np.empty((0, len(times), layout.size))
    try:
        points, couplings, stacked = couplings_at(grid, network.coupling, points)
        series = lower_many(couplings, stacked, layout) if len(points) else None
        by_omega = grid.keys(points, lambda axis: axis.route == ("omega",))
        by_start = grid.keys(points, lambda axis: not axis.route)
        omega = _rows(points, by_omega, lambda point: _omega(grid, point, layout.size))
        start = _rows(points, by_start, lambda point: grid.settings_at(point).start(layout.size))
    except Exception:  # the point at fault raises it again when it is run alone
        return nothing
    if series is None:
        return nothing
    exact = np.flatnonzero(series.exact)
    phase = run_in_lanes(
        layout, series.select(exact), omega[exact], start[exact], grid.settings, times, check_in
    )
    finished = np.isfinite(phase[:, -1]).all(axis=1)
    return (points[exact], phase) if finished.all() else (points[exact][finished], phase[finished])


def _rows(points: Integers, keys: Integers, row: Callable[[int], Floats]) -> Floats:
    """`row(point)` for each point, worked out once for each key."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.array([row(point) for point in points[first]])[inverse]


def _omega(grid: Grid, point: int, size: int) -> Floats:
    swept = (axis.values[place] for axis, place in grid.places(point).items() if axis.route == ("omega",))
    omega = one_or_many(next(swept, grid.network.omega), "omega")
    require_one_each(omega, size, "omega", "oscillator")
    return one_each(omega, size)
