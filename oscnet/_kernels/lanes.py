"""A numba type that holds one number from each of several runs, in a SIMD register.

It takes + − * /, abs, max, min and np.rint like a float, so that a kernel reads as if it served one run.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from oscnet._support.values import Floats


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.width))


_emitted: Callable[..., Any] = intrinsic  # which drops the first argument, as its own type fails to say


def lane_array(rows: int, width: int) -> Floats:
    """Zeros of shape (rows, width), aligned as `in_lanes` requires."""
    raw = np.zeros((rows + 1) * width)
    skip = -raw.ctypes.data % (8 * width) // 8
    return raw[skip : skip + rows * width].reshape(rows, width)


@_emitted
def in_lanes(_: Any, array: Any, lanes: Any) -> Any:
    """A `lane_array` as a sequence of its rows. `lanes` is a tuple as long as a row."""
    pointer = types.CPointer(Lanes(len(lanes)))

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(pointer))

    return pointer(array, lanes), emit


@_emitted
def zero_like(_: Any, rows: Any) -> Any:
    """Zero in every lane of such a sequence."""
    return rows.dtype(rows), lambda context, *_: context.get_constant_null(rows.dtype)


@_emitted
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the cache. An index past the end does no harm."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        hints = [ir.IntType(32)(value) for value in (0, 3, 1)]  # for reading, into every level, as data
        signature = ir.FunctionType(ir.VoidType(), [part.type for part in (address, *hints)])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], signature), [address, *hints]
        )
        return context.get_dummy_value()

    return types.void(array, index), emit


def _broadcast(builder: Any, value: Any, vector: ir.VectorType) -> Any:
    if value.type == vector:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(ir.Constant(vector, None), value, index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, vector.count), None))


def _define(function: Callable[..., Any], operands: int, emit: Callable[..., Any]) -> None:
    def result(*given: Any) -> Lanes | None:
        if all(isinstance(operand, Lanes) or operand == types.float64 for operand in given):
            return next((operand for operand in given if isinstance(operand, Lanes)), None)
        return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return emit(builder, *(_broadcast(builder, argument, vector) for argument in arguments))

    if operands == 1:
        type_callable(function)(lambda _: lambda a: result(a))
        lower_builtin(function, Lanes)(lower)
    else:
        type_callable(function)(lambda _: lambda a, b: result(a, b))
        for pair in ((Lanes, Lanes), (Lanes, types.Float), (types.Float, Lanes)):
            lower_builtin(function, *pair)(lower)


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, *operands: getattr(builder, name)(*operands, flags=("contract",))


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(value.type, [value.type])
        declared = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.{name}.v{value.type.count}f64"
        )
        return builder.call(declared, [value])

    return emit


def _choice(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


for _name, _llvm_name in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), 2, _instruction(_llvm_name))
    _define(getattr(operator, f"i{_name}"), 2, _instruction(_llvm_name))
_define(operator.neg, 1, _instruction("fneg"))
_define(abs, 1, _llvm_function("fabs"))
_define(np.rint, 1, _llvm_function("rint"))
_define(max, 2, _choice(">"))
_define(min, 2, _choice("<"))
