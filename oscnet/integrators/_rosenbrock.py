"""A stiff method, for networks that lock slowly."""

import math
from collections.abc import Generator, Iterator
from typing import ClassVar

import attrs
import numpy as np

from oscnet._compile.fourier.arrays import make_wiring
from oscnet._compile.fourier.series import Series
from oscnet._compile.layout import Layout
from oscnet._kernels import banded_step
from oscnet._kernels.compiling import WORK_PER_CALL
from oscnet._kernels.rosenbrock import Runs, advance, most_e_folds, next_proposal
from oscnet._support.errors import IntegrationError
from oscnet._support.memory import require_room
from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator, optional_step
from oscnet.integrators._problem import Problem


@attrs.frozen
class Rosenbrock(Integrator):
    """Linearly implicit and adaptive, within the Jacobian's band: long steps once a network settles."""

    order: ClassVar[int] = 4

    max_step: float | None = optional_step("max_step")

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        if problem._network.forcing:  # the kernel is for equations that do not depend on time
            problem._compiled = False
        if problem._compiled:
            yield from implicit_samples(problem, self.max_step)
        else:
            yield from _in_numpy(problem, self.max_step or math.inf)


def implicit_samples(
    problem: Problem, max_step: float | None, attempts: float = math.inf
) -> Generator[Floats, None, tuple[float, Floats]]:
    """Yield samples until the end or until the attempts run out; return the time reached, and its phases."""
    assert problem._series
    layout, omega = problem._layout, np.broadcast_to(problem._network.omega, (1, problem._layout.size))
    start = problem.initial_phase[None]
    runs = BandedRuns(layout, problem._series, omega, start, problem.tolerance, max_step, 1, attempts)
    for first in range(0, len(problem.times), problem._rows_per_block):
        times = problem.times[first : first + problem._rows_per_block]
        samples = np.empty((1, len(times), layout.size))
        for _ in runs.fill(samples, times):
            yield samples[0, :0]
        if runs.failed[0]:
            raise IntegrationError(problem._stalled(runs.time[0]))
        yield samples[0, times <= runs.time[0]]
        if runs.time[0] < times[-1]:
            break
    return float(runs.time[0]), runs.phase[0]


class BandedRuns:
    """Runs on one layout, one for each coupling of a series, stepped `width` at a time."""

    def __init__(
        self,
        layout: Layout,
        series: Series,
        omega: Floats,
        phase: Floats,
        tolerance: float,
        max_step: float | None,
        width: int,
        attempts: float = math.inf,
    ) -> None:
        self._wiring = make_wiring(layout, series)
        rows = sum(banded_step.work_rows(self._wiring))
        require_room(width * rows, f"A Jacobian with a band of {self._wiring.band}", "Use 'dormand_prince'.")
        self._work = banded_step.make_work(self._wiring, width)
        self._width, self._limits = width, (tolerance, max_step or math.inf)
        self._attempts_left = attempts
        self._attempts_per_call = max(2, WORK_PER_CALL // (rows + layout.size * self._wiring.band**2 // 4))
        self._places = layout.band_order[1]
        # Where only differences matter, a frame that turns with the network keeps the phases small.
        turns_freely = ~series.coefficients[:, series.harmonics.sum(axis=1) != 0].any(axis=(1, 2))
        self._frame = np.where(turns_freely, omega[:, 0], 0.0)
        order, count = np.argsort(self._places), len(series.coefficients)
        speed = layout.largest_gain * np.abs(series.coefficients).sum(axis=1).max(axis=1)
        self._runs = Runs(
            coefficients=series.coefficients,
            omega=np.ascontiguousarray(omega[:, order] - self._frame[:, None]),
            phase=np.ascontiguousarray(phase[:, order]),
            time=np.zeros(count),
            step=tolerance**0.25 / (speed + np.abs(omega - self._frame[:, None]).max(axis=1) + 1e-300),
            filled=np.zeros(count, np.int64),
        )

    @property
    def time(self) -> Floats:
        return self._runs.time

    @property
    def phase(self) -> Floats:
        return self._runs.phase[:, self._places] + (self._frame * self.time)[:, None]

    @property
    def failed(self) -> np.ndarray:
        return self._runs.step == 0

    def fill(self, samples: Floats, times: Floats) -> Iterator[None]:
        """Write `samples[run, time, oscillator]`, yielding now and then as a chance to stop."""
        samples.fill(np.nan)
        lanes, held = tuple(range(self._width)), np.empty(self._width, np.int64)
        self._runs.filled[:] = 0
        while self._attempts_left > 0:
            attempts = int(min(self._attempts_per_call, self._attempts_left))
            spare = advance(
                lanes, held, self._wiring, self._runs, self._work, *self._limits, times, samples, attempts
            )
            self._attempts_left -= attempts - spare
            if spare:
                break
            yield
        samples[:] = samples[..., self._places] + self._frame[:, None, None] * times[:, None]


# Where each stage lies in the step, and how much of ∂f/∂t it takes.
_NODES = (0, 0.462, 0.8802083333333334, 0.8802083333333334)
_TIME_WEIGHTS = (0.231, -0.03962966775244303, 0.5507789395789127, -0.05535098457052764)


def _in_numpy(problem: Problem, max_step: float) -> Iterator[Floats]:
    """The same method with SciPy's sparse LU, for what the kernel cannot run."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    time, phase = 0.0, problem.initial_phase
    proposal = problem.tolerance**0.25 / problem._pace if problem._pace else math.inf
    identity, stages = sparse.eye_array(len(phase)), np.zeros((banded_step.STAGES, len(phase)))
    for goal in problem.times:
        while time < goal:
            jacobian, drift = problem.jacobian(time, phase), problem._equations.time_derivative(phase, time)
            if goal + proposal == goal or not np.isfinite(jacobian.data).all():
                raise IntegrationError(problem._stalled(time))
            diagonal = jacobian.diagonal()
            growth = (abs(jacobian).sum(axis=1) - np.abs(diagonal) + diagonal).max()
            step = min(proposal, max_step, goal - time, most_e_folds(problem.tolerance) / max(growth, 1e-300))
            solve = splu((identity / (banded_step.GAMMA * step) - jacobian).tocsc()).solve
            for stage, (node, weight) in enumerate(zip(_NODES, _TIME_WEIGHTS, strict=True)):
                slope = problem.velocity(
                    time + node * step, phase + banded_step.STATES[stage, :stage] @ stages[:stage]
                )
                carried = banded_step.MEMORY[stage, :stage] @ stages[:stage] / step
                stages[stage] = solve(slope + carried + weight * step * drift)
            error = np.abs(banded_step.ERROR_WEIGHTS @ stages).max() / problem.tolerance
            proposal = next_proposal(proposal, step, error)
            if error <= 1:
                time, phase = (
                    goal if step == goal - time else time + step,
                    phase + banded_step.STATES[-1] @ stages,
                )
            yield phase if time >= goal else stages[:0]
