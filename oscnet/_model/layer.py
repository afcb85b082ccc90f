"""A set of edges with its coupling."""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import attrs
import numpy as np

from oscnet._support.values import OneOrMany, checked, not_negative, require_one_each
from oscnet.couplings._base import Coupling, terms_of
from oscnet.topologies import Topology
from oscnet.topologies._structure import edge_count

if TYPE_CHECKING:
    from oscnet._model.network import Network


def require_instance(value: object, base: type, example: str) -> None:
    if not isinstance(value, base):
        raise TypeError(f"Network needs a {base.__name__}, such as {example}, where it got {value!r:.60}.")


def require_no_nan(component: Any) -> None:
    for field in attrs.fields(type(component)):
        value = getattr(component, field.name, None)
        if isinstance(value, float | np.ndarray) and np.asarray(value != value).any():
            raise ValueError(f"{field.alias} of {type(component).__name__} is NaN. Give it a number.")


class EdgeSet(NamedTuple):
    """A network's own edges or a layer's, with the delay that holds for them."""

    topology: Topology
    coupling: Coupling
    normalize: str
    delay: OneOrMany


def _optional_delay(value: Any, name: str) -> OneOrMany | None:
    return None if value is None else not_negative(value, name)


@attrs.frozen
class Layer:
    """More edges on a network's oscillators, with a coupling of their own.

    Parameters
    ----------
    topology : Topology
        Of the same size as the network's.
    coupling : Coupling
        What these edges carry.
    normalize : {"degree", "size", "none"}, default "degree"
        As for `Network`. The degree counts this layer's edges alone.
    delay : float or array of shape (n_edges,), optional
        In seconds. By default, the network's.

    Examples
    --------
    A chain whose ends also repel each other:

    >>> from oscnet import Layer, Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain, Graph
    >>> ends = Layer(Graph.from_edges([0, 4], [4, 0]), Kuramoto(-0.1))
    >>> Network(Chain(5), Kuramoto(), layers=[ends]).parameter("layers.0.strength")
    -0.1
    """

    topology: Topology
    coupling: Coupling
    normalize: Literal["degree", "size", "none"] = "degree"
    delay: OneOrMany | None = checked(_optional_delay, "delay", default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        require_instance(self.topology, Topology, "Chain(28)")
        require_instance(self.coupling, Coupling, "Kuramoto()")
        if self.normalize not in ("degree", "size", "none"):
            raise ValueError(f"normalize must be 'degree', 'size' or 'none', not {self.normalize!r}.")
        by_edge = [("delay", self.delay)] if isinstance(self.delay, np.ndarray) else []
        for term in terms_of(self.coupling):
            if term.sources_per_edge != self.topology.sources_per_edge:
                raise TypeError(
                    f"{type(term).__name__} joins {term.sources_per_edge + 1} oscillators, but the edges of "
                    f"{type(self.topology).__name__} join {self.topology.sources_per_edge + 1}. A three-body "
                    "coupling such as Simplicial goes with AllTriplets or Triangles, and no other does."
                )
            require_no_nan(term)
            for field in attrs.fields(type(term)):
                value, axis = getattr(term, field.name, None), field.metadata.get("edge_axis")
                if isinstance(value, np.ndarray) and axis is not None and value.ndim > axis:
                    by_edge.append((field.alias, value.T))
        for name, values in by_edge:
            require_one_each(values, edge_count(self.topology), name, "edge")


def edge_sets(network: "Network") -> list[EdgeSet]:
    """The network's own edges, which count as layer 0, and then those of each of its layers."""
    holders: list[Any] = [network, *network.layers]
    return [
        EdgeSet(
            each.topology, each.coupling, each.normalize, network.delay if each.delay is None else each.delay
        )
        for each in holders
    ]


def couplings_of(network: "Network") -> list[Coupling]:
    return [network.coupling, *(layer.coupling for layer in network.layers)]
