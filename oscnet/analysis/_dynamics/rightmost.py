"""The eigenvalues of largest real part of a large sparse matrix, whose real parts have a known `ceiling`."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, eigsh, splu

from oscnet._support.values import Floats
from oscnet.analysis._dynamics.damped_solver import banded, factors_cheaply

# These trade time against reach, and are tuned on the large networks of tests/stability.
_WIDEST_BISECTED = 8  # diagonals below the main one
SPARE = 8  # found beyond those asked for, so that no repeated eigenvalue is cut in two
SPARSE_RATIO = 20  # a sparse solver pays while no more than one eigenvalue in so many is wanted
_NEIGHBOURHOOD = 30  # found beyond those asked for, to clear a wide disc of any other
_RESTARTS = 6  # of Arnoldi's method
_RESIDUAL = 1e-9  # of a mode that is accepted


def rightmost_symmetric(matrix: sparse.csr_array, ceiling: float, count: int) -> Floats:
    """The `count` largest eigenvalues."""
    size = matrix.shape[0]
    renumbered, width = banded(matrix)
    if width > _WIDEST_BISECTED:
        return np.sort(_top_modes(matrix, ceiling, count + SPARE)[0])[-count:]
    # Bisection does not mind how tightly the eigenvalues of a long chain crowd.
    band = np.array([np.pad(renumbered.diagonal(-below), (0, below)) for below in range(width + 1)])
    return linalg.eigvals_banded(band, lower=True, select="i", select_range=(size - count, size - 1))


def rightmost_normal(matrix: sparse.csr_array, ceiling: float, count: int) -> np.ndarray:
    """The `count` rightmost eigenvalues of a matrix that has the same modes as its symmetric part."""
    symmetric = (matrix + matrix.T) / 2
    modes = _top_modes(symmetric, rightmost_symmetric(symmetric, ceiling, 1)[0], count + SPARE)[1]
    values = linalg.eigvals(modes.T @ (matrix @ modes))
    return values[np.argsort(values.real)[-count:]]


def _top_modes(symmetric: sparse.csr_array, ceiling: float, count: int) -> tuple[Floats, Floats]:
    size = symmetric.shape[0]
    if factors_cheaply(symmetric):
        return eigsh(symmetric.tocsc(), count, sigma=_just_above(ceiling, size), v0=_start(size))
    lift = 2 * abs(symmetric).sum(axis=1).max()  # ARPACK seeks relative accuracy, which zero cannot have
    values, modes = eigsh(symmetric + lift * sparse.eye_array(size), count, which="LA", v0=_start(size))
    return values - lift, modes


def rightmost_general(
    matrix: sparse.csr_array, rotation: Floats, ceiling: float, count: int
) -> tuple[np.ndarray, bool]:
    """Eigenvalues other than the zero of `rotation`, and whether the `count` rightmost must be among them."""
    size = len(rotation)
    if not factors_cheaply(matrix):
        lift = abs(matrix).sum(axis=1).max()
        modes = _arnoldi(lambda x: matrix @ x + lift * x, rotation, count + SPARE, "LR", size // 20)
        values = _confirmed(matrix, rotation, modes)
        return values, len(values) >= count
    values = np.zeros(0, dtype=complex)
    # Any nearer than this, a repeated zero would swamp the other eigenvalues with its rounding.
    for shift in sorted({4 / size, max(4 / size, _just_above(ceiling, size))}):
        solve = splu((matrix - shift * sparse.eye_array(size)).tocsc()).solve
        near = _confirmed(
            matrix, rotation, _arnoldi(solve, rotation, count + _NEIGHBOURHOOD, "LM", _RESTARTS)
        )
        if len(near) == count + _NEIGHBOURHOOD and _none_hidden(matrix, near, shift, count):
            return near, True
        is_new = np.abs(near[:, None] - values).min(axis=1, initial=np.inf) > _RESIDUAL
        values = np.concatenate([values, near[is_new]])
    return values, False


def _arnoldi(
    apply: Callable[[Floats], Floats], rotation: Floats, count: int, which: str, restarts: int
) -> np.ndarray:
    """Those eigenvectors of an operator that converge in time, with the mode `rotation` projected out."""

    def projected(vector: Floats) -> Floats:
        image = apply(vector)
        return image - rotation * (rotation @ image)

    size = len(rotation)
    operator = LinearOperator((size, size), projected, dtype=float)
    try:
        return eigs(operator, count, which=which, v0=_start(size), maxiter=restarts, tol=1e-13)[1]
    except ArpackNoConvergence as unfinished:
        return unfinished.eigenvectors


def _confirmed(matrix: sparse.csr_array, rotation: Floats, modes: np.ndarray) -> np.ndarray:
    """The eigenvalues of those unit `modes` that the matrix itself bears out."""
    images = matrix @ modes
    images -= np.outer(rotation, rotation @ images)
    values = (modes.conj() * images).sum(axis=0)
    return values[np.linalg.norm(images - values * modes, axis=0) <= _RESIDUAL]


def _none_hidden(matrix: sparse.csr_array, nearest: np.ndarray, shift: float, count: int) -> bool:
    """Whether all that Gershgorin's discs allow to the right of the `count`-th lies in the disc searched."""
    edge, searched = np.sort(nearest.real)[-count], np.abs(nearest - shift).max()
    centre = matrix.diagonal()
    radius = abs(matrix).sum(axis=1) - np.abs(centre)
    height_squared = (radius**2 - np.maximum(edge - centre, 0) ** 2).max()
    width = max(shift - edge, (centre + radius).max() - shift)
    return bool(width**2 + height_squared <= searched**2)


def _just_above(ceiling: float, size: int) -> float:
    """Near enough to tell the slowest modes of a chain apart, and far enough not to be an eigenvalue."""
    return ceiling + size**-1.5


def _start(size: int) -> Floats:
    return np.random.default_rng(0).normal(size=size)
