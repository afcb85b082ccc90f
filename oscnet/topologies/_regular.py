"""Topologies with a geometry: chains, rings, ladders and lattices."""

import math
from typing import Any

import attrs
import numpy as np

from oscnet._support.values import Floats, Integers, checked, finite_array, number, whole
from oscnet.topologies._base import Edges, Topology, require_room_for_edges
from oscnet.topologies._structure import Circulant, Structured


def _by_target(*parts: tuple[Any, Any, Any, Any]) -> Edges:
    """Join (source, target, weight, offset) parts. Each target's edges keep the order of the parts."""
    flat = [[column.ravel() for column in np.broadcast_arrays(*part)] for part in parts]
    source, target, weight, offset = (np.concatenate(column) for column in zip(*flat, strict=True))
    order = np.argsort(target, kind="stable")
    return Edges(source[order], target[order], weight[order], offset[order])


def _along_first_axis(nodes: np.ndarray, periodic: bool = False) -> list[tuple[Any, Any, Any, Any]]:
    if periodic:
        return [(np.roll(nodes, -step, axis=0), nodes, 1.0, step) for step in (-1, 1)]
    return [(nodes[:-1], nodes[1:], 1.0, -1), (nodes[1:], nodes[:-1], 1.0, 1)]


@attrs.frozen
class Chain(Topology):
    """`n` oscillators in a line from head to tail, each joined to the one in front and the one behind."""

    n: int = checked(whole, "n")

    @property
    def size(self) -> int:
        return self.n

    def edges(self) -> Edges:
        return _by_target(*_along_first_axis(np.arange(self.n)))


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
    source = (nodes[:, None] + steps).ravel() % n
    return Edges(source, np.repeat(nodes, len(steps)), np.tile(ring.kernel[steps], n), np.tile(steps, n))


@attrs.frozen
class Ring(Structured):
    """`n` oscillators in a circle, each joined to `neighbours` on either side."""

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

    weights: Floats = checked(_as_kernel, "weights")

    @property
    def size(self) -> int:
        return len(self.weights)

    def _structure(self) -> Circulant:
        return Circulant(self.weights, _ring_offsets(self.size))

    def _listed(self) -> Edges:
        return _ring_edges(self._structure())


@attrs.frozen
class Ladder(Topology):
    """`n` pairs of legs: oscillator 2i is the left leg of pair i, and 2i + 1 the right.

    Edges along a side have offset ±1. Rungs have offset 0, and `rung_weight`.
    """

    n: int = checked(whole, "n")
    rung_weight: float = checked(number, "rung_weight", default=1.0)

    @property
    def size(self) -> int:
        return 2 * self.n

    def edges(self) -> Edges:
        nodes = np.arange(self.size).reshape(self.n, 2)
        from_front, from_behind = _along_first_axis(nodes)
        return _by_target(from_front, (nodes[:, ::-1], nodes, self.rung_weight, 0), from_behind)


def _as_shape(value: Any) -> tuple[int, ...]:
    shape = tuple(whole(length, "each length in shape") for length in np.atleast_1d(value))
    if not shape:
        raise ValueError("shape needs at least one length, such as (10, 10).")
    return shape


@attrs.frozen
class Lattice(Structured):
    """A grid of any dimension, numbered row by row. Offsets are ±1 along the axis that an edge follows."""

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
        nodes = np.arange(self.size).reshape(self.shape)
        views = (np.moveaxis(nodes, axis, 0) for axis in range(nodes.ndim))
        return _by_target(*(part for view in views for part in _along_first_axis(view, self.periodic)))
