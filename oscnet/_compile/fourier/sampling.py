"""Evaluating couplings on a grid of phases, many couplings in one call where that works."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, cast

import attrs
import numpy as np

from oscnet._support.values import Floats
from oscnet.couplings._base import Coupling, pull
from oscnet.topologies import Edges

# From source[sample, kind] and target[sample, kind] to pulls[coupling, sample, kind].
Sampler: TypeAlias = Callable[[Floats, Floats], Floats]


class WatchedEdges:
    """Stands in for `Edges`, and notes what a coupling asks of them."""

    def __init__(self, edges: Edges) -> None:
        self._edges = edges
        self.asked: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        self.asked.add(name)
        return getattr(self._edges, name)

    def __len__(self) -> int:
        self.asked.add("len")
        return len(self._edges)


def one_by_one(couplings: Sequence[Coupling], edges: WatchedEdges) -> Sampler:
    """A call for each coupling."""
    return lambda source, target: np.array(
        [pull(coupling, source, target, cast(Edges, edges)) for coupling in couplings]
    )


def all_at_once(stacked: Coupling, count: int, edges: WatchedEdges) -> Sampler:
    """One call, on the `stack` of `count` couplings. Not every coupling takes that well."""

    def sample(source: Floats, target: Floats) -> Floats:
        pulls = np.asarray(stacked.influence(source, target, cast(Edges, edges))).astype(
            np.float64, casting="same_kind", copy=False
        )
        return np.broadcast_to(pulls, (count, *source.shape))

    return sample


def stack(couplings: Sequence[Coupling]) -> Coupling | None:
    """One coupling whose varying numbers are arrays along a first axis, if they differ in nothing else."""
    try:
        return _stack(couplings)
    except (AttributeError, IndexError, TypeError, ValueError):
        return None


def with_fields(instance: Any, fields: Mapping[str, Any]) -> Any:
    """A copy with other values, which no converter or validator sees."""
    changed = copy.copy(instance)
    for name, value in fields.items():
        object.__setattr__(changed, name, value)
    return changed


def _stack(values: Sequence[Any]) -> Any:
    first = values[0]
    if all(value is first for value in values):
        return first
    if isinstance(first, float | int | np.number):
        return np.array(values).reshape(-1, 1, 1)
    if isinstance(first, tuple):
        return tuple(_stack(column) for column in zip(*values, strict=True))
    if attrs.has(type(first)) and all(type(value) is type(first) for value in values):
        names = (*attrs.fields_dict(type(first)), *getattr(first, "__dict__", ()))
        return with_fields(
            first, {name: _stack([getattr(value, name) for value in values]) for name in names}
        )
    if all(np.array_equal(value, first) for value in values):
        return first
    raise TypeError(f"Values of type {type(first).__name__} cannot be stacked.")
