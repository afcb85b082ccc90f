"""Stand-ins for arrays, which record what a NumPy method does to them.

Only element-wise work can be recorded. Whatever else a method tries raises Untraceable, and the model then
runs in NumPy. A static tracer (a swept parameter, or the edges' offsets) allows everything: where NumPy or
Python needs its value, it gives it, and notes that the trace holds for that value alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from oscnet._compile import lowering
from oscnet._compile.array_functions import FUNCTIONS, KEEP_STATIC, clip
from oscnet._compile.expressions import (
    PER_RUN,
    ZERO,
    Expression,
    apply,
    constant,
    where,
    whole_power,
)
from oscnet._compile.lowering import Complex
from oscnet._compile.trace import Trace
from oscnet._model.state import nearest_branch

_HIGHEST_COMPLEX_POWER = 16


def _as_float(value: Any) -> Any:
    return np.asarray(value, dtype=float)


class Tracer(NDArrayOperatorsMixin):
    """An expression that acts as an array. A static one has a `sample`, from which its type is known."""

    def __init__(
        self,
        trace: Trace,
        real: Expression,
        imag: Expression | None = None,
        ndim: int = 1,
        *,
        is_truth: bool = False,
        sample: Any = None,
        mask: "Mask | None" = None,
    ) -> None:
        self.trace, self.expression, self.imaginary, self.ndim = trace, real, imag, ndim
        self.is_truth, self.sample, self.mask = is_truth, sample, mask

    def as_floats(self) -> "Tracer":
        kind, expression = np.asarray(self.sample).dtype.kind, self.expression
        if kind == "c":
            real, imag = (Expression("call", expression, detail=part) for part in (np.real, np.imag))
            return Tracer(self.trace, real, imag, self.ndim)
        if kind != "f":
            expression = Expression("call", expression, detail=_as_float)
        return Tracer(self.trace, expression, None, self.ndim, is_truth=kind == "b")

    def like(self, real: Expression, imag: Expression | None = None, is_truth: bool = False) -> "Tracer":
        return Tracer(self.trace, real, imag, self.ndim, is_truth=is_truth, mask=self.mask)

    def concrete(self, use: str = "it turns the state into a plain number or array") -> Any:
        if self.sample is None:
            self.trace.refuse(use)
        return self.trace.value_of(self.expression)

    # What is asked of arrays

    @property
    def shape(self) -> tuple[int, ...]:
        if self.mask:
            self.trace.refuse("it counts the elements under a mask")
        self.trace.saw_elements |= bool(self.ndim)
        return (self.trace.count,) * self.ndim

    @property
    def size(self) -> int:
        return self.shape[0] if self.ndim else 1

    @property
    def dtype(self) -> np.dtype:
        if self.sample is not None:
            return np.asarray(self.sample).dtype
        return np.dtype(bool if self.is_truth else float if self.imaginary is None else complex)

    @property
    def real(self) -> "Tracer":
        floats = lifted(self.trace, self)
        return floats.like(floats.expression)

    @property
    def imag(self) -> "Tracer":
        floats = lifted(self.trace, self)
        return floats.like(floats.imaginary or ZERO)

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("A number has no length.")
        return self.shape[0]

    def copy(self) -> "Tracer":
        return self if self.sample is not None else self.like(self.expression, self.imaginary, self.is_truth)

    __copy__ = copy

    def astype(self, dtype: Any, **_: Any) -> Any:
        if self.sample is not None:
            return self.real if np.dtype(dtype).kind == "f" else np.asarray(self).astype(dtype)
        kind = np.dtype(dtype).kind
        if kind == "b":
            return self != 0
        if kind == "c":
            return self + 0j
        return self.real if self.is_truth or kind == "f" else np.trunc(self)

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return clip(self, min, max)

    def conj(self) -> Any:
        return np.conjugate(self)

    conjugate = conj

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.concrete(f"it uses .{name}, which does not work element by element"), name)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self.concrete(), dtype)

    def __float__(self) -> float:
        return float(self.concrete())

    def __int__(self) -> int:
        return int(self.concrete())

    def __index__(self) -> int:
        return self.concrete("it uses the state as an index").__index__()

    def __iter__(self) -> Any:
        return iter(self.concrete("it loops over the elements"))

    def __bool__(self) -> bool:
        if self.sample is None and not self.ndim and not self.expression.depends & ~PER_RUN:
            return self.trace.decide(self.expression if self.is_truth else (self != 0).expression)
        return bool(self.concrete("it branches on the state"))

    # Masks, as in `pulls[edges.offset > 0] *= 2`

    def _mask_of(self, index: Any) -> "Mask | None":
        """None for an index that selects everything."""
        if isinstance(index, tuple) and len(index) == 2 and index[0] is Ellipsis:
            index = index[1]
        if index is Ellipsis or (isinstance(index, slice) and index == slice(None)):
            return None
        if self.mask or not self.ndim or getattr(index, "dtype", None) != np.dtype(bool):
            self.trace.refuse("it picks elements by their place")
        changing = isinstance(index, Tracer) and index.sample is None
        if changing and index.mask:
            self.trace.refuse("it uses a mask within a mask")
        return Mask(lifted(self.trace, index).expression, None if changing else np.asarray(index))

    def __getitem__(self, index: Any) -> Any:
        if self.sample is not None:
            return self.concrete()[index]
        mask = self._mask_of(index)
        if mask is None:
            return self
        return Tracer(self.trace, self.expression, self.imaginary, is_truth=self.is_truth, mask=mask)

    def __setitem__(self, index: Any, value: Any) -> None:
        mask = self._mask_of(index)
        new = lifted(self.trace, mask.spread(self.trace, value) if mask else value)
        if self.sample is not None or (new.imaginary is not None and self.imaginary is None):
            self.trace.refuse("it assigns values of another type")
        if new.mask is not None and mask is None and self.mask is None:
            self.trace.refuse("it assigns masked values to a whole array")
        condition = mask.condition if mask else constant(1)
        self.expression = where(
            condition, (new != 0).expression if self.is_truth else new.expression, self.expression
        )
        if self.imaginary is not None:
            self.imaginary = where(condition, new.imaginary or ZERO, self.imaginary)

    # NumPy's two hooks

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        if _all_static([*operands, *(out or ())]):
            if method == "__call__" and ufunc.nout == 1 and not options and (not out or not np.ndim(out[0])):
                return _static_call(self.trace, ufunc, operands)
            written = {"out": tuple(map(_concrete, out))} if out else {}
            return getattr(ufunc, method)(*map(_concrete, operands), **options, **written)
        if method != "__call__" or options:
            self.trace.refuse(f"it uses {ufunc.__name__} other than element by element")
        result = _element_wise(self.trace, ufunc.__name__, operands)
        if out is None:
            return result
        if not isinstance(out[0], Tracer):
            self.trace.refuse("it writes the state into a plain array")
        if not out[0].ndim:  # a number is not changed in place
            return result
        out[0][...] = result
        return out[0]

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        name = function.__name__
        if _all_static([arguments, list(options.values())]) and name not in KEEP_STATIC:
            return function(*_concrete(arguments), **{key: _concrete(each) for key, each in options.items()})
        if name == "where":
            return _where(*arguments)
        if name not in FUNCTIONS:
            self.trace.refuse(f"it uses numpy.{name}, which does not work element by element")
        return FUNCTIONS[name](*arguments, **options)


class Mask:
    def __init__(self, condition: Expression, values: np.ndarray | None) -> None:
        self.condition, self._values = condition, values

    def matches(self, other: "Mask") -> bool:
        if self._values is None or other._values is None:
            return self.condition is other.condition
        return np.array_equal(self._values, other._values)

    def spread(self, trace: Trace, operand: Any) -> Any:
        """An operand that has a value for each element under the mask, with one for every element."""
        if isinstance(operand, Tracer) and operand.mask and self.matches(operand.mask):
            return operand
        if not np.ndim(operand):
            return operand
        if self._values is None or not _all_static([operand]):
            trace.refuse("it mixes arrays under different masks")
        full = np.ones(self._values.shape, np.asarray(operand).dtype)
        full[self._values] = _concrete(operand)
        return full


def lifted(trace: Trace, value: Any) -> Tracer:
    """Any operand as a tracer of floats, which may meet one that changes."""
    if isinstance(value, Tracer):
        return value if value.sample is None else value.as_floats()
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        if not isinstance(value, int):  # a whole number may be too large for NumPy's types
            trace.refuse(f"it uses a {type(value).__name__} as a number")
        array = np.asarray(float(value))
    if array.dtype.kind == "c":
        return Tracer(trace, trace.literal(array.real), trace.literal(array.imag), array.ndim)
    mask = trace.mask_by_offset(array) if array.dtype == bool else None
    real = mask or trace.literal(array.astype(float, copy=False))
    return Tracer(trace, real, None, array.ndim, is_truth=array.dtype.kind == "b")


def _tracers(operands: Any) -> list[Tracer]:
    if isinstance(operands, list | tuple):
        return [tracer for operand in operands for tracer in _tracers(operand)]
    return [operands] if isinstance(operands, Tracer) else []


def _all_static(operands: Any) -> bool:
    return all(tracer.sample is not None for tracer in _tracers(operands))


def _concrete(operand: Any) -> Any:
    if isinstance(operand, list | tuple):
        return type(operand)(map(_concrete, operand))
    return operand.concrete() if isinstance(operand, Tracer) else operand


def _static_call(trace: Trace, function: Callable[..., Any], operands: Any) -> Any:
    """Any element-wise function of static values is put off, and later called on those of all the runs."""
    operands = [each if isinstance(each, Tracer | int | float) else np.asarray(each) for each in operands]
    plain = [np.shape(each) for each in operands if not isinstance(each, Tracer)]
    if any(shape not in ((), (trace.count,)) for shape in plain):
        return function(*_concrete(operands))
    arguments = [each.expression if isinstance(each, Tracer) else trace.literal(each) for each in operands]
    samples = [
        each.sample if isinstance(each, Tracer) else each[:1] if np.ndim(each) else each for each in operands
    ]
    expression, ndim = Expression("call", *arguments, detail=function), max(map(np.ndim, operands))
    return Tracer(trace, expression, None, ndim, sample=function(*samples))


def _lifted_together(trace: Trace, operands: Any) -> tuple[list[Tracer], Tracer]:
    """The operands as tracers, and one with the shape of their result."""
    mask = next((each.mask for each in _tracers(operands) if each.mask), None)
    tracers = [lifted(trace, mask.spread(trace, each) if mask else each) for each in operands]
    return tracers, Tracer(trace, ZERO, None, max(each.ndim for each in tracers), mask=mask)


def _element_wise(trace: Trace, name: str, operands: Any) -> Tracer:
    tracers, result = _lifted_together(trace, operands)
    reals = [each.expression for each in tracers]
    exponent = trace.whole_number(reals[1]) if name == "power" and tracers[1].imaginary is None else None
    if any(each.imaginary is not None for each in tracers):
        pairs = [Complex(each.expression, each.imaginary or ZERO) for each in tracers]
        if exponent is not None and abs(exponent) <= _HIGHEST_COMPLEX_POWER:
            return result.like(*lowering.complex_power(pairs[0], exponent))
        if name not in lowering.COMPLEX:
            trace.refuse(f"it uses {name} of a complex number")
        if name == "exp":
            pairs = [Complex(pairs[0].real, trace.with_whole_harmonics(pairs[0].imag))]
        value = lowering.COMPLEX[name](*pairs)
        return result.like(*value) if isinstance(value, Complex) else result.like(value)
    if exponent is not None:
        squared_root = exponent % 2 == 0 and _is_length(reals[0])  # |z|², which is smooth at 0
        base, exponent = (reals[0].arguments[0], exponent // 2) if squared_root else (reals[0], exponent)
        return result.like(whole_power(base, exponent))
    if all(each.is_truth for each in tracers):
        name = lowering.ON_TRUTH_VALUES.get(name, name)
    if name in lowering.TESTS:
        return result.like(lowering.TESTS[name](*reals), is_truth=True)
    if name not in lowering.NUMBERS:
        trace.refuse(f"it uses {name}, which has no compiled form")
    if name in ("sin", "cos"):
        reals = [trace.with_whole_harmonics(reals[0])]
    return result.like(lowering.NUMBERS[name](*reals))


def _is_length(expression: Expression) -> bool:
    if expression.operation != "sqrt" or expression.arguments[0].operation != "add":
        return False
    return all(
        part.operation == "whole power" and part.detail == 2 for part in expression.arguments[0].arguments
    )


@nearest_branch.register
def _(near: Tracer, angle: Any) -> Tracer:
    return near.like(apply("nearest branch", near.expression, lifted(near.trace, angle).expression))


def _where(*operands: Any) -> Any:
    trace = _tracers(operands)[0].trace
    if len(operands) != 3:
        return np.where(*_concrete(operands))
    if _all_static(operands):
        return _static_call(trace, np.where, operands)
    (condition, a, b), result = _lifted_together(trace, operands)
    is_complex = a.imaginary is not None or b.imaginary is not None
    imag = where(condition.expression, a.imaginary or ZERO, b.imaginary or ZERO) if is_complex else None
    return result.like(
        where(condition.expression, a.expression, b.expression), imag, a.is_truth and b.is_truth
    )
