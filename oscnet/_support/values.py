"""Numbers at the boundary: converters and attrs fields that refuse bad values by name."""

import math
import operator
import secrets
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
OneOrMany: TypeAlias = float | Floats


def finite_array(value: Any, name: str) -> Floats:
    """A read-only float64 copy of `value`, which must hold only finite real numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} must be a regular array of numbers, but its rows differ in length."
        ) from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be made of real numbers, not {value!r:.60}.")
    array = np.array(array, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity.")
    array.flags.writeable = False
    return array


def one_or_many(value: Any, name: str) -> OneOrMany:
    """A finite float, or a read-only vector of them."""
    if type(value) is float and math.isfinite(value):  # a sweep passes here millions of times
        return value
    array = finite_array(value, name)
    if array.ndim > 1:
        raise ValueError(f"{name} must be one number or a flat list of them, not of shape {array.shape}.")
    return array if array.ndim else float(array)


def number(value: Any, name: str) -> float:
    """One finite float."""
    converted = one_or_many(value, name)
    if not isinstance(converted, float):
        raise ValueError(f"{name} must be one number, but {len(converted)} were given.")
    return converted


def positive(value: Any, name: str) -> float:
    """One finite float above zero."""
    converted = number(value, name)
    if converted <= 0:
        raise ValueError(f"{name} must be positive, not {converted:g}.")
    return converted


def whole(value: Any, name: str, minimum: int = 1) -> int:
    """An integer of at least `minimum`."""
    try:
        converted = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r:.60}.") from None
    if converted < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {converted}.")
    return converted


def require_one_each(value: OneOrMany, count: int, name: str, item: str) -> None:
    """Refuse a vector that does not hold one value for each of `count` items."""
    if isinstance(value, np.ndarray) and len(value) != count:
        raise ValueError(
            f"{name} has {len(value)} values, but there are {count} {item}s. "
            f"Give one value, or one per {item}."
        )


def one_each(value: OneOrMany, count: int) -> Floats:
    """A fresh, writable vector: kernels take no array that is read-only or strided."""
    return np.array(np.broadcast_to(value, count), dtype=np.float64, order="C")


def by_content(value: Any) -> Any:
    """What a value is compared and hashed by."""
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def checked(convert: Any, name: str, **options: Any) -> Any:
    """An attrs field that passes through `convert(value, name)`. Arrays compare and hash by content."""
    return attrs.field(converter=lambda value: convert(value, name), eq=by_content, **options)


def seed_or_drawn(value: Any, name: str) -> int:
    """A seed for NumPy. None draws a fresh one, leaving global random state alone."""
    seed = secrets.randbits(53) if value is None else whole(value, name, minimum=0)  # 53 bits survive JSON
    if seed >= 2**63:
        raise ValueError(f"{name} must be below 2**63, so that a netCDF file can hold it.")
    return seed


def not_negative(value: Any, name: str) -> OneOrMany:
    """As `one_or_many`, with nothing below zero."""
    converted = one_or_many(value, name)
    least = converted if isinstance(converted, float) else converted.min(initial=0.0)
    if least < 0:
        raise ValueError(f"{name} must be zero or more, not {least:g}.")
    return converted


def wrapped(angle: Any) -> Floats:
    """The same angle within ±π. One that is already there is not rounded."""
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))


def golden_shares(numbers: Integers) -> Floats:
    """Shares from 0 to 1. Those of consecutive numbers spread evenly, and never repeat."""
    return np.asarray(numbers * ((5**0.5 - 1) / 2) % 1, float)
