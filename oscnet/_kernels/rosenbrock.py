"""Step control for many banded runs at once.

Each SIMD lane carries one run with its own clock and step, and takes up the next run when it is done.
No lane's arithmetic involves another's, so a run's result does not depend on its company.
"""

import math
from typing import NamedTuple

import numpy as np

from oscnet._kernels.banded_step import ERROR, GROWTH, STEP, Wiring, Work, attempt, linearise
from oscnet._kernels.compiling import inner, kernel
from oscnet._kernels.vectors import copy
from oscnet._support.values import Floats, Integers

MOST_STEPS = 1e14  # a run that would need more has failed


class Runs(NamedTuple):
    """One row a run. The last four are its state, which `advance` updates."""

    coefficients: np.ndarray  # [run, term, kind of edge], complex
    omega: Floats
    phase: Floats
    time: Floats
    step: Floats  # the length to try next; 0 once the run has failed
    filled: Integers  # the samples written


@kernel
def most_e_folds(tolerance: float) -> float:
    """How much growth one step may span. A longer one would damp a disturbance too small to be noticed."""
    return min(max(12 * tolerance**0.2, 0.5), 2.0)


@kernel
def next_proposal(proposal: float, step: float, error: float) -> float:
    """The step to try next, given the last one's error as a share of the tolerance."""
    factor = 0.2 if math.isnan(error) else min(max(0.9 / math.sqrt(math.sqrt(error)), 0.2), 6.0)
    # A step that was cut short, and did well, says nothing against the length that was proposed.
    return max(step * factor, proposal) if factor >= 1 else step * factor


@inner
def _load(wiring: Wiring, runs: Runs, work: Work, lane: int, run: int) -> None:
    size, degree = wiring.sources.shape
    for i in range(size):
        work.phase[i, lane], work.omega[i, lane] = runs.phase[run, i], runs.omega[run, i]
    slot = 0
    for term in range(len(wiring.harmonics)):
        for i in range(size):
            for edge in range(degree):
                coefficient = runs.coefficients[run, term, wiring.kinds[i, edge]]
                work.coefficients[slot, lane] = wiring.gains[i, edge] * coefficient.real
                work.coefficients[slot + 1, lane] = wiring.gains[i, edge] * coefficient.imag
                slot += 2


@kernel
def advance(
    lanes: tuple[int, ...],
    held: Integers,
    wiring: Wiring,
    runs: Runs,
    work: Work,
    tolerance: float,
    max_step: float,
    times: Floats,
    samples: Floats,
    attempts: int,
) -> int:
    """Fill `samples[run, time]`, stepping exactly onto `times`. Return the attempts left once all runs end.

    `lanes` is (0, 1, …), and `held` is scratch space for the run in each lane.
    """
    waiting, steps, e_folds = 0, work.scalars[STEP], most_e_folds(tolerance)
    for lane in lanes:
        held[lane], steps[lane] = -1, 1.0
    for used in range(attempts):
        busy = False
        for lane in lanes:
            while held[lane] < 0 and waiting < len(runs.time):
                if runs.filled[waiting] < len(times) and runs.step[waiting] > 0:
                    held[lane] = waiting
                    _load(wiring, runs, work, lane, waiting)
                waiting += 1
            busy |= held[lane] >= 0
        if not busy:
            return attempts - used
        linearise(lanes, wiring, work)
        for lane in lanes:
            run = held[lane]
            if run >= 0:
                growth = max(work.scalars[GROWTH, lane], 1e-300)
                remaining = times[runs.filled[run]] - runs.time[run]
                steps[lane] = min(runs.step[run], max_step, remaining, e_folds / growth)
        attempt(lanes, wiring, work)
        for lane in lanes:
            run = held[lane]
            if run < 0:
                continue
            step, goal, error = steps[lane], times[runs.filled[run]], work.scalars[ERROR, lane] / tolerance
            runs.step[run] = next_proposal(runs.step[run], step, error)
            if error <= 1:
                copy(work.phase[:, lane], work.trial[:, lane])
                runs.time[run] = goal if step == goal - runs.time[run] else runs.time[run] + step
                if runs.time[run] >= goal:
                    copy(samples[run, runs.filled[run]], work.phase[:, lane])
                    runs.filled[run] += 1
            if runs.step[run] * MOST_STEPS < goal:
                runs.step[run] = 0.0
            if runs.filled[run] == len(times) or runs.step[run] == 0:
                copy(runs.phase[run], work.phase[:, lane])
                held[lane] = -1
    for lane in lanes:
        if held[lane] >= 0:
            copy(runs.phase[held[lane]], work.phase[:, lane])
    return 0
