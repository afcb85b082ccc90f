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
    """The Watts–Strogatz graph: a ring with some of its links moved at random. It needs networkx.

    Parameters
    ----------
    n : int
        The number of oscillators.
    neighbours : int
        How many on each side, before any link is moved.
    rewiring : float
        The probability that a link is moved.
    seed : int, optional
        Fixes the graph. With none, one is drawn and recorded.

    Examples
    --------
    >>> from oscnet.topologies import SmallWorld
    >>> len(SmallWorld(20, neighbours=2, rewiring=0.1, seed=0).edges())
    80
    """

    neighbours: int = checked(whole, "neighbours")
    rewiring: float = checked(_probability, "rewiring")

    def __attrs_post_init__(self) -> None:
        Ring(self.n, self.neighbours)  # for its check of the size

    def _draw(self, networkx: Any) -> Any:
        return networkx.watts_strogatz_graph(self.n, 2 * self.neighbours, self.rewiring, seed=self.seed)


@attrs.frozen
class RandomGraph(_Drawn):
    """The Erdős–Rényi graph, in which all pairs are equally likely to be linked. It needs networkx.

    Parameters
    ----------
    n : int
        The number of oscillators.
    probability : float
        The probability that a pair is linked, both ways.
    seed : int, optional
        Fixes the graph. With none, one is drawn and recorded.

    Examples
    --------
    >>> from oscnet.topologies import RandomGraph
    >>> len(RandomGraph(5, probability=1, seed=0).edges())
    20
    """

    probability: float = checked(_probability, "probability")

    def _draw(self, networkx: Any) -> Any:
        return networkx.fast_gnp_random_graph(self.n, self.probability, seed=self.seed)


@attrs.frozen
class ScaleFree(_Drawn):
    """The Barabási–Albert graph, grown by linking newcomers to the well linked. It needs networkx.

    Parameters
    ----------
    n : int
        The number of oscillators.
    links : int
        How many links each newcomer makes.
    seed : int, optional
        Fixes the graph. With none, one is drawn and recorded.

    Examples
    --------
    >>> from oscnet.topologies import ScaleFree
    >>> len(ScaleFree(10, links=1, seed=0).edges())
    18
    """

    links: int = checked(whole, "links")

    def __attrs_post_init__(self) -> None:
        if self.links >= self.n:
            raise ValueError(f"links must be fewer than the {self.n} oscillators, not {self.links}.")

    def _draw(self, networkx: Any) -> Any:
        return networkx.barabasi_albert_graph(self.n, self.links, seed=self.seed)
