"""Dormand and Prince's adaptive method of order 5."""

import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from oscnet._kernels.runge_kutta import Control, advance_adaptive
from oscnet._support.errors import IntegrationError
from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator, optional_step
from oscnet.integrators._explicit import make_tableau, make_work, steps_per_call, with_room
from oscnet.integrators._problem import Problem

_MOST_STOPS = 100
_WEIGHTS = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0]
_QUARTIC = [
    -12715105075 / 11282082432,
    0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
]
# The cubic through both ends' phases and slopes, plus s²(1 − s)² times the quartic's weights.
_HERMITE = np.array([[1, 0, 0, 0], [-2, -1, 3, 1], [1, 1, -2, -2], [0, 0, 0, 1]])
_TABLEAU = make_tableau(
    rows=[
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        _WEIGHTS[:6],
    ],
    weights=_WEIGHTS,
    embedded=[5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40],
    dense=_HERMITE @ np.array([np.eye(7)[0], np.eye(7)[6], _WEIGHTS, _QUARTIC]),
)


def stable_step(problem: Problem) -> float:
    """The longest explicit step that surely follows a disturbance smaller than the tolerance."""
    return 1.6 / problem._rate if problem._rate else math.inf


def _stops(delays: Floats, end: float) -> Floats:
    """The end, and the times when a kink at time 0 is heard and heard again: error estimates miss a kink."""
    stops = np.unique(delays)
    if len(stops) <= _MOST_STOPS**0.5:
        stops = np.union1d(stops, np.add.outer(stops, stops))
    return np.append(stops[(stops > 0) & (stops < end)] if len(stops) <= _MOST_STOPS else [], end)


@attrs.frozen
class DormandPrince(Integrator):
    """Explicit and adaptive: the choice for large, densely linked, drifting or delayed networks.

    The tolerance bounds the largest error among the oscillators; in a mean field, their root mean square.
    """

    _handles_delay: ClassVar[bool] = True
    order: ClassVar[int] = 5

    max_step: float | None = optional_step("max_step")

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        return adaptive_samples(problem, problem.initial_phase, problem.times, self.max_step)


def adaptive_samples(
    problem: Problem, start: Floats, times: Floats, max_step: float | None
) -> Iterator[Floats]:
    """Samples at `times` of the problem's equations, from `start` at time 0."""
    size = len(start)
    past, work = problem._delays[0], make_work(start, _TABLEAU)
    max_step = min(max_step or math.inf, stable_step(problem))
    control = Control(
        problem.tolerance, max_step, _stops(past.tap_delays, times[-1]), averaged=bool(problem._layout.groups)
    )
    clock = np.array([0.0, 0.0, 3 * problem.tolerance**0.2 / problem._pace if problem._pace else times[-1]])
    advance = advance_adaptive if problem._compiled else advance_adaptive.py_func
    attempts = steps_per_call(problem, _TABLEAU)
    while len(times):
        wanted = times[: problem._rows_per_block]
        samples, past = np.empty((len(wanted), size)), with_room(past, clock[1])
        filled = advance(problem._system, past, _TABLEAU, work, control, clock, wanted, samples, attempts)
        if clock[2] == 0:
            raise IntegrationError(problem._stalled(clock[1]))
        times = times[filled:]
        yield samples[:filled]
