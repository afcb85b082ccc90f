"""Cosine and sine with no branch and no call, so that loops around them vectorise."""

import math
from typing import Any

import numpy as np

from oscnet._kernels.compiling import inner

# Taylor series of cos(πu/2) and sin(πu/2)/u in u², which reach rounding error for |u| ≤ 1/2.
_COS = tuple((-1) ** k * (math.pi / 2) ** (2 * k) / math.factorial(2 * k) for k in range(8))
_SIN = tuple((-1) ** k * (math.pi / 2) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8))


@inner
def _polynomial(c: tuple[float, ...], x: Any) -> Any:
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * (c[5] + x * (c[6] + x * c[7]))))))


@inner
def cos_sin(angle: Any) -> tuple[Any, Any]:
    """Both, of a float or of lanes, to about 3e-15 plus the rounding of the angle itself."""
    turns = angle * (0.5 / math.pi)
    turns -= np.rint(turns)
    square = turns * turns
    quarter_cos, quarter_sin = _polynomial(_COS, square), turns * _polynomial(_SIN, square)
    twice = quarter_sin + quarter_sin
    half_cos, half_sin = 1.0 - twice * quarter_sin, twice * quarter_cos
    twice = half_sin + half_sin
    return 1.0 - twice * half_sin, twice * half_cos
