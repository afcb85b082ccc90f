"""Stability over a grid of parameters, with no simulation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import stamp
from oscnet._model.network import Network
from oscnet._support.memory import require_room
from oscnet._support.values import finite_array, positive
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.last_sample import Guess, starting_state
from oscnet.analysis._dynamics.locks import aligned_with, find_lock
from oscnet.analysis._dynamics.refusals import require_constant
from oscnet.analysis._dynamics.results import States, eigenvalue_variables, no_verdicts, snapshot_coords
from oscnet.analysis._dynamics.spectrum import spectrum_of

_NUMBERS_PER_POINT = 11  # beside the state: an eigenvalue, a time, and a verdict of 15 four-byte letters


def stability_map(
    network: Network,
    axes: Mapping[str, ArrayLike],
    *,
    initial_phase: Guess | Callable[[Network], Guess] = 0.0,
    initial_state: Mapping[str, Any] | None = None,
    within: float = np.pi,
) -> xr.Dataset:
    """Find a locked state and its leading eigenvalue at each point of a grid, with no simulation.

    Parameters
    ----------
    network : Network
        The model, without noise, delay or a schedule.
    axes : dict
        The values of each parameter, named as for `Network.replace`. Each becomes a dimension.
    initial_phase : float, array of shape (n,), Dataset or function, default 0
        Where the search starts, in radians; or a run; or a function from a point's network to either.
    initial_state : dict, optional
        Where the other variables start. By default as in the run, or as the model declares.
    within : float, default π
        The most that a phase difference may change, in radians. By default, any state found counts.

    Returns
    -------
    xarray.Dataset
        `stability`, the leading `eigenvalue_real` and `eigenvalue_imag`, `relaxation_time`, `frequency`,
        `phase` and each other variable. Where no state is found, `stability` is "no locked state" and the
        rest is NaN.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import stability_map
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(), omega=[1, 2])
    >>> stability_map(pair, {"strength": [0.4, 0.6]}).stability.values.tolist()
    ['no locked state', 'stable']
    """
    require_constant(network)
    grid, within = _checked_axes(network, axes), positive(within, "within")
    dims, shape = tuple(grid), tuple(map(len, grid.values()))
    coordinates = Frame(network).coordinates
    numbers = network.size + coordinates.layout.size + _NUMBERS_PER_POINT
    require_room(np.prod(shape, dtype=float) * numbers, "The map", "Use fewer points.")

    states, leading = States(coordinates, dims, shape), np.full(shape, complex(np.nan, np.nan))
    stability, relaxation_time = no_verdicts(shape), np.full(shape, np.nan)
    for point in np.ndindex(shape):
        here = network.replace({name: grid[name][at].item() for name, at in zip(dims, point, strict=True)})
        frame = Frame(here)
        if (here.size, frame.coordinates.size) != (network.size, coordinates.size):
            raise ValueError(
                "The axes change the number of oscillators, or of edges that have variables. "
                "Make one map for each size."
            )
        guess = initial_phase(here) if callable(initial_phase) else initial_phase
        # A run stands to the forcing of the network that made it, not to that of this point.
        start, guide = starting_state(
            here if callable(initial_phase) else network, frame, guess, initial_state
        )
        if lock := find_lock(frame, start, within):
            spectrum, state = spectrum_of(lock, count=1), aligned_with(lock.frame, lock.state, guide)
            states.fill(point, frame.coordinates.shown(state, guide), lock.frame.frequency(lock.state))
            leading[point], stability[point] = spectrum.leading, spectrum.stability
            relaxation_time[point] = spectrum.relaxation_time

    variables = {
        "stability": (dims, stability),
        **eigenvalue_variables(dims, leading),
        "relaxation_time": (dims, relaxation_time, {"units": "s"}),
        **states.variables(),
    }
    start_of_search: dict[str, Any] = {"initial_phase": initial_phase}
    if initial_state:
        start_of_search["initial_state"] = initial_state
    record = stamp(analysis="stability_map", network=network, axes=grid, **start_of_search, within=within)
    return xr.Dataset(variables, grid | snapshot_coords(network), record)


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
