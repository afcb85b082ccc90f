"""A second try at tracing, for methods that call `np.asarray`, `np.zeros` or `math.sin`.

NumPy offers no hook into those. So the method is run from a copy, whose `np` and `math` let a tracer through.
The user's own class and module are not touched.
"""

import copy
import math
import types
from typing import Any

import numpy as np

from oscnet._compile.array_functions import filled
from oscnet._compile.expressions import ZERO
from oscnet._compile.trace import Trace
from oscnet._compile.tracer import Tracer

_IN_NUMPY = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2", "pow": "power"}


class _NumPy:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace

    def __getattr__(self, name: str) -> Any:
        function = getattr(np, name)

        def converted(value: Any, dtype: Any = None, **options: Any) -> Any:
            if not isinstance(value, Tracer):
                return function(value, dtype, **options)
            if dtype is not None and np.dtype(dtype) != value.dtype:
                return value.astype(dtype)
            return value.copy() if name == "array" else value

        def created(shape: Any, *arguments: Any, **options: Any) -> Any:
            if shape not in (self._trace.count, (self._trace.count,)):
                return function(shape, *arguments, **options)
            fill = {"zeros": (0,), "empty": (0,), "ones": (1,), "full": ()}[name]
            return filled(Tracer(self._trace, ZERO), *fill, *arguments, **options)

        if name in ("asarray", "asanyarray", "array", "ascontiguousarray"):
            return converted
        return created if name in ("zeros", "empty", "ones", "full") else function


class _Math:
    def __getattr__(self, name: str) -> Any:
        function, ufunc = getattr(math, name), getattr(np, _IN_NUMPY.get(name, name), None)
        if not isinstance(ufunc, np.ufunc) or name == "remainder":  # which means another thing in NumPy
            return function

        def either(*arguments: Any) -> Any:
            traced = len(arguments) == ufunc.nin and any(isinstance(each, Tracer) for each in arguments)
            return (ufunc if traced else function)(*arguments)

        return either


def _rebound(function: types.FunctionType, names: dict[str, Any]) -> types.FunctionType:
    bound = types.FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    bound.__kwdefaults__ = function.__kwdefaults__
    return bound


def _shadow_globals(own: dict[str, Any], trace: Trace) -> dict[str, Any]:
    names = dict(own)
    for name, value in own.items():
        if value is np or value is math:
            names[name] = _NumPy(trace) if value is np else _Math()
        elif isinstance(value, types.FunctionType) and value.__globals__ is own:
            names[name] = _rebound(value, names)
    return names


def shadowed(component: Any, trace: Trace) -> Any:
    """A copy of a user's component whose methods see those stand-ins. oscnet's own need none."""
    members: dict[str, Any] = {}
    for kind in reversed(type(component).__mro__):
        if kind.__module__.partition(".")[0] in ("oscnet", "builtins", "abc"):
            continue
        for name, member in vars(kind).items():
            members.pop(name, None)
            if isinstance(member, types.FunctionType) and (name == "__call__" or not name.startswith("__")):
                members[name] = _rebound(member, _shadow_globals(member.__globals__, trace))
    if not members:
        return component
    twin = copy.copy(component)
    metaclass: Any = type(type(component))
    kind = metaclass(type(component).__name__, (type(component),), {"__slots__": (), **members})
    object.__setattr__(twin, "__class__", kind)
    return twin
