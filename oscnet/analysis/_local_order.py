"""The order parameter of each oscillator's neighbourhood."""

import functools
from collections.abc import Callable
from typing import ClassVar, TypeAlias

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of
from oscnet._support.matrices import row_bands
from oscnet._support.values import Floats, Integers
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._result import result_over
from oscnet.topologies._base import Topology, Triplets, checked_edges
from oscnet.topologies._structure import Blocks, Circulant, CompleteTriplets, Matrix, structure_of

# From `values[row, oscillator]` to the sum of each row over each oscillator's neighbourhood.
Summation: TypeAlias = Callable[[Floats], Floats]

_PHASES_AT_ONCE = 1 << 20  # bounds the temporaries to some 100 MB
_FFT_ROUNDING = 1e-12  # derived: relative to a kernel's sum, well above what an FFT leaves in place of 0


@attrs.frozen
class LocalOrder(Analysis):
    """How near each oscillator and its sources are to one phase. It shows chimeras, fronts and spiral cores.

    `r_local` is the length of the mean of ``exp(iθ)`` over an oscillator and those that act on it, each
    counted once. Unknown phases are left out. Rings, periodic lattices and groups need no list of edges.

    Parameters
    ----------
    topology : Topology
        Who is whose source. It need not be the topology that was simulated.
    weighted : bool, default False
        Whether to take the mean over the edges into an oscillator, each counting by ∣weight∣. The
        oscillator itself then counts only through an edge to itself. Use it with a `KernelRing`.

    Returns
    -------
    xarray.Dataset
        When called: `r_local(time, oscillator)`, from 0 to 1, or NaN where no phase counts.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import LocalOrder
    >>> from oscnet.topologies import Chain
    >>> one_out_of_step = phase_dataset([[0, 0, 0, np.pi]], time=[0])
    >>> LocalOrder(Chain(4))(one_out_of_step).r_local.values.round(2).tolist()
    [[1.0, 1.0, 0.33, 0.0]]
    """

    instantaneous: ClassVar[bool] = True
    batched: ClassVar[bool] = True

    topology: Topology = attrs.field()
    weighted: bool = attrs.field(default=False, kw_only=True, validator=attrs.validators.in_((False, True)))

    @topology.validator
    def _check_topology(self, _: object, topology: object) -> None:
        if not isinstance(topology, Topology):
            raise TypeError(f"LocalOrder needs a Topology, such as network.topology, not {topology!r:.60}.")

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        columns = _columns_of(self.topology, phase)
        rows = phase.values.reshape(-1, phase.shape[-1])
        r_local, step = np.empty(rows.shape), max(1, _PHASES_AT_ONCE // rows.shape[1])
        for start in range(0, len(rows), step):
            r_local[start : start + step, columns] = self._of_rows(rows[start : start + step, columns])
        result = result_over(phase, phase.dims, r_local=(r_local.reshape(phase.shape), {"units": "1"}))
        return stamped(result, self, data)

    def _of_rows(self, phase: Floats) -> Floats:
        known = ~np.isnan(phase)
        phasors = np.concatenate([np.cos(phase), np.sin(phase)])
        if known.all():
            count = self._full_count
        else:
            phasors[np.isnan(phasors)] = 0.0
            count = self._summation(known.astype(np.float64))
        cos, sin = np.split(self._summation(phasors), 2)
        count = np.where(count > _FFT_ROUNDING * self._full_count, count, np.nan)
        return np.minimum(np.sqrt(cos * cos + sin * sin) / count, 1.0)

    @functools.cached_property
    def _full_count(self) -> Floats:
        return self._summation(np.ones((1, self.topology.size)))

    @functools.cached_property
    def _summation(self) -> Summation:
        match structure_of(self.topology):
            case Blocks() as blocks:
                return _over_blocks(blocks, self.weighted)
            case CompleteTriplets(n):
                return _over_blocks(Blocks(np.array([n]), np.ones((1, 1))), self.weighted)
            case Circulant() as circulant:
                return _over_kernel(circulant.kernel, self.weighted)
            case Matrix(weights):
                return _over_matrix(weights, self.weighted)
        return _over_edges(self.topology, self.weighted)


def _columns_of(topology: Topology, phase: xr.DataArray) -> Integers | slice:
    """Where each of the topology's oscillators stands among the phases: by label, or else by position."""
    if phase.shape[-1] != topology.size:
        raise ValueError(
            f"The topology has {topology.size} oscillators, but the phases are of {phase.shape[-1]}. "
            "Measure the whole run, and select from the result."
        )
    labels = phase["oscillator"].values
    numbered = labels.dtype.kind in "iu"
    if topology.labels is None:
        shuffled = numbered and (np.diff(labels) < 0).any()
        renumbered = shuffled and np.array_equal(np.sort(labels), np.arange(len(labels)))
        return np.argsort(labels) if renumbered else slice(None)
    column = {str(label): place for place, label in enumerate(labels)}
    missing = [label for label in topology.labels if str(label) not in column]
    if not missing:
        return np.array([column[str(label)] for label in topology.labels])
    if numbered:
        return slice(None)
    raise ValueError(f"The topology names the oscillator {missing[0]!r}, but the phases have no such label.")


def _shares(weights: Floats, weighted: bool) -> Floats:
    return np.abs(weights) if weighted else (weights != 0).astype(np.float64)


def _over_blocks(blocks: Blocks, weighted: bool) -> Summation:
    shares, starts = _shares(blocks.weights, weighted), np.cumsum(blocks.sizes) - blocks.sizes
    own = 0.0 if weighted else np.repeat(1 - shares.diagonal(), blocks.sizes)

    def summation(values: Floats) -> Floats:
        by_group = np.add.reduceat(values, starts, axis=1) @ shares.T
        return np.repeat(by_group, blocks.sizes, axis=1) + own * values

    return summation


def _over_kernel(kernel: Floats, weighted: bool) -> Summation:
    shares, axes = _shares(kernel, weighted), tuple(range(1, kernel.ndim + 1))
    if not weighted:
        shares.flat[0] = 1.0
    spectrum = np.fft.rfftn(shares).conj()

    def summation(values: Floats) -> Floats:
        spectra = np.fft.rfftn(values.reshape(-1, *kernel.shape), axes=axes)
        return np.fft.irfftn(spectra * spectrum, kernel.shape, axes).reshape(values.shape)

    return summation


def _over_matrix(weights: Floats, weighted: bool) -> Summation:
    own = 0.0 if weighted else weights.diagonal() == 0

    def summation(values: Floats) -> Floats:
        bands = [values @ _shares(weights[band], weighted).T for band in row_bands(*weights.shape)]
        return np.concatenate(bands, axis=1) + own * values

    return summation


def _over_edges(topology: Topology, weighted: bool) -> Summation:
    from scipy import sparse

    edges, shape = checked_edges(topology), (topology.size, topology.size)
    shares = sparse.csr_array((np.abs(edges.weight), (edges.target, edges.source)), shape=shape)
    if isinstance(edges, Triplets):
        shares += sparse.csr_array((np.abs(edges.weight), (edges.target, edges.second)), shape=shape)
    if not weighted:
        shares = ((shares + sparse.eye_array(topology.size)) != 0).astype(np.float64)
    return lambda values: (shares @ values.T).T
