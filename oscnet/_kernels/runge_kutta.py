"""Explicit Runge–Kutta stepping, at a fixed or an adaptive step.

The two drivers serve both paths: compiled on a `System`, or run as plain Python (their `py_func`) on a
function that evaluates the coupling in NumPy.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload, register_jitable

from oscnet._kernels.compiling import OPTIONS, inner, kernel, summing_kernel
from oscnet._kernels.past import Past, is_full, recall, remember
from oscnet._kernels.vectors import add_scaled, copy
from oscnet._kernels.velocity import series_velocity
from oscnet._support.values import Floats, Integers


class Tableau(NamedTuple):
    nodes: Floats
    matrix: Floats
    weights: Floats
    error: Floats  # weights, less those of the embedded method
    dense: Floats  # [power − 1, stage]: the weights, as polynomials in the fraction of the step


class Work(NamedTuple):
    phase: Floats
    trial: Floats
    stages: Floats
    mixture: Floats  # one weight a stage


def _velocity(system: Any, time: float, heard: Floats, phase: Floats, out: Floats) -> None:
    out[:] = system(time, heard, phase)


@overload(_velocity, jit_options=OPTIONS, strict=False)
def _compiled_velocity(*_: Any) -> Any:
    return lambda *arguments: series_velocity(*arguments)


@register_jitable(**OPTIONS)
def _evaluate(system: Any, past: Past, time: float, phase: Floats, out: Floats) -> None:
    if len(past.heard):
        recall(past, time, phase)
    _velocity(system, time, past.heard if len(past.heard) else phase, phase, out)


@inner
def _term(stage: int, count: int, weights: Floats, stages: Floats) -> tuple[float, Floats]:
    """A stage that is not needed reads the first in its place, which is in the cache anyway."""
    return (weights[stage], stages[stage]) if stage < count and weights[stage] != 0 else (0.0, stages[0])


@kernel
def _combine(out: Floats, phase: Floats, step: float, weights: Floats, stages: Floats, count: int) -> None:
    """out = phase + step · Σ weights · stages, over the first `count` stages."""
    # Written out for the most stages that there can be, so that one vectorised loop reads them all.
    (a, slopes_a), (b, slopes_b) = _term(0, count, weights, stages), _term(1, count, weights, stages)
    (c, slopes_c), (d, slopes_d) = _term(2, count, weights, stages), _term(3, count, weights, stages)
    (e, slopes_e), (f, slopes_f) = _term(4, count, weights, stages), _term(5, count, weights, stages)
    g, slopes_g = _term(6, count, weights, stages)
    for i in range(len(out)):
        early = a * slopes_a[i] + b * slopes_b[i] + c * slopes_c[i] + d * slopes_d[i]
        out[i] = phase[i] + step * (early + e * slopes_e[i] + f * slopes_f[i] + g * slopes_g[i])


@kernel
def advance_fixed(
    system: Any,
    past: Past,
    tableau: Tableau,
    work: Work,
    times: Floats,
    steps: Floats,
    kicks: Floats,
    rows: Integers,
    samples: Floats,
) -> int:
    """Take the listed steps, and return how many were taken before the past ran out of room.

    `kicks[step]`, if there are any, is the noise over a step of length 1. After each step with a row that
    is not negative, the phases go to that row of `samples`.
    """
    phase, trial, stages, _ = work
    for index in range(len(steps)):
        time, step = times[index], steps[index]
        if len(past.heard) and is_full(past, time):
            return index
        for stage in range(len(stages)):
            if stage:
                _combine(trial, phase, step, tableau.matrix[stage], stages, stage)
            _evaluate(
                system, past, time + tableau.nodes[stage] * step, trial if stage else phase, stages[stage]
            )
            if len(kicks):
                add_scaled(stages[stage], 1 / math.sqrt(step), kicks[index])
        if len(past.heard):
            remember(past, time, step, phase, tableau.dense, stages)
        _combine(trial, phase, step, tableau.weights, stages, len(stages))
        copy(phase, trial)
        if rows[index] >= 0:
            copy(samples[rows[index]], phase)
    return len(steps)


class Control(NamedTuple):
    tolerance: float
    max_step: float
    stops: Floats  # rising times that no step may cross; the last is the end
    averaged: bool  # whether the error is a root mean square over oscillators, and not the largest


@summing_kernel
def _error(weights: Floats, stages: Floats, averaged: bool) -> float:
    squares, largest_bits = 0.0, 0
    for i in range(stages.shape[1]):
        error = 0.0
        for stage in range(7):
            error += weights[stage] * stages[stage, i]
        squares += error * error
        # Positive floats are in the order of their bits, and only a maximum of integers is vectorised.
        largest_bits = max(largest_bits, int(np.float64(abs(error)).view(np.int64)))
    if math.isnan(squares):
        return math.inf
    return math.sqrt(squares / stages.shape[1]) if averaged else np.int64(largest_bits).view(np.float64)


@kernel
def _distance(one: Floats, other: Floats) -> float:
    largest = 0.0
    for i in range(len(one)):
        largest = max(largest, abs(one[i] - other[i]))
    return largest


@register_jitable(**OPTIONS)
def _attempt(system: Any, past: Past, tableau: Tableau, work: Work, time: float, step: float) -> None:
    """Fill the stages after the first. The last is taken at the new phases, which stay in `work.trial`."""
    for stage in range(1, len(work.stages)):
        _combine(work.trial, work.phase, step, tableau.matrix[stage], work.stages, stage)
        _evaluate(system, past, time + tableau.nodes[stage] * step, work.trial, work.stages[stage])


@register_jitable(**OPTIONS)
def _settle(
    system: Any,
    past: Past,
    tableau: Tableau,
    work: Work,
    time: float,
    step: float,
    tolerance: float,
    spare: Floats,
) -> bool:
    """A step longer than a delay hears itself: repeat it on its own output until that stops changing."""
    for _ in range(6):
        copy(spare, work.trial)
        remember(past, time, step, work.phase, tableau.dense, work.stages)
        _attempt(system, past, tableau, work, time, step)
        past.written[0] -= 1
        if _distance(spare, work.trial) < 0.3 * tolerance:
            return True
    return False


@kernel
def _first_after(time: float, stops: Floats) -> float:
    place = len(stops) - 1
    while place and stops[place - 1] > time:
        place -= 1
    return stops[place]


@kernel
def _interpolate(out: Floats, work: Work, dense: Floats, step: float, fraction: float) -> None:
    for stage in range(len(work.stages)):
        work.mixture[stage] = 0.0
        for power in range(len(dense) - 1, -1, -1):
            work.mixture[stage] = (work.mixture[stage] + dense[power, stage]) * fraction
    _combine(out, work.phase, step, work.mixture, work.stages, len(work.stages))


@kernel
def advance_adaptive(
    system: Any,
    past: Past,
    tableau: Tableau,
    work: Work,
    control: Control,
    clock: Floats,
    times: Floats,
    samples: Floats,
    attempts: int,
) -> int:
    """Fill `samples` at `times` until the attempts or the past's room run out; return how many were filled.

    `clock` holds the start and the end of the last accepted step, whose stages are still in `work`, and
    the length to try next, which is 0 once the run has failed. It starts as (0, 0, a guess).
    """
    phase, trial, stages, _ = work
    time, reached, proposal = clock[0], clock[1], clock[2]
    filled = 0
    if reached == 0:
        _evaluate(system, past, 0.0, phase, stages[0])
    for _attempt_number in range(attempts):
        while filled < len(times) and times[filled] <= reached:
            step = reached - time
            _interpolate(samples[filled], work, tableau.dense, step, (times[filled] - time) / step)
            filled += 1
        if filled == len(times) or (len(past.heard) and is_full(past, reached)):
            break
        if reached > time:
            time = reached
            copy(phase, trial)
            copy(stages[0], stages[-1])
        goal = min(time + min(proposal, control.max_step), _first_after(time, control.stops))
        step = goal - time
        _attempt(system, past, tableau, work, time, step)
        # The next row of `samples` is free until it is filled.
        settled = step <= past.shortest or _settle(
            system, past, tableau, work, time, step, control.tolerance, samples[filled]
        )
        error = (
            step * _error(tableau.error, stages, control.averaged) / control.tolerance if settled else 20.0
        )
        proposal = step * min(max(0.9 * max(error, 1e-10) ** -0.2, 0.2), 5.0)
        if error <= 1:
            reached = goal
            if len(past.heard):
                remember(past, time, step, phase, tableau.dense, stages)
        elif control.stops[-1] + proposal == control.stops[-1]:
            proposal = 0.0
            break
    clock[0], clock[1], clock[2] = time, reached, proposal
    return filled
