"""Writing the instructions that compute an expression."""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from oscnet._compile.expressions import BY_EDGE, NODE_VALUES, SWEPT, Expression, Variable, fold, parts_of
from oscnet._kernels import elementary
from oscnet._kernels.builder import Code, Value
from oscnet._kernels.packing import Packing


def _nearest_branch(near: Value, angle: Value) -> Value:
    return angle + elementary.rint((near - angle) * (1 / math.tau)) * math.tau


_INSTRUCTIONS: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": abs,
    "less": lambda a, b: (a < b).real(),
    "less_equal": lambda a, b: (a <= b).real(),
    "equal": lambda a, b: a.equals(b).real(),
    "where": lambda condition, a, b: condition.code.where(condition.differs(0.0), a, b),
    "nearest branch": _nearest_branch,
    **{name: getattr(elementary, name) for name in ("exp", "log", "sqrt", "tanh", "erf", "power", "arctan2")},
    **{name: getattr(elementary, name) for name in ("maximum", "floor", "rint")},
}


class Coefficient(NamedTuple):
    """The key of a static expression's values, which NumPy works out before the run.

    It leads to a number or an array; or, if the expression is swept, to its first row in "varying".
    """

    expression: Expression
    layer: int | None  # whose slots it fills, if it has a value for each edge


class Scope:
    """The values that are at hand at one place in the code: before the loops, or within one."""

    def __init__(self, code: Code, packing: Packing, read: Callable[[Variable], Value]) -> None:
        self.code, self.packing, self._read = code, packing, read
        self.values: dict[Expression, Value] = {}
        self.loaders: dict[Expression, Callable[[], Value]] = {}  # of what is stored already
        self._phasors: dict[tuple[Expression, int], tuple[Value, Value]] = {}
        self._row: Any = None
        self._slot: Any = None
        self._layer: int | None = None

    def _within(self, read: Callable[[Variable], Value]) -> "Scope":
        inner = Scope(self.code, self.packing, read)
        inner.values, inner._phasors, inner._row = dict(self.values), dict(self._phasors), self._row
        return inner

    def at_node(self, row: Value, read: Callable[[Variable], Value]) -> "Scope":
        inner = self._within(read)
        inner._row = row
        return inner

    def at_edge(self, layer: int, slot: Value, read: Callable[[Variable], Value]) -> "Scope":
        inner = self._within(read)
        inner._layer, inner._slot = layer, slot
        return inner

    def hoist(self, roots: Iterable[Expression], available: int) -> None:
        """Compute here, ahead of a loop, the parts that depend on nothing but what is `available`."""

        def is_ready(part: Expression) -> bool:
            return not part.depends & ~available

        for part in parts_of(roots, lambda part: is_ready(part) or part.is_static):
            if is_ready(part):
                self(part)

    def __call__(self, root: Expression) -> Value:
        return fold(root, self._visit, self.values, self._is_leaf)

    def _is_leaf(self, part: Expression) -> bool:
        return part.is_static or part in self.loaders or part.operation in ("sin", "cos")

    def _visit(self, part: Expression, *values: Value) -> Value:
        if part in self.loaders:
            return self.loaders[part]()
        if part.is_static:
            return self._coefficient(part)
        if part.operation == "variable":
            return self._read(part.detail)
        if part.operation in ("sin", "cos"):
            return self._phasor(part.arguments[0])[part.operation == "sin"]
        if part.operation == "whole power":
            return elementary.whole_power(values[0], part.detail)
        return _INSTRUCTIONS[part.operation](*values)

    def _phasor(self, angle: Expression, harmonic: int = 1) -> tuple[Value, Value]:
        """The cosine and sine of a multiple of an angle. A higher harmonic is a product of lower ones."""
        factor = angle.arguments[0].number if angle.operation == "multiply" else None
        if factor and factor.is_integer():
            return self._phasor(angle.arguments[1], harmonic * int(factor))
        if (angle, harmonic) not in self._phasors:
            if harmonic == 1:
                phasor = elementary.cos_sin(self(angle))
            else:
                (a, b), (c, d) = (self._phasor(angle, half) for half in (harmonic // 2, (harmonic + 1) // 2))
                phasor = a * c - b * d, a * d + b * c
            self._phasors[angle, harmonic] = phasor
        return self._phasors[angle, harmonic]

    def _coefficient(self, part: Expression) -> Value:
        code, packing = self.code, self.packing
        if part.number is not None:
            return code.value(part.number)
        by_edge = part.depends & BY_EDGE
        key = Coefficient(part, self._layer if by_edge else None)
        row = self._slot if by_edge else self._row if part.depends & NODE_VALUES else None
        if part.depends & SWEPT:
            rows = packing.rows(code.array("varying")).at(code.integer(key))
            return packing.per_run(rows)[0] if row is None else rows[row]
        return code.real(key) if row is None else code.array(key).view(1, packing.span)[row]
