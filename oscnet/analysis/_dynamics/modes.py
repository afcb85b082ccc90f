"""The eigenvectors that go with known eigenvalues of a locked state."""

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import eigs

from oscnet._support.values import Floats
from oscnet.analysis._dynamics.damped_solver import damped_solver, factors_cheaply
from oscnet.analysis._dynamics.locks import LEAST_DAMPING, Lock
from oscnet.analysis._dynamics.rightmost import SPARE, SPARSE_RATIO

_PASSES = 3  # of projection; each removes what rounding left of the last


def modes_of(lock: Lock, eigenvalues: np.ndarray) -> np.ndarray:
    """`modes[eigenvalue, value]`, each of unit length and with its largest entry real and positive."""
    frame = lock.frame
    jacobian, neutral = frame.jacobian(lock.state), eigenvalues == 0
    modes = np.random.default_rng(0).normal(size=(len(eigenvalues), len(lock.state))).astype(complex)
    for index in np.flatnonzero(neutral):
        modes[index] = _neutral_mode(lock, modes[index].real)
    if factors_cheaply(jacobian):
        for index in np.flatnonzero(~neutral):
            shifted = jacobian - sparse.diags_array(eigenvalues[index] / frame.scale)
            modes[index] = _null_vector(shifted.tocsr(), modes[index])
    else:
        per_second = (sparse.diags_array(frame.scale) @ jacobian).tocsr()
        modes[~neutral] = _matching_modes(per_second, eigenvalues, frame.rotations)[~neutral]
    return np.reshape([_normalised(mode * frame.unit) for mode in modes], modes.shape)


def _null_vector(matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    """What is left of a vector without all that the matrix acts on. Inverse iteration could overflow."""
    solve = damped_solver(matrix, LEAST_DAMPING)
    for _ in range(_PASSES):
        vector = _normalised(vector - solve(matrix @ vector)[0])
    return vector


def _neutral_mode(lock: Lock, vector: Floats) -> Floats:
    """The same for a zero, whose mode may change the frequency, and must not be the rotation itself."""
    frame, state = lock.frame, lock.state
    solve, jacobian = frame.solver(state, LEAST_DAMPING), frame.jacobian(state)
    for _ in range(_PASSES):
        vector = _normalised(frame.without_rotation(state, vector) - solve(jacobian @ vector) / frame.unit)
    return vector


def _matching_modes(jacobian: sparse.csr_array, eigenvalues: np.ndarray, rotations: int) -> np.ndarray:
    """Modes found all at once, which is sound for a network that has no long paths."""
    size, wanted = jacobian.shape[0], len(eigenvalues) + rotations + SPARE
    if wanted > size // SPARSE_RATIO:
        values, vectors = linalg.eig(jacobian.toarray())
    else:
        lift, start = abs(jacobian).sum(axis=1).max(), np.random.default_rng(0).normal(size=size)
        values, vectors = eigs(
            jacobian / lift + sparse.eye_array(size), wanted, which="LR", v0=start, tol=1e-13
        )
        values = lift * (values - 1)
    return vectors.T[linear_sum_assignment(np.abs(eigenvalues[:, None] - values))[1]]


def _normalised(mode: np.ndarray) -> np.ndarray:
    mode = mode / mode[np.abs(mode).argmax()]
    return mode / np.linalg.norm(mode)
