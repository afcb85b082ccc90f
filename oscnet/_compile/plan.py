"""Choosing how each layer's edges are summed, and writing its drive in terms of those sums."""

import enum
import functools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from oscnet._compile.expressions import (
    EDGE_VALUES,
    NODE_VALUES,
    OFFSET,
    ONE,
    OWN,
    SOURCE,
    TIME,
    Expression,
    given,
    in_role,
    total,
    variable,
)
from oscnet._compile.fourier import as_series
from oscnet._compile.graph import LayerGraph, ModelGraph, Named
from oscnet._compile.guards import Guard, guard_of
from oscnet._compile.layout import Slots
from oscnet._compile.separation import Terms, separated, with_sines_expanded
from oscnet._kernels.packing import Packing
from oscnet._model.wiring import Wiring
from oscnet.topologies._structure import Blocks, Circulant, CompleteTriplets

# Tuned on benchmarks/cliffs.py. A listed edge costs about as much as six entries of a dense matrix.
_LEAST_DENSITY, _LARGEST_MADE_DENSE = 1 / 6, 3000
_MOST_LISTED_NEIGHBOURS, _LARGEST_LISTED_LATTICE = 8, 4096
_FIXED_WORK = 20  # of a call, in listed edges
_MOST_TERMS_BY_EDGE = 32  # where each edge has its own past, separating saves no sine and costs registers
_EDGES_PER_HARMONIC = 8  # into an oscillator, for a Fourier series to beat the function itself


class Method(enum.Enum):
    MEAN = "one sum serves all targets"
    OPERATOR = "a matrix, running sums, shifts or an FFT"
    ALL = "a loop over all sources, with no list"
    LISTED = "a loop over the listed edges"


class Delay(enum.Enum):
    NONE = enum.auto()
    BY_NODE = enum.auto()  # the same on every edge
    BY_EDGE = enum.auto()


class LayerPlan(NamedTuple):
    """Sum k is the variable ("sum", layer, k) in `drive`."""

    method: Method
    delay: Delay
    sums: tuple[Expression, ...]  # of one edge; for a mean or an operator, of one source
    factors: tuple[Expression, ...]  # for an operator: what each sum's edges are multiplied by
    drive: Named
    rates: Named
    depth: int  # as in `Slots`
    own_factors: tuple[Expression, ...] = ()  # of the targets, which the nodes' guard has to watch
    source_guard: Guard | None = None
    edge_guard: Guard | None = None


class Plan(NamedTuple):
    packing: Packing
    layers: tuple[LayerPlan, ...]
    rates: Named
    phase: Expression | None
    node_guard: Guard | None
    stores_features: bool  # or else works them out twice, which in a large network beats fetching them

    @property
    def looped(self) -> list[int]:
        """The layers whose edges the code goes through one by one."""
        return [k for k, layer in enumerate(self.layers) if layer.method in (Method.ALL, Method.LISTED)]

    @property
    def is_guarded(self) -> bool:
        return bool(self.node_guard) or any(layer.source_guard or layer.edge_guard for layer in self.layers)


@functools.cache
def _terms(output: Named) -> dict[str, Terms] | None:
    terms = {part: found for part, expression in output if (found := separated(expression)) is not None}
    return terms if len(terms) == len(output) else None


def with_series(layer: LayerGraph, wiring: Wiring, inputs: dict[Hashable, Any]) -> LayerGraph:
    """The layer, with what keeps it from separating written as Fourier series, where that pays."""
    most = wiring.edge_count // wiring.size // _EDGES_PER_HARMONIC
    if not most or layer.rates or _terms(layer.output) is not None:
        return layer
    output = []
    for part, expression in layer.output:
        terms = separated(expression, lambda root: as_series(root, inputs, most))
        if terms is None:
            return layer
        products = (
            functools.reduce(Expression.__mul__, product, factor) for product, factor in terms.items()
        )
        output.append((part, total(products)))
    return layer._replace(output=tuple(output))


def uniform_weight(wiring: Wiring) -> float | None:
    """The weight of every edge, if they all have the same."""
    if isinstance(wiring.structure, CompleteTriplets):
        return 1.0
    if isinstance(wiring.structure, Blocks) and _is_complete(wiring):
        return float(wiring.structure.weights[0, 0])
    weight = wiring.edges.weight
    return float(weight[0]) if len(weight) and weight.min() == weight.max() else None


def _is_complete(wiring: Wiring) -> bool:
    return isinstance(wiring.structure, Blocks) and len(wiring.structure.sizes) == 1 and wiring.edge_count > 0


def _method(layer: LayerGraph, wiring: Wiring, delay: Delay) -> Method:
    structure, terms = wiring.structure, _terms(layer.output)
    looped = Method.ALL if _is_complete(wiring) else Method.LISTED
    if terms is None or layer.rates or delay is Delay.BY_EDGE:
        return looped
    depends = 0
    for product in (product for each in terms.values() for product in each):
        depends |= product.edge.depends
    if not depends and (looped is Method.ALL or isinstance(structure, CompleteTriplets)):
        return Method.MEAN
    if depends & ~(OFFSET | EDGE_VALUES) or not layer.has_own_weights or wiring.topology.sources_per_edge > 1:
        return looped
    if isinstance(structure, Circulant) and not depends & EDGE_VALUES:
        few = np.count_nonzero(structure.kernel) <= _MOST_LISTED_NEIGHBOURS
        return Method.LISTED if few and wiring.size <= _LARGEST_LISTED_LATTICE else Method.OPERATOR
    dense = wiring.edge_count >= max(_LEAST_DENSITY * wiring.size, _MOST_LISTED_NEIGHBOURS) * wiring.size
    if (structure and not depends) or (dense and wiring.size <= _LARGEST_MADE_DENSE):
        return Method.OPERATOR
    return looped


def plan_layer(
    number: int,
    layer: LayerGraph,
    wiring: Wiring,
    delay: Delay,
    span: int,
    listed: bool,
    inputs: dict[Hashable, Any],
) -> LayerPlan:
    """The layer's weights and normalisation are added to `inputs`."""
    method = Method.LISTED if listed else _method(layer, wiring, delay)
    common = uniform_weight(wiring) if layer.has_own_weights and method is not Method.OPERATOR else 1.0
    inputs["scale", number] = scale = wiring.scale * (1.0 if common is None else common)
    inputs["weight", number] = lambda: wiring.edges.weight
    depth = Slots.of(wiring, span).depth if method is Method.LISTED else 0
    return _plan_layer(number, layer, method, delay, common is None, bool(np.ndim(scale)), depth)


@functools.cache
def _plan_layer(
    number: int,
    layer: LayerGraph,
    method: Method,
    delay: Delay,
    weighted: bool,
    scaled_by_node: bool,
    depth: int,
) -> LayerPlan:
    weight = given(("weight", number), EDGE_VALUES) if weighted else ONE
    scale = given(("scale", number), NODE_VALUES if scaled_by_node else 0)
    sums: dict[tuple[Expression, Expression], Expression] = {}

    def summed(expression: Expression, factor: Expression = ONE) -> Expression:
        role = TIME if method is Method.MEAN else OWN
        return sums.setdefault((expression, factor), variable(("sum", number, len(sums)), role))

    terms = _terms(layer.output)
    if delay is Delay.BY_EDGE and terms and sum(map(len, terms.values())) > _MOST_TERMS_BY_EDGE:
        terms = None
    expand = (lambda each: each) if delay is Delay.BY_EDGE else with_sines_expanded
    drive = []
    for part, output in layer.output:
        by_own: dict[Expression, list[Expression]] = {} if terms else {ONE: [summed(weight * expand(output))]}
        for product, factor in terms[part].items() if terms else ():
            if method is Method.MEAN:
                value = summed(product.source)
                value *= summed(in_role(product.second, SOURCE)) if layer.has_two_sources else ONE
            elif method is Method.OPERATOR:
                value = summed(product.source, product.edge)
            else:
                value = summed(weight * product.edge * (product.source * product.second))
            by_own.setdefault(product.own, []).append(factor * value)
        drive.append((part, scale * total(own * total(values) for own, values in by_own.items())))
    plan = LayerPlan(
        method,
        delay,
        sums=tuple(expression for expression, _ in sums),
        factors=tuple(factor for _, factor in sums),
        drive=tuple(drive),
        rates=tuple((name, expand(rate)) for name, rate in layer.rates),
        depth=depth,
    )
    return _with_guards(plan, layer, terms)


def _with_guards(plan: LayerPlan, layer: LayerGraph, terms: dict[str, Terms] | None) -> LayerPlan:
    """Where the output separates, each end's factors are guarded once an oscillator, and not on each edge."""
    products = [product for each in (terms or {}).values() for product in each]
    edges_change = layer.rates or plan.delay is Delay.BY_EDGE or any(not p.edge.is_static for p in products)
    if not terms or edges_change:
        return plan._replace(edge_guard=guard_of(tuple(root for _, root in layer.output + layer.rates)))
    of_sources = (in_role(factor, SOURCE) for each in products for factor in (each.source, each.second))
    of_runs = (factor for each in terms.values() for factor in each.values())
    return plan._replace(
        own_factors=(*(product.own for product in products), *of_runs),
        source_guard=guard_of(tuple(dict.fromkeys(of_sources))),
    )


def work_of(layers: Sequence[LayerPlan], wirings: Sequence[Wiring]) -> int:
    """Roughly what the layers cost in an evaluation, in units of one listed edge with a sine."""
    work = _FIXED_WORK
    for layer, wiring in zip(layers, wirings, strict=True):
        per_pair = wiring.edge_count
        if layer.method is Method.MEAN or (
            layer.method is Method.OPERATOR and isinstance(wiring.structure, Blocks | Circulant)
        ):
            per_pair = wiring.size
        elif layer.method is Method.OPERATOR:
            per_pair = int(_LEAST_DENSITY * wiring.size**2)
        work += per_pair * -(-len(layer.sums) // 2)
    return work


def plan_model(
    graph: ModelGraph, layers: tuple[LayerPlan, ...], packing: Packing, stores_features: bool
) -> Plan:
    own = (*(rate for _, rate in graph.rates), *(factor for layer in layers for factor in layer.own_factors))
    return Plan(packing, layers, graph.rates, graph.phase, guard_of(own), stores_features)
