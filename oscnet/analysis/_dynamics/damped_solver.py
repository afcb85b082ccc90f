"""Linear solves that stay finite where the matrix is singular, at a cost that suits its pattern."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import lsmr, splu

Solver: TypeAlias = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_LARGEST_DENSE = 150  # tuned: about where sparse factors become quicker than dense ones
_WIDEST_BAND = 4  # times the root of the size, which is the band of a square lattice


def banded(matrix: sparse.csr_array) -> tuple[sparse.coo_array, int]:
    """The matrix renumbered to lie near its diagonal, and how far from the diagonal it then reaches."""
    order = reverse_cuthill_mckee(abs(matrix))
    renumbered = matrix[order][:, order].tocoo()
    return renumbered, int(np.abs(renumbered.row - renumbered.col).max(initial=0))


def factors_cheaply(matrix: sparse.csr_array) -> bool:
    """True of small matrices, chains, rings and flat lattices. A random graph's factors fill in."""
    return matrix.shape[0] <= _LARGEST_DENSE or banded(matrix)[1] <= _WIDEST_BAND * matrix.shape[0] ** 0.5


def damped_solver(matrix: sparse.csr_array, damping: float) -> Solver:
    """A function from b to the x that minimises |Ax − b|² + damping²|x|², and to the misfit b − Ax."""
    size = matrix.shape[0]
    # The augmented system is as well conditioned as A; the normal equations would square its condition.
    if size <= _LARGEST_DENSE:
        dense, ridge = matrix.toarray(), damping * np.eye(size)
        factors = linalg.lu_factor(np.block([[ridge, dense], [dense.conj().T, -ridge]]))
        solve_augmented = partial(linalg.lu_solve, factors)
    elif factors_cheaply(matrix):
        ridge = damping * sparse.eye_array(size)
        solve_augmented = splu(sparse.block_array([[ridge, matrix], [matrix.conj().T, -ridge]]).tocsc()).solve
    else:
        return partial(_solve_by_iteration, matrix, damping)

    def solve(right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        both = solve_augmented(np.concatenate([right, np.zeros_like(right)]))
        return both[size:], damping * both[:size]

    return solve


def _solve_by_iteration(
    matrix: sparse.csr_array, damping: float, right: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    solution = lsmr(matrix, right, damping, atol=1e-12, btol=1e-12, conlim=0, maxiter=4 * len(right))[0]
    return solution, right - matrix @ solution
