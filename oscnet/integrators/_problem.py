"""One run over one stretch of time, as any integrator sees it."""

import bisect
import math
import warnings
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._compile.delays import Taps, taps_of
from oscnet._compile.machine import Machine
from oscnet._kernels.routines import zeros
from oscnet._kernels.runge_kutta import BLIND_EXCESS
from oscnet._kernels.step_control import JUMP_SURCHARGE
from oscnet._support.cancellation import check_in
from oscnet._support.errors import IntegrationError, OscnetWarning
from oscnet._support.values import Floats
from oscnet.integrators._runs import Runs, Samples

_MOST_PASSED = 2**16  # states that are kept, to count a derived phase's turns at an earlier time
_JUMP_ALLOWANCE = 100.0  # chosen: across a jump, the fastest phase may move by this many tolerances


class Problem:
    """What an integrator is to solve. It is handed one; it is not for you to build.

    The state is one flat vector: the phases, and after them any other variables. The clock starts at 0, even
    where the stretch lies later in a run.

    Attributes
    ----------
    initial_phase : array
        The whole state at time 0.
    times : array
        Where the state is wanted, in seconds: rising, and all above 0.
    tolerance : float
        The error allowed in one step, in radians.

    Examples
    --------
    An integrator that hands the work on, after a look at the problem. `Integrator` shows a whole method.

    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.integrators import RK4, Integrator
    >>> from oscnet.topologies import Chain
    >>> class Curious(Integrator):
    ...     def integrate(self, problem):
    ...         print(problem.times, problem.velocity(0, problem.initial_phase))
    ...         yield from RK4().integrate(problem)
    >>> pair = Network(Chain(2), Kuramoto(), omega=[1, 2])
    >>> run = pair.simulate(2, initial_phase=0, sample_interval=1, integrator=Curious())
    [1. 2.] [1. 2.]
    """

    def __init__(self, runs: Runs, watches_steps: bool = False) -> None:
        self._runs, self._system, self._watches_steps = runs, runs.system, watches_steps
        self.initial_phase = runs.states[0].copy()
        self.times = np.append(runs.times, runs.end) - runs.start
        self.tolerance = runs.tolerance
        self._jump_step = _JUMP_ALLOWANCE * runs.tolerance * np.min(runs.shortest_time)
        # The furthest states that have been seen, by which a derived phase counts its turns.
        self._furthest, self._passed, self._phases = self.initial_phase.copy(), [0.0], [runs.states[0].copy()]

    @cached_property
    def noise(self) -> Floats:
        """D for each value of the state, which gains √(2D) dW."""
        system, intensities = self._system, np.zeros_like(self.initial_phase)
        if not system.extras.noisy:
            return intensities
        if any(route[0] in ("noise", "dynamics") for route in system.equations.stretch.courses):
            raise ValueError(
                "Only 'heun' follows a schedule that changes the noise, or its dynamics, smoothly. Use it, "
                "or Steps."
            )
        for name, gain in system.layout.chart.noise_gains().items():
            intensities[system.layout.node_places[name]] = system.network.noise * np.square(gain)
        return intensities

    @cached_property
    def generator(self) -> np.random.Generator:
        """The source to draw the noise from."""
        return self._runs.generators(self._runs.seeds[0])

    @property
    def max_step(self) -> float:
        """The longest explicit step that is stable, and so follows a small disturbance."""
        return float(np.min(self._runs.stable_step))

    @property
    def shortest_delay(self) -> float:
        """A longer step would read its own result. It is infinite without delay."""
        return float(self._taps.shortest[0]) if self._taps else math.inf

    @cached_property
    def _machine(self) -> Machine:
        return self._system.machine(self.initial_phase)

    @cached_property
    def _taps(self) -> Taps | None:
        history = self._runs.history
        return taps_of(self._system, self._machine, history) if history else None

    @cached_property
    def _work(self) -> Floats:
        return zeros(4, self._machine.placement.room)

    def _placed(self, place: int, time: float, state: ArrayLike) -> tuple[Floats, Floats]:
        """The run's own time, and the state as the model's routines take it."""
        values = np.asarray(state, float)
        rows = self._work[place]
        moment = np.array([self._runs.start + time])
        if values.shape != self.initial_phase.shape:
            raise ValueError(
                f"velocity takes one phase per oscillator, and any other variables; not shape {values.shape}."
            )
        rows[self._machine.placement.state_rows] = values
        if self._system.layout.chart.derives_phase:
            nearest = min(bisect.bisect_left(self._passed, time), len(self._passed) - 1)
            rows[: self._system.layout.nodes] = self._phases[nearest][: self._system.layout.nodes]
            self._machine.bindings["unwrap"](moment, rows)
        if self._taps:
            self._taps.routine(moment, rows, np.zeros(1, np.int64))
        return moment, rows

    def velocity(self, time: float, phase: Floats) -> Floats:
        """Give the rates of the state, without noise.

        Parameters
        ----------
        time : float
            In seconds.
        phase : array
            The whole state.

        Returns
        -------
        array
            One rate for each value.
        """
        check_in()
        moment, rows = self._placed(0, time, phase)
        self._machine.bindings["rates"](moment, rows, self._work[3])
        rates = self._work[3, self._machine.placement.state_rows].copy()
        if time > self._passed[-1] and (self._system.layout.chart.derives_phase or self._machine.is_guarded):
            self._pass(time, rows[self._machine.placement.state_rows].copy())
        return rates

    def _pass(self, time: float, state: Floats) -> None:
        if self._watches_steps and not self.resolves(self._passed[-1], self._furthest, time, state):
            self._watches_steps = False
            warnings.warn(
                f"The integrator's step to t = {self._runs.start + time:.6g} may have passed over a pulse or "
                "a window of the model. Shorten its steps, or leave integrator out.",
                OscnetWarning,
                stacklevel=3,
            )
        self._furthest = state
        if not self._system.layout.chart.derives_phase or len(self._passed) > _MOST_PASSED:
            del self._passed[0], self._phases[0]
        self._passed.append(time)
        self._phases.append(state[: self._system.layout.nodes].copy())

    def jacobian(self, time: float, phase: Floats) -> Any:
        """Give the derivatives of the rates by the state, as if there were no delay.

        Parameters
        ----------
        time, phase
            As for `velocity`.

        Returns
        -------
        scipy.sparse.csr_array
            Entry [i, j] is that of rate i by value j.
        """
        return self._system.jacobian.matrix(np.asarray(phase, float), self._runs.start + time)

    def time_derivative(self, time: float, phase: Floats) -> Floats:
        """Give the derivatives of the rates by the time, at a fixed state.

        Parameters
        ----------
        time, phase
            As for `velocity`.

        Returns
        -------
        array
            One for each rate.
        """
        return self._system.jacobian.by_time(np.asarray(phase, float), self._runs.start + time)

    def resolves(self, start: float, before: Floats, end: float, after: Floats) -> bool:
        """Tell whether a step is short enough to see the model's pulses and windows.

        It says nothing of accuracy: a method needs its own error estimate as well.

        Parameters
        ----------
        start, before : float and array
            The time and the state at the start of the step.
        end, after : float and array
            Those at its end.

        Returns
        -------
        bool
            If it is False, take a shorter step.
        """
        machine = self._machine
        if not machine.is_guarded:
            return True
        points = (start, before), ((start + end) / 2, (np.asarray(before) + after) / 2), (end, after)
        moments, states = zip(
            *(self._placed(place, *point) for place, point in enumerate(points)), strict=True
        )
        for moment, state in zip(moments, states, strict=True) if machine.guards_read_rates else ():
            machine.bindings["rates"](moment, state, self._work[3])
        answers = np.zeros(2)
        machine.bindings["guards"](np.concatenate(moments), *states, answers)
        excess, surcharge = answers
        if surcharge >= JUMP_SURCHARGE and end - start > self._jump_step:
            return False
        return bool(excess <= BLIND_EXCESS or excess == 1)  # which is one switch

    def append_history(self, time: float, step: float, coefficients: ArrayLike) -> None:
        """Record a step, so that a delay can read it. Without delay this does nothing.

        Parameters
        ----------
        time, step : float
            Its start and its length, in seconds.
        coefficients : array of shape (up to 5, size of the state)
            The state within the step, in rising powers of the fraction of the step. For a straight line,
            they are ``[before, after - before]``.
        """
        history = self._runs.history
        if history and self._taps and history.append(self._runs.start + time, step, np.asarray(coefficients)):
            self._taps.routine.bind(history.bindings)


def stalled(problem: Problem, time: float, state: Floats) -> IntegrationError:
    return IntegrationError(problem._runs.why_stalled(problem._runs.start + time, state))


def solved_natively(problem: Problem, advance: Callable[[Runs], None]) -> Floats:
    """The states at a problem's times, from a built-in method that a user's own integrator calls on."""
    given, size = problem._runs, len(problem.initial_phase)
    samples = Samples(given.times, 1, size, len(given.times) + 1)
    runs = attrs.evolve(
        given, states=problem.initial_phase[None].copy(), samples=samples, failures={}, methods=[]
    )
    advance(runs)
    if runs.failures:
        raise runs.failures[0]
    samples.buffer[0, -1] = runs.states[0]
    problem._passed, problem._phases = list(problem.times), list(samples.buffer[0])
    return samples.buffer[0]


def solve_with(
    integrate: Callable[[Problem], Iterable[Floats]], name: str, runs: Runs, watches_steps: bool
) -> None:
    """Advance one run by an integrator's public method, and check all that it yields."""
    problem, size = Problem(runs, watches_steps), runs.states.shape[1]
    count, done = len(problem.times), 0
    for yielded in integrate(problem):
        block = np.atleast_2d(np.asarray(yielded, dtype=np.float64))
        if block.shape[1:] != (size,) or done + len(block) > count:
            raise IntegrationError(
                f"{name}.integrate yielded shape {block.shape}, with {count - done} rows of {size} phases to "
                "go. Yield one row for each of problem.times."
            )
        for state in block:
            time = float(problem.times[done])
            if not np.isfinite(state).all():
                raise stalled(problem, time, state)
            if runs.system.layout.chart.derives_phase:
                state = problem._placed(0, time, state)[1][problem._machine.placement.state_rows]
            done += 1
            if done == count:
                runs.states[0] = state
                return
            runs.samples.write(state)
            runs.report(runs.start + time)
        check_in()
    raise IntegrationError(f"{name}.integrate stopped {count - done} samples short of problem.times.")
