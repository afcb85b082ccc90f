"""Components and settings as plain JSON data, and back. Rebuilding only ever calls registered classes."""

import base64
import functools
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from oscnet._plugins import registry

_LONGEST_LIST = 256  # longer arrays are stored as base64, which is some thirty times quicker to write
_PLAIN = frozenset({type(None), bool, int, str})
_ALWAYS_WRITTEN = object()


def describe(value: Any) -> Any:
    """`value` as data that `json.dumps` accepts. What has no such form is recorded by name alone."""
    if type(value) in _PLAIN or (type(value) is float and math.isfinite(value)):
        return value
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


@functools.lru_cache(maxsize=256)
def _recorded_fields(owner: type) -> list[tuple[str, str, Any]]:
    """The name and alias of each field, and the description at which it is left out.

    A field marked `added` came after its class was first released. Leaving it out at its default keeps
    the descriptions, and so the digests of stored sweeps, as they were.
    """
    return [
        (
            field.name,
            field.alias,
            _described_default(field) if field.metadata.get("added") else _ALWAYS_WRITTEN,
        )
        for field in attrs.fields(owner)
        if field.init
    ]


def _described_default(field: Any) -> Any:
    default = field.default.factory() if hasattr(field.default, "factory") else field.default
    return describe(field.converter(default) if callable(field.converter) else default)


def _describe_instance(value: Any) -> dict[str, Any]:
    owner: type = type(value)
    fields = {
        alias: described
        for name, alias, left_out in _recorded_fields(owner)
        if (described := describe(getattr(value, name))) != left_out
    }
    if "__attrs_attrs__" not in vars(owner):  # an undecorated subclass keeps its settings in __dict__
        fields |= describe(vars(value))
    kind = registry.kind_of(value)
    if kind is None:
        return fields
    return {"$kind": kind, "$name": registry.name_of(kind, owner), **fields}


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
    return {"$array": packed.decode("ascii"), "packed": dtype.str, **layout}


def to_json(value: Any) -> str:
    """The description of `value` as JSON text."""
    return json.dumps(describe(value))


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
