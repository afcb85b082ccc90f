"""NumPy's element-wise functions, in terms of the few operations that an expression graph has."""

import math
from collections.abc import Callable
from typing import NamedTuple

from oscnet._compile.expressions import (
    COMPARISONS,
    ONE,
    ZERO,
    Expression,
    apply,
    cos,
    less,
    maximum,
    minimum,
    sin,
    where,
)


class Complex(NamedTuple):
    real: Expression
    imag: Expression


def _named(name: str) -> Callable[..., Expression]:
    return lambda *arguments: apply(name, *arguments)


_exp, _log, _sqrt, _floor = map(_named, ("exp", "log", "sqrt", "floor"))


def _sign(x: Expression) -> Expression:
    return less(0, x) - less(x, 0)


def _trunc(x: Expression) -> Expression:
    return _floor(x) + less(x, 0) * (1 - apply("equal", x, _floor(x)))


def _truth(x: Expression) -> Expression:
    return x if x.operation in COMPARISONS else 1 - apply("equal", x, 0)


# By the name of the ufunc, of NumPy or of scipy.special.
NUMBERS: dict[str, Callable[..., Expression]] = {
    **{name: _named(name) for name in ("add", "subtract", "multiply", "divide", "negative", "power")},
    **{name: _named(name) for name in ("sin", "cos", "exp", "log", "sqrt", "tanh", "arctan2", "erf")},
    **{name: _named(name) for name in ("absolute", "maximum", "floor", "rint")},
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "float_power": _named("power"),
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: _sign(x) * apply("power", abs(x), 1 / 3),
    "hypot": lambda x, y: _sqrt(x * x + y * y),
    "tan": lambda x: sin(x) / cos(x),
    "arcsin": lambda x: apply("arctan2", x, _sqrt((1 - x) * (1 + x))),
    "arccos": lambda x: apply("arctan2", _sqrt((1 - x) * (1 + x)), x),
    "arctan": lambda x: apply("arctan2", x, 1),
    "sinh": lambda x: 0.5 * (_exp(x) - _exp(-x)),
    "cosh": lambda x: 0.5 * (_exp(x) + _exp(-x)),
    "arcsinh": lambda x: _sign(x) * _log(abs(x) + _sqrt(x * x + 1)),
    "arctanh": lambda x: 0.5 * _log((1 + x) / (1 - x)),
    "exp2": lambda x: _exp(math.log(2) * x),
    "expm1": lambda x: _exp(x) - 1,
    "log1p": lambda x: _log(1 + x),
    "log2": lambda x: _log(x) * (1 / math.log(2)),
    "log10": lambda x: _log(x) * (1 / math.log(10)),
    "logaddexp": lambda x, y: maximum(x, y) + _log(1 + _exp(-abs(x - y))),
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "degrees": lambda x: x * (180 / math.pi),
    "fabs": abs,
    "sign": _sign,
    "copysign": lambda x, y: where(less(y, 0), -abs(x), abs(x)),
    "heaviside": lambda x, at_zero: less(0, x) + apply("equal", x, 0) * at_zero,
    "minimum": minimum,
    "fmax": maximum,
    "fmin": minimum,
    "clip": lambda x, low, high: minimum(maximum(x, low), high),
    "ceil": lambda x: -_floor(-x),
    "trunc": _trunc,
    "floor_divide": lambda x, y: _floor(x / y),
    "remainder": lambda x, y: x - y * _floor(x / y),
    "fmod": lambda x, y: x - y * _trunc(x / y),
    "expit": lambda x: 1 / (1 + _exp(-x)),
    "erfc": lambda x: 1 - apply("erf", x),
    "ndtr": lambda x: 0.5 + 0.5 * apply("erf", x * math.sqrt(0.5)),
}

TESTS: dict[str, Callable[..., Expression]] = {
    "less": less,
    "less_equal": _named("less_equal"),
    "greater": lambda x, y: less(y, x),
    "greater_equal": lambda x, y: apply("less_equal", y, x),
    "equal": _named("equal"),
    "not_equal": lambda x, y: 1 - apply("equal", x, y),
    "isnan": lambda x: 1 - apply("equal", x, x),
    "logical_and": lambda x, y: _truth(x) * _truth(y),
    "logical_or": lambda x, y: 1 - (1 - _truth(x)) * (1 - _truth(y)),
    "logical_xor": lambda x, y: 1 - apply("equal", _truth(x), _truth(y)),
    "logical_not": lambda x: 1 - _truth(x),
}

# What these mean where all their arguments are truth values.
ON_TRUTH_VALUES = {
    **dict.fromkeys(("bitwise_and", "multiply", "minimum"), "logical_and"),
    **dict.fromkeys(("bitwise_or", "add", "maximum"), "logical_or"),
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}


def _product(z: Complex, w: Complex) -> Complex:
    return Complex(z.real * w.real - z.imag * w.imag, z.real * w.imag + z.imag * w.real)


def _quotient(z: Complex, w: Complex) -> Complex:
    if w.imag is ZERO:
        return Complex(z.real / w.real, z.imag / w.real)
    return _quotient(_product(z, Complex(w.real, -w.imag)), Complex(w.real * w.real + w.imag * w.imag, ZERO))


def complex_power(z: Complex, exponent: int) -> Complex:
    if exponent < 0:
        return _quotient(Complex(ONE, ZERO), complex_power(z, -exponent))
    if exponent < 2:
        return z if exponent else Complex(ONE, ZERO)
    return _product(complex_power(z, exponent // 2), complex_power(z, exponent - exponent // 2))


COMPLEX: dict[str, Callable[..., Complex | Expression]] = {
    "add": lambda z, w: Complex(z.real + w.real, z.imag + w.imag),
    "subtract": lambda z, w: Complex(z.real - w.real, z.imag - w.imag),
    "multiply": _product,
    "divide": _quotient,
    "square": lambda z: _product(z, z),
    "positive": lambda z: z,
    "negative": lambda z: Complex(-z.real, -z.imag),
    "conjugate": lambda z: Complex(z.real, -z.imag),
    "absolute": lambda z: _sqrt(z.real * z.real + z.imag * z.imag),
    "exp": lambda z: Complex(_exp(z.real) * cos(z.imag), _exp(z.real) * sin(z.imag)),
}
