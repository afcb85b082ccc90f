"""Matrices with a row and a column for each oscillator, as users give them: dense, sparse or labelled."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from oscnet._support.errors import OscnetWarning
from oscnet._support.matrices import asymmetry
from oscnet._support.values import Floats, Integers, finite_array

Labels: TypeAlias = list[str] | None  # None where an axis is merely counted from 0

_ROUNDING = 1e-12  # tuned: above the asymmetry that float64 arithmetic leaves, as in np.corrcoef


def is_sparse(matrix: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix)


def is_symmetric(matrix: Any) -> bool:
    """Whether a dense or sparse matrix equals its transpose, but for rounding."""
    gap = abs(matrix - matrix.T).max() if is_sparse(matrix) else asymmetry(matrix)
    return bool(not gap or gap <= _ROUNDING * max(matrix.max(), -matrix.min()))


def _require_convention(rows: str | None) -> None:
    if rows not in ("sources", "targets"):
        raise ValueError(f"rows must be 'sources' or 'targets', not {rows!r}.")


def require_direction(matrix: Any, rows: str | None) -> None:
    """Both conventions are common, so none is assumed where it would matter."""
    if rows is not None:
        _require_convention(rows)
    elif not is_symmetric(matrix):
        raise ValueError(
            "The matrix is asymmetric, so its direction matters. Pass rows='sources' if entry [i, j] "
            "is the effect of i on j, or rows='targets' if it is the effect of j on i."
        )


def unlabelled(matrix: Any, name: str, rows: str | None) -> tuple[Any, Labels, Labels]:
    """The numbers of a square matrix, not copied, and the labels of its rows and of its columns."""
    labels: list[Labels] = [None, None]
    if hasattr(matrix, "to_pandas") and matrix.ndim == 2:
        if rows and {rows, f"{matrix.dims[0]}s"} == {"sources", "targets"}:
            raise ValueError(f"{name} has the dimensions {matrix.dims}, which contradict rows={rows!r}.")
        matrix = matrix.to_pandas()
    if hasattr(matrix, "columns") and hasattr(matrix, "axes"):
        labels = [_labels_of(axis) for axis in matrix.axes]
        if all(dtype.kind in "biuf" for dtype in set(matrix.dtypes)):  # nullable and mixed columns too
            matrix = matrix.to_numpy(np.float64)
    if not is_sparse(matrix) and not (isinstance(matrix, np.ndarray) and matrix.dtype.kind in "biuf"):
        matrix = _as_numbers(matrix, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"{name} must be square, not of shape {matrix.shape}.")
    return matrix if is_sparse(matrix) else np.asarray(matrix), labels[0], labels[1]


def _labels_of(axis: Any) -> Labels:
    labels = [str(label) for label in axis]
    return None if labels == _numbers(len(labels)) else labels


def _numbers(count: int) -> list[str]:
    return [str(number) for number in range(count)]


def _as_numbers(matrix: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(matrix)
    except ValueError:
        return finite_array(matrix, name)  # which says what is wrong
    return array if array.dtype.kind in "biuf" else finite_array(matrix, name)


def _places(labels: Labels, wanted: Sequence[str], name: str) -> Integers:
    """Where each wanted label stands on an axis. An axis without labels is in the order wanted."""
    if labels is None:
        return np.arange(len(wanted))
    place = {label: position for position, label in enumerate(labels)}
    missing = [label for label in wanted if label not in place]
    if missing or len(place) < len(labels):
        fault = f"lacks the label {missing[0]!r}" if missing else "repeats a label"
        raise ValueError(
            f"{name} {fault}. Give each oscillator one row and one column under its label, "
            "or pass .to_numpy() to go by position."
        )
    return np.array([place[label] for label in wanted])


def aligned(matrix: Any, down: Labels, across: Labels, name: str) -> tuple[Any, Labels]:
    """A labelled matrix with rows and columns in one order, and the oscillators' names in that order."""
    names = down or across
    if names is None:
        return matrix, None
    repeats = len(set(names)) < len(names) and (across or names) == names
    if repeats or (down and across and not set(down) & set(across)):
        warnings.warn(
            f"{name} has labels that repeat, or that its rows and columns do not share, so it was read by "
            "position and names no oscillators. Mend the labels, or pass .to_numpy().",
            OscnetWarning,
            stacklevel=3,
        )
        return matrix, None
    numbered = set(names) == set(_numbers(len(names)))
    order = _numbers(len(names)) if numbered else names
    if (down or order) != order or (across or order) != order:
        matrix = matrix[np.ix_(_places(down, order, name), _places(across, order, name))]
    return matrix, None if numbered else names


def entries_at(
    matrix: Any, rows: str, source: Integers, target: Integers, size: int, labels: Sequence[str] | None
) -> Floats:
    """A matrix's entry for each edge among `size` oscillators."""
    _require_convention(rows)
    matrix, down, across = unlabelled(matrix, "The matrix", rows)
    if matrix.shape[0] != size and not (down or across):
        raise ValueError(f"The matrix has shape {matrix.shape}, but there are {size} oscillators.")
    row, column = (source, target) if rows == "sources" else (target, source)
    if down or across:
        if set(down or across or ()) != set(_numbers(matrix.shape[0])):
            down, across = down or across, across or down  # as when a table has a header and no index
        wanted = _numbers(size) if labels is None else [str(label) for label in labels]
        row, column = _places(down, wanted, "The matrix")[row], _places(across, wanted, "The matrix")[column]
    if not len(row):
        return np.empty(0)
    picked = matrix.tocsr()[row, column] if is_sparse(matrix) else matrix[row, column]
    return finite_array(picked, "The matrix's entry for each edge").ravel().copy()
