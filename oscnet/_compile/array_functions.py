"""NumPy's functions that are not ufuncs, but can be written with ufuncs and `where`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from oscnet._compile.expressions import ZERO


def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, function in ((a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum)):
        a = a if limit is None else function(a, limit)
    return a


def filled(like: Any, fill_value: Any, dtype: Any = None) -> Any:
    kind = np.dtype(like.dtype if dtype is None else dtype)
    return (like.like(ZERO) + fill_value).astype(kind)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _polyval(coefficients: Any, x: Any) -> Any:
    value = 0 * x
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


def _sinc(x: Any) -> Any:
    angle = np.pi * np.where(x == 0, 1e-20, x)
    return np.sin(angle) / angle


# Of a static tracer, these need not know its value.
KEEP_STATIC = ("where", "clip", "ndim", "shape", "iscomplexobj", "real", "imag")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "clip": clip,
    "select": _select,
    "polyval": _polyval,
    "sinc": _sinc,
    "zeros_like": lambda a, dtype=None: filled(a, 0, dtype),
    "empty_like": lambda a, dtype=None: filled(a, 0, dtype),
    "ones_like": lambda a, dtype=None: filled(a, 1, dtype),
    "full_like": filled,
    "copy": lambda a: a.copy(),
    "atleast_1d": lambda a: a if a.ndim else a.concrete(),
    "real": lambda a: a.real,
    "imag": lambda a: a.imag,
    "angle": lambda z: np.arctan2(z.imag, z.real),
    "round": lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals,
    "around": lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals,
    "ndim": lambda a: a.ndim,
    "shape": lambda a: a.shape,
    "size": lambda a: a.size,
    "iscomplexobj": lambda a: a.dtype.kind == "c",
}
