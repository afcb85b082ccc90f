"""Components and settings as plain JSON data, and back. Rebuilding only ever calls registered classes."""

import base64
import functools
import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from oscnet._io.attachments import Attaching, Attachment
from oscnet._plugins import registry
from oscnet._support.matrices import Nonzeros

_LONGEST_LIST = 256  # longer arrays are stored as base64, which is some thirty times quicker to write
_LONGEST_TEXT = 1 << 20  # longer arrays are attached. A value for each of a million oscillators stays text
_PLAIN = frozenset({type(None), bool, int, str})
_ALWAYS_WRITTEN = object()


class _Base64(str):
    """Text that needs no escaping."""


def describe(value: Any) -> Any:
    """`value` as data that `json.dumps` accepts. What has no such form is recorded by name alone."""
    return _Describer().describe(value)


def to_json(value: Any, attaching: Attaching | None = None) -> str:
    """The description of `value` as JSON text: the whole of it, unless large arrays go to `attaching`."""
    describer = _Describer(attaching)
    description = describer.describe(value)
    return "".join(_json_pieces(description)) if describer.has_base64 else json.dumps(description)


def digests(value: Any) -> dict[str, str]:
    """The SHA-256 of the JSON text of each field or item of `value`. No matrix is listed on the way."""
    found = {}
    for name, description in _Describer(streaming=True).describe(value).items():
        digest = hashlib.sha256()
        for piece in _json_pieces(description):
            digest.update(piece.encode())
        found[name] = digest.hexdigest()
    return found


class _Describer:
    def __init__(self, attaching: Attaching | None = None, streaming: bool = False) -> None:
        self._attaching, self._streaming = attaching, streaming
        self.has_base64 = False

    def describe(self, value: Any, longest_text: int = _LONGEST_TEXT) -> Any:
        if type(value) in _PLAIN or (type(value) is float and math.isfinite(value)):
            return value
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": str(value)}
        if isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, complex):
            return {"$complex": [value.real, value.imag]}
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping):
            return {str(key): self.describe(item) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.describe(item) for item in value]
        if isinstance(value, Attachment):
            return self._attaching.reference_to(value) if self._attaching else self._array(value.array)
        if isinstance(value, Nonzeros):
            if self._attaching is None:
                return _streamed(value) if self._streaming else self._array(value.listed())
            return {"$nonzeros": value.part, "of": self._attaching.reference_to(value.matrix)}
        if attrs.has(type(value)):
            return self._instance(value)
        if hasattr(value, "__array__"):
            return self._array(np.asarray(value), longest_text)
        return {"$opaque": getattr(value, "__qualname__", type(value).__qualname__)}

    def _instance(self, value: Any) -> dict[str, Any]:
        owner: type = type(value)
        fields = {
            alias: described
            for name, alias, longest_text, left_out in _recorded_fields(owner)
            if (described := self.describe(getattr(value, name), longest_text)) != left_out
        }
        if "__attrs_attrs__" not in vars(owner):  # an undecorated subclass keeps its settings in __dict__
            fields |= self.describe(vars(value))
        kind = registry.kind_of(value)
        if kind is None:
            return fields
        return {"$kind": kind, "$name": registry.name_of(kind, owner), **fields}

    def _array(self, array: np.ndarray, longest_text: int = _LONGEST_TEXT) -> Any:
        if array.dtype.kind not in "biufc":
            return self.describe(array.tolist())
        if self._attaching and array.size > longest_text and array.dtype in (np.float64, np.int64):
            return self._attaching.reference_to(array)
        dtype = array.dtype.newbyteorder("<")
        layout = {"dtype": dtype.str, "shape": list(array.shape)}
        if array.size <= _LONGEST_LIST and array.dtype.kind != "c" and np.isfinite(array).all():
            return {"$array": array.ravel().tolist(), **layout}
        if array.dtype.kind == "i" and array.min() >= 0:
            dtype = np.min_scalar_type(array.max()).newbyteorder("<")
        self.has_base64 = True
        packed = base64.b64encode(np.ascontiguousarray(array, dtype).data)
        return {"$array": _Base64(packed, "ascii"), "packed": dtype.str, **layout}


def _streamed(vector: Nonzeros) -> dict[str, Any]:
    """The description of a long vector, with its base64 as an iterator."""
    count, largest, dtype = 0, 0, np.dtype("<f8" if vector.part == "value" else "<i8")
    for piece in vector.pieces():
        count, largest = count + len(piece), max(largest, piece.max(initial=0))
    packed = dtype if vector.part == "value" else np.min_scalar_type(largest).newbyteorder("<")

    def text() -> Iterator[str]:
        waiting = b""
        for piece in vector.pieces():
            waiting += piece.astype(packed).tobytes()
            whole = len(waiting) - len(waiting) % 3  # base64 takes three bytes at a time
            yield base64.b64encode(waiting[:whole]).decode()
            waiting = waiting[whole:]
        yield base64.b64encode(waiting).decode()

    return {"$array": text(), "packed": packed.str, "dtype": dtype.str, "shape": [count]}


@functools.lru_cache(maxsize=256)
def _recorded_fields(owner: type) -> list[tuple[str, str, int, Any]]:
    """Of each field: name, alias, the longest array that stays text, and the description that is left out.

    A field marked `added` came after its class was first released. Leaving it out at its default keeps
    the descriptions, and so the digests of stored sweeps, as they were. A field marked `attached` never
    becomes base64 in a result.
    """
    return [
        (
            field.name,
            field.alias,
            _LONGEST_LIST if field.metadata.get("attached") else _LONGEST_TEXT,
            _described_default(field) if field.metadata.get("added") else _ALWAYS_WRITTEN,
        )
        for field in attrs.fields(owner)
        if field.init
    ]


def _described_default(field: Any) -> Any:
    default = field.default.factory() if hasattr(field.default, "factory") else field.default
    return describe(field.converter(default) if callable(field.converter) else default)


def _json_pieces(description: Any) -> Iterator[str]:
    """As `json.dumps`, but without its slow search of base64 for characters to escape."""
    if isinstance(description, _Base64):
        yield from ('"', description, '"')
    elif isinstance(description, Iterator):
        yield from itertools.chain('"', description, '"')
    elif isinstance(description, list) and any(isinstance(item, dict | list) for item in description):
        for place, item in enumerate(description):
            yield ", " if place else "["
            yield from _json_pieces(item)
        yield "]"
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
    if isinstance(description, Attachment):
        return description.array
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
    if "$nonzeros" in description:
        return Nonzeros(rebuild(description["of"]), description["$nonzeros"])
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
