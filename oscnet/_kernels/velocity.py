"""The velocity of one network whose coupling is a Fourier series.

An edge's pull is the real part of Σ coefficient · exp(i p θ_source) · exp(i q θ_target), over the terms
(p, q). So each term takes one cosine and sine per oscillator, and only multiplications per edge.
"""

from typing import NamedTuple

import numpy as np

from oscnet._kernels.compiling import inner, kernel, summing_kernel
from oscnet._kernels.trig import cos_sin
from oscnet._values import Floats, Integers


class System(NamedTuple):
    """A network as arrays. It has either edges, sorted by target, or groups; the other's arrays are empty."""

    omega: Floats
    scale: Floats  # 1/d, per oscillator
    harmonics: Integers  # [term] → (p, q)
    coefficients: np.ndarray  # [term, kind of edge], complex
    starts: np.ndarray  # the edges into i are starts[i] … starts[i + 1]
    sources: np.ndarray  # places in `heard`
    weights: Floats
    kinds: np.ndarray  # empty where there is one kind
    group_starts: np.ndarray
    group_weights: Floats  # [target group, source group]
    drive_strength: Floats  # empty with no forcing
    drive_phase: Floats
    drive_omega: float
    source_phasors: np.ndarray  # this and the rest are scratch space
    target_phasors: np.ndarray
    group_sums: np.ndarray


@kernel
def _fill_phasors(phasors: np.ndarray, harmonic: float, phase: Floats) -> None:
    for i in range(len(phase)):
        phasors[i] = complex(*cos_sin(harmonic * phase[i]))


@summing_kernel
def _total(phasors: np.ndarray) -> complex:
    real = imaginary = 0.0
    for i in range(len(phasors)):
        real += phasors[i].real
        imaginary += phasors[i].imag
    return complex(real, imaginary)


@inner
def _pull(field: complex, target: complex, sign: float) -> float:
    """The real part of field · target, or of field · conj(target) where sign is −1."""
    return field.real * target.real - sign * field.imag * target.imag


@inner
def _add_group_pulls(
    system: System, term: int, targets: np.ndarray, sign: float, base: Floats, out: Floats
) -> None:
    starts, sums = system.group_starts, system.group_sums
    for group in range(len(sums)):
        sums[group] = _total(system.source_phasors[starts[group] : starts[group + 1]])
    for group in range(len(sums)):
        field = 0j
        for other in range(len(sums)):
            field += system.group_weights[group, other] * sums[other]
        field *= system.coefficients[term, 0] * system.scale[starts[group]]
        for i in range(starts[group], starts[group + 1]):
            out[i] = base[i] + _pull(field, targets[i], sign)


@inner
def _add_edge_pulls(
    system: System, term: int, targets: np.ndarray, sign: float, base: Floats, out: Floats
) -> None:
    starts, sources, weights, kinds = system.starts, system.sources, system.weights, system.kinds
    phasors, coefficients = system.source_phasors, system.coefficients[term]
    shared = 1 + 0j if len(kinds) else coefficients[0]
    for i in range(len(out)):
        real = imaginary = 0.0
        for edge in range(starts[i], starts[i + 1]):
            phasor = phasors[sources[edge]]
            if len(kinds):
                phasor *= coefficients[kinds[edge]]
            real += weights[edge] * phasor.real
            imaginary += weights[edge] * phasor.imag
        out[i] = base[i] + system.scale[i] * _pull(shared * complex(real, imaginary), targets[i], sign)


@kernel
def series_velocity(system: System, time: float, heard: Floats, phase: Floats, out: Floats) -> None:
    """Write dθ/dt to `out`. `heard` holds the sources' phases: with no delay, it is `phase` itself."""
    base = system.omega
    for term in range(len(system.harmonics)):
        p, q = system.harmonics[term, 0], system.harmonics[term, 1]
        if term == 0 or p != system.harmonics[term - 1, 0]:
            _fill_phasors(system.source_phasors, float(p), heard)
        targets = system.source_phasors
        if abs(q) != p or heard is not phase:
            targets = system.target_phasors
            _fill_phasors(targets, float(abs(q)), phase)
        sign = -1.0 if q < 0 else 1.0
        if len(system.group_sums):
            _add_group_pulls(system, term, targets, sign, base, out)
        else:
            _add_edge_pulls(system, term, targets, sign, base, out)
        base = out
    for i in range(len(system.drive_strength)):
        angle = system.drive_omega * time + system.drive_phase[i] - phase[i]
        out[i] += system.drive_strength[i] * cos_sin(angle)[1]
