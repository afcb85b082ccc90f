"""All that inference reads of a network, besides its velocity and its parameters."""

import numpy as np

from oscnet._model.equations import Equations
from oscnet._model.layer import couplings_of, edge_sets
from oscnet._model.network import Network
from oscnet.couplings._base import uses_difference_only
from oscnet.topologies._base import Edges


def require_comparable(network: Network) -> None:
    """Refuse a network whose next state does not follow from its present phases."""
    if not isinstance(network, Network):
        raise TypeError(f"Expected a Network, not {network!r:.60}.")
    if any(np.any(layer.delay) for layer in edge_sets(network)):
        raise ValueError("A network with delay cannot be compared with data step by step. Set delay=0.")
    if hidden := [name for name in Equations(network).variables if name != "phase"]:
        raise ValueError(
            f"The model has hidden state, {' and '.join(map(repr, hidden))}, so its next phases do not "
            "follow from the recorded ones. Use dynamics and couplings whose only variable is the phase."
        )


def turns_with_each_phase(network: Network) -> bool:
    """Whether the dynamics or a coupling may read a phase itself, and not only differences."""
    return network.dynamics is not None or not all(map(uses_difference_only, couplings_of(network)))


def feels_absolute_phase(network: Network) -> bool:
    return network.forcing is not None or turns_with_each_phase(network)


def dependencies(*networks: Network) -> Edges:
    """An edge from each oscillator to each that it acts on, in any layer of any of the networks."""
    all_ends = [wiring.ends for network in networks for wiring in Equations(network).wirings]
    return Edges(*np.concatenate([[source, ends[-1]] for ends in all_ends for source in ends[:-1]], axis=1))
