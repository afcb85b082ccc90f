"""What a store made by release 1 needs: the settings that made it, and its digest of the user's code.

The digest must stay as it is, faults and all. It missed whole numbers, text, dicts and keyword defaults.
"""

import functools
import hashlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from oscnet._run.settings import Settings
from oscnet._run.sweeps.fingerprint import instructions, names_in
from oscnet._run.sweeps.libraries import is_library

# The fields of Settings that have since been given another default, each with the value that release 1 had.
_SETTINGS: dict[str, Any] = {"statistical_step": False, "noise_stream": 0}


def settings_as_they_were(settings: Settings) -> Settings:
    return attrs.evolve(settings, **_SETTINGS)


def code_digest(value: Any) -> str:
    digest = hashlib.sha256()
    for found in _walk(value, {}, held=True):
        if isinstance(found, types.FunctionType):
            digest.update(repr(instructions(found.__code__)).encode())
        else:
            digest.update(found.tobytes() if isinstance(found, np.ndarray) else repr(found).encode())
    return digest.hexdigest()


def _walk(value: Any, seen: dict[int, Any], held: bool) -> Iterator[Any]:
    """The functions that `value` holds, and the functions, floats and arrays that their code names."""
    if isinstance(value, int | str | bytes | None) or id(value) in seen:
        return
    if isinstance(value, float | np.ndarray):
        yield from () if held else (value,)
        return
    seen[id(value)] = value
    if isinstance(value, type | types.FunctionType):
        module = value.__module__ or ""
        is_ours = module.partition(".")[0] in ("oscnet", "abc", "builtins", "typing")
        if not is_ours and (held or not is_library(module)):
            yield from () if isinstance(value, type) else (value,)
            for part, part_held in _parts_of_code(value):
                yield from _walk(part, seen, part_held)
    elif held or callable(value) or isinstance(value, tuple):
        for part in _parts_of_object(value):
            yield from _walk(part, seen, held)


def _parts_of_code(code: Any) -> Iterator[tuple[Any, bool]]:
    if isinstance(code, type):
        yield from ((base, True) for base in code.__bases__)
        for name, member in sorted(vars(code).items()):
            if not name.startswith("__") or name in ("__call__", "__attrs_post_init__"):
                inside = getattr(member, "fget", None) or getattr(member, "__func__", member)
                yield inside, isinstance(inside, types.FunctionType)
        return
    names = names_in(code.__code__)
    yield from ((default, False) for default in code.__defaults__ or ())
    yield from ((cell.cell_contents, False) for cell in code.__closure__ or () if cell != types.CellType())
    for named in (code.__globals__[name] for name in names if name in code.__globals__):
        if isinstance(named, types.ModuleType) and not is_library(named.__name__):
            yield from ((vars(named).get(name), False) for name in names)
        else:
            yield named, False


def _parts_of_object(value: Any) -> list[Any]:
    if isinstance(value, Mapping | list | tuple):
        return list(value.values() if isinstance(value, Mapping) else value)
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if attrs.has(type(value)):
        old = (field for field in attrs.fields(type(value)) if field.init and not field.metadata.get("added"))
        fields = [getattr(value, field.name) for field in old]
        return [type(value), *fields, *getattr(value, "__dict__", {}).values()]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return [] if is_library(type(value).__module__) else [type(value)]
