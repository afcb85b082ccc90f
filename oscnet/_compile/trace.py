"""The record of one tracing: the inputs that it has met, and the branches that it has followed."""

from collections.abc import Callable, Hashable
from typing import Any, NoReturn

import numpy as np

from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    EDGE_VALUES,
    NODE_VALUES,
    OFFSET,
    STATE,
    SWEPT,
    ZERO,
    Expression,
    apply,
    constant,
    given,
    parts_of,
    rebuilt,
    total,
    where,
)
from oscnet._model.wiring import Wiring

_MOST_BRANCHES, _DEEPEST_BRANCH = 64, 32  # on the time; more are taken to come from a loop
_HIGHEST_HARMONIC = 1024  # that is built from products, whose rounding grows with it
_FEW_OFFSETS, _MOST_EDGES_COMPARED = 8, 10_000  # it pays in sweeps of small chains, ladders and lattices


class Untraceable(Exception):
    """The method does something that an expression graph cannot hold."""


class Trace:
    """The inputs that tracing has met, and what the method now being traced works on."""

    def __init__(self) -> None:
        self.inputs: dict[Hashable, Any] = {}  # of the first run, where they are swept
        self.pinned: set[Hashable] = set()
        self._literals: dict[Any, Expression] = {}
        self.enter(1, None)

    def enter(self, count: int, wiring: Wiring | None) -> None:
        """Begin on a method that works on `count` oscillators, or on the edges of a wiring."""
        self.count, self.wiring = count, wiring
        self.saw_elements = False  # whether it has used their number, or values for each
        self._decisions: dict[Expression, bool] = {}
        self._refusal: Untraceable | None = None

    def refuse(self, what: str) -> NoReturn:
        # Kept, in case the method catches it and goes on another way.
        self._refusal = Untraceable(what)
        raise self._refusal

    def new_input(self, value: Any, depends: int = 0) -> Expression:
        self.inputs[len(self.inputs)] = value
        return given(len(self.inputs) - 1, depends)

    def level_of(self, shape: tuple[int, ...]) -> int:
        if shape in ((), (1,)):
            return 0
        if shape != (self.count,):
            self.refuse(f"it uses an array of shape {shape}")
        self.saw_elements = True
        return NODE_VALUES if self.wiring is None else EDGE_VALUES

    def literal(self, value: Any) -> Expression:
        """A number or an array of the method's own, as an input."""
        if np.ndim(value):
            level = self.level_of(value.shape)
            if level:
                return self.new_input(value.copy() if value.flags.writeable else value, level)
        value = value.item() if isinstance(value, np.ndarray | np.generic) else value
        if type(value) is float and value in (0, 1, -1):
            return constant(value)
        if (type(value), value) not in self._literals:
            self._literals[type(value), value] = self.new_input(value)
        return self._literals[type(value), value]

    def mask_by_offset(self, mask: np.ndarray) -> Expression | None:
        """A mask such as `edges.source > edges.target`, if the offsets decide it. Like edges share work."""
        wiring = self.wiring
        if wiring is None or not self.level_of(mask.shape):
            return None
        if wiring.edge_count > _MOST_EDGES_COMPARED or len(wiring.offsets) > _FEW_OFFSETS:
            return None
        chosen = np.unique(wiring.edges.offset[mask])
        if not len(chosen) or np.isin(wiring.edges.offset[~mask], chosen).any():
            return None
        return total(apply("equal", given("offset", OFFSET), constant(int(each))) for each in chosen)

    def value_of(self, expression: Expression) -> Any:
        """The value of a static expression. The trace then holds only for that of each input in it."""
        self.pinned |= {part.detail for part in parts_of([expression]) if part.operation == "input"}
        self.saw_elements |= bool(expression.depends & ~SWEPT)
        return Evaluation(self.inputs, wiring=self.wiring)(expression)

    def decide(self, condition: Expression) -> bool:
        if len(self._decisions) > _DEEPEST_BRANCH:
            self.refuse("it loops on the time")
        return self._decisions.setdefault(condition, True)

    def explore(self, method: Callable[[], dict[Hashable, Expression]]) -> dict[Hashable, Expression]:
        """Call a method once for each way through its `if`s on the time, and join what it returns."""
        calls = iter(range(_MOST_BRANCHES))

        def follow(decided: dict[Expression, bool]) -> dict[Hashable, Expression]:
            if next(calls, None) is None:
                self.refuse("it has too many branches on the time")
            self._decisions = path = dict(decided)
            results = method()
            if self._refusal:
                raise self._refusal
            conditions = list(path)
            for depth in reversed(range(len(decided), len(conditions))):
                other = follow({each: path[each] for each in conditions[:depth]} | {conditions[depth]: False})
                results = {
                    key: where(conditions[depth], results.get(key, ZERO), other.get(key, ZERO))
                    for key in results | other
                }
            return results

        return follow({})

    def with_whole_harmonics(self, angle: Expression) -> Expression:
        """The angle, with each whole number that multiplies the state as a constant of the graph."""
        if not angle.depends & STATE or angle.operation not in ("add", "subtract", "negative", "multiply"):
            return angle
        arguments = [self.with_whole_harmonics(argument) for argument in angle.arguments]
        factor = self.whole_number(arguments[0]) if angle.operation == "multiply" else None
        if factor is not None and abs(factor) <= _HIGHEST_HARMONIC:
            arguments[0] = constant(factor)
        return rebuilt(angle, *arguments)

    def whole_number(self, expression: Expression) -> int | None:
        plain = expression.operation == "input" and not expression.depends
        value = self.inputs[expression.detail] if plain else expression.number
        return int(value) if value is not None and float(value).is_integer() else None
