"""Patterns of edges that can be summed over without being listed."""

from abc import abstractmethod
from typing import TypeAlias

import attrs
import numpy as np

from oscnet._support.matrices import nonzeros_by_row, row_bands
from oscnet._support.values import Floats, Integers
from oscnet.topologies._base import Edges, Topology


@attrs.frozen(eq=False)
class Blocks:
    """Consecutive groups of `sizes` nodes, with `weights[target group, source group]`; 0 means no edges."""

    sizes: Integers
    weights: Floats

    @property
    def edge_count(self) -> int:
        return sum(map(int.__mul__, self.sizes.tolist(), ((self.weights != 0) @ self.sizes).tolist()))

    def degree(self) -> Integers:
        """The count of edges into each node."""
        return np.repeat((self.weights != 0) @ self.sizes, self.sizes)

    def total_weight(self) -> Floats:
        """The sum of |weight| into each node."""
        return np.repeat(np.abs(self.weights) @ self.sizes, self.sizes)


@attrs.frozen(eq=False)
class Matrix:
    """`weights[target, source]`, C-contiguous and read-only.

    The edges are the entries other than 0, ordered by target and then by source.
    """

    weights: Floats

    @property
    def edge_count(self) -> int:
        return int(self.degree().sum())

    def degree(self) -> Integers:
        """The count of edges into each node."""
        return nonzeros_by_row(self.weights)

    def total_weight(self) -> Floats:
        """The sum of |weight| into each node."""
        ones = np.ones(len(self.weights))
        return np.concatenate([np.abs(self.weights[band]) @ ones for band in row_bands(*self.weights.shape)])


@attrs.frozen(eq=False)
class Circulant:
    """The same edges into every node of a periodic lattice. Both arrays have the lattice's shape.

    `kernel[m]` is the weight of the edge into node i from node i + m, wrapping round, or 0 for none.
    `offsets[m]` is that edge's offset.
    """

    kernel: Floats
    offsets: Integers

    @property
    def edge_count(self) -> int:
        return self.kernel.size * int(np.count_nonzero(self.kernel))

    def degree(self) -> Integers:
        """The count of edges into each node."""
        return np.full(self.kernel.size, np.count_nonzero(self.kernel))

    def total_weight(self) -> Floats:
        """The sum of |weight| into each node."""
        return np.full(self.kernel.size, np.abs(self.kernel).sum())


@attrs.frozen
class CompleteTriplets:
    """All n² ordered pairs of sources into each of `n` nodes, each of weight 1."""

    n: int

    @property
    def edge_count(self) -> int:
        return self.n**3

    def degree(self) -> Integers:
        """The count of edges into each node."""
        return np.full(self.n, self.n**2)

    def total_weight(self) -> Floats:
        """The sum of |weight| into each node."""
        return np.full(self.n, float(self.n**2))


Structure: TypeAlias = Blocks | Matrix | Circulant | CompleteTriplets


@attrs.define(eq=False)
class Structured(Topology):
    """A topology that can say what pattern its edges follow, as well as list them."""

    @abstractmethod
    def _structure(self) -> Structure | None: ...

    @abstractmethod
    def _listed(self) -> Edges: ...

    def edges(self) -> Edges:
        """Every directed edge. Values given per edge, such as delays, follow this order."""
        return self._listed()


def structure_of(topology: Topology) -> Structure | None:
    """The pattern of a topology's edges, or None where they have to be listed."""
    if isinstance(topology, Structured) and type(topology).edges is Structured.edges:
        return topology._structure()
    return None


def edge_count(topology: Topology) -> int:
    """The number of edges, found without listing them where possible."""
    structure = structure_of(topology)
    return len(topology.edges()) if structure is None else structure.edge_count
