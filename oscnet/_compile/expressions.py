"""The expression graph that tracing gives.

Equal expressions are one object, so `is` compares them and shared parts are computed once. A model's numbers
are inputs of the graph, not parts of it: models that differ only in numbers share a graph, and its code.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, MutableMapping
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")

# What an expression depends on. OWN is a node's state, or that of an edge's target.
TIME, OWN, SOURCE, SECOND, EDGE_STATE, NODE_VALUES, EDGE_VALUES, OFFSET, SWEPT = (
    1 << bit for bit in range(9)
)
STATE = OWN | SOURCE | SECOND | EDGE_STATE
CHANGING = TIME | STATE  # all else is static, and is worked out in NumPy before a run
BY_EDGE = EDGE_STATE | EDGE_VALUES | OFFSET
BY_NODE = OWN | NODE_VALUES
PER_RUN = TIME | SWEPT
END_OF_ROLE = {SOURCE: 0, SECOND: 1, OWN: -1}  # among `Wiring.ends`

COMPARISONS = ("less", "less_equal", "equal")
JUMPS = (*COMPARISONS, "floor", "rint")
KINKS = ("absolute", "maximum")

_interned: dict[Hashable, "Expression"] = {}


class Expression:
    __slots__ = ("arguments", "depends", "detail", "operation")

    operation: str
    arguments: tuple["Expression", ...]
    detail: Any
    depends: int

    def __new__(cls, operation: str, *arguments: "Expression", detail: Any = None, depends: int = 0) -> Any:
        key = (operation, arguments, detail, depends)
        known = _interned.get(key)
        if known is not None:
            return known
        new = object.__new__(cls)
        for argument in arguments:
            depends |= argument.depends
        new.operation, new.arguments, new.detail, new.depends = operation, arguments, detail, depends
        return _interned.setdefault(key, new)

    def __repr__(self) -> str:
        details = [] if self.detail is None else [self.detail]
        return f"{self.operation}({', '.join(map(repr, [*self.arguments, *details]))})"

    @property
    def is_static(self) -> bool:
        return not self.depends & CHANGING

    @property
    def number(self) -> float | None:
        """Its value, if it is a constant."""
        return self.detail if self.operation == "constant" else None

    def __add__(self, other: "Expression | float") -> "Expression":
        return apply("add", self, other)

    def __sub__(self, other: "Expression | float") -> "Expression":
        return apply("subtract", self, other)

    def __mul__(self, other: "Expression | float") -> "Expression":
        return apply("multiply", self, other)

    def __truediv__(self, other: "Expression | float") -> "Expression":
        return apply("divide", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return apply("subtract", other, self)

    def __rtruediv__(self, other: float) -> "Expression":
        return apply("divide", other, self)

    def __radd__(self, other: float) -> "Expression":
        return apply("add", other, self)

    def __rmul__(self, other: float) -> "Expression":
        return apply("multiply", other, self)

    def __neg__(self) -> "Expression":
        return apply("negative", self)

    def __abs__(self) -> "Expression":
        return apply("absolute", self)


class Variable(NamedTuple):
    name: Any  # text for a variable of the state, and a tuple for any other
    role: int  # OWN, SOURCE, SECOND or EDGE_STATE; or TIME, for what is one number a run
    point: int = 0  # among the states of a step that guards compare


def constant(value: float) -> Expression:
    return Expression("constant", detail=float(value) + 0.0)


def variable(name: Hashable, role: int = OWN, point: int = 0) -> Expression:
    return Expression("variable", detail=Variable(name, role, point), depends=role)


def given(key: Hashable, depends: int = 0) -> Expression:
    """A static input."""
    return Expression("input", detail=key, depends=depends)


ZERO, ONE, TIME_NOW = constant(0), constant(1), variable("time", TIME)

_FOLDED: dict[str, Callable[..., float]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "negative": lambda a: -a,
    "absolute": abs,
    "sin": math.sin,
    "cos": math.cos,
}


def apply(operation: str, *operands: Expression | float, detail: Any = None) -> Expression:
    """An operation on expressions, simplified where that needs no knowledge of the inputs' values.

    Truth values are 0 and 1. The operations are those that `evaluation.FUNCTIONS` lists.
    """
    arguments = [operand if isinstance(operand, Expression) else constant(operand) for operand in operands]
    if operation in _FOLDED and all(argument.operation == "constant" for argument in arguments):
        return constant(_FOLDED[operation](*(argument.detail for argument in arguments)))
    simpler = _SIMPLIFIERS[operation](*arguments) if operation in _SIMPLIFIERS else None
    return simpler or Expression(operation, *arguments, detail=detail)


def _negated(expression: Expression) -> Expression | None:
    """What it is the negative of, if it is written as one."""
    if expression.operation == "negative":
        return expression.arguments[0]
    return constant(-expression.detail) if (expression.number or 0) < 0 else None


def _add(a: Expression, b: Expression) -> Expression | None:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    if positive := _negated(b):
        return a - positive
    return (positive := _negated(a)) and b - positive


def _subtract(a: Expression, b: Expression) -> Expression | None:
    if b is ZERO or a is b:
        return ZERO if a is b else a
    return -b if a is ZERO else (positive := _negated(b)) and a + positive


def _multiply(a: Expression, b: Expression) -> Expression | None:
    for one, other in ((a, b), (b, a)):
        if one is ZERO or one is ONE:
            return ZERO if one is ZERO else other
        if positive := _negated(one):
            return -(positive * other)
    if a is b:
        return whole_power(a, 2)
    return b * a if b.is_static and not a.is_static else None


def _where(condition: Expression, a: Expression, b: Expression) -> Expression | None:
    if condition.number is not None:
        return a if condition.number else b
    return a if a is b else None


def _arctan2(y: Expression, x: Expression) -> Expression | None:
    """A common way to wrap an angle, written so that its jump shows."""
    if (y.operation, x.operation) != ("sin", "cos") or y.arguments != x.arguments:
        return None
    return y.arguments[0] - 2 * math.pi * apply("rint", y.arguments[0] * (0.5 / math.pi))


_SIMPLIFIERS: dict[str, Callable[..., Expression | None]] = {
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "divide": lambda a, b: a if a is ZERO or b is ONE else None,
    "negative": _negated,
    "sin": lambda a: (positive := _negated(a)) and -sin(positive),
    "cos": lambda a: (positive := _negated(a)) and cos(positive),
    "exp": lambda a: ONE if a is ZERO else None,
    "where": _where,
    "arctan2": _arctan2,
}


def sin(angle: Expression) -> Expression:
    return apply("sin", angle)


def cos(angle: Expression) -> Expression:
    return apply("cos", angle)


def less(a: Expression | float, b: Expression | float) -> Expression:
    return apply("less", a, b)


def where(condition: Expression, a: Expression | float, b: Expression | float) -> Expression:
    return apply("where", condition, a, b)


def maximum(a: Expression, b: Expression | float) -> Expression:
    return apply("maximum", a, b)


def minimum(a: Expression, b: Expression | float) -> Expression:
    return -maximum(-a, -b)


def whole_power(base: Expression, exponent: int) -> Expression:
    if exponent < 0:
        return 1 / whole_power(base, -exponent)
    if base.operation == "whole power":
        return whole_power(base.arguments[0], base.detail * exponent)
    if exponent < 2 or base.number is not None:
        return ONE if not exponent else base if exponent == 1 else constant(base.detail**exponent)
    return Expression("whole power", base, detail=exponent)


def total(terms: Iterable[Expression]) -> Expression:
    """A sum as a balanced tree."""
    listed = [term for term in terms if term is not ZERO]
    if len(listed) < 3:
        return sum(listed, ZERO)
    return total(listed[: len(listed) // 2]) + total(listed[len(listed) // 2 :])


def fold(
    root: Expression,
    visit: Callable[..., Result],
    results: MutableMapping[Expression, Result],
    whole: Callable[[Expression], bool] | None = None,
) -> Result:
    """`visit(expression, *results of its arguments)`, from the leaves up, once for each.

    An expression for which `whole` holds is visited as a leaf.
    """
    waiting = [root]
    while waiting:
        expression = waiting[-1]
        if expression in results:
            waiting.pop()
            continue
        arguments = () if whole and whole(expression) else expression.arguments
        missing = [argument for argument in arguments if argument not in results]
        if missing:
            waiting += reversed(missing)
        else:
            results[waiting.pop()] = visit(expression, *[results[argument] for argument in arguments])
    return results[root]


def parts_of(
    roots: Iterable[Expression], whole: Callable[[Expression], bool] | None = None
) -> list[Expression]:
    """Every part of some expressions, each after its arguments."""
    found: dict[Expression, None] = {}
    for root in roots:
        fold(root, lambda *_: None, found, whole)
    return list(found)


def is_static(expression: Expression) -> bool:
    return expression.is_static


def changing_parts(roots: Iterable[Expression]) -> list[Expression]:
    """The parts that depend on the state or the time, each after its arguments."""
    return [part for part in parts_of(roots, is_static) if not part.is_static]


def variables_in(roots: Iterable[Expression]) -> list[Expression]:
    return [part for part in parts_of(roots, is_static) if part.operation == "variable"]


def rebuilt(expression: Expression, *arguments: Expression) -> Expression:
    return apply(expression.operation, *arguments, detail=expression.detail) if arguments else expression


def substituted(root: Expression, replacements: Mapping[Expression, Expression]) -> Expression:
    """With some changing parts replaced."""
    return fold(root, rebuilt, dict(replacements), is_static)


def in_role(root: Expression, role: int) -> Expression:
    """An expression in one oscillator's state, for another end of the edge."""
    moved = (each for each in variables_in([root]) if each.detail.role != TIME)
    return substituted(root, {each: variable(each.detail.name, role, each.detail.point) for each in moved})
