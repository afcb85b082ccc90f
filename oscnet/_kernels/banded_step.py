"""One step of Kaps and Rentrop's Rosenbrock method of order 4 (GRK4T), on a banded network in lanes.

Stage s solves (1/(γh) − J) uₛ = f(θ + STATES[s] · u) + MEMORY[s] · u / h. The last row of STATES gives the
new phases. The last two stages share their state, so a step takes three velocities.
"""

from typing import Any, NamedTuple

import numpy as np

from oscnet._kernels.compiling import inner
from oscnet._kernels.lanes import in_lanes, lane_array, zero_like
from oscnet._kernels.trig import cos_sin
from oscnet._support.values import Floats, Integers

STAGES = 4
GAMMA = 0.231
STATES = np.array(
    [
        [0, 0, 0, 0],
        [2, 0, 0, 0],
        [4.524708207373116, 4.163528788597648, 0, 0],
        [4.524708207373116, 4.163528788597648, 0, 0],
        [3.957503746640777, 4.624892388363313, 0.6174772638750108, 1.282612945269037],
    ]
)
MEMORY = np.array(
    [
        [0, 0, 0],
        [-5.071675338776316, 0, 0],
        [6.020152728650786, 0.1597506846727117, 0],
        [-1.856343618686113, -8.505380858179826, -2.084075136023187],
    ]
)
ERROR_WEIGHTS = np.array([2.302155402932996, 3.073634485392623, -0.8732808018045032, -1.282612945269037])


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
    slope: Floats
    trial: Floats  # the state of the next stage, and at last the new phases
    stages: Floats  # [oscillator, stage]
    matrix: Floats  # [row, column − row + band]
    scalars: Floats  # the three rows named below


GROWTH, STEP, ERROR = range(3)


def work_rows(wiring: Wiring) -> list[int]:
    """The length of each part of `Work`."""
    size, degree = wiring.sources.shape
    terms, highest = len(wiring.harmonics), max(1, np.abs(wiring.harmonics).max())
    per_oscillator = (1, 1, 2 * terms * degree, 2 * (highest + 1), 1, 1, STAGES, 2 * wiring.band + 1)
    return [*(size * rows for rows in per_oscillator), 3]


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
def _solve(lanes: Any, work: Work, band: int, stage: int, rate: Any) -> None:
    """Find one stage from the velocity in `work.slope`, and the state of the next."""
    phase, slope, trial = (
        in_lanes(work.phase, lanes),
        in_lanes(work.slope, lanes),
        in_lanes(work.trial, lanes),
    )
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
        if stage != STAGES - 2:
            state = phase[i]
            for earlier in range(stage + 1):
                state += STATES[stage + 1, earlier] * stages[STAGES * i + earlier]
            trial[i] = state


@inner
def _solve_chain(lanes: Any, work: Work, stage: int, rate: Any) -> None:
    """`_solve` for a band of 1, written out so that the compiler unrolls its inner loops."""
    if stage == 0:
        _factorise(in_lanes(work.matrix, lanes), len(work.phase), 1, rate * (1 / GAMMA))
        _solve(lanes, work, 1, 0, rate)
    elif stage == 1:
        _solve(lanes, work, 1, 1, rate)
    elif stage == 2:
        _solve(lanes, work, 1, 2, rate)
    else:
        _solve(lanes, work, 1, 3, rate)


@inner
def attempt(lanes: Any, wiring: Wiring, work: Work) -> None:
    """After `linearise`, step by STEP. The new phases go to `work.trial`, and their error to ERROR."""
    rate = 1.0 / in_lanes(work.scalars, lanes)[STEP]
    if wiring.band > 1:
        _factorise(in_lanes(work.matrix, lanes), len(work.phase), wiring.band, rate * (1 / GAMMA))
    for stage in range(STAGES):
        if 0 < stage < STAGES - 1:
            _velocity(lanes, wiring, work, in_lanes(work.trial, lanes), False)
        if wiring.band > 1:
            _solve(lanes, work, wiring.band, stage, rate)
        else:
            _solve_chain(lanes, work, stage, rate)
    stages = in_lanes(work.stages, lanes)
    largest = total = zero = zero_like(stages)
    for first in range(0, len(work.stages), STAGES):
        error = zero
        for stage in range(STAGES):
            error += ERROR_WEIGHTS[stage] * stages[first + stage]
        largest, total = max(largest, abs(error)), total + error
    in_lanes(work.scalars, lanes)[ERROR] = largest + 0.0 * total  # the sum keeps a NaN that max would drop
