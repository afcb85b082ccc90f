"""The routines that a traced model becomes: its rates, banded Jacobian, guards and derived phase.

The rates take two passes over the oscillators. The first works out the *features* of each as a source, such
as the cosine and sine of its phase. The second sums them over each target's edges, and applies its dynamics.
"""

import functools
from typing import NamedTuple

from oscnet._compile.derivatives import derivative
from oscnet._compile.emission import Scope
from oscnet._compile.expressions import (
    BY_NODE,
    EDGE_STATE,
    OWN,
    PER_RUN,
    SECOND,
    SOURCE,
    ZERO,
    Expression,
    substituted,
    total,
    variable,
    variables_in,
    where,
)
from oscnet._compile.features import Features, Scratch
from oscnet._compile.guards import Guard
from oscnet._compile.loops import PRESENT, Edge, Writer
from oscnet._compile.plan import Delay, LayerPlan, Method, Plan
from oscnet._kernels.builder import INDEX, Code, Value
from oscnet._kernels.packing import RowLoop
from oscnet._kernels.routines import kernel

_PHASE = variable("phase")


def _drive(plan: Plan) -> dict[Expression, Expression]:
    parts = dict.fromkeys(part for layer in plan.layers for part, _ in layer.drive)
    return {
        variable(("drive", part)): total(dict(layer.drive).get(part, ZERO) for layer in plan.layers)
        for part in parts
    }


def guarded_drive(plan: Plan) -> list[str]:
    """The parts of the drive that a guard reads, and that the rates therefore leave after the state."""
    names = (each.detail.name for each in variables_in(plan.node_guard or ()))
    return sorted({name[1] for name in names if name[0] == "drive"})


def delayed_variables(layer: LayerPlan) -> list[str]:
    read = variables_in([*layer.sums, *(rate for _, rate in layer.rates)])
    return sorted({each.detail.name for each in read if each.depends & (SOURCE | SECOND)})


class _Slopes(NamedTuple):
    """The derivatives of a rate that is linear in the drive."""

    by_source: list[Expression]  # for each layer, of one edge
    by_target: list[Expression]
    by_own: Expression  # with the sums held


@functools.cache
def slopes_of(plan: Plan) -> _Slopes | None:
    rate, sums = substituted(plan.rates[0][1], _drive(plan)), []
    for number, layer in enumerate(plan.layers):
        sums.append({variable(("sum", number, place)): each for place, each in enumerate(layer.sums)})
    factors = {each: derivative(rate, each) for layer in sums for each in layer}
    if any(each.detail.name[0] == "sum" for each in variables_in(factors.values())):
        return None

    def by(leaf: Expression) -> list[Expression]:
        return [
            total(factors[each] * derivative(term, leaf) for each, term in layer.items()) for layer in sums
        ]

    return _Slopes(by(variable("phase", SOURCE)), by(_PHASE), derivative(rate, _PHASE))


def _write_rates(code: Code, plan: Plan, slopes: _Slopes | None) -> None:
    writer, packing, drive = Writer(code, plan), plan.packing, _drive(plan)
    out, matrix = packing.rows(code.argument(2)), slopes and packing.rows(code.array("matrix"))
    by_edge, features = [], []
    for number, layer in enumerate(plan.layers):
        more = (slopes.by_target[number], slopes.by_source[number]) if slopes else ()
        by_edge.append([*layer.sums, *more, *(rate for _, rate in layer.rates)])
        features.append(Features(writer, number, by_edge[-1]))
        if layer.delay is Delay.BY_NODE and layer.method is not Method.MEAN:
            writer.outer.hoist(features[number].own, PER_RUN)
            with code.when(writer.past_is_new):
                features[number].compute()
        else:
            features[number].compute()
    if matrix:
        with code.loop(0, code.integer("matrix length")) as cell:
            matrix[cell] = 0.0
    roots = [*drive.values(), *(rate for _, rate in plan.rates)]
    roots += [each for k in plan.looped for each in by_edge[k]]
    with writer.each_node(roots) as (loop, node):
        for of_layer in features:
            of_layer.offer_to_node(node, loop.row)
        by_target = [_sum_edges(writer, features[k], by_edge[k], loop, node, slopes) for k in plan.looped]
        for part, expression in drive.items():
            node.values[part] = node(expression)
        for name in guarded_drive(plan):
            writer.rows(writer.states[0], ("drive", name))[loop.row] = node(variable(("drive", name)))
        for name, rate in plan.rates:
            writer.rows(out, name)[loop.row] = loop.masked(node(rate))
        if plan.phase:
            writer.rows(out, "phase")[loop.row] = 0.0
        if slopes and matrix:
            matrix[code.array("diagonal cells", INDEX)[loop.row]] -= sum(by_target, node(slopes.by_own))


def _sum_edges(
    writer: Writer,
    features: Features,
    roots: list[Expression],
    loop: RowLoop,
    node: Scope,
    slopes: _Slopes | None,
) -> Value:
    """Put a layer's sums into the node's scope. With `slopes`, return the sum of those by the target."""
    code, packing, number = writer.code, writer.packing, features.number
    layer = writer.plan.layers[number]
    summed = [*layer.sums, slopes.by_target[number] if slopes else ZERO]
    node.hoist(roots, PER_RUN | BY_NODE)
    totals = [code.variable(0.0, width=packing.width) for _ in summed]

    def add(edge: Edge) -> None:
        features.offer_to_edge(edge)
        for expression, running in zip(summed, totals, strict=True):
            if expression is not ZERO:
                running.value += edge.scope(writer.masked(number, expression))
        for name, rate in layer.rates:
            value = edge.scope(writer.masked(number, rate))
            writer.rows(packing.rows(code.argument(2)), (number, name))[edge.slot] = loop.masked(value)
        if slopes:
            cell = code.array(("cells", number), INDEX)[edge.slot]
            packing.rows(code.array("matrix"))[cell] -= edge.scope(slopes.by_source[number])

    reads_present = layer.rates or any(each.depends & (OWN | EDGE_STATE) for each in layer.sums)
    if layer.delay is Delay.NONE or reads_present:
        writer.for_each_edge(number, loop, node, add)
        sums = [running.value for running in totals[:-1]]
    else:  # they depend on the past alone
        kept = packing.rows(code.array(Scratch("kept sums", number, len(layer.sums))))
        rows = [kept.at(code.integer("feature stride") * place) for place in range(len(layer.sums))]
        with code.when(writer.past_is_new):
            writer.for_each_edge(number, loop, node, add)
            for row, running in zip(rows, totals, strict=False):
                row[loop.row] = running.value
        sums = [row[loop.row] for row in rows]
    node.values |= {variable(("sum", number, place)): value for place, value in enumerate(sums)}
    return totals[-1].value


@kernel
def rates(code: Code, plan: Plan) -> None:
    """(time, state, out)"""
    _write_rates(code, plan, None)


@kernel
def linearise(code: Code, plan: Plan) -> None:
    """As `rates`, and write −J into the cells of "matrix". Padding has a cell that nothing reads."""
    _write_rates(code, plan, slopes_of(plan))


@kernel
def unwrap(code: Code, plan: Plan) -> None:
    """(time, state)"""
    assert plan.phase
    writer = Writer(code, plan)
    with writer.each_node([plan.phase]) as (loop, node):
        writer.rows(writer.states[0], "phase")[loop.row] = loop.masked(node(plan.phase))


@kernel
def guards(code: Code, plan: Plan) -> None:
    """(three times, three states, answers): the largest excess and surcharge."""
    writer, found = Writer(code, plan, states=3), []

    def at_nodes(guard: Guard, as_source_of: int | None) -> None:
        with writer.each_node(guard, as_source_of) as (loop, node):
            found.append([loop.total("max", loop.masked(node(each))) for each in guard])

    def at_edges(guard: Guard, number: int) -> None:
        with writer.each_node(guard) as (loop, node):
            node.hoist(guard, PER_RUN | BY_NODE)
            largest = [code.variable(0.0, width=plan.packing.width) for _ in guard]

            def compare(edge: Edge) -> None:
                for each, running in zip(guard, largest, strict=True):
                    each = each if plan.layers[number].method is Method.ALL else where(PRESENT, each, 0)
                    running.value = code.maximum(edge.scope(each), running.value)

            writer.for_each_edge(number, loop, node, compare)
            found.append([loop.total("max", loop.masked(running.value)) for running in largest])

    if plan.node_guard:
        at_nodes(plan.node_guard, None)
    for number, layer in enumerate(plan.layers):
        if layer.source_guard:
            at_nodes(layer.source_guard, number)
        if layer.edge_guard:
            at_edges(layer.edge_guard, number)
    for place, totals in enumerate(zip(*found, strict=True)):
        answer = code.value(0.0)
        for each in totals:
            answer = code.maximum(each.value, answer)
        plan.packing.per_run(code.argument(4))[place] = answer
