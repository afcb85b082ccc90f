"""The whole state as one vector: each node variable in turn, and then each layer's edge variables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from oscnet._model.layer import couplings_of, edge_sets
from oscnet._model.state import Chart, Values
from oscnet._model.terms import edge_variables
from oscnet._model.wiring import Wiring
from oscnet._support.errors import suggest
from oscnet._support.labels import aligned, keeping_labels
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, one_or_many, require_one_each

if TYPE_CHECKING:
    from oscnet._model.network import Network

_VECTORS_IN_A_RUN = 20  # about: stages, features and samples, each as long as the state


class EdgeVariable(NamedTuple):
    layer: int
    name: str
    shown_as: str  # in results, where the name may be taken
    dimension: str
    start: float
    place: slice

    @property
    def edge_count(self) -> int:
        return self.place.stop - self.place.start


def _on_edges(network: "Network") -> Iterator[tuple[int, str, str, float]]:
    """Each edge variable's layer, name, prefix and start. The first layer to have any has no prefix."""
    carrying = [
        (layer, found)
        for layer, coupling in enumerate(couplings_of(network))
        if (found := edge_variables(coupling))
    ]
    for layer, variables in carrying:
        prefix = "" if layer == carrying[0][0] else f"layers_{layer - 1}_"
        yield from ((layer, name, prefix, start) for name, start in variables.items())


def shown_variables(network: "Network") -> tuple[str, ...]:
    """The names of the variables in results, the phase first."""
    return (*Chart.of(network.dynamics).shown, *(prefix + name for _, name, prefix, _ in _on_edges(network)))


def edge_ends(network: "Network") -> dict[str, dict[str, np.ndarray]]:
    """For each edge variable, as results show it, the coordinates that name the ends of its edges."""
    ends = {}
    for layer, name, prefix, _ in _on_edges(network):
        topology = edge_sets(network)[layer].topology
        edges, labels = topology.edges(), network.topology.labels
        roles = ("source", "second", "target") if topology.sources_per_edge > 1 else ("source", "target")
        names = np.arange(network.size) if labels is None else np.array(labels)
        ends[prefix + name] = {prefix + role: names[getattr(edges, role)] for role in roles}
    return ends


class StateLayout:
    def __init__(self, network: "Network", wirings: Sequence[Wiring]) -> None:
        self.chart = Chart.of(network.dynamics)
        self.nodes = network.size
        self.labels = network.topology.labels
        self.node_places = {
            name: slice(place * self.nodes, (place + 1) * self.nodes)
            for place, name in enumerate(self.chart.integrated)
        }
        self.size = self.node_size = self.nodes * len(self.node_places)
        self.edge_variables: list[EdgeVariable] = []
        for layer, name, prefix, start in _on_edges(network):
            if prefix + name in self.chart.shown:
                raise ValueError(f"The dynamics and a coupling both have a variable {name!r}. Rename one.")
            place = slice(self.size, self.size + wirings[layer].edge_count)
            self.edge_variables.append(
                EdgeVariable(layer, name, prefix + name, f"{prefix}edge", start, place)
            )
            self.size = place.stop
        require_room(_VECTORS_IN_A_RUN * float(self.size), f"A run of {self.nodes} oscillators", "Use fewer.")

    @property
    def is_phase_only(self) -> bool:
        return self.size == self.nodes and not self.edge_variables

    @property
    def moving(self) -> slice:
        """The part of the vector that has rates: all but a phase that is derived."""
        return slice(self.nodes if self.chart.derives_phase else 0, self.size)

    @property
    def shown(self) -> tuple[str, ...]:
        """The names of the variables in results."""
        return (*self.chart.shown, *(variable.shown_as for variable in self.edge_variables))

    def node_values(self, state: Floats) -> Values:
        return {name: state[..., place] for name, place in self.node_places.items()}

    def edge_values(self, state: Floats, layer: int) -> Values:
        return {each.name: state[..., each.place] for each in self.edge_variables if each.layer == layer}

    def values(self, state: Floats, layer: int | None) -> Values:
        """Those on a layer's edges, or for None those of the nodes."""
        return self.node_values(state) if layer is None else self.edge_values(state, layer)

    def with_nodes(self, state: Floats, values: Values) -> Floats:
        """Write the nodes' values into a state."""
        for name, place in self.node_places.items():
            state[..., place] = values[name]
        return state

    def pack(self, phase: Floats | None, given: Mapping[str, Any], chart: Chart | None = None) -> Floats:
        """A state from `phase[..., oscillator]` and the other variables as results show them."""
        for name in given:
            if name == "phase":
                raise ValueError("The phase has a keyword of its own. Pass it as initial_phase, or as phase.")
            if name not in self.shown:
                raise ValueError(f"The model has no variable {name!r}. {suggest(name, self.shown[1:])}")
        shown: Values = {"phase": phase}
        for name, default in self.chart.starts.items():
            values = keeping_labels(one_or_many, given.get(name, default), name)
            require_one_each(values, self.nodes, name, "oscillator")
            shown[name] = np.broadcast_to(aligned(values, self.labels, name), self.nodes)
        state = np.empty((*(() if phase is None else phase.shape[:-1]), self.size))
        for each in self.edge_variables:
            values = one_or_many(given.get(each.shown_as, each.start), each.shown_as)
            require_one_each(values, each.edge_count, each.shown_as, "edge")
            state[..., each.place] = values
        return self.with_nodes(state, (chart or self.chart).from_shown(shown))

    def unpack(self, state: Floats) -> Values:
        """The variables of `state[..., :]` as results show them."""
        on_edges = {each.shown_as: state[..., each.place] for each in self.edge_variables}
        return self.chart.to_shown(self.node_values(state)) | on_edges

    def describe(self, place: int) -> str:
        """What stands at a place, for a message."""
        for each in self.edge_variables:
            if each.place.start <= place < each.place.stop:
                return f"{each.shown_as} of edge {place - each.place.start}"
        name, node = self.chart.integrated[place // self.nodes], place % self.nodes
        name = name if name in self.chart.shown else "amplitude"
        return f"{name} of oscillator {self.labels[node] if self.labels else node}"
