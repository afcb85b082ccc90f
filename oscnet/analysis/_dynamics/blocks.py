"""One irreducible block of a Jacobian: balancing it, and choosing a solver for its eigenvalues."""

import attrs
import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import breadth_first_order

from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers
from oscnet.analysis._dynamics.locks import largest
from oscnet.analysis._dynamics.rightmost import (
    SPARSE_RATIO,
    rightmost_general,
    rightmost_normal,
    rightmost_symmetric,
)

LARGEST_SOLVED_WHOLE = 1000  # a dense solver takes about a second for this
_LARGEST_SOLVED_WHOLE_IF_NEED_BE = 2500  # and about ten for this

SLOPE_ERROR = 1e-12  # of a finite-difference Jacobian, in units of the frame's scale
# Relative departures that still count as none: well above what that error can cause.
_SYMMETRIC = 1e-9
_NORMAL = 1e-10


@attrs.frozen
class Block:
    """Its entries off and on the diagonal, the null vectors to leave out, and each row's oscillator."""

    links: sparse.coo_array
    diagonal: Floats
    null: Floats  # [value, vector]; no two share a value
    owner: Integers

    def perturbed(self, by: float, seed: int) -> "Block":
        """With each row's links changed by about so much in all, and its sum kept."""
        links, rng = self.links, np.random.default_rng(seed)
        shift = by * rng.uniform(0, 2, links.nnz) / np.bincount(links.row)[links.row] * (-1) ** seed
        changed = sparse.coo_array((links.data + shift, links.coords), shape=links.shape)
        return attrs.evolve(self, links=changed, diagonal=self.diagonal - np.bincount(links.row, shift))

    def balanced(self) -> "Balanced":
        links, own = self.links, np.arange(len(self.diagonal))
        ceiling = (self.diagonal + np.bincount(links.row, np.abs(links.data))).max()
        node = np.unique(self.owner, return_inverse=True)[1]
        between = node[links.row] != node[links.col]
        places = node[links.row[between]], node[links.col[between]]
        by_node = sparse.csr_array((np.abs(links.data[between]), places), shape=(node.max() + 1,) * 2)
        height = _balancing_heights(by_node.tocoo())[node]
        entries = np.concatenate([links.data * np.exp(height[links.col] - height[links.row]), self.diagonal])
        places = np.concatenate([links.row, own]), np.concatenate([links.col, own])
        matrix = sparse.csr_array((entries, places), shape=links.shape)
        null = self.null * np.exp(height.min() - height)[:, None]
        is_symmetric = largest((matrix - matrix.T).data) <= _SYMMETRIC * largest(entries)
        matrix = (matrix + matrix.T) / 2 if is_symmetric else matrix
        return Balanced(matrix, null / np.linalg.norm(null, axis=0), ceiling, is_symmetric)


@attrs.frozen
class Balanced:
    """A matrix similar to a block, with its null vectors at unit length.

    `ceiling` is Gershgorin's bound on the real parts, which is at its best before balancing.
    """

    matrix: sparse.csr_array
    null: Floats
    ceiling: float
    is_symmetric: bool

    @property
    def is_normal(self) -> bool:
        """Whether its modes are orthogonal, as on a uniform ring. No eigenvalue is then sensitive."""
        matrix, probe = self.matrix, np.random.default_rng(0).normal(size=len(self.null))
        one_way, other_way = matrix @ (matrix.T @ probe), matrix.T @ (matrix @ probe)
        return largest(one_way - other_way) <= _NORMAL * largest(one_way)

    def eigenvalues(self, count: int) -> tuple[np.ndarray, bool]:
        """At least the leading `count`, bar the null vectors', and whether they surely are the leading."""
        size, zeros = self.null.shape
        if size <= LARGEST_SOLVED_WHOLE or count > size // SPARSE_RATIO or zeros > 1:
            return self._all_eigenvalues(), True
        if not self.is_normal:
            values, are_leading = rightmost_general(self.matrix, self.null.sum(axis=1), self.ceiling, count)
            if are_leading or size > _LARGEST_SOLVED_WHOLE_IF_NEED_BE:
                return values, are_leading
            return self._all_eigenvalues(), True
        rightmost = rightmost_symmetric if self.is_symmetric else rightmost_normal
        values = rightmost(self.matrix, self.ceiling, count + 1)
        # If the zero is not among them, then all are positive, and the one to spare is the least.
        has_zero = zeros and values.real.min() < SLOPE_ERROR
        return np.delete(values, (np.abs(values) if has_zero else values.real).argmin()), True

    def _all_eigenvalues(self) -> np.ndarray:
        require_room(4 * len(self.null) ** 2, "So many eigenvalues", "Lower count.")
        dense = self.matrix.toarray()
        # This moves the null vectors' zeros far to the left, and no other eigenvalue at all (Wielandt).
        dense -= 2 * np.linalg.norm(dense, np.inf) * self.null @ self.null.T
        values = linalg.eigvalsh(dense) if self.is_symmetric else linalg.eigvals(dense)
        return np.delete(values, np.argsort(values.real)[: self.null.shape[1]])


def _balancing_heights(links: sparse.coo_array) -> Floats:
    """Logarithms of a diagonal scaling that evens out the two directions of each edge; zeros if none helps.

    It is set along a spanning tree, which is exact for a chain, and for a lattice with a uniform bias.
    """
    size = links.shape[0]
    magnitude, height = abs(links).tocsr(), np.zeros(size)
    order, parent = breadth_first_order(magnitude, 0)
    if size == 1:
        return height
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
