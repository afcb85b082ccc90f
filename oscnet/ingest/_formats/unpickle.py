"""Reading the plain data in a pickle, while importing and calling nothing that it names."""

import io
import pickle
import pickletools
import re
from typing import Any, ClassVar

import numpy as np

LARGEST_PICKLE = 16 * 2**20  # bytes; real ones have a few thousand

_NUMPY_SCALAR = re.compile(r"[iuf][1248]|U\d{1,4}")


class _Inert:
    """Stands in for any class or function: keeps what it is given, and does nothing."""

    name: ClassVar[str]
    arguments: tuple[Any, ...]
    state: Any = None

    def __new__(cls, *arguments: Any, **_: Any) -> "_Inert":
        instance = super().__new__(cls)
        instance.arguments = arguments
        return instance

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __setitem__(self, key: Any, value: Any) -> None:
        """Subclasses of dict are filled this way."""

    def extend(self, items: Any) -> None:
        """And subclasses of list this way."""


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        # A new class each time, because a pickle can set attributes on what it is handed.
        return type("Inert", (_Inert,), {"name": name})


def unpickled(data: bytes) -> Any:
    """The lists, dicts, text and numbers of a pickle. Any other object comes back as an inert stand-in."""
    if len(data) > LARGEST_PICKLE:
        raise ValueError(f"its pickled data exceed {LARGEST_PICKLE:,} bytes")
    try:
        for opcode, argument, _ in pickletools.genops(data):
            # Extension codes can bypass find_class, and a memo index is allocated for however large it is.
            if opcode.name.startswith("EXT") or (
                opcode.name.endswith("PUT") and int(argument or 0) > len(data)
            ):
                raise pickle.UnpicklingError(f"{opcode.name} is not allowed here")
        return _Unpickler(io.BytesIO(data), encoding="latin-1").load()
    except Exception as error:  # pickle documents no limit to what damaged data may raise
        raise ValueError(f"its pickled data are damaged: {error}") from error


def plain(value: Any) -> Any:
    """The number or text behind a stand-in for a NumPy or YAML scalar. Other values pass unchanged."""
    match value:
        case _Inert(name="ScalarFloat" | "ScalarInt", arguments=(float() | int() as number,)):
            return number
        case _Inert(name="encode", arguments=(str(text), "latin1")):  # how old protocols write bytes
            return text.encode("latin-1")
        case _Inert(
            name="scalar",
            arguments=(
                _Inert(name="dtype", arguments=(str(code), *_), state=(_, "<" | ">" | "|" as order, *_)),
                raw,
            ),
        ) if _NUMPY_SCALAR.fullmatch(code):
            dtype, content = np.dtype(order + code), plain(raw)
            if isinstance(content, bytes) and len(content) == dtype.itemsize:
                return np.frombuffer(content, dtype).item()
    return value
