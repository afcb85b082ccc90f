"""One step of RODAS (Hairer and Wanner), a Rosenbrock method of order 4, on a banded network in lanes.

Stage s solves (1/(γh) − J) uₛ = f(θ + Σ STATES[s] · u) + Σ MEMORY[s] · u / h. The last row of STATES gives
the new phases, and the last stage is their error.
"""

from typing import Any, NamedTuple

import numpy as np

from oscnet._kernels.compiling import inner
from oscnet._kernels.lanes import in_lanes, lane_array, zero_like
from oscnet._kernels.trig import cos_sin
from oscnet._values import Floats, Integers

STAGES = 6
GAMMA = 0.25
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
STATES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0, 0],
        [*_FIFTH, 0, 0],
        [*_FIFTH, 1, 0],
        [*_FIFTH, 1, 1],
    ]
)
MEMORY = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    ]
)


class Wiring(NamedTuple):
    """What all runs share. Each oscillator has the same number of edges, the spare ones with no gain."""

    band: int  # no edge joins oscillators further apart than this
    harmonics: Integers  # [term] → (p, q), as in `velocity`
    sources: Integers  # [oscillator, edge]
    gains: Floats  # weight/d
    kinds: Integers


class Work(NamedTuple):
    """Scratch space, each part a `lane_array`."""

    phase: Floats
    omega: Floats
    coefficients: Floats  # [term, oscillator, edge, (real, imaginary)]
    phasors: Floats  # [harmonic, oscillator, (cos, sin)]
    slope: Floats  # after a step, the new phases
    stages: Floats  # [oscillator, stage]
    matrix: Floats  # [row, column − row + band]
    scalars: Floats  # the three rows named below


GROWTH, STEP, ERROR = range(3)


def work_rows(wiring: Wiring) -> list[int]:
    """The length of each part of `Work`."""
    size, highest = len(wiring.sources), max(1, np.abs(wiring.harmonics).max())
    coefficients = 2 * len(wiring.harmonics) * wiring.sources.size
    return [
        size,
        size,
        coefficients,
        2 * size * (highest + 1),
        size,
        STAGES * size,
        (2 * wiring.band + 1) * size,
        3,
    ]


def make_work(wiring: Wiring, width: int) -> Work:
    work = Work(*(lane_array(rows, width) for rows in work_rows(wiring)))
    work.phasors[: 2 * len(work.phase) : 2] = 1.0  # harmonic 0
    return work


@inner
def _fill_phasors(phasors: Any, phase: Any, size: int, rows: int) -> None:
    """The first harmonic from the phases, and each higher one from the one below."""
    for i in range(size):
        phasors[2 * (size + i)], phasors[2 * (size + i) + 1] = cos_sin(phase[i])
    for row in range(4 * size, rows, 2 * size):
        for i in range(0, 2 * size, 2):
            cos, sin = phasors[2 * size + i], phasors[2 * size + i + 1]
            lower_cos, lower_sin = phasors[row - 2 * size + i], phasors[row - 2 * size + i + 1]
            phasors[row + i] = lower_cos * cos - lower_sin * sin
            phasors[row + i + 1] = lower_cos * sin + lower_sin * cos


@inner
def _add_pulls(lanes: Any, wiring: Wiring, work: Work, degree: int, linearise: bool) -> None:
    size, band = len(work.phase), wiring.band
    phasors, slope = in_lanes(work.phasors, lanes), in_lanes(work.slope, lanes)
    coefficients, matrix = in_lanes(work.coefficients, lanes), in_lanes(work.matrix, lanes)
    base, slot = in_lanes(work.omega, lanes), 0
    for term in range(len(wiring.harmonics)):
        p, q = wiring.harmonics[term, 0], wiring.harmonics[term, 1]
        sign = -1.0 if q < 0 else 1.0
        for i in range(size):
            target_cos, target_sin = (
                phasors[2 * (abs(q) * size + i)],
                sign * phasors[2 * (abs(q) * size + i) + 1],
            )
            real = imaginary = zero_like(phasors)
            for edge in range(degree):
                source = wiring.sources[i, edge]
                cos, sin = phasors[2 * (p * size + source)], phasors[2 * (p * size + source) + 1]
                a, b = coefficients[slot], coefficients[slot + 1]
                real, imaginary = real + a * cos - b * sin, imaginary + a * sin + b * cos
                if linearise:
                    turned = (a * cos - b * sin) * target_sin + (a * sin + b * cos) * target_cos
                    matrix[2 * band * i + band + source] += float(p) * turned
                slot += 2
            slope[i] = base[i] + real * target_cos - imaginary * target_sin
            if linearise:
                matrix[2 * band * i + band + i] += float(q) * (real * target_sin + imaginary * target_cos)
        base = slope


@inner
def _velocity(lanes: Any, wiring: Wiring, work: Work, phase: Any, linearise: bool) -> None:
    """Write dθ/dt to `work.slope` and, if asked, subtract the Jacobian from `work.matrix`."""
    _fill_phasors(in_lanes(work.phasors, lanes), phase, len(work.phase), len(work.phasors))
    degree = wiring.sources.shape[1]
    if degree == 2:  # a constant lets the compiler unroll the loop over edges
        _add_pulls(lanes, wiring, work, 2, linearise)
    else:
        _add_pulls(lanes, wiring, work, degree, linearise)


@inner
def linearise(lanes: Any, wiring: Wiring, work: Work) -> None:
    """Take the velocity, −J, and Gershgorin's bound on the rate at which any disturbance can grow."""
    matrix, band = in_lanes(work.matrix, lanes), wiring.band
    growth = zero = zero_like(matrix)
    for place in range(len(work.matrix)):
        matrix[place] = zero
    _velocity(lanes, wiring, work, in_lanes(work.phase, lanes), True)
    for diagonal in range(band, len(work.matrix), 2 * band + 1):
        bound = -matrix[diagonal]
        for distance in range(1, band + 1):
            bound += abs(matrix[diagonal - distance]) + abs(matrix[diagonal + distance])
        growth = max(growth, bound)
    in_lanes(work.scalars, lanes)[GROWTH] = growth


@inner
def _factorise(matrix: Any, size: int, band: int, shift: Any) -> None:
    """Add `shift` to the diagonal and factorise in place, as L · D · U with 1/D on the diagonal.

    A step within the bound on growth makes the matrix diagonally dominant, so it needs no pivoting.
    """
    for row in range(size):
        diagonal, reach = row * (2 * band + 1) + band, min(band, size - 1 - row)
        inverse = 1.0 / (matrix[diagonal] + shift)
        matrix[diagonal] = inverse
        for down in range(1, reach + 1):
            below = diagonal + 2 * band * down
            factor = matrix[below] * inverse
            matrix[below] = factor
            for across in range(1, reach + 1):
                matrix[below + across] -= factor * matrix[diagonal + across]
        for across in range(1, reach + 1):
            matrix[diagonal + across] *= inverse


@inner
def _stage(lanes: Any, work: Work, band: int, stage: int, rate: Any) -> None:
    """Solve for one stage from the velocity in `work.slope`, and leave there the state for the next."""
    phase, slope = in_lanes(work.phase, lanes), in_lanes(work.slope, lanes)
    stages, matrix = in_lanes(work.stages, lanes), in_lanes(work.matrix, lanes)
    size, zero = len(work.phase), zero_like(phase)
    nearest = zero  # the last unknown stays in a register, since the next must wait for it
    for i in range(size):
        carried, diagonal = zero, i * (2 * band + 1) + band
        for earlier in range(stage):
            carried += MEMORY[stage, earlier] * stages[STAGES * i + earlier]
        value = slope[i] + rate * carried
        for distance in range(2, min(band, i) + 1):
            value -= matrix[diagonal - distance] * stages[STAGES * (i - distance) + stage]
        stages[STAGES * i + stage] = nearest = value - matrix[diagonal - 1] * nearest
    nearest = zero
    for i in range(size - 1, -1, -1):
        diagonal = i * (2 * band + 1) + band
        value = stages[STAGES * i + stage] * matrix[diagonal]
        for distance in range(2, min(band, size - 1 - i) + 1):
            value -= matrix[diagonal + distance] * stages[STAGES * (i + distance) + stage]
        stages[STAGES * i + stage] = nearest = value - matrix[diagonal + 1] * nearest
        state = phase[i]
        for earlier in range(stage + 1):
            state += STATES[stage + 1, earlier] * stages[STAGES * i + earlier]
        slope[i] = state


@inner
def _chain_stage(lanes: Any, work: Work, stage: int, rate: Any) -> None:
    """`_stage` for a band of 1, written out so that each stage's coefficients are compiled in."""
    if stage == 0:
        _stage(lanes, work, 1, 0, rate)
    elif stage == 1:
        _stage(lanes, work, 1, 1, rate)
    elif stage == 2:
        _stage(lanes, work, 1, 2, rate)
    elif stage == 3:
        _stage(lanes, work, 1, 3, rate)
    elif stage == 4:
        _stage(lanes, work, 1, 4, rate)
    else:
        _stage(lanes, work, 1, 5, rate)


@inner
def attempt(lanes: Any, wiring: Wiring, work: Work) -> None:
    """After `linearise`, step by STEP. The new phases go to `work.slope`, and their error to ERROR."""
    rate = 1.0 / in_lanes(work.scalars, lanes)[STEP]
    _factorise(in_lanes(work.matrix, lanes), len(work.phase), wiring.band, rate * (1 / GAMMA))
    for stage in range(STAGES):
        if stage:
            _velocity(lanes, wiring, work, in_lanes(work.slope, lanes), False)
        if wiring.band == 1:
            _chain_stage(lanes, work, stage, rate)
        else:
            _stage(lanes, work, wiring.band, stage, rate)
    stages = in_lanes(work.stages, lanes)
    largest = total = zero_like(stages)
    for last in range(STAGES - 1, len(work.stages), STAGES):
        largest = max(largest, abs(stages[last]))
        total += stages[last]
    in_lanes(work.scalars, lanes)[ERROR] = largest + 0.0 * total  # the sum keeps a NaN that max would drop
