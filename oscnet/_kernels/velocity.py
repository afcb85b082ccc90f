"""The velocity of one network whose coupling is a Fourier series.

An edge's pull is the real part of Σ coefficient · exp(i p θ_source) · exp(i q θ_target), over the terms
(p, q). So each term takes one cosine and sine per oscillator, and only multiplications per edge.
"""

from typing import NamedTuple

import numpy as np

from oscnet._kernels.compiling import inner, kernel, summing_kernel
from oscnet._kernels.lanes import in_lanes, lane_array, zero_like
from oscnet._kernels.trig import cos_sin
from oscnet._values import Floats, Integers

_PARTS = (0, 1)  # a complex number as two lanes


class System(NamedTuple):
    """A network as arrays: either of edges, grouped by target, or of groups. The other's are empty."""

    omega: Floats
    scale: Floats  # 1/d, per oscillator
    harmonics: Integers  # [term] → (p, q)
    coefficients: np.ndarray  # [term, kind of edge], complex
    targets: np.ndarray  # the oscillators, in the order of their edges
    starts: np.ndarray  # the edges into targets[k] are starts[k] … starts[k + 1]
    sources: np.ndarray  # places in `heard`
    weights: Floats  # empty where all are 1
    kinds: np.ndarray  # empty where there is one kind
    group_starts: np.ndarray
    group_weights: Floats  # [target group, source group]
    drive_strength: Floats  # empty with no forcing
    drive_phase: Floats
    drive_omega: float
    source_phasors: np.ndarray  # this and the rest are scratch space, each a `complex_array`
    target_phasors: np.ndarray
    fields: np.ndarray
    group_sums: np.ndarray


def complex_array(length: int) -> np.ndarray:
    return lane_array(length, len(_PARTS)).view(complex)[:, 0]


@kernel
def _fill_phasors(phasors: np.ndarray, harmonic: float, phase: Floats) -> None:
    for i in range(len(phase)):
        phasors[i] = complex(*cos_sin(harmonic * phase[i]))


@summing_kernel
def _phasor_sum(harmonic: float, phase: Floats) -> complex:
    real = imaginary = 0.0
    for i in range(len(phase)):
        cos, sin = cos_sin(harmonic * phase[i])
        real += cos
        imaginary += sin
    return complex(real, imaginary)


@kernel
def _add_field(out: Floats, base: Floats, field: complex, harmonic: float, phase: Floats) -> None:
    if base is out:  # a loop over arrays that overlap would not be vectorised
        for i in range(len(out)):
            out[i] += (field * complex(*cos_sin(harmonic * phase[i]))).real
    else:
        for i in range(len(out)):
            out[i] = base[i] + (field * complex(*cos_sin(harmonic * phase[i]))).real


@inner
def _add_group_pulls(
    system: System, term: int, heard: Floats, phase: Floats, base: Floats, out: Floats
) -> None:
    """Phasors are worked out twice, which in a large network is quicker than fetching them from memory."""
    starts, sums = system.group_starts, system.group_sums
    p, q = system.harmonics[term, 0], system.harmonics[term, 1]
    if term == 0 or p != system.harmonics[term - 1, 0]:
        for group in range(len(sums)):
            sums[group] = _phasor_sum(float(p), heard[starts[group] : starts[group + 1]])
    for group in range(len(sums)):
        field, first, last = 0j, starts[group], starts[group + 1]
        for other in range(len(sums)):
            field += system.group_weights[group, other] * sums[other]
        field *= system.coefficients[term, 0] * system.scale[first]
        _add_field(out[first:last], base[first:last], field, float(q), phase[first:last])


@inner
def _gather_alike(system: System, weighted: bool) -> None:
    """Sum the sources' phasors into each target's field. The loop waits on memory, so each is one load."""
    phasors, fields = in_lanes(system.source_phasors, _PARTS), in_lanes(system.fields, _PARTS)
    starts, sources, weights = system.starts, system.sources, system.weights
    for place, target in enumerate(system.targets):
        total = zero_like(phasors)
        for edge in range(starts[place], starts[place + 1]):
            phasor = phasors[np.int64(sources[edge])]
            total += weights[edge] * phasor if weighted else phasor
        fields[np.int64(target)] = total


@inner
def _gather_by_kind(system: System, coefficients: np.ndarray) -> None:
    """The same, each times its edge's coefficient."""
    phasors, starts, sources = system.source_phasors, system.starts, system.sources
    for place, target in enumerate(system.targets):
        total = 0j
        for edge in range(starts[place], starts[place + 1]):
            weight, phasor = system.weights[edge], coefficients[system.kinds[edge]] * phasors[sources[edge]]
            total += complex(weight * phasor.real, weight * phasor.imag)
        system.fields[target] = total


@inner
def _add_edge_pulls(
    system: System, term: int, heard: Floats, phase: Floats, base: Floats, out: Floats
) -> None:
    p, q = system.harmonics[term, 0], system.harmonics[term, 1]
    coefficients, fields, scale = system.coefficients[term], system.fields, system.scale
    if term == 0 or p != system.harmonics[term - 1, 0]:
        _fill_phasors(system.source_phasors, float(p), heard)
    if len(system.kinds):
        _gather_by_kind(system, coefficients)
    elif len(system.weights):
        _gather_alike(system, True)
    else:
        _gather_alike(system, False)
    own = system.source_phasors
    if abs(q) != p or heard is not phase:
        own = system.target_phasors
        _fill_phasors(own, float(abs(q)), phase)
    shared, sign = 1 + 0j if len(system.kinds) else coefficients[0], -1.0 if q < 0 else 1.0
    for i in range(len(out)):
        field = shared * fields[i]
        out[i] = base[i] + scale[i] * (field.real * own[i].real - sign * field.imag * own[i].imag)


@kernel
def group_edges(targets: Integers, cursors: Integers, order: Integers) -> None:
    """A counting sort: list in `order` the edges into each target, from that target's cursor on."""
    for edge, target in enumerate(targets):
        order[cursors[target]] = edge
        cursors[target] += 1


@kernel
def series_velocity(system: System, time: float, heard: Floats, phase: Floats, out: Floats) -> None:
    """Write dθ/dt to `out`. `heard` holds the sources' phases: with no delay, it is `phase` itself."""
    for term in range(len(system.harmonics)):
        base = out if term else system.omega
        if len(system.group_sums):
            _add_group_pulls(system, term, heard, phase, base, out)
        else:
            _add_edge_pulls(system, term, heard, phase, base, out)
    for i in range(len(system.drive_strength)):
        angle = system.drive_omega * time + system.drive_phase[i] - phase[i]
        out[i] += system.drive_strength[i] * cos_sin(angle)[1]
