"""The eigenvectors that go with known eigenvalues of a locked state."""

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import eigs

from oscnet._support.values import Floats
from oscnet.analysis._dynamics.damped_solver import damped_solver, factors_cheaply
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.locks import LEAST_DAMPING

_PASSES = 3
_SPARE = 8


def modes_of(frame: Frame, phase: Floats, eigenvalues: np.ndarray) -> np.ndarray:
    """`modes[eigenvalue, oscillator]`, each of unit length and with its largest entry real and positive."""
    jacobian, neutral = frame.jacobian(phase), eigenvalues == 0
    modes = np.random.default_rng(0).normal(size=(len(eigenvalues), len(phase))).astype(complex)
    for index in np.flatnonzero(neutral):
        modes[index] = _neutral_mode(frame, phase, modes[index].real)
    if factors_cheaply(jacobian):
        for index in np.flatnonzero(~neutral):
            shifted = jacobian - sparse.diags_array(eigenvalues[index] / frame.scale)
            modes[index] = _null_vector(shifted.tocsr(), modes[index])
    else:
        modes[~neutral] = _matching_modes(frame, phase, eigenvalues)[~neutral]
    return np.reshape([_normalised(mode) for mode in modes], modes.shape)


def _null_vector(matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    """What is left of a vector without all that the matrix acts on. Inverse iteration could overflow."""
    solve = damped_solver(matrix, LEAST_DAMPING)
    for _ in range(_PASSES):
        vector = _normalised(vector - solve(matrix @ vector)[0])
    return vector


def _neutral_mode(frame: Frame, phase: Floats, vector: Floats) -> Floats:
    """The same for a zero, whose mode may change the frequency, and must not be the rotation itself."""
    solve, jacobian = frame.solver(phase, LEAST_DAMPING), frame.jacobian(phase)
    for _ in range(_PASSES):
        vector = _normalised(frame.without_rotation(vector) - solve(jacobian @ vector))
    return vector


def _matching_modes(frame: Frame, phase: Floats, eigenvalues: np.ndarray) -> np.ndarray:
    """Modes found all at once, which is sound for a network that has no long paths."""
    jacobian, size = frame.system.jacobian.matrix(phase), len(phase)
    wanted = len(eigenvalues) + frame.rotations + _SPARE
    if wanted > size // 20:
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
