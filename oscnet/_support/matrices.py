"""Large dense matrices, worked through in pieces so that no temporary is as large as they are."""

from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from oscnet._support.values import Floats, Integers

Part: TypeAlias = Literal["row", "column", "value"]

_BAND_ENTRIES = 1 << 14  # derived: an eighth of a megabyte of float64, which stays in a core's cache
_TILE = 128  # derived: a square of this side and its mirror image stay in that cache together


def row_bands(rows: int, columns: int) -> Iterator[slice]:
    """Runs of rows that are small enough for temporaries to cost nothing."""
    step = max(1, _BAND_ENTRIES // max(columns, 1))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def _strips(size: int) -> list[slice]:
    return [slice(start, start + _TILE) for start in range(0, size, _TILE)]


def finite_copy(matrix: np.ndarray, name: str) -> Floats:
    """A read-only, C-contiguous float64 copy of a square matrix, which must be finite."""
    copy, strips = np.empty(matrix.shape), _strips(len(matrix))
    by_rows = abs(matrix.strides[1]) <= abs(matrix.strides[0])
    for rows in row_bands(*matrix.shape) if by_rows else strips:
        for columns in [slice(None)] if by_rows else strips:
            copy[rows, columns] = matrix[rows, columns]
        if not np.isfinite(copy[rows]).all():
            raise ValueError(f"{name} must be finite, but it holds NaN or infinity.")
    copy.flags.writeable = False
    return copy


def asymmetry(matrix: Floats) -> float:
    """The largest difference between a square matrix and its transpose."""
    strips, largest = _strips(len(matrix)), 0.0
    for place, rows in enumerate(strips):
        for columns in strips[place:]:
            tile, mirrored = matrix[rows, columns], matrix[columns, rows].T
            if (tile != mirrored).any():
                largest = max(largest, np.abs(tile - mirrored).max())
    return largest


def nonzeros_by_row(matrix: Floats) -> Integers:
    """The count of entries other than 0 in each row."""
    counts = np.full(len(matrix), matrix.shape[1])
    for band in row_bands(*matrix.shape):
        zeros = matrix[band] == 0
        if zeros.any():
            counts[band] -= zeros.view(np.uint8).sum(axis=1, dtype=np.int32)
    return counts


@attrs.define(init=False, eq=False, repr=False)
class Nonzeros(NDArrayOperatorsMixin):
    """The rows, columns or values of a matrix's entries other than 0, row by row.

    It stands in for that vector, which is listed only once something reads it.
    """

    matrix: Floats = attrs.field(init=False)
    part: Part = attrs.field(init=False)
    _vector: np.ndarray | None = attrs.field(init=False)

    def __init__(self, matrix: Floats, part: Part) -> None:
        matrix.flags.writeable = False
        self.matrix, self.part, self._vector = matrix, part, None

    def pieces(self) -> Iterator[np.ndarray]:
        """The vector, a few rows of the matrix at a time."""
        rows, columns = np.arange(len(self.matrix))[:, None], np.arange(self.matrix.shape[1])
        whole = np.broadcast_to(
            {"row": rows, "column": columns, "value": self.matrix}[self.part], self.matrix.shape
        )
        return (whole[band][self.matrix[band] != 0] for band in row_bands(*self.matrix.shape))

    def listed(self) -> np.ndarray:
        """The vector, made anew."""
        return np.concatenate(list(self.pieces()))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if self._vector is None:
            self._vector = self.listed()
            self._vector.flags.writeable = False
        return np.array(self._vector, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, /, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(output, Nonzeros) for output in options.get("out", ())):
            raise ValueError("A graph's edges are read-only. Make a new array, as with weight * 2.")
        arrays = (np.asarray(value) if isinstance(value, Nonzeros) else value for value in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __len__(self) -> int:
        return len(np.asarray(self))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Nonzeros, (self.matrix, self.part)

    def __repr__(self) -> str:
        return f"<the {self.part}s of the entries of a {len(self.matrix)} × {self.matrix.shape[1]} matrix>"
