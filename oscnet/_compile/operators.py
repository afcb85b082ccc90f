"""Choosing the routine that sums over a structured topology, and laying out its weights."""

import itertools
from typing import Any

import numpy as np

from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import EDGE_VALUES, ONE, Expression
from oscnet._kernels import sums
from oscnet._kernels.packing import Packing
from oscnet._kernels.routines import Routine, callback, zeros
from oscnet._model.wiring import Wiring
from oscnet._support.values import Floats
from oscnet.topologies._structure import Blocks, Circulant, Matrix

# Tuned on benchmarks/cliffs.py, each against the method that comes next.
_MOST_SHIFTS, _MOST_JUMPS, _LARGEST_RING_AS_MATRIX = 8, 16, 384
_SECTION = 2048  # targets that stay in the cache while their neighbours are added


def operator(
    wiring: Wiring,
    factor: Expression,
    inputs: dict[Any, Any],
    packing: Packing,
    count: int,
    common: dict[str, Any],
) -> Routine:
    """Sum `count` vectors over the edges, each weighted by its weight times a static factor."""
    structure, common = wiring.structure, common | {"nodes": wiring.size}
    if isinstance(structure, Circulant) and not factor.depends & EDGE_VALUES:
        by_offset = np.broadcast_to(
            Evaluation(inputs, None, wiring, by_offset=True)(factor), len(wiring.offsets)
        )
        kernel, edges = np.zeros(structure.kernel.shape), structure.kernel != 0
        kernel[edges] = (
            structure.kernel[edges] * by_offset[np.searchsorted(wiring.offsets, structure.offsets[edges])]
        )
        return _convolution(kernel, packing, count, common)
    if isinstance(structure, Blocks) and factor is ONE:
        groups = {
            "groups": len(structure.sizes),
            "group starts": np.concatenate([[0], np.cumsum(structure.sizes)]),
            "group weights": np.ascontiguousarray(structure.weights),
            "scratch": zeros(len(structure.sizes), packing.lanes),
        }
        return Routine(sums.by_blocks(packing, count), common | groups)
    if isinstance(structure, Matrix) and factor is ONE:
        matrix = structure.weights
    else:
        edges, size = wiring.edges, wiring.size
        weights = edges.weight * Evaluation(inputs, None, wiring)(factor)
        matrix = np.asarray(np.bincount(edges.target * size + edges.source, weights, size * size), float)
    return Routine(sums.by_matrix(packing, count), common | {"matrix": matrix})


def _convolution(kernel: Floats, packing: Packing, count: int, common: dict[str, Any]) -> Routine:
    size = kernel.size
    if kernel.ndim > 1 or np.count_nonzero(kernel) <= _MOST_SHIFTS:
        return Routine(sums.by_shifts(packing, count), common | _shifts(kernel))
    jumps = np.diff(kernel, prepend=0, append=0)
    places = np.flatnonzero(jumps)
    if len(places) <= _MOST_JUMPS:
        scratch = zeros(2 * count * (common["stride"] + packing.span), packing.lanes)
        windows = {
            "jump count": len(places),
            "jump places": places,
            "jumps": jumps[places],
            "scratch": scratch,
        }
        return Routine(sums.by_windows(packing, count), common | windows)
    if size <= _LARGEST_RING_AS_MATRIX:
        rows = np.lib.stride_tricks.sliding_window_view(np.tile(kernel, 2), size)[:0:-1]
        return Routine(sums.by_matrix(packing, count), common | {"matrix": np.ascontiguousarray(rows)})
    spectrum, shape = np.fft.rfft(kernel).conj()[:, None], (count, common["stride"], packing.lanes)

    def by_fft(values: Floats, out: Floats) -> None:
        transform = np.fft.rfft(values.reshape(shape)[:, :size], axis=1)
        transform *= spectrum
        np.fft.irfft(transform, size, axis=1, out=out.reshape(shape)[:, :size])

    return callback(by_fft, *[int(np.prod(shape))] * 2)


def _shifts(kernel: Floats) -> dict[str, Any]:
    """The lattice's lines are cut into sections, and each shifted section into two pieces by the seam."""
    line = kernel.shape[-1]
    lines = np.arange(0, kernel.size, line).reshape(kernel.shape[:-1])
    cuts = np.arange(0, line, _SECTION)
    ends = np.append(cuts[1:], line)
    pieces, weights = [], []
    for shift in map(tuple, np.argwhere(kernel)):
        sources = np.roll(lines, np.negative(shift[:-1]), range(lines.ndim)) if lines.ndim else lines
        seam = np.clip(line - shift[-1], cuts, ends)
        for (first, last), turn in zip(itertools.pairwise((cuts, seam, ends)), (0, line), strict=True):
            columns = (
                lines.reshape(-1, 1) + first,
                sources.reshape(-1, 1) + first + shift[-1] - turn,
                last - first,
            )
            pieces.append(np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 3))
            weights.append(kernel[shift])
    sections = lines.size * len(cuts)
    return {
        "sections": sections,
        "section starts": np.append((lines.reshape(-1, 1) + cuts).ravel(), kernel.size),
        "piece starts": len(pieces) * np.arange(sections + 1),
        "pieces": np.stack(pieces, axis=1) if pieces else np.empty(0, np.int64),
        "piece weights": np.tile(weights, sections),
    }
