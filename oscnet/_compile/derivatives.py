"""Exact derivatives of expressions: by a variable, by the time, by a swept input, or along a direction."""

import functools
import math
from collections.abc import Callable, Mapping

from oscnet._compile.expressions import (
    ONE,
    ZERO,
    Expression,
    apply,
    cos,
    fold,
    less,
    parts_of,
    sin,
    where,
    whole_power,
)
from oscnet._compile.lowering import NUMBERS, TESTS

_SHUT = 1e150  # a gate such as 1 / (1 + exp(x)) is flat long before its divisor overflows


def _of_power(f: Expression, x: Expression, y: Expression, dx: Expression, dy: Expression) -> Expression:
    return y * apply("power", x, y - 1) * dx + f * apply("log", x) * dy


def _of_quotient(f: Expression, x: Expression, y: Expression, dx: Expression, dy: Expression) -> Expression:
    slope = (dx - f * dy) / y
    may_overflow = any(part.operation == "exp" and not part.is_static for part in parts_of([y]))
    return where(less(abs(y), _SHUT), slope, 0) if may_overflow else slope


# Each takes the expression, its arguments and their derivatives. At a kink, it is the mean of both sides.
_RULES: dict[str, Callable[..., Expression]] = {
    "add": lambda f, x, y, dx, dy: dx + dy,
    "subtract": lambda f, x, y, dx, dy: dx - dy,
    "multiply": lambda f, x, y, dx, dy: dx * y + x * dy,
    "divide": _of_quotient,
    "negative": lambda f, x, dx: -dx,
    "power": _of_power,
    "whole power": lambda f, x, dx: f.detail * whole_power(x, f.detail - 1) * dx,
    "sin": lambda f, x, dx: cos(x) * dx,
    "cos": lambda f, x, dx: -sin(x) * dx,
    "exp": lambda f, x, dx: f * dx,
    "log": lambda f, x, dx: dx / x,
    "sqrt": lambda f, x, dx: where(apply("equal", dx, 0), 0, dx / (2 * f)),
    "tanh": lambda f, x, dx: (1 - f * f) * dx,
    "erf": lambda f, x, dx: 2 / math.sqrt(math.pi) * apply("exp", -(x * x)) * dx,
    "arctan2": lambda f, y, x, dy, dx: (x * dy - y * dx) / (x * x + y * y),
    "absolute": lambda f, x, dx: (less(0, x) - less(x, 0)) * dx,
    "maximum": lambda f, x, y, dx, dy: where(less(y, x), dx, where(less(x, y), dy, 0.5 * (dx + dy))),
    "where": lambda f, condition, x, y, _, dx, dy: where(condition, dx, dy),
    "nearest branch": lambda f, near, angle, _, d_angle: d_angle,
}
_FLAT = ("less", "less_equal", "equal", "floor", "rint")


def _lowered(call: Expression) -> Expression:
    """A function that NumPy applies to swept inputs, in operations that have derivatives."""
    name = call.detail.__name__
    if name == "where":
        return where(*call.arguments)
    if name in TESTS:
        return ZERO
    if name not in NUMBERS:
        raise ValueError(f"There is no exact derivative through {name}.")
    return NUMBERS[name](*call.arguments)


def along(expression: Expression, direction: Mapping[Expression, Expression]) -> Expression:
    """The rate of change of an expression, given those of some of its leaves."""

    def visit(part: Expression, *rates: Expression) -> Expression:
        if all(rate is ZERO for rate in rates) or part.operation in _FLAT:
            return ZERO
        if part.operation == "call":
            return along(_lowered(part), dict(zip(part.arguments, rates, strict=True)))
        return _RULES[part.operation](part, *part.arguments, *rates)

    return fold(expression, visit, dict(direction))


@functools.cache
def derivative(expression: Expression, leaf: Expression) -> Expression:
    return along(expression, {leaf: ONE})
