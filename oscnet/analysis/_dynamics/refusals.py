"""The networks that these analyses do not cover."""

from typing import Any

import numpy as np

from oscnet._model.layer import edge_sets
from oscnet._model.network import Network
from oscnet._model.timeline import Timeline

SUBJECT = "Locked states, stability and Lyapunov exponents"
_WITHOUT_SCHEDULE = "Pass network.replace(schedule=None), with the values that you mean to study."


def require_supported(_analysis: Any, _field: Any, network: Network) -> None:
    """A validator for an analysis's network, which refuses what it can before any data are at hand."""
    _require_network(network)
    without_schedule(network, float(Timeline(network).breaks.max(initial=0)))


def without_schedule(network: Network, time: float) -> Network:
    """The network that holds for good from a time on."""
    if network.schedule:
        timeline = Timeline(network)
        stretch = timeline.stretch_from(time)
        if stretch.weights:
            raise ValueError(f"{SUBJECT} are not computed under a schedule of weights. {_WITHOUT_SCHEDULE}")
        if stretch.courses or stretch.delays or (timeline.breaks > time).any():
            raise ValueError(
                f"{SUBJECT} need parameters that stay as they are, but the schedule of "
                f"{', '.join(network.schedule)} goes on after t = {time:g}. {_WITHOUT_SCHEDULE}"
            )
        network = stretch.network
    require_constant(network)
    return network


def require_constant(network: Network) -> None:
    """Refuse a network whose future is not fixed by its present state and the forcing."""
    _require_network(network)
    if network.schedule:
        raise ValueError(f"Maps and branches are not computed under a schedule. {_WITHOUT_SCHEDULE}")
    delays = {f"layers.{place}.delay": layer.delay for place, layer in enumerate(edge_sets(network)[1:])}
    for name, value in ({"delay": network.delay, "noise": network.noise} | delays).items():
        if np.any(value):
            raise ValueError(
                f"{SUBJECT} are not computed under {name.rpartition('.')[2]}. "
                f"Pass network.replace({{{name!r}: 0}}) to study the network without it."
            )


def _require_network(network: Network) -> None:
    if not isinstance(network, Network):
        raise TypeError(f"Expected a Network, not {network!r:.60}.")
