"""The routines that a traced model becomes: its rates, banded Jacobian, guards and derived phase.

The rates take two passes over the oscillators. The first works out the *features* of each as a source, such
as the cosine and sine of its phase. The second sums them over each target's edges, and applies its dynamics.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from oscnet._compile.derivatives import derivative
from oscnet._compile.emission import Scope
from oscnet._compile.expressions import (
    BY_NODE,
    EDGE_STATE,
    EDGE_VALUES,
    OWN,
    PER_RUN,
    SECOND,
    SOURCE,
    TIME,
    ZERO,
    Expression,
    Variable,
    given,
    in_role,
    parts_of,
    substituted,
    total,
    variable,
    variables_in,
    where,
)
from oscnet._compile.guards import Guard
from oscnet._compile.plan import Delay, LayerPlan, Method, Plan
from oscnet._kernels.builder import INDEX, INTEGER, Array, Code, Value
from oscnet._kernels.packing import RowLoop, over_rows
from oscnet._kernels.routines import kernel

PRESENT = given("present", EDGE_VALUES)  # 1 in the slots that hold an edge
VECTORS_PER_OPERATOR = 8
_PHASE = variable("phase")


class Operator(NamedTuple):
    """The key of a routine of `_kernels.sums`."""

    layer: int
    factor: Expression
    vectors: int


class Scratch(NamedTuple):
    """The key of room for some values of each oscillator, a `feature stride` apart."""

    name: str
    layer: int
    vectors: int


def _is_feature(part: Expression) -> bool:
    return part.depends & ~PER_RUN in (SOURCE, SECOND)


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


class _Writer:
    """Loops over oscillators and edges, and reading variables within them."""

    def __init__(self, code: Code, plan: Plan, states: int = 1) -> None:
        self.code, self.plan, self.packing = code, plan, plan.packing
        self.states = [self.packing.rows(code.argument(1 + point)) for point in range(states)]
        self.outer = Scope(
            code, self.packing, lambda which: self.packing.per_run(code.argument(0))[which.point]
        )

    @property
    def past_is_new(self) -> Value:
        """Or else the last call read the same past, and what was worked out from that still stands."""
        return self.code.array("past is read", INTEGER)[0].equals(0)

    def rows(self, state: Array, key: object) -> Array:
        return state.at(self.code.integer(("row", key)))

    def source_rows(self, number: int, which: Variable) -> Array:
        delayed = self.plan.layers[number].delay is not Delay.NONE
        return self.rows(self.states[which.point], ("delayed", number, which.name) if delayed else which.name)

    def _own_rows(self, which: Variable) -> Array:
        if which.name[0] in ("noise", "input") and isinstance(which.name, tuple):  # type: ignore[index]
            key = "white noise" if which.name[0] == "noise" else "input"
            return self.rows(self.packing.rows(self.code.array(key)), which.name)
        return self.rows(self.states[which.point], which.name)

    @contextlib.contextmanager
    def each_node(
        self, roots: Sequence[Expression], as_source_of: int | None = None
    ) -> Iterator[tuple[RowLoop, Scope]]:
        self.outer.hoist(roots, PER_RUN)
        with over_rows(self.code, self.packing, self.code.integer("nodes")) as loop:

            def read(which: Variable) -> Value:
                rows = (
                    self._own_rows(which) if as_source_of is None else self.source_rows(as_source_of, which)
                )
                return rows[loop.row]

            yield loop, self.outer.at_node(loop.row, read)

    def for_each_edge(self, number: int, loop: RowLoop, node: Scope, body: Callable[["_Edge"], None]) -> None:
        code, layer, span = self.code, self.plan.layers[number], self.packing.span
        if layer.method is Method.ALL:
            first = loop.row * code.integer("nodes")
            with code.loop(0, code.integer("nodes")) as source:
                body(_Edge(self, number, node, first + source * span, source))
        elif layer.depth:
            for rank in range(layer.depth):
                body(_Edge(self, number, node, loop.row * layer.depth + rank * span, None))
        else:
            starts, piece = code.array(("slice starts", number), INTEGER), loop.row // span
            with code.loop(starts[piece], starts[piece + 1], span) as slot:
                body(_Edge(self, number, node, slot, None))

    def masked(self, number: int, expression: Expression) -> Expression:
        """Zero in the padding. A feature is zero there already, and so is a coefficient."""
        factors = parts_of(
            [expression], lambda part: part.operation != "multiply" or _is_feature(part) or part.is_static
        )
        plain = all(part.operation == "multiply" or _is_feature(part) or part.is_static for part in factors)
        layer = self.plan.layers[number]
        vanishes = plain and layer.delay is not Delay.BY_EDGE and any(map(_is_feature, factors))
        return expression if layer.method is Method.ALL or vanishes else where(PRESENT, expression, 0)


class _Edge:
    """A vector of edges within a loop over a slice's slots."""

    def __init__(self, writer: _Writer, number: int, node: Scope, slot: Value, source: Value | None) -> None:
        self._writer, self._number, self._source = writer, number, source
        self.slot, self.scope = slot, node.at_edge(number, slot, self._read)
        self._indices: dict[int, list[Value]] = {}

    def indices(self, role: int) -> list[Value]:
        if role not in self._indices:
            ends = self._writer.code.array(("ends", self._number, role), INDEX)
            self._indices[role] = [ends[self.slot + place] for place in range(self._writer.packing.span)]
        return self._indices[role]

    def gather(self, rows: Array, role: int) -> Value:
        one_row = self._writer.packing.per_run(rows)
        if self._source is not None:
            return one_row[self._source]
        return self._writer.code.joined([one_row[index] for index in self.indices(role)])

    def _read(self, which: Variable) -> Value:
        writer = self._writer
        if which.role == EDGE_STATE:
            return writer.rows(writer.states[which.point], (self._number, which.name))[self.slot]
        rows = writer.source_rows(self._number, which)
        by_edge = writer.plan.layers[self._number].delay is Delay.BY_EDGE
        return rows[self.slot] if by_edge else self.gather(rows, which.role)


class _Features:
    """What a layer stores of each source.

    For listed edges of a single run, two features lie side by side, so that one read from memory brings both.
    """

    def __init__(self, writer: _Writer, number: int, roots: Sequence[Expression]) -> None:
        self._writer, self._code, self._layer = writer, writer.code, writer.plan.layers[number]
        self.number, method = number, self._layer.method
        if method in (Method.MEAN, Method.OPERATOR):
            self.used, self.own = [], [in_role(each, OWN) for each in roots]
        else:
            parts = parts_of(roots, lambda part: _is_feature(part) or part.is_static)
            self.used = [] if self._layer.delay is Delay.BY_EDGE else list(filter(_is_feature, parts))
            self.own = list(dict.fromkeys(in_role(each, OWN) for each in self.used))
        self._paired = method is Method.LISTED and writer.packing.span > 1
        self.is_stored = method is not Method.MEAN or writer.plan.stores_features

    def rows(self, place: int, name: str = "features") -> Array:
        room = self._code.array(Scratch(name, self.number, len(self.own) + 1))
        return self._writer.packing.rows(room).at(self._code.integer("feature stride") * place)

    def _split(self, pairs: Value, place: int) -> Value:
        return self._code.shuffle(pairs, pairs, range(place % 2, pairs.width, 2))

    def compute(self) -> None:
        if not self.own:
            return
        code, packing, is_mean = self._code, self._writer.packing, self._layer.method is Method.MEAN
        with self._writer.each_node(self.own, as_source_of=self.number) as (loop, scope):
            values = [code.value(loop.masked(scope(each)), width=packing.width) for each in self.own]
            totals = [loop.total("add", value) for value in values if is_mean]
            for place, value in enumerate(values if self.is_stored else ()):
                if not self._paired:
                    self.rows(place)[loop.row] = value
                elif not place % 2:
                    mixed = [half * packing.span + row for row in range(packing.span) for half in range(2)]
                    pairs = code.shuffle(value, values[min(place + 1, len(values) - 1)], mixed)
                    self.rows(place).view(2, pairs.width)[loop.row] = pairs
        for place, summed in enumerate(totals):
            self._writer.outer.values[variable(("sum", self.number, place), TIME)] = summed.value
        if self._layer.method is Method.OPERATOR:
            self._apply_operators()

    def _apply_operators(self) -> None:
        factors, first = self._layer.factors, 0
        while first < len(factors):
            count = 1
            while count < VECTORS_PER_OPERATOR and factors[first + count : first + count + 1] == (
                factors[first],
            ):
                count += 1
            self._code.call(
                Operator(self.number, factors[first], count), self.rows(first), self.rows(first, "sums")
            )
            first += count

    def offer_to_node(self, scope: Scope, row: Value) -> None:
        """An oscillator's features as a target are often those that it has as a source."""
        if self._layer.method is Method.OPERATOR:
            for place in range(len(self.own)):
                scope.values[variable(("sum", self.number, place))] = self.rows(place, "sums")[row]
        if not self.is_stored or self._layer.delay is not Delay.NONE:
            return

        def load(place: int) -> Value:
            if not self._paired:
                return self.rows(place)[row]
            return self._split(
                self.rows(place - place % 2).view(2, 2 * self._writer.packing.span)[row], place
            )

        for place, feature in enumerate(self.own):
            if feature.arguments:
                scope.loaders[feature] = lambda place=place: load(place)  # type: ignore[misc]

    def offer_to_edge(self, edge: _Edge) -> None:
        pairs: dict[tuple[int, int], Value] = {}
        for feature in self.used:
            place, role = self.own.index(in_role(feature, OWN)), feature.depends & (SOURCE | SECOND)
            if not self._paired:
                edge.scope.values[feature] = edge.gather(self.rows(place), role)
                continue
            if (place // 2, role) not in pairs:
                rows = self.rows(place - place % 2).view(2, 2)
                pairs[place // 2, role] = self._code.joined([rows[index] for index in edge.indices(role)])
            edge.scope.values[feature] = self._split(pairs[place // 2, role], place)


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
    writer, packing, drive = _Writer(code, plan), plan.packing, _drive(plan)
    out, matrix = packing.rows(code.argument(2)), slopes and packing.rows(code.array("matrix"))
    by_edge, stored = [], []
    for number, layer in enumerate(plan.layers):
        more = (slopes.by_target[number], slopes.by_source[number]) if slopes else ()
        by_edge.append([*layer.sums, *more, *(rate for _, rate in layer.rates)])
        stored.append(_Features(writer, number, by_edge[-1]))
        if layer.delay is Delay.BY_NODE and layer.method is not Method.MEAN:
            writer.outer.hoist(stored[-1].own, PER_RUN)
            with code.when(writer.past_is_new):
                stored[-1].compute()
        else:
            stored[-1].compute()
    if matrix:
        with code.loop(0, code.integer("matrix length")) as cell:
            matrix[cell] = 0.0
    looped = [
        number for number, layer in enumerate(plan.layers) if layer.method in (Method.ALL, Method.LISTED)
    ]
    roots = [
        *drive.values(),
        *(rate for _, rate in plan.rates),
        *(each for k in looped for each in by_edge[k]),
    ]
    with writer.each_node(roots) as (loop, node):
        for features in stored:
            features.offer_to_node(node, loop.row)
        by_target = [_sum_edges(writer, stored[k], by_edge[k], loop, node, slopes) for k in looped]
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
    writer: _Writer,
    features: _Features,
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

    def add(edge: _Edge) -> None:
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

    if (
        layer.delay is Delay.NONE
        or layer.rates
        or any(each.depends & (OWN | EDGE_STATE) for each in layer.sums)
    ):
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
    writer = _Writer(code, plan)
    with writer.each_node([plan.phase]) as (loop, node):
        writer.rows(writer.states[0], "phase")[loop.row] = loop.masked(node(plan.phase))


@kernel
def guards(code: Code, plan: Plan) -> None:
    """(three times, three states, answers): the largest excess and surcharge."""
    writer, found = _Writer(code, plan, states=3), []

    def at_nodes(guard: Guard, as_source_of: int | None) -> None:
        with writer.each_node(guard, as_source_of) as (loop, node):
            found.append([loop.total("max", loop.masked(node(each))) for each in guard])

    def at_edges(guard: Guard, number: int) -> None:
        with writer.each_node(guard) as (loop, node):
            node.hoist(guard, PER_RUN | BY_NODE)
            largest = [code.variable(0.0, width=plan.packing.width) for _ in guard]

            def compare(edge: _Edge) -> None:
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
