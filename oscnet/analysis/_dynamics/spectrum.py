"""The eigenvalues of a locked state, and which of their real parts can be told from zero.

The Jacobian is split into the blocks whose values all reach each other, and each block is balanced before it
is solved. Without those two steps, rounding alone would move the eigenvalues of a chain that pulls harder
one way than the other by as much as their own size.
"""

import warnings
from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, Integers
from oscnet.analysis._dynamics.blocks import LARGEST_SOLVED_WHOLE, SLOPE_ERROR, Block
from oscnet.analysis._dynamics.locks import Lock, largest

# All of these are in units of the frame's scale.
_ROUNDING = 1e-14  # of an eigenvalue of a well-conditioned block: about fifty times a float's
# The next three are tuned on the neutral line of the millipede chain, whose zero is repeated.
_PERTURBATION = 30  # times the slopes' error: enough to move an eigenvalue further than that error did
_SAFETY = 10
_ILL_CONDITIONED = 1e-3
# A finite-difference step of 1e-7 has a rounding error of 1e-9, and a truncation error of 1e-7 for a sine.
_FINITE_DIFFERENCE_STEP, _KINK = 1e-7, 1e-3


@attrs.frozen
class Spectrum:
    """Eigenvalues by falling real part. A real part that rounding could account for is exactly 0."""

    eigenvalues: np.ndarray

    @property
    def leading(self) -> complex:
        """With no eigenvalue at all, as among oscillators that are all isolated, nothing pulls back: 0."""
        return complex(self.eigenvalues[0]) if len(self.eigenvalues) else 0j

    @property
    def stability(self) -> str:
        return {-1: "stable", 0: "neutral", 1: "unstable"}[int(np.sign(self.leading.real))]

    @property
    def relaxation_time(self) -> float:
        return -1 / self.leading.real if self.leading.real < 0 else np.inf


def spectrum_of(lock: Lock, count: int) -> Spectrum:
    """The `count` eigenvalues of largest real part, leaving out the rotation of each free part."""
    frame, error = lock.frame, SLOPE_ERROR + 4 * lock.error
    jacobian = frame.jacobian(lock.state)
    _warn_of_a_kink(lock, jacobian)
    links = _links(jacobian, error)
    block = connected_components(links, connection="strong")[1]
    deficit, spare_zeros = None, 0
    if frame.system.layout.is_phase_only and not frame.joins_parts(jacobian):
        # Each block whose rows sum to exactly 0 has a zero, with equal phases for its mode.
        outside = ~frame.free * _beyond(error, -jacobian.sum(axis=1))
        row, column = links.tocoo().coords
        deficit = outside + np.bincount(row, links.data * (block[row] != block[column]), len(block))
        is_root = np.bincount(block, deficit != 0) == 0
        diagonal, null = -links.sum(axis=1) - outside, 1.0 * is_root[block]
        spare_zeros = is_root.sum() - frame.rotations
    else:
        diagonal = _beyond(error, jacobian.diagonal())
        null = _rotation_at_its_source(links, diagonal, block, frame.part, frame.rotation(lock.state))

    alone = (np.bincount(block) == 1)[block] & (null == 0)
    found = [np.zeros(spare_zeros), (diagonal * frame.scale)[alone]]
    for members in _larger_blocks(block):
        inner = (links if len(members) == len(block) else links[members][:, members]).tocoo()
        parts = frame.part[members]
        modes = null[members, None] * (parts[:, None] == np.unique(parts[null[members] != 0]))
        attracts = deficit is not None and inner.data.min() > 0 and deficit[members].min() >= 0
        whole = Block(inner, diagonal[members], modes, frame.coordinates.owner[members])
        found.append(frame.scale[members[0]] * _settled(whole, count, error, attracts))
    return Spectrum(_by_real_part(np.concatenate(found))[:count])


def _warn_of_a_kink(lock: Lock, jacobian: sparse.csr_array) -> None:
    """Compare the Jacobian with the slopes on either side, along one direction."""
    frame, state = lock.frame, lock.state
    direction = frame.without_rotation(state, np.random.default_rng(0).uniform(-1, 1, len(state)))
    if frame.coordinates.derives_phase:  # the frame's own turning has no kink
        jacobian = frame.jacobian(state, turning=False)
    here = frame.rates(state)
    for step in (_FINITE_DIFFERENCE_STEP, -_FINITE_DIFFERENCE_STEP):
        change = frame.rates(state + step * frame.unit * direction) - here
        slope = change / (step * frame.unit * frame.scale)
        if largest(np.nan_to_num(slope - jacobian @ direction)) > _KINK:
            warnings.warn(
                "The locked state lies on a kink or a jump of the model, where the rates have no one slope. "
                "Its eigenvalues then need not tell its stability. Simulate from starts beside it.",
                OscnetWarning,
                stacklevel=4,
            )
            return


def _beyond(error: float, values: Floats) -> Floats:
    return np.where(np.abs(values) > error, values, 0.0)


def _links(jacobian: sparse.csr_array, error: float) -> sparse.csr_array:
    """The Jacobian off its diagonal. Slopes within their error are 0."""
    matrix = jacobian.tocoo()
    (target, source), slope = matrix.coords, matrix.data
    real = (source != target) & (np.abs(slope) > error / np.bincount(target)[target])
    return sparse.csr_array((slope[real], (target[real], source[real])), shape=matrix.shape)


def _rotation_at_its_source(
    links: sparse.csr_array, diagonal: Floats, block: Integers, part: Integers, rotation: Floats
) -> Floats:
    """Each part's rotation, kept only in a block of which it is a null vector: one that leads the rest."""
    row, column = links.tocoo().coords
    within = np.bincount(row, links.data * rotation[column] * (block[row] == block[column]), len(block))
    pairs, pair = np.unique([part, block], axis=1, return_inverse=True)
    size, image = (np.bincount(pair.ravel(), x**2) for x in (rotation, within + diagonal * rotation))
    misfit = np.divide(image, size, out=np.full(len(size), np.inf), where=size > 0)
    order = np.lexsort((misfit, pairs[0]))
    best = order[np.unique(pairs[0][order], return_index=True)[1]]
    return rotation * np.isin(pair.ravel(), best)


def _larger_blocks(block: np.ndarray) -> Iterator[np.ndarray]:
    members = np.split(np.argsort(block, kind="stable"), np.bincount(block).cumsum()[:-1])
    return (some for some in members if len(some) > 1)


def _by_real_part(values: np.ndarray) -> np.ndarray:
    return values[np.lexsort((-values.imag, np.abs(values.imag), -values.real))].astype(complex)


def _settled(block: Block, count: int, error: float, attracts: bool) -> np.ndarray:
    """A block's leading eigenvalues, with the real parts that lie within their error set to zero."""
    balanced = block.balanced()
    values, are_leading = balanced.eigenvalues(count)
    if not len(values) and not are_leading:
        raise ValueError("The search for the leading eigenvalues did not converge. Use a smaller network.")
    values = _by_real_part(values)[:count]
    if not are_leading:
        comfort = ", though none can grow" if attracts else ""
        _warn(f"The spectrum is too large to search whole, so a leading mode may be missing{comfort}")
    margin = np.full(len(values), error)
    if not balanced.is_normal and (len(block.diagonal) <= LARGEST_SOLVED_WHOLE or not attracts):
        # A repeated eigenvalue moves by a root of the error, so measure how far a perturbation moves each.
        perturbed = (block.perturbed(_PERTURBATION * error, seed).balanced() for seed in range(2))
        margin += _SAFETY * np.max([_distances(values, each.eigenvalues(count)[0]) for each in perturbed], 0)
    if are_leading and largest(margin[:1]) > _SAFETY * max(_ILL_CONDITIONED, np.sqrt(_PERTURBATION * error)):
        _warn("The leading eigenvalue is so sensitive to rounding that even its first digits may be wrong")
    if attracts:  # then every mode decays (Perron and Frobenius), whatever the slopes' errors
        unclear = values.real > -_ROUNDING * block.links.data.max()
    else:
        unclear = np.abs(values.real) <= np.minimum(margin, _ILL_CONDITIONED)
    return values - unclear * values.real


def _warn(doubt: str) -> None:
    warnings.warn(f"{doubt}. Compare with a smaller network.", OscnetWarning, stacklevel=5)


def _distances(values: np.ndarray, others: np.ndarray) -> Floats:
    """From each value to the nearest of the others, or of their conjugates."""
    return np.abs(values[:, None] - np.concatenate([others, others.conj()])).min(axis=1, initial=np.inf)
