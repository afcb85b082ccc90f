"""Components and settings as plain JSON data, and back. Rebuilding only ever calls registered classes."""

import base64
import json
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from oscnet._plugins import registry

_LONGEST_LIST = 256  # longer arrays are stored as base64, which is some thirty times quicker to write


class _Base64(str):
    """Text that needs no escaping."""


def describe(value: Any) -> Any:
    """`value` as data that `json.dumps` accepts. What has no such form is recorded by name alone."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, complex):
        return {"$complex": [value.real, value.imag]}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [describe(item) for item in value]
    if attrs.has(type(value)):
        return _describe_instance(value)
    if hasattr(value, "__array__"):
        return _describe_array(np.asarray(value))
    return {"$opaque": getattr(value, "__qualname__", type(value).__qualname__)}


def _describe_instance(value: Any) -> dict[str, Any]:
    fields = {
        field.alias: describe(getattr(value, field.name)) for field in attrs.fields(type(value)) if field.init
    }
    if "__attrs_attrs__" not in vars(type(value)):  # an undecorated subclass keeps its settings in __dict__
        fields |= describe(vars(value))
    kind = registry.kind_of(value)
    if kind is None:
        return fields
    return {"$kind": kind, "$name": registry.name_of(kind, type(value)), **fields}


def _describe_array(array: np.ndarray) -> Any:
    if array.dtype.kind not in "biufc":
        return describe(array.tolist())
    dtype = array.dtype.newbyteorder("<")
    layout = {"dtype": dtype.str, "shape": list(array.shape)}
    if array.size <= _LONGEST_LIST and array.dtype.kind != "c" and np.isfinite(array).all():
        return {"$array": array.ravel().tolist(), **layout}
    if array.dtype.kind == "i" and array.min() >= 0:
        dtype = np.min_scalar_type(array.max()).newbyteorder("<")
    packed = base64.b64encode(np.ascontiguousarray(array, dtype).data)
    return {"$array": _Base64(packed, "ascii"), "packed": dtype.str, **layout}


def to_json(value: Any) -> str:
    """The description of `value` as JSON text."""
    return "".join(_json_pieces(describe(value)))


def _json_pieces(description: Any) -> Iterator[str]:
    """As `json.dumps`, but without its slow search of base64 for characters to escape."""
    if isinstance(description, _Base64):
        yield from ('"', description, '"')
    elif isinstance(description, dict) and description:
        for place, (key, item) in enumerate(description.items()):
            yield f"{', ' if place else '{'}{json.dumps(key)}: "
            yield from _json_pieces(item)
        yield "}"
    else:
        yield json.dumps(description)


def rebuild(description: Any) -> Any:
    """The inverse of `describe`. Sequences come back as tuples."""
    if isinstance(description, list):
        return tuple(rebuild(item) for item in description)
    if not isinstance(description, dict):
        return description
    if "$opaque" in description:
        raise ValueError(
            f"The model held {description['$opaque']!r}, which a file cannot store. Build the model in code."
        )
    if "$float" in description:
        return float(description["$float"])
    if "$complex" in description:
        return complex(*description["$complex"])
    if "$array" in description:
        return _rebuild_array(description)
    fields = {key: rebuild(item) for key, item in description.items() if key not in ("$kind", "$name")}
    if "$kind" in description:
        return registry.create(description["$kind"], description["$name"], fields)
    return fields


def _rebuild_array(description: dict[str, Any]) -> np.ndarray:
    content, dtype = description["$array"], np.dtype(description["dtype"])
    if isinstance(content, str):
        content = np.frombuffer(base64.b64decode(content), np.dtype(description["packed"]))
    return np.array(content, dtype).reshape(description["shape"])
