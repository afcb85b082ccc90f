"""All that inference reads of a network, besides its velocity and its parameters."""

import attrs
import numpy as np

from oscnet._model.network import Network
from oscnet.couplings._base import uses_difference_only
from oscnet.topologies._base import Edges, Topology, checked_edges


def require_comparable(network: Network) -> None:
    """Refuse a network whose next state does not follow from its present phases."""
    if not isinstance(network, Network):
        raise TypeError(f"Expected a Network, not {network!r:.60}.")
    if np.any(network.delay):
        raise ValueError("A network with delay cannot be compared with data step by step. Set delay=0.")


def feels_absolute_phase(network: Network) -> bool:
    return network.forcing is not None or not uses_difference_only(network.coupling)


def dependencies(network: Network) -> Edges:
    """An edge from each oscillator to each that it acts on."""
    return checked_edges(network.topology)


@attrs.frozen(eq=False)
class _Listed(Topology):
    n: int
    listed: Edges

    @property
    def size(self) -> int:
        return self.n

    def edges(self) -> Edges:
        return self.listed


def with_edges_listed(network: Network) -> Network:
    """The same model, quick to copy and evaluate thousands of times."""
    return attrs.evolve(network, topology=_Listed(network.size, checked_edges(network.topology)))
