"""Topologies whose oscillators feel only their groups' means, and so need no list of edges."""

from abc import abstractmethod
from typing import Any, Literal

import attrs
import numpy as np

from oscnet._support.values import Floats, Integers, checked, finite_array, whole
from oscnet.topologies._adjacency import require_direction
from oscnet.topologies._base import Edges, require_room_for_edges
from oscnet.topologies._structure import Blocks, Structured


@attrs.define(eq=False)
class MeanField(Structured):
    """Consecutive groups of oscillators, with one weight for all edges from one group to another."""

    @abstractmethod
    def _groups(self) -> tuple[Integers, Floats]:
        """The groups' sizes, and `weights[target group, source group]`, where 0 means no edges."""

    @property
    def size(self) -> int:
        return int(self._groups()[0].sum())

    def _structure(self) -> Blocks:
        return Blocks(*self._groups())

    def _listed(self) -> Edges:
        require_room_for_edges(self.size**2, self.size)
        sizes, weights = self._groups()
        group = np.repeat(np.arange(len(sizes)), sizes)
        matrix = weights[np.ix_(group, group)]
        target, source = np.nonzero(matrix)
        return Edges(source, target, matrix[target, source])


@attrs.frozen
class AllToAll(MeanField):
    """Every oscillator joined to every one, itself included, which gives the Kuramoto model's K/N.

    Parameters
    ----------
    n : int
        The number of oscillators.

    Examples
    --------
    >>> from oscnet.topologies import AllToAll
    >>> len(AllToAll(3).edges())
    9
    """

    n: int = checked(whole, "n")

    def _groups(self) -> tuple[Integers, Floats]:
        return np.array([self.n]), np.ones((1, 1))


def _as_sizes(value: Any) -> tuple[int, ...]:
    return tuple(whole(size, "each of sizes") for size in np.atleast_1d(value))


@attrs.frozen
class Groups(MeanField):
    """Consecutive groups of oscillators, with one weight for all edges from one group to another.

    Within a group, each oscillator is joined to itself too, as in `AllToAll`.

    Parameters
    ----------
    sizes : sequence of int
        The number of oscillators in each group.
    weights : array of shape (n_groups, n_groups)
        A weight of 0 means no edges.
    rows : {"sources", "targets"}, optional
        "sources" if entry [a, b] is the effect of group a on group b, and "targets" if it is that of b on a.
        Only symmetric weights may leave this out.

    Examples
    --------
    >>> from oscnet.topologies import Groups
    >>> Groups([64, 64], [[0.6, 0.4], [0.4, 0.6]]).size
    128
    """

    sizes: tuple[int, ...] = attrs.field(converter=_as_sizes)
    weights: Floats = checked(finite_array, "weights")
    rows: Literal["sources", "targets"] | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        count = len(self.sizes)
        if not count or self.weights.shape != (count, count):
            raise ValueError(
                f"weights needs a row and a column for each of the {count} groups, "
                f"but its shape is {self.weights.shape}."
            )
        require_direction(self.weights, self.rows)

    def _groups(self) -> tuple[Integers, Floats]:
        return np.array(self.sizes), self.weights.T if self.rows == "sources" else self.weights
