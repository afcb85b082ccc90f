"""What tracing makes of a model: the expressions of its layers and its nodes, and their inputs."""

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

from oscnet._compile.expressions import TIME, Expression, changing_parts
from oscnet._model.parameters import Route

Named = tuple[tuple[str, Expression], ...]


class LayerGraph(NamedTuple):
    output: Named  # by part of the drive
    rates: Named  # of the edges' variables
    has_own_weights: bool  # whether the topology's weights apply, or a schedule's are in the output
    has_two_sources: bool


class ModelGraph(NamedTuple):
    """Its variables are named as the state's, or ("drive", part), ("input", part) and ("noise", variable)."""

    layers: tuple[LayerGraph, ...]
    rates: Named
    phase: Expression | None  # where it is derived

    @property
    def named(self) -> Named:
        return self.rates + tuple(each for layer in self.layers for each in layer.output + layer.rates)

    @property
    def reads_time(self) -> bool:
        return any(root.depends & TIME for _, root in self.named)

    @property
    def roots_by_layer(self) -> dict[int | None, tuple[Expression, ...]]:
        """All that each layer's edges compute, and under None the nodes' rates."""
        named = {None: self.rates} | {k: each.output + each.rates for k, each in enumerate(self.layers)}
        return {layer: tuple(root for _, root in roots) for layer, roots in named.items()}


@functools.cache
def operations_of(graph: ModelGraph) -> set[str]:
    """Those that are applied to what changes."""
    return {part.operation for part in changing_parts(root for _, root in graph.named)}


class Traced(NamedTuple):
    graph: ModelGraph
    inputs: dict[Hashable, Any]  # those that are swept are `[run, element]`
    pinned: frozenset[Route]  # swept values that the trace holds for the first run only


class Extras(NamedTuple):
    """Inputs that change from step to step."""

    noisy: tuple[str, ...] = ()  # the variables that take white noise
    driven: tuple[str, ...] = ()  # the parts of a drive from outside
