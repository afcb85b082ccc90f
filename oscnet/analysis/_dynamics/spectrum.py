"""The eigenvalues of a locked state, and which of their real parts can be told from zero.

The Jacobian is split into the blocks whose oscillators all reach each other, and each block is balanced
before it is solved. Without those two steps, rounding alone would move the eigenvalues of a chain that
pulls harder one way than the other by as much as their own size.
"""

import warnings
from collections.abc import Iterator

import attrs
import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from oscnet._support.errors import OscnetWarning
from oscnet._support.memory import require_room
from oscnet._support.values import Floats
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.locks import Lock, largest
from oscnet.analysis._dynamics.rightmost import rightmost_general, rightmost_normal, rightmost_symmetric

LARGEST_SOLVED_WHOLE = 1000
_LARGEST_SOLVED_WHOLE_IF_NEED_BE = 2500

# All of these are in units of the frame's scale.
_ROUNDING = 1e-14
_SLOPE_ERROR = 1e-12  # of the numerical derivative
_SHAKE = 30  # times the slopes' error: enough to move an eigenvalue further than that error did
_SAFETY = 10
_ILL_CONDITIONED = 1e-3
_SYMMETRIC = 1e-9
_NORMAL = 1e-10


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


def spectrum_of(frame: Frame, lock: Lock, count: int) -> Spectrum:
    """The `count` eigenvalues of largest real part, leaving out the rotation of each free part."""
    error = _SLOPE_ERROR + 4 * lock.error
    links, leak = _links_and_leak(frame, lock.phase, error)
    block = connected_components(links, connection="strong")[1]
    row, column = links.tocoo().coords
    crossing = block[row] != block[column]
    # Within a block, a pull from outside it acts as a drive does: it leaks from the diagonal.
    leak += np.bincount(row[crossing], links.data[crossing], len(leak))
    is_root = np.bincount(block, leak != 0) == 0

    alone = (np.bincount(block) == 1)[block] & (leak != 0)
    found = [np.zeros(is_root.sum() - frame.rotations), -(leak * frame.scale)[alone]]
    for members in _larger_blocks(block):
        inner = links if len(members) == len(block) else links[members][:, members]
        found.append(frame.scale[members[0]] * _settled(inner.tocoo(), leak[members], count, error))
    return Spectrum(_by_real_part(np.concatenate(found))[:count])


def _links_and_leak(frame: Frame, phase: Floats, error: float) -> tuple[sparse.csr_array, Floats]:
    """The Jacobian off its diagonal, and by how much each row sums below zero; slopes within error are 0."""
    matrix, size, forcing = frame.jacobian(phase).tocoo(), len(phase), frame.network.forcing
    (target, source), slope = matrix.coords, matrix.data
    real = (source != target) & (np.abs(slope) > error / np.bincount(target)[target])
    links = sparse.csr_array((slope[real], (target[real], source[real])), shape=(size, size))
    links.eliminate_zeros()
    leak = forcing.strength * np.cos(forcing.phase - phase) / frame.scale if forcing else np.zeros(size)
    return links, np.where(np.abs(leak) > error, leak, 0.0)


def _larger_blocks(block: np.ndarray) -> Iterator[np.ndarray]:
    members = np.split(np.argsort(block, kind="stable"), np.bincount(block).cumsum()[:-1])
    return (some for some in members if len(some) > 1)


def _by_real_part(values: np.ndarray) -> np.ndarray:
    return values[np.lexsort((-values.imag, np.abs(values.imag), -values.real))].astype(complex)


def _settled(links: sparse.coo_array, leak: Floats, count: int, error: float) -> np.ndarray:
    """A block's leading eigenvalues, with the real parts that lie within their error set to zero."""
    block = _Block.balanced(links, leak)
    values, are_leading = block.eigenvalues(count)
    if not len(values):
        raise ValueError("The search for the leading eigenvalues did not converge. Use a smaller network.")
    values = _by_real_part(values)[:count]
    attracts = links.data.min() > 0 and leak.min() >= 0
    if not are_leading:
        comfort = ", though none can grow" if attracts else ""
        _warn(f"The spectrum is too large to search whole, so a leading mode may be missing{comfort}")
    margin = np.full(len(values), error)
    if not block.is_normal and (len(leak) <= LARGEST_SOLVED_WHOLE or not attracts):
        # A repeated eigenvalue moves by a root of the error, so measure how far a shake moves each one.
        moved = (_shaken(links, leak, _SHAKE * error, seed).eigenvalues(count)[0] for seed in range(2))
        margin += _SAFETY * np.max([_distances(values, others) for others in moved], axis=0)
    if are_leading and margin[0] > _SAFETY * max(_ILL_CONDITIONED, np.sqrt(_SHAKE * error)):
        _warn("The leading eigenvalue is so sensitive to rounding that even its first digits may be wrong")
    if attracts:  # then every mode decays (Perron and Frobenius), whatever the slopes' errors
        unclear = values.real > -_ROUNDING * links.data.max()
    else:
        unclear = np.abs(values.real) <= np.minimum(margin, _ILL_CONDITIONED)
    return values - unclear * values.real


def _warn(doubt: str) -> None:
    warnings.warn(f"{doubt}. Compare with a smaller network.", OscnetWarning, stacklevel=5)


def _shaken(links: sparse.coo_array, leak: Floats, by: float, seed: int) -> "_Block":
    rng = np.random.default_rng(seed)
    shift = by * rng.uniform(0, 2, links.nnz) / np.bincount(links.row)[links.row] * (-1) ** seed
    return _Block.balanced(sparse.coo_array((links.data + shift, links.coords), shape=links.shape), leak)


def _distances(values: np.ndarray, others: np.ndarray) -> Floats:
    """From each value to the nearest of the others, or of their conjugates."""
    return np.abs(values[:, None] - np.concatenate([others, others.conj()])).min(axis=1, initial=np.inf)


@attrs.frozen
class _Block:
    """A matrix similar to one block of the Jacobian.

    `rotation` is the unit eigenvector of its zero, or all zeros where the block leaks and has no such zero.
    `ceiling` is Gershgorin's bound on the real parts, which is at its best before balancing.
    """

    matrix: sparse.csr_array
    rotation: Floats
    ceiling: float
    is_symmetric: bool

    @classmethod
    def balanced(cls, links: sparse.coo_array, leak: Floats) -> "_Block":
        diagonal = -np.bincount(links.row, links.data, len(leak)) - leak
        ceiling = (diagonal + np.bincount(links.row, np.abs(links.data), len(leak))).max()
        height = _balancing_heights(links)
        own = np.arange(len(leak))
        entries = np.concatenate([links.data * np.exp(height[links.col] - height[links.row]), diagonal])
        places = np.concatenate([links.row, own]), np.concatenate([links.col, own])
        matrix = sparse.csr_array((entries, places), shape=links.shape)
        rotation = np.exp(height.min() - height)
        rotation *= (not leak.any()) / np.linalg.norm(rotation)
        is_symmetric = largest((matrix - matrix.T).data) <= _SYMMETRIC * largest(entries)
        return cls((matrix + matrix.T) / 2 if is_symmetric else matrix, rotation, ceiling, is_symmetric)

    @property
    def is_normal(self) -> bool:
        """Whether its modes are orthogonal, as on a uniform ring. No eigenvalue is then sensitive."""
        matrix, probe = self.matrix, np.random.default_rng(0).normal(size=len(self.rotation))
        one_way, other_way = matrix @ (matrix.T @ probe), matrix.T @ (matrix @ probe)
        return largest(one_way - other_way) <= _NORMAL * largest(one_way)

    def eigenvalues(self, count: int) -> tuple[np.ndarray, bool]:
        """At least the leading `count`, bar the rotation's zero, and whether they surely are the leading."""
        size = len(self.rotation)
        if size <= LARGEST_SOLVED_WHOLE or count > size // 20:
            return self._all_eigenvalues(), True
        if not self.is_normal:
            values, are_leading = rightmost_general(self.matrix, self.rotation, self.ceiling, count)
            if are_leading or size > _LARGEST_SOLVED_WHOLE_IF_NEED_BE:
                return values, are_leading
            return self._all_eigenvalues(), True
        rightmost = rightmost_symmetric if self.is_symmetric else rightmost_normal
        values = rightmost(self.matrix, self.ceiling, count + 1)
        # If the zero is not among them, then all are positive, and the one to spare is the least.
        has_zero = self.rotation.any() and values.real.min() < _SLOPE_ERROR
        return np.delete(values, (np.abs(values) if has_zero else values.real).argmin()), True

    def _all_eigenvalues(self) -> np.ndarray:
        require_room(4 * len(self.rotation) ** 2, "So many eigenvalues", "Lower count.")
        dense = self.matrix.toarray()
        # This moves the rotation's zero far to the left, and no other eigenvalue at all (Wielandt).
        dense -= 2 * np.linalg.norm(dense, np.inf) * np.outer(self.rotation, self.rotation)
        values = linalg.eigvalsh(dense) if self.is_symmetric else linalg.eigvals(dense)
        return np.delete(values, values.real.argmin()) if self.rotation.any() else values


def _balancing_heights(links: sparse.coo_array) -> Floats:
    """Logarithms of a diagonal scaling that evens out the two directions of each edge; zeros if none helps.

    It is set along a spanning tree, which is exact for a chain, and for a lattice with a uniform bias.
    """
    size = links.shape[0]
    magnitude, height = abs(links).tocsr(), np.zeros(size)
    order, parent = breadth_first_order(magnitude, 0)
    children, parents = order[1:], parent[order[1:]]
    down, up = magnitude[children, parents], magnitude[parents, children]
    if not down.all():
        return height
    for child, above, rise in zip(children, parents, np.log(down / up) / 2, strict=True):
        height[child] = height[above] + rise
    with np.errstate(over="ignore"):
        scaled = links.data * np.exp(height[links.col] - height[links.row])
        helps = np.square(scaled).sum() <= np.square(links.data).sum()
    return height if helps else np.zeros(size)
