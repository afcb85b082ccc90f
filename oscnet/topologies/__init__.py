"""Topologies: which oscillator acts on which."""

from oscnet.topologies._base import Edges, Topology, Triplets
from oscnet.topologies._graph import Graph
from oscnet.topologies._mean_field import AllToAll, Groups
from oscnet.topologies._random import RandomGraph, ScaleFree, SmallWorld
from oscnet.topologies._regular import Chain, KernelRing, Ladder, Lattice, Ring
from oscnet.topologies._triplets import AllTriplets, Triangles

__all__ = [
    "AllToAll",
    "AllTriplets",
    "Chain",
    "Edges",
    "Graph",
    "Groups",
    "KernelRing",
    "Ladder",
    "Lattice",
    "RandomGraph",
    "Ring",
    "ScaleFree",
    "SmallWorld",
    "Topology",
    "Triangles",
    "Triplets",
]
