"""Derivatives of expressions by the chain rule: by a variable, by the time, or along a direction."""

import functools
import math
from collections.abc import Callable, Mapping

from oscnet._compile.expressions import (
    JUMPS,
    ONE,
    ZERO,
    Expression,
    apply,
    cos,
    fold,
    is_static,
    less,
    sin,
    where,
    whole_power,
)


def _chained(slope: Expression, rate: Expression) -> Expression:
    """Their product. A function that has levelled off stays flat, even if its argument's rate overflows."""
    return slope * rate if rate.is_static else where(apply("equal", slope, 0), 0, slope * rate)


def _of_power(f: Expression, x: Expression, y: Expression, dx: Expression, dy: Expression) -> Expression:
    return _chained(y * apply("power", x, y - 1), dx) + _chained(f * apply("log", x), dy)


def _of_angle(f: Expression, y: Expression, x: Expression, dy: Expression, dx: Expression) -> Expression:
    square = x * x + y * y
    return _chained(x / square, dy) - _chained(y / square, dx)


# Each takes the expression, its arguments and their derivatives. At a kink, it is the mean of both sides.
_RULES: dict[str, Callable[..., Expression]] = {
    "add": lambda f, x, y, dx, dy: dx + dy,
    "subtract": lambda f, x, y, dx, dy: dx - dy,
    "multiply": lambda f, x, y, dx, dy: dx * y + x * dy,
    "divide": lambda f, x, y, dx, dy: dx / y - _chained(f / y, dy),
    "negative": lambda f, x, dx: -dx,
    "power": _of_power,
    "whole power": lambda f, x, dx: f.detail * whole_power(x, f.detail - 1) * dx,
    "sin": lambda f, x, dx: cos(x) * dx,
    "cos": lambda f, x, dx: -sin(x) * dx,
    "exp": lambda f, x, dx: _chained(f, dx),
    "log": lambda f, x, dx: dx / x,
    "sqrt": lambda f, x, dx: where(apply("equal", dx, 0), 0, dx / (2 * f)),
    "tanh": lambda f, x, dx: _chained(1 - f * f, dx),
    "erf": lambda f, x, dx: _chained(2 / math.sqrt(math.pi) * apply("exp", -(x * x)), dx),
    "arctan2": _of_angle,
    "absolute": lambda f, x, dx: (less(0, x) - less(x, 0)) * dx,
    "maximum": lambda f, x, y, dx, dy: where(less(y, x), dx, where(less(x, y), dy, 0.5 * (dx + dy))),
    "where": lambda f, condition, x, y, _, dx, dy: where(condition, dx, dy),
    "nearest branch": lambda f, near, angle, _, d_angle: d_angle,
}


def along(expression: Expression, direction: Mapping[Expression, Expression]) -> Expression:
    """The rate of change of an expression, given those of some of its variables."""

    def visit(part: Expression, *rates: Expression) -> Expression:
        if all(rate is ZERO for rate in rates) or part.operation in JUMPS:
            return ZERO
        return _RULES[part.operation](part, *part.arguments, *rates)

    return fold(expression, visit, dict(direction), is_static)


@functools.cache
def derivative(expression: Expression, leaf: Expression) -> Expression:
    return along(expression, {leaf: ONE})
