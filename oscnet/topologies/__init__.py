"""Topologies: which oscillator acts on which."""

from oscnet.topologies._base import Edges, Topology
from oscnet.topologies._graph import Graph
from oscnet.topologies._mean_field import AllToAll, Groups
from oscnet.topologies._random import RandomGraph, ScaleFree, SmallWorld
from oscnet.topologies._regular import Chain, Ladder, Lattice, Ring

__all__ = [
    "AllToAll",
    "Chain",
    "Edges",
    "Graph",
    "Groups",
    "Ladder",
    "Lattice",
    "RandomGraph",
    "Ring",
    "ScaleFree",
    "SmallWorld",
    "Topology",
]
