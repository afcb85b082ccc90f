"""Elementary functions with no branch and no call, so that they work on whole vectors.

Each reduces its argument to a short interval, and there sums a power series to rounding error.
"""

import math
import sys
from collections.abc import Sequence

from numpy.polynomial import Chebyshev, Polynomial

from oscnet._kernels.builder import INTEGER, REAL, Value


def _economised(odd: int, terms: int = 8) -> list[float]:
    """cos(πu), or sin(πu)/u if odd, in powers of u² for |u| ≤ 1/2. Chebyshev's form needs fewer terms."""
    taylor = [(-1) ** k * math.pi ** (2 * k + odd) / math.factorial(2 * k + odd) for k in range(2 * terms)]
    series = Polynomial(taylor).convert(kind=Chebyshev, domain=[0, 1 / 4]).truncate(terms)
    return [taylor[0], *series.convert(kind=Polynomial).coef[1:].tolist()]


_COS, _SIN = _economised(0), _economised(1)
_EXPM1 = [1 / math.factorial(k + 1) for k in range(13)]  # (exp(u) − 1)/u, for |u| ≤ ln(2)/2
_ATANH = [1 / (2 * k + 1) for k in range(11)]  # atanh(u)/u in u², for |u| ≤ 0.172
_ATAN = [(-1) ** k / (2 * k + 1) for k in range(20)]  # atan(u)/u in u², for |u| ≤ tan(π/8)

# ln 2 in two parts, the first so short that its multiples are exact.
_LN2_HIGH, _LN2_LOW = 0.693145751953125, 1.4286068203094173e-06
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023


def polynomial(coefficients: Sequence[float], x: Value) -> Value:
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


def rint(x: Value) -> Value:
    return x.code.intrinsic("rint", x)


def floor(x: Value) -> Value:
    return x.code.intrinsic("floor", x)


def sqrt(x: Value) -> Value:
    return x.code.intrinsic("sqrt", x)


def maximum(a: Value, b: Value) -> Value:
    """NaN where either is, as in NumPy."""
    return a.code.where((a > b) | a.differs(a), a, b)


def cos_sin(angle: Value) -> tuple[Value, Value]:
    """Both, to about 1e-14 plus the rounding of the angle itself, from those of half the angle."""
    turns = angle * (0.5 / math.pi)
    turns -= rint(turns)
    square = turns * turns
    cos, sin = polynomial(_COS, square), turns * polynomial(_SIN, square)
    twice = sin + sin
    return 1.0 - twice * sin, twice * cos


def _power_of_two(exponent: Value) -> Value:
    # Adding 2⁵² leaves a whole number in the low bits, from which it is shifted into the exponent's.
    bits = (exponent + (2.0**_FRACTION_BITS + _EXPONENT_BIAS)).cast("bitcast", INTEGER)
    return exponent.code.binary("shl", bits, _FRACTION_BITS).cast("bitcast", REAL)


def _exp_in_parts(x: Value) -> tuple[Value, Value]:
    """n and m, where exp(x) = 2ⁿ (1 + m)."""
    code = x.code
    x = code.where(x > 710.0, 710.0, code.where(x < -746.0, -746.0, x))
    twos = rint(x * (1 / math.log(2)))
    rest = x - twos * _LN2_HIGH - twos * _LN2_LOW
    return twos, rest * polynomial(_EXPM1, rest)


def exp(x: Value) -> Value:
    twos, excess = _exp_in_parts(x)
    half = floor(twos * 0.5)  # in two factors, since 2ⁿ alone may overflow where the result does not
    return (excess + 1.0) * _power_of_two(half) * _power_of_two(twos - half)


def tanh(x: Value) -> Value:
    code = x.code
    twos, excess = _exp_in_parts(code.where(abs(x) > 20.0, 40.0, abs(x) * 2.0))
    scale = _power_of_two(twos)
    expm1 = excess * scale + (scale - 1.0)
    size = expm1 / (expm1 + 2.0)
    return code.where(x < 0.0, -size, size)


def log(x: Value) -> Value:
    code = x.code
    subnormal = x < sys.float_info.min
    bits = code.where(subnormal, x * 2.0**_FRACTION_BITS, x).cast("bitcast", INTEGER)
    twos = (code.binary("lshr", bits, _FRACTION_BITS) - _EXPONENT_BIAS).real()
    fraction = ((bits & (2**_FRACTION_BITS - 1)) | (_EXPONENT_BIAS << _FRACTION_BITS)).cast("bitcast", REAL)
    high = fraction > math.sqrt(2)
    fraction = code.where(high, fraction * 0.5, fraction)
    twos += high.real() - subnormal.real() * _FRACTION_BITS
    ratio = (fraction - 1.0) / (fraction + 1.0)
    value = twos * _LN2_HIGH + (2.0 * ratio * polynomial(_ATANH, ratio * ratio) + twos * _LN2_LOW)
    special = code.where(x.equals(0.0), -math.inf, code.where(x > 0.0, x, math.nan))
    return code.where((x > 0.0) & (x < math.inf), value, special)


def power(base: Value, exponent: Value) -> Value:
    code = base.code
    size = code.where(exponent.equals(0.0), 1.0, exp(exponent * log(abs(base))))
    odd = rint(exponent * 0.5).differs(exponent * 0.5)
    of_negative = code.where(rint(exponent).equals(exponent), code.where(odd, -size, size), math.nan)
    return code.where(base < 0.0, of_negative, size)


def whole_power(base: Value, exponent: int) -> Value:
    """For an exponent above zero, by repeated squaring."""
    if exponent == 1:
        return base
    root = whole_power(base, exponent // 2)
    return root * root * base if exponent % 2 else root * root


def arctan2(y: Value, x: Value) -> Value:
    code = y.code
    steep = abs(y) > abs(x)
    small, large = code.where(steep, abs(x), abs(y)), code.where(steep, abs(y), abs(x))
    wide = small > large * math.tan(math.pi / 8)
    ratio = code.where(wide, small - large, small) / code.where(wide, small + large, large)
    ratio = code.where(small.equals(0.0) & large.equals(0.0), 0.0, ratio)
    angle = ratio * polynomial(_ATAN, ratio * ratio) + wide.real() * (math.pi / 4)
    angle = code.where(steep, math.pi / 2 - angle, angle)
    angle = code.where(x < 0.0, math.pi - angle, angle)
    return code.where(y < 0.0, -angle, angle)


def erf(x: Value) -> Value:
    """From the C library, one element at a time."""
    code = x.code
    return code.joined([code.external("erf", REAL, 1, code.element(x, place)) for place in range(x.width)])
