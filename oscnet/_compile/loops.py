"""The loops of a model's code, over oscillators and the edges into each, and the variables read in them."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from oscnet._compile.emission import Scope
from oscnet._compile.expressions import (
    EDGE_STATE,
    EDGE_VALUES,
    PER_RUN,
    SECOND,
    SOURCE,
    Expression,
    Variable,
    given,
    parts_of,
    where,
)
from oscnet._compile.plan import Delay, Method, Plan
from oscnet._kernels.builder import INDEX, INTEGER, Array, Code, Value
from oscnet._kernels.packing import RowLoop, over_rows

PRESENT = given("present", EDGE_VALUES)  # 1 in the slots that hold an edge
_SLOTS_AHEAD = 512  # amid scattered reads, the processor falls behind in fetching even the list of edges


def is_feature(part: Expression) -> bool:
    return part.depends & ~PER_RUN in (SOURCE, SECOND)


class Writer:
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
        if isinstance(which.name, tuple) and which.name[0] in ("noise", "input"):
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

    def for_each_edge(self, number: int, loop: RowLoop, node: Scope, body: Callable[["Edge"], None]) -> None:
        code, layer, span = self.code, self.plan.layers[number], self.packing.span
        if layer.method is Method.ALL:
            first = loop.row * code.integer("nodes")
            with code.loop(0, code.integer("nodes")) as source:
                body(Edge(self, number, node, first + source * span, source))
        elif layer.depth:
            for rank in range(layer.depth):
                body(Edge(self, number, node, loop.row * layer.depth + rank * span, None))
        else:
            starts, piece = code.array(("slice starts", number), INTEGER), loop.row // span
            with code.loop(starts[piece], starts[piece + 1], span) as slot:
                body(Edge(self, number, node, slot, None))

    def masked(self, number: int, expression: Expression) -> Expression:
        """Zero in the padding. A feature is zero there already, and so is a coefficient."""
        factors = parts_of(
            [expression], lambda part: part.operation != "multiply" or is_feature(part) or part.is_static
        )
        plain = all(part.operation == "multiply" or is_feature(part) or part.is_static for part in factors)
        layer = self.plan.layers[number]
        vanishes = plain and layer.delay is not Delay.BY_EDGE and any(map(is_feature, factors))
        return expression if layer.method is Method.ALL or vanishes else where(PRESENT, expression, 0)


class Edge:
    """A vector of edges within a loop over a slice's slots."""

    def __init__(self, writer: Writer, number: int, node: Scope, slot: Value, source: Value | None) -> None:
        self._writer, self._number, self._source = writer, number, source
        self.slot, self.scope = slot, node.at_edge(number, slot, self._read)
        self._indices: dict[int, list[Value]] = {}

    def indices(self, role: int) -> list[Value]:
        if role not in self._indices:
            ends = self._writer.code.array(("ends", self._number, role), INDEX)
            if self._writer.packing.span > 1 and not self._writer.plan.layers[self._number].depth:
                ends.prefetch(self.slot + _SLOTS_AHEAD)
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
