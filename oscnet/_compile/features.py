"""The features of each oscillator as a source, such as the cosine and sine of its phase, and their sums."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from oscnet._compile.emission import Scope
from oscnet._compile.expressions import (
    OWN,
    SECOND,
    SOURCE,
    TIME,
    Expression,
    in_role,
    parts_of,
    variable,
)
from oscnet._compile.loops import Edge, Writer, is_feature
from oscnet._compile.plan import Delay, Method
from oscnet._kernels.builder import Array, Value

_VECTORS_PER_OPERATOR = 8  # more would not keep their running sums in registers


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


class Features:
    """What a layer stores of each source.

    For listed edges of a single run, two features lie side by side, so that one read from memory brings both.
    """

    def __init__(self, writer: Writer, number: int, roots: Sequence[Expression]) -> None:
        self._writer, self._code, self._layer = writer, writer.code, writer.plan.layers[number]
        self.number, method = number, self._layer.method
        if method in (Method.MEAN, Method.OPERATOR):
            self.used, self.own = [], [in_role(each, OWN) for each in roots]
        else:
            parts = parts_of(roots, lambda part: is_feature(part) or part.is_static)
            self.used = [] if self._layer.delay is Delay.BY_EDGE else list(filter(is_feature, parts))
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
        """Sums that are in a row and weigh their edges alike share a pass over the weights."""
        factors = self._layer.factors
        for factor, alike in itertools.groupby(range(len(factors)), factors.__getitem__):
            places = list(alike)
            for first in places[::_VECTORS_PER_OPERATOR]:
                count = min(_VECTORS_PER_OPERATOR, places[-1] + 1 - first)
                self._code.call(
                    Operator(self.number, factor, count), self.rows(first), self.rows(first, "sums")
                )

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
                scope.loaders[feature] = functools.partial(load, place)

    def offer_to_edge(self, edge: Edge) -> None:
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
