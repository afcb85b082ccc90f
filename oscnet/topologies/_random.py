"""Random undirected graphs, drawn by networkx. With no seed, each records the one that it drew."""

import functools
from abc import abstractmethod
from typing import Any

import attrs

from oscnet._support.values import checked, number, seed_or_drawn, whole
from oscnet.topologies._base import Edges, Topology
from oscnet.topologies._graph import Graph
from oscnet.topologies._regular import Ring


def _probability(value: Any, name: str) -> float:
    converted = number(value, name)
    if not 0 <= converted <= 1:
        raise ValueError(f"{name} is a probability, and must lie between 0 and 1, not at {converted:g}.")
    return converted


@attrs.frozen
class _Drawn(Topology):
    n: int = checked(whole, "n")
    seed: int = checked(seed_or_drawn, "seed", default=None, kw_only=True)

    @abstractmethod
    def _draw(self, networkx: Any) -> Any: ...

    @property
    def size(self) -> int:
        return self.n

    def edges(self) -> Edges:
        return _edges_of(self)


@functools.lru_cache(maxsize=4)
def _edges_of(topology: _Drawn) -> Edges:
    try:
        import networkx
    except ImportError:
        raise ImportError(
            f"{type(topology).__name__} needs networkx. In the checkout, run: pip install '.[networkx]'"
        ) from None
    return Graph.from_networkx(topology._draw(networkx)).edges()


@attrs.frozen
class SmallWorld(_Drawn):
    """Watts and Strogatz: a ring with `neighbours` a side, each link moved with probability `rewiring`."""

    neighbours: int = checked(whole, "neighbours")
    rewiring: float = checked(_probability, "rewiring")

    def __attrs_post_init__(self) -> None:
        Ring(self.n, self.neighbours)

    def _draw(self, networkx: Any) -> Any:
        return networkx.watts_strogatz_graph(self.n, 2 * self.neighbours, self.rewiring, seed=self.seed)


@attrs.frozen
class RandomGraph(_Drawn):
    """Erdős and Rényi: each pair is linked with the same `probability`."""

    probability: float = checked(_probability, "probability")

    def _draw(self, networkx: Any) -> Any:
        return networkx.fast_gnp_random_graph(self.n, self.probability, seed=self.seed)


@attrs.frozen
class ScaleFree(_Drawn):
    """Barabási and Albert: each new oscillator makes `links` links, preferring the well linked."""

    links: int = checked(whole, "links")

    def __attrs_post_init__(self) -> None:
        if self.links >= self.n:
            raise ValueError(f"links must be fewer than the {self.n} oscillators, not {self.links}.")

    def _draw(self, networkx: Any) -> Any:
        return networkx.barabasi_albert_graph(self.n, self.links, seed=self.seed)
