"""Stability over a grid of parameters, with no simulation."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import stamp
from oscnet._model.network import Network
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, finite_array, positive
from oscnet.analysis._dynamics.frame import Frame, require_lockable
from oscnet.analysis._dynamics.last_sample import Guess, snapshot_coords, starting_state
from oscnet.analysis._dynamics.locks import find_lock, unwrapped_like
from oscnet.analysis._dynamics.spectrum import spectrum_of
from oscnet.analysis._stability import eigenvalue_variables, no_verdicts


def stability_map(
    network: Network,
    axes: Mapping[str, ArrayLike],
    *,
    initial_phase: Guess | Callable[[Network], Guess] = 0.0,
    within: float = np.pi,
) -> xr.Dataset:
    """At each point of a grid, the locked state nearest `initial_phase`, and its leading eigenvalue.

    axes: the values of each parameter, named as for `Network.replace`. Each becomes a dimension.
    initial_phase: one value, one each, a run, or a function from a point's network to any of these.
    within: the most radians that a phase difference may change by; by default, any state found counts.

    Gives `stability`, `eigenvalue_real`, `eigenvalue_imag`, `relaxation_time`, `phase` and `frequency`.
    Where there is none to find, `stability` is "no locked state" and the rest is NaN.
    """
    require_lockable(network)
    grid, within = _checked_axes(network, axes), positive(within, "within")
    dims, shape = tuple(grid), tuple(map(len, grid.values()))
    require_room(np.prod(shape, dtype=float) * (2 * network.size + 11), "The map", "Use fewer points.")

    phase, frequency = np.full((2, *shape, network.size), np.nan)
    leading = np.full(shape, complex(np.nan, np.nan))
    stability, relaxation_time = no_verdicts(shape), np.full(shape, np.nan)
    start_at = _starts(network, initial_phase)
    for point in np.ndindex(shape):
        here = network.replace({name: grid[name][at].item() for name, at in zip(dims, point, strict=True)})
        if here.size != network.size:
            raise ValueError("The axes change the number of oscillators. Make one map for each size.")
        frame, start = Frame(here), start_at(here)
        if lock := find_lock(frame, start, within):
            spectrum = spectrum_of(frame, lock, count=1)
            phase[point], frequency[point] = (
                unwrapped_like(frame, lock.phase, start),
                frame.frequency(lock.phase),
            )
            leading[point], stability[point] = spectrum.leading, spectrum.stability
            relaxation_time[point] = spectrum.relaxation_time

    variables = {
        "stability": (dims, stability),
        **eigenvalue_variables(dims, leading),
        "relaxation_time": (dims, relaxation_time, {"units": "s"}),
        "phase": ((*dims, "oscillator"), phase, {"units": "rad"}),
        "frequency": ((*dims, "oscillator"), frequency, {"units": "rad/s"}),
    }
    record = stamp(
        analysis="stability_map", network=network, axes=grid, initial_phase=initial_phase, within=within
    )
    return xr.Dataset(variables, grid | snapshot_coords(network), record)


def _starts(network: Network, guess: Guess | Callable[[Network], Guess]) -> Callable[[Network], Floats]:
    if callable(guess):
        return lambda here: starting_state(here, guess(here))
    start = starting_state(network, guess)
    return lambda _: start


def _checked_axes(network: Network, axes: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    if not isinstance(axes, Mapping) or not axes:
        raise TypeError(
            f"axes must map parameters to their values, as {{'alpha': [0, 1]}}, not {axes!r:.60}."
        )
    for name, values in axes.items():
        network.parameter(name)
        if finite_array(values, f"The axis {name!r}").ndim != 1 or not np.size(values):
            raise ValueError(f"The axis {name!r} must be a flat list of one or more numbers.")
    return {name: np.array(values) for name, values in axes.items()}
