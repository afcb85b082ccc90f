"""What netCDF cannot hold, in a form that it can: names, kinds of number, and attributes.

Only what needs it is changed. The attribute `oscnet_encoding` lists each change as JSON, to be undone.
"""

import json
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any
from urllib.parse import quote

import numpy as np
import xarray as xr

_CHANGES = "oscnet_encoding"
_LEGAL_NAME = re.compile(r"(?![ -/:-@\[-^`{-~])[^\x00-\x1f\x7f/\ud800-\udfff]+(?<! )")
_LONGEST_NAME = 240  # bytes; netCDF takes 256
_UNWRITABLE_TEXT = re.compile(r"[\x00\ud800-\udfff]")
# On a variable, these would be taken as orders for reading its values.
_RESERVED = {"scale_factor", "add_offset", "missing_value", "_FillValue", "_Unsigned", "coordinates", "dtype"}


def encoded(data: xr.Dataset, note_order: bool = False) -> xr.Dataset:
    """`note_order` is for a file built in memory, whose variables netCDF sorts by name."""
    stacked = stacked_dimensions(data)
    data = data.reset_index(list(stacked)) if stacked else data
    names = _legal_names([*data.variables, *data.dims])
    parts_dim = _unused("ri", [*data.variables, *data.dims])  # real and imaginary
    variables, dtypes, notes = {}, {}, {}
    for name, variable in data.variables.items():
        stored = names.get(name, name)
        kept, moved = _split_attributes(variable.attrs, _RESERVED)
        values = _plain_values(variable)
        if moved:
            notes[stored] = moved
        if values is not None or variable.dtype.kind in "mM":
            dtypes[stored] = variable.values.dtype.str
        dims = [names.get(dim, dim) for dim in variable.dims]
        if values is None:
            variables[stored] = xr.Variable(dims, variable.data, kept, variable.encoding)
        else:
            checksum = {key: value for key, value in variable.encoding.items() if key == "fletcher32"}
            variables[stored] = xr.Variable([*dims, parts_dim][: values.ndim], values, kept, checksum)
    kept, moved = _split_attributes(data.attrs)
    for key, value in moved.items():
        if not isinstance(value, str | int | list | tuple | np.ndarray | np.generic | None):
            raise TypeError(f"The Dataset's attribute {key!r} is a {type(value).__name__}. Store it as text.")
    changes = {
        "names": {new: old for old, new in names.items()},
        "dtypes": dtypes,
        "variable_attrs": notes,
        "attrs": moved,
        "stacked": stacked,
        "order": list(variables) if note_order else [],
    }
    if not any(changes.values()):
        return data
    coords = {stored: variables.pop(stored) for stored in (names.get(name, name) for name in data.coords)}
    return xr.Dataset(variables, coords, kept | {_CHANGES: json.dumps(changes, default=_as_json)})


def stacked_dimensions(data: xr.Dataset) -> dict[Any, list[Any]]:
    """The levels of each dimension that has a MultiIndex."""
    indexes = {dim: data.indexes[dim] for dim in data.dims if dim in data.indexes}
    return {dim: list(index.names) for dim, index in indexes.items() if index.nlevels > 1}


def decoded(data: xr.Dataset) -> xr.Dataset:
    if _CHANGES not in data.attrs:
        return data
    attributes = dict(data.attrs)
    changes = json.loads(attributes.pop(_CHANGES))
    names, variables = changes["names"], {}
    for stored in changes["order"] or data.variables:
        variable = data.variables[stored]
        if stored in changes["dtypes"]:
            variable = _restored(variable, np.dtype(changes["dtypes"][stored]))
        dims = [names.get(dim, dim) for dim in variable.dims]
        notes = variable.attrs | changes["variable_attrs"].get(stored, {})
        variables[names.get(stored, stored)] = xr.Variable(dims, variable.values, notes)
    coords = {name: variables.pop(name) for name in (names.get(stored, stored) for stored in data.coords)}
    return xr.Dataset(variables, coords, attributes | changes["attrs"]).set_index(changes["stacked"])


def _is_legal(name: Hashable) -> bool:
    return (
        isinstance(name, str)
        and bool(_LEGAL_NAME.fullmatch(name))
        and unicodedata.is_normalized("NFC", name)
        and len(name.encode()) <= _LONGEST_NAME
    )


def _legal_names(names: list[Hashable]) -> dict[Any, Any]:
    """A stand-in for each name that netCDF would refuse or alter: `k=pi%2F2` for `k=pi/2`."""
    legal: dict[Any, Any] = {}
    for name in dict.fromkeys(names):
        if not _is_legal(name):
            escaped = quote(str(name), safe="=", errors="backslashreplace")[:_LONGEST_NAME]
            legal[name] = _unused(escaped if _is_legal(escaped) else f"_{escaped}", [*names, *legal.values()])
    return legal


def _unused(name: str, taken: list[Hashable]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _split_attributes(attributes: Mapping[Any, Any], reserved: Iterable[str] = ()) -> tuple[dict, dict]:
    """Those that netCDF gives back as they were, and the others."""
    kept: dict[Any, Any] = {}
    moved: dict[Any, Any] = {}
    for key, value in attributes.items():
        is_plain = _is_legal(key) and key not in reserved and _is_plain_attribute(value)
        (kept if is_plain else moved)[key] = value
    return kept, moved


def _is_plain_attribute(value: Any) -> bool:
    if isinstance(value, list | tuple) and any(isinstance(item, list | tuple | np.ndarray) for item in value):
        return False
    if isinstance(value, str):
        return not _UNWRITABLE_TEXT.search(value)
    array = np.asarray(value)
    return array.ndim <= 1 and array.dtype.kind in "iufSU" and array.dtype != np.float16


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _plain_values(variable: xr.Variable) -> np.ndarray | None:
    """The values in a type that netCDF has, or None if theirs is one."""
    dtype = variable.dtype
    if dtype.kind == "c":
        return np.stack([variable.values.real, variable.values.imag], axis=-1).astype(float, copy=False)
    if dtype.kind == "f" and dtype.itemsize not in (4, 8):
        return variable.values.astype(float)
    if dtype.kind == "O" and not all(map(_is_plain_item, variable.values.flat)):
        texts = [json.dumps(item, default=_as_json) for item in variable.values.flat]
        return np.array(texts, dtype=object).reshape(variable.shape)
    return None


def _is_plain_item(item: Any) -> bool:
    return isinstance(item, bytes) or (isinstance(item, str) and not _UNWRITABLE_TEXT.search(item))


def _restored(variable: xr.Variable, dtype: np.dtype) -> xr.Variable:
    values = variable.values
    if dtype.kind == "c":
        values = np.ascontiguousarray(values, float).view(complex)[..., 0]
    elif dtype.kind == "O":
        values = np.fromiter(map(json.loads, values.flat), object, values.size).reshape(values.shape)
    elif dtype.kind in "mM":  # written as CF times, which `load` otherwise leaves as numbers
        variable = xr.decode_cf(xr.Dataset({_CHANGES: variable}), decode_timedelta=True).variables[_CHANGES]
        values = variable.values
    return xr.Variable(variable.dims[: values.ndim], values.astype(dtype, copy=False), variable.attrs)
