"""What the explicit Runge–Kutta methods share: work space, and the loop of the fixed-step ones."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from oscnet._kernels.compiling import WORK_PER_CALL
from oscnet._kernels.past import DEGREE, Past, enlarged, is_full
from oscnet._kernels.runge_kutta import Tableau, Work, advance_fixed
from oscnet._support.errors import IntegrationError
from oscnet._support.memory import require_room
from oscnet._support.values import Floats
from oscnet.integrators._problem import Problem

_MOST_KICKS = 2**16  # drawn at a time: few enough to stay in the cache


def make_tableau(
    rows: Sequence[Sequence[float]], weights: Sequence[float], dense: Any, embedded: Any = None
) -> Tableau:
    """A tableau from the rows of its matrix after the first, which is empty."""
    stages = len(weights)
    matrix, powers = np.zeros((stages, stages)), np.zeros((DEGREE, stages))
    for stage, row in enumerate(rows, start=1):
        matrix[stage, : len(row)] = row
    powers[: len(dense)] = dense
    error = np.zeros(stages) if embedded is None else np.subtract(weights, embedded)
    return Tableau(matrix.sum(axis=1), matrix, np.array(weights, dtype=float), error, powers)


def make_work(start: Floats, tableau: Tableau) -> Work:
    size, stages = len(start), len(tableau.weights)
    return Work(start.copy(), np.empty(size), np.zeros((stages, size)), np.empty(stages))


def steps_per_call(problem: Problem, tableau: Tableau) -> int:
    return max(1, WORK_PER_CALL // (problem._work_per_evaluation * len(tableau.weights)))


def with_room(past: Past, time: float) -> Past:
    if not (len(past.heard) and is_full(past, time)):
        return past
    require_room(4 * past.pieces.size, "The past that the delay reaches into", "Loosen the tolerance.")
    return enlarged(past)


def step_for_tolerance(problem: Problem, order: int, error_constant: float) -> float:
    """The step whose error, about constant · rate · step · (pace · step)^order, meets the tolerance."""
    if not problem._rate:
        return np.inf
    error_at_unit_pace = error_constant * problem._rate / problem._pace
    return min(1.0, (problem.tolerance / error_at_unit_pace) ** (1 / (order + 1))) / problem._pace


def fixed_steps(problem: Problem, tableau: Tableau, longest_step: float) -> Iterator[Floats]:
    """Cut each sample interval into equal steps. Unwanted samples count too, to keep the noise alike."""
    size, past, work = (
        len(problem.initial_phase),
        problem._delays[0],
        make_work(problem.initial_phase, tableau),
    )
    stops = problem._settings.sample_times(size)
    lengths = np.diff(stops)
    counts = np.maximum(1, np.ceil(lengths / min(longest_step, past.shortest) * (1 - 1e-9)))
    if counts.sum() > 2**53:
        raise IntegrationError(
            f"The run would take {counts.sum():.3g} steps. Shorten it, or lengthen the step."
        )
    ends = np.cumsum(counts).astype(np.int64)
    wanted = np.isin(stops[1:], problem.times)
    amplitude = np.sqrt(2 * problem.noise) if problem.noise.any() else None
    advance = advance_fixed if problem._compiled else advance_fixed.py_func
    batch = min(steps_per_call(problem, tableau), max(1, _MOST_KICKS // size))
    for first in range(0, ends[-1], batch):
        numbers = np.arange(first, min(first + batch, ends[-1]))
        interval = np.searchsorted(ends, numbers, side="right")
        steps = lengths[interval] / counts[interval]
        times = stops[interval + 1] - (ends[interval] - numbers) * steps
        sampled = (numbers + 1 == ends[interval]) & wanted[interval]
        rows, samples = np.where(sampled, np.cumsum(sampled) - 1, -1), np.empty((sampled.sum(), size))
        kicks = np.empty((0, size))
        if amplitude is not None:
            kicks = problem.generator.standard_normal((len(numbers), size))
            kicks *= amplitude
        done = 0
        while done < len(numbers):
            past = with_room(past, times[done])
            rest = (part[done:] for part in (times, steps, kicks, rows))
            done += advance(problem._system, past, tableau, work, *rest, samples)
        if not np.isfinite(work.phase).all():
            raise IntegrationError(problem._stalled(times[0]))
        yield samples
