"""Digests of the user's own code within a sweep, and of every value that it reads.

Running a stored point again would not do in their place: an edit may change some points and no others.
"""

import copyreg
import functools
import hashlib
import os
import sys
import types
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from oscnet._model.parameters import FrozenMapping
from oscnet._run.sweeps.libraries import is_library, is_oscnet

CODE = "def "  # begins the name of a digest of instructions, as against one of a value

_ATOMS = (bool, int, float, complex, str, bytes, type(None), range)
# These differ in every process. Each distribution of scipy.stats holds the second, NumPy's global generator.
_AMBIENT = (os.environ, getattr(np.random.random, "__self__", None))
_MOST_NAMED = 64  # a dict with more keys is a table, and gets one digest
_LONGEST_NAME = 200  # letters; what lies deeper shares its holder's digest


def user_parts(value: Any) -> Iterator[Any]:
    """Whatever within `value` is not plain data or oscnet's own."""
    if isinstance(value, dict | FrozenMapping):
        value = list(value.values())
    elif attrs.has(type(value)) and is_oscnet(type(value).__module__):
        value = [getattr(value, field.name) for field in attrs.fields(type(value)) if field.init]
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        value = list(value.flat)
    if isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, _ATOMS):
                yield from user_parts(item)
    elif not isinstance(value, (*_ATOMS, np.ndarray, np.generic)):
        yield value


def names_in(code: types.CodeType) -> list[str]:
    """The globals, attributes and modules that a function names, its inner functions included."""
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return sorted(set(code.co_names).union(*inner))


def instructions(code: types.CodeType) -> list[Any]:
    """What a function does, apart from where it stands in its file. Stores hold digests of this."""
    constants = [
        instructions(constant)
        if isinstance(constant, types.CodeType)
        else sorted(map(repr, constant))
        if isinstance(constant, frozenset)
        else repr(constant)
        for constant in code.co_consts
    ]
    return [code.co_code, code.co_names, constants]


def _is_users(module_name: str) -> bool:
    """A plugin counts though it is installed. It is known by having imported something of oscnet."""
    return not is_oscnet(module_name) and (not is_library(module_name) or _imports_oscnet(module_name))


@functools.cache
def _imports_oscnet(module_name: str) -> bool:
    return any(
        is_oscnet(str(value.__name__ if type(value) is types.ModuleType else value.__module__))
        for value in list(getattr(sys.modules.get(module_name), "__dict__", {}).values())
        if type(value) in (types.ModuleType, types.FunctionType) or issubclass(type(value), type)
    )


class Fingerprint:
    """One digest for each function and each named value, so that a counter can be told from a constant."""

    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()  # those that the code comes from
        self._hashes: dict[str, Any] = defaultdict(hashlib.sha256)
        self._seen: dict[int, Any] = {id(shared): ("ambient", shared) for shared in _AMBIENT}
        # Breadth first, so that a constant goes by its own name, and not that of a log that holds it.
        self._waiting = deque((type(part).__qualname__, part) for part in user_parts(value))
        while self._waiting:
            self._take(*self._waiting.popleft())
        self.digests = {name: digest.hexdigest()[:16] for name, digest in self._hashes.items()}

    def _take(self, name: str, value: Any) -> None:
        if type(value) in _ATOMS:
            self._note(name, hex(value) if type(value) is int else value)
        elif id(value) in self._seen:
            self._note(name, self._seen[id(value)][0])
        else:
            self._seen[id(value)] = name, value  # held, lest another take its id
            self._note(name, type(value).__qualname__)
            try:
                self._waiting += list(self._parts(name, value))
            except Exception:  # a lock or an open file, which cannot be pickled
                self._note(name, "opaque")

    def _note(self, name: str, value: Any) -> None:
        self._hashes[name].update(repr(value).encode() + b"\0")

    def _parts(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, types.FunctionType):
            yield from self._parts_of_function(name, value)
        elif isinstance(value, type):
            yield from self._parts_of_class(name, value)
        elif isinstance(value, types.ModuleType):
            self._note(name, value.__name__)
            if _is_users(value.__name__):
                yield from _named(value.__name__, vars(value), sorted(vars(value)))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject and not np.ma.isMaskedArray(value):
            self._note(name, (value.dtype, value.shape))
            self._hashes[name].update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif type(value) in (dict, types.MappingProxyType):
            named = len(value) <= _MOST_NAMED and len(name) <= _LONGEST_NAME
            for key, item in value.items():
                yield name, key
                yield f"{name}.{key}" if named and isinstance(key, str) else name, item
        elif type(value) in (list, tuple):
            self._note(name, len(value))
            yield from ((name, item) for item in value)
        elif isinstance(value, set | frozenset):  # their order differs from process to process
            yield from ((name, item) for item in sorted(value, key=repr))
        else:
            yield from ((name, part) for part in _parts_of_object(value))

    def _parts_of_function(self, name: str, function: types.FunctionType) -> Iterator[tuple[str, Any]]:
        code, module = function.__code__, str(function.__globals__.get("__name__"))
        own, is_users = code.co_qualname, _is_users(module)
        self._note(name, own)
        if is_oscnet(module) or not (is_users or "<locals>" in own):  # a decorator may hold the user's
            return
        yield f"{own}: defaults", (function.__defaults__, function.__kwdefaults__, vars(function))
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            yield f"{own}: {variable}", None if cell == types.CellType() else cell.cell_contents
        if is_users and not code.co_filename.startswith("<attrs"):  # attrs writes in a hash that varies
            self.modules.add(module)
            self._note(name, instructions(code))
            self._note(CODE + own, instructions(code))
            names = names_in(code)
            imported = {key: sys.modules[key] for key in names if key in sys.modules and _is_users(key)}
            yield from _named(own, imported | function.__globals__, names)

    def _parts_of_class(self, name: str, cls: type) -> Iterator[tuple[str, Any]]:
        self._note(name, cls.__qualname__)
        methods = [member for member in vars(cls).values() if isinstance(member, types.FunctionType)]
        if _is_users(cls.__module__) or any(method.__module__ is None for method in methods):  # from exec
            self.modules.add(cls.__module__)
            yield name, cls.__bases__
            for key, member in vars(cls).items():
                if key != "_abc_impl" and (key[:2] != "__" or isinstance(member, types.FunctionType)):
                    yield f"{cls.__qualname__}.{key}", member


def _named(
    owner: str, namespace: dict[str, Any], names: list[str], within: tuple[Any, ...] = ()
) -> Iterator[tuple[str, Any]]:
    """The values of some names. Of a module that is among them, only the same names are taken."""
    for name in names:
        if name in namespace and name[:2] != "__":
            value = namespace[name]
            if not (isinstance(value, types.ModuleType) and _is_users(value.__name__)):
                yield f"{owner}: {name}", value
            elif value not in within:
                yield from _named(f"{owner}: {name}", vars(value), names, (*within, value))


def _parts_of_object(value: Any) -> list[Any]:
    """The functions that a wrapper holds, or else what pickle would store."""
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if "__wrapped__" in getattr(value, "__dict__", ()) and not _is_users(type(value).__module__):
        return [value.__wrapped__]
    if type(value) in copyreg.dispatch_table:
        return [copyreg.dispatch_table[type(value)](value)]
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    return [type(value), *reduced[:3], *(list(items or ()) for items in reduced[3:5])]
