"""Finding the user's own code within a sweep, to tell when it has changed."""

import functools
import hashlib
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})


def _is_installed(module_name: str) -> bool:
    file = getattr(sys.modules.get(module_name), "__file__", None) or ""
    return module_name in sys.builtin_module_names or file.startswith(_LIBRARIES)


def _is_ours(module_name: str) -> bool:
    return module_name.partition(".")[0] in ("oscnet", "abc", "builtins", "typing")


def _walk(value: Any, seen: dict[int, Any], held: bool = True) -> Iterator[Any]:
    """The classes and functions that `value` holds, and those of the user's that their code names.

    Named floats and arrays come too. Other named values may be counters or flags, which change freely.
    """
    if isinstance(value, int | str | bytes | None) or id(value) in seen:
        return
    if isinstance(value, float | np.ndarray):
        yield from () if held else (value,)
        return
    seen[id(value)] = value
    if isinstance(value, type | types.FunctionType):
        module = value.__module__ or ""
        if not _is_ours(module) and (held or not _is_installed(module)):
            yield value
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
    names = sorted(set(_names(code.__code__)))
    yield from ((default, False) for default in code.__defaults__ or ())
    for cell in code.__closure__ or ():
        yield getattr(cell, "cell_contents", None) if cell != types.CellType() else None, False
    for named in (code.__globals__[name] for name in names if name in code.__globals__):
        if isinstance(named, types.ModuleType) and not _is_installed(named.__name__):
            yield from ((vars(named).get(name), False) for name in names)
        else:
            yield named, False


def _parts_of_object(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.values())
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if attrs.has(type(value)):
        fields = [getattr(value, field.name) for field in attrs.fields(type(value)) if field.init]
        return [type(value), *fields, *getattr(value, "__dict__", {}).values()]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return [] if _is_installed(type(value).__module__) else [type(value)]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _instructions(code: types.CodeType) -> list[Any]:
    """What a function does, apart from where it stands in its file."""
    constants = [
        _instructions(constant)
        if isinstance(constant, types.CodeType)
        else sorted(map(repr, constant))
        if isinstance(constant, frozenset)
        else repr(constant)
        for constant in code.co_consts
    ]
    return [code.co_code, code.co_names, constants]


def code_digest(value: Any) -> str:
    """A digest of the user's code within `value`. oscnet's own is left out, so that upgrades keep it."""
    digest = hashlib.sha256()
    for found in _walk(value, {}):
        if isinstance(found, types.FunctionType):
            digest.update(repr(_instructions(found.__code__)).encode())
        elif not isinstance(found, type):
            digest.update(found.tobytes() if isinstance(found, np.ndarray) else repr(found).encode())
    return digest.hexdigest()


def user_modules(value: Any) -> set[str]:
    """The modules, not installed as libraries, that code within `value` comes from."""
    found = {code.__module__ for code in _walk(value, {}) if isinstance(code, type | types.FunctionType)}
    return {name for name in found if not _is_installed(name)}
