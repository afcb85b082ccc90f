"""Large arrays that travel beside a result's provenance, as attributes, in place of becoming text in it.

An attribute has no dimensions, so no reduction, join or table of the result ever meets it. It is a view of
the model's own array, so that it costs nothing until the result is saved.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

_PIECE = 1 << 22  # entries an attribute; netCDF makes several copies of each while it writes


class _Shared(np.ndarray):
    """A read-only array, which a deep copy of a Dataset therefore need not copy."""

    def __deepcopy__(self, memo: Any) -> "_Shared":
        return self


class Attachment:
    """An array as a Dataset's attributes hold it: flat, and in pieces. A lost piece is None."""

    def __init__(self, pieces: list[Any], shape: list[int]) -> None:
        self.pieces, self.shape = pieces, shape

    @functools.cached_property
    def array(self) -> np.ndarray:
        if any(piece is None for piece in self.pieces):
            raise ValueError(
                "The provenance refers to a large array that the Dataset's attributes no longer hold. "
                "Keep the attributes named provenance_array_…, or build the model in code."
            )
        return np.concatenate([np.ravel(piece).view(np.ndarray) for piece in self.pieces]).reshape(self.shape)


class Attaching:
    """Collects the `attributes` of one result. An array that comes twice is attached once."""

    def __init__(self) -> None:
        self.attributes: dict[str, np.ndarray] = {}
        self._names: dict[Any, str] = {}

    def reference_to(self, array: np.ndarray | Attachment) -> dict[str, Any]:
        """What stands for the array in the provenance."""
        if isinstance(array, Attachment):
            pieces = array.pieces
        else:
            flat = array.flatten() if array.flags.writeable else array.ravel()
            pieces = [flat[start : start + _PIECE] for start in range(0, len(flat), _PIECE)]
        return {"$attached": [self._name_of(piece) for piece in pieces], "shape": list(array.shape)}

    def _name_of(self, piece: Any) -> str:
        if piece is None:
            return "lost"
        shared = np.ravel(piece).view(_Shared)
        shared.flags.writeable = False
        key = shared.ctypes.data, shared.size, shared.dtype
        name = self._names.setdefault(key, f"provenance_array_{len(self._names)}")
        self.attributes.setdefault(name, shared)
        return name


class Detaching:
    """An `object_hook` for `json.loads` that turns each reference into its `Attachment`."""

    def __init__(self, attributes: Mapping[Any, Any]) -> None:
        self._attributes = attributes
        self._found: dict[str, Attachment] = {}

    def __call__(self, record: dict[str, Any]) -> Any:
        if "$attached" not in record:
            return record
        pieces = [self._attributes.get(name) for name in record["$attached"]]
        return self._found.setdefault(str(record), Attachment(pieces, record["shape"]))
