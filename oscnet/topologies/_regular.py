"""Topologies with a geometry: chains, rings, ladders and lattices."""

import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from oscnet._support.values import Floats, Integers, checked, finite_array, number, whole
from oscnet.topologies._base import Edges, Topology, require_room_for_edges, unchecked_edges
from oscnet.topologies._structure import Circulant, Structured


class _Step(NamedTuple):
    """From a target to its source: one place along an axis, either way."""

    axis: int
    direction: int
    offset: int
    weight: float = 1.0
    wraps: bool = False


def _both_ways(axis: int, wraps: bool = False) -> list[_Step]:
    return [_Step(axis, direction, offset=direction, wraps=wraps) for direction in (-1, 1)]


def _grid_edges(shape: tuple[int, ...], steps: list[_Step]) -> Edges:
    """The edges into each node of a grid, in the order of the steps that lead to their sources."""
    size = math.prod(shape)
    require_room_for_edges(size * len(steps), size)
    nodes = np.arange(size).reshape(shape)
    source, inside = np.empty((*shape, len(steps)), np.int64), np.ones((*shape, len(steps)), bool)
    for place, step in enumerate(steps):
        source[..., place] = np.roll(nodes, -step.direction, step.axis)
        if not step.wraps:
            np.moveaxis(inside[..., place], step.axis, 0)[0 if step.direction < 0 else -1] = False
    kept = np.flatnonzero(inside)
    target = kept // len(steps)
    taken = kept - target * len(steps)
    weights, offsets = np.array([step.weight for step in steps]), np.array([step.offset for step in steps])
    weight = 1.0 if (weights == 1).all() else weights[taken]
    return unchecked_edges(source.take(kept), target, weight, offsets[taken])


@attrs.frozen
class Chain(Topology):
    """Oscillators in a line from head to tail, each joined to the one in front and the one behind.

    An edge from the one in front has offset −1, and an edge from the one behind +1.

    Parameters
    ----------
    n : int
        The number of oscillators.

    Examples
    --------
    >>> from oscnet.topologies import Chain
    >>> Chain(3).edges().offset.tolist()
    [1, -1, 1, -1]
    """

    n: int = checked(whole, "n")

    @property
    def size(self) -> int:
        return self.n

    def edges(self) -> Edges:
        return _grid_edges((self.n,), _both_ways(0))


def _ring_offsets(n: int) -> Integers:
    """m places on, as a signed count the short way round. Half way round counts as positive."""
    places = np.arange(n)
    places[n // 2 + 1 :] -= n
    return places


def _ring_edges(ring: Circulant) -> Edges:
    """By target, and then by offset."""
    n = len(ring.kernel)
    require_room_for_edges(ring.edge_count, n)
    steps, nodes = np.sort(ring.offsets[ring.kernel != 0]), np.arange(n)
    source = np.tile(nodes, 3)[(n + nodes[:, None] + steps).ravel()]  # quicker than a remainder
    weight = 1.0 if (ring.kernel[steps] == 1).all() else np.tile(ring.kernel[steps], n)
    return unchecked_edges(source, np.repeat(nodes, len(steps)), weight, np.tile(steps, n))


@attrs.frozen
class Ring(Structured):
    """Oscillators in a circle, each joined to its nearest neighbours on either side.

    Edges are ordered by target, then by offset, which is signed and goes the short way round.

    Parameters
    ----------
    n : int
        The number of oscillators.
    neighbours : int, default 1
        How many on each side.

    Examples
    --------
    >>> from oscnet.topologies import Ring
    >>> Ring(8, neighbours=2).edges().source[:4].tolist()
    [6, 7, 1, 2]
    """

    n: int = checked(whole, "n")
    neighbours: int = checked(whole, "neighbours", default=1)

    def __attrs_post_init__(self) -> None:
        if 2 * self.neighbours >= self.n:
            raise ValueError(
                f"A ring with {self.neighbours} neighbours a side needs n of at least "
                f"{2 * self.neighbours + 1}, not {self.n}. Use fewer neighbours, Chain or AllToAll."
            )

    @property
    def size(self) -> int:
        return self.n

    def _structure(self) -> Circulant:
        kernel = np.zeros(self.n)
        kernel[1 : self.neighbours + 1] = kernel[-self.neighbours :] = 1.0
        return Circulant(kernel, _ring_offsets(self.n))

    def _listed(self) -> Edges:
        return _ring_edges(self._structure())


def _as_kernel(value: Any, name: str) -> Floats:
    kernel = finite_array(value, name)
    if kernel.ndim != 1 or not len(kernel):
        raise ValueError(
            f"{name} must be a flat list with one value per oscillator, not of shape {kernel.shape}."
        )
    return kernel


@attrs.frozen
class KernelRing(Structured):
    """A ring on which an edge's weight depends on how far round the ring it reaches.

    The edge into oscillator i from oscillator ``(i + m) % n`` has weight ``weights[m]``. So ``weights[0]``
    joins each oscillator to itself, and ``weights[-1]`` to the one before it. Offsets are signed and go the
    short way round; half way round counts as positive. Edges are ordered by target, then by offset.

    Parameters
    ----------
    weights : array of shape (n,)
        One weight for each distance. A weight of 0 means no edge, and does not count in the degree.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet.topologies import KernelRing
    >>> ring = KernelRing(1 + 0.995 * np.cos(2 * np.pi * np.arange(256) / 256))
    >>> ring.size
    256
    >>> KernelRing([0, 2, 0, 0, 1]).edges().offset[:2].tolist()
    [-1, 1]
    """

    weights: Floats = checked(_as_kernel, "weights", metadata={"attached": True})

    @property
    def size(self) -> int:
        return len(self.weights)

    def _structure(self) -> Circulant:
        return Circulant(self.weights, _ring_offsets(self.size))

    def _listed(self) -> Edges:
        return _ring_edges(self._structure())


@attrs.frozen
class Ladder(Topology):
    """Pairs of legs: oscillator 2i is the left leg of pair i, and 2i + 1 the right.

    Edges along a side have offset ±1. The rungs, which join the legs of a pair, have offset 0.

    Parameters
    ----------
    n : int
        The number of pairs.
    rung_weight : float, default 1
        The weight of the rungs.

    Examples
    --------
    >>> from oscnet.topologies import Ladder
    >>> Ladder(3).size
    6
    """

    n: int = checked(whole, "n")
    rung_weight: float = checked(number, "rung_weight", default=1.0)

    @property
    def size(self) -> int:
        return 2 * self.n

    def edges(self) -> Edges:
        from_front, from_behind = _both_ways(0)
        rung = _Step(axis=1, direction=1, offset=0, weight=self.rung_weight, wraps=True)
        return _grid_edges((self.n, 2), [from_front, rung, from_behind])


def _as_shape(value: Any) -> tuple[int, ...]:
    shape = tuple(whole(length, "each length in shape") for length in np.atleast_1d(value))
    if not shape:
        raise ValueError("shape needs at least one length, such as (10, 10).")
    return shape


@attrs.frozen
class Lattice(Structured):
    """A grid of any dimension, numbered row by row, each oscillator joined to its nearest neighbours.

    Offsets are ±1 along the axis that an edge follows.

    Parameters
    ----------
    shape : sequence of int
        The number of oscillators along each axis.
    periodic : bool, default False
        Whether opposite faces are joined, as on a torus.

    Examples
    --------
    >>> from oscnet.topologies import Lattice
    >>> len(Lattice((3, 4), periodic=True).edges())
    48
    """

    shape: tuple[int, ...] = attrs.field(converter=_as_shape)
    periodic: bool = attrs.field(default=False, kw_only=True, validator=attrs.validators.in_((False, True)))

    def __attrs_post_init__(self) -> None:
        if self.periodic and min(self.shape) < 3:
            raise ValueError(f"A periodic lattice needs at least 3 oscillators a side, not {self.shape}.")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def _structure(self) -> Circulant | None:
        if not self.periodic:
            return None
        kernel, offsets = np.zeros(self.shape), np.zeros(self.shape, dtype=np.int64)
        for unit in np.eye(len(self.shape), dtype=np.int64):
            for step in (-1, 1):
                kernel[*step * unit], offsets[*step * unit] = 1.0, step
        return Circulant(kernel, offsets)

    def _listed(self) -> Edges:
        steps = [step for axis in range(len(self.shape)) for step in _both_ways(axis, self.periodic)]
        return _grid_edges(self.shape, steps)
