"""What the methods with a fixed step share: drawing the noise, and saying what they missed."""

import math
import warnings

import numpy as np

from oscnet._kernels.lanes import Clock, Pause, Status
from oscnet._kernels.routines import Routine
from oscnet._kernels.runge_kutta import Noise, Tableau, fixed_steps, is_too_long
from oscnet._support.errors import IntegrationError, OscnetWarning
from oscnet._support.values import Floats
from oscnet.integrators._driving import Driving, fresh_clocks
from oscnet.integrators._noisy_pilot import step_where_noise_reaches
from oscnet.integrators._runs import Runs
from oscnet.integrators._step_length import longest_step

_MOST_DRAWS, _MOST_DRAWS_BY_LANE = 2**16, 2**14  # at a time: few enough to stay in the cache
_FIRST_DRAWS = 64  # steps' worth
# Noise now and then carries a phase too far. That is no cause for alarm in so small a share of the steps.
_EXCUSED_OF_JUMPS, _EXCUSED_OF_STEPS = 0.05, 1e-3


def advance_in_fixed_steps(runs: Runs, tableau: Tableau, step: float | None, error_constant: float) -> None:
    """Cut each sample interval into equal steps. Unwanted samples count too, to keep the noise alike."""
    system, driving = runs.system, _driving(runs, tableau)
    longest = longest_step(runs, driving.taps, tableau.order, step, error_constant)
    if step is None:
        system.warn_of_narrow_pulse(runs.states[0])
    if step is None and system.extras.noisy and not system.layout.is_phase_only:
        longest = step_where_noise_reaches(
            runs,
            longest,
            tableau.order,
            lambda trial, step: _take_steps(_driving(trial, tableau), tableau, step),
        )
    counts = _take_steps(driving, tableau, longest)
    _warn_of_what_was_missed(runs, driving.clocks, counts, step is None)


def _driving(runs: Runs, tableau: Tableau) -> Driving:
    machine = runs.system.machine(runs.states[0], runs.lanes)
    return Driving(runs, machine, len(tableau.weights), fresh_clocks(runs))


def _take_steps(driving: Driving, tableau: Tableau, longest: Floats | float) -> Floats:
    """Return about how many each run took."""
    runs, clocks = driving.runs, driving.clocks
    clocks[:, Clock.MAX_STEP] = longest
    counts = runs.duration / clocks[:, Clock.MAX_STEP]
    for run in np.flatnonzero(counts > 2**53).tolist():
        runs.failures[run] = IntegrationError(
            f"The run would take {counts[run]:.3g} steps. Shorten it, or lengthen the step."
        )
    clocks[list(runs.failures), Clock.STATUS] = Status.FAILED
    draws = _Draws(runs, clocks, driving.attempts) if runs.system.extras.noisy else None
    kernel = fixed_steps(driving.traits, tableau, draws and draws.noise)
    stops = np.append(runs.every_sample_time(), runs.end)
    driving.run(driving.bound(kernel, {"stops": stops, **(draws.bindings if draws else {})}), draws)
    return np.maximum(counts, len(stops))


class _Draws:
    """Standard normal numbers for each group of lanes in turn, a block of steps at a time."""

    def __init__(self, runs: Runs, clocks: Floats, most_steps: int) -> None:
        self._runs, self._lanes = runs, runs.lanes
        self._shape = (len(runs.system.extras.noisy), runs.system.layout.nodes)
        self.noise = Noise(by_lane=runs.lanes > 1 and len(set(runs.seeds)) > 1)
        most_draws = _MOST_DRAWS_BY_LANE if self.noise.by_lane else _MOST_DRAWS
        self._most = max(1, min(most_steps, most_draws // math.prod(self._shape)))
        self._waiting = np.flatnonzero(clocks[:, Clock.STATUS] == Status.RUNNING).tolist()
        self._used, self._drawn = np.zeros(1, np.int64), 0
        self._generators: list[np.random.Generator] = []
        self.bindings = {"draws used": self._used, "draws": self._used}

    def __call__(self, routine: Routine, pause: Pause) -> None:
        if pause == Pause.GROUP_DONE:
            group, self._waiting = self._waiting[: self._lanes], self._waiting[self._lanes :]
            self._generators = [
                self._runs.generators(self._runs.seeds[run])
                for run in group[: self._lanes if self.noise.by_lane else 1]
            ]
            self._used[0] = self._drawn = 0
        if self._used[0] == self._drawn and self._generators:
            self._used[0], self._drawn = 0, min(self._most, max(_FIRST_DRAWS, 4 * self._drawn))
            routine.bind({"draws": self._block((self._drawn, *self._shape))})
        routine.bind({"attempts": max(1, self._drawn - int(self._used[0]))})

    def _block(self, shape: tuple[int, ...]) -> Floats:
        if not self.noise.by_lane:
            return self._generators[0].standard_normal(shape)
        block = np.zeros((self._lanes, *shape))
        for generator, own in zip(self._generators, block, strict=False):
            generator.standard_normal(out=own)
        return np.ascontiguousarray(np.moveaxis(block, 0, -1))


def _warn_of_what_was_missed(runs: Runs, clocks: Floats, steps: Floats, step_was_chosen: bool) -> None:
    noisy, finished = bool(runs.system.extras.noisy), clocks[:, Clock.STATUS] == Status.FINISHED
    excused = noisy * np.maximum(_EXCUSED_OF_JUMPS * clocks[:, Clock.JUMPS], _EXCUSED_OF_STEPS * steps)
    missed = clocks[:, Clock.UNRESOLVED] > excused
    jumped = (clocks[:, Clock.JUMPS] > 0) & (step_was_chosen and not noisy)
    too_long = is_too_long(clocks[:, Clock.FIRST_CHANGE], clocks[:, Clock.SECOND_CHANGE], steps)
    shorter = "Leave integrator out, or shorten its step."
    if noisy:
        shorter = "Pass integrator=Heun(step) with a shorter step."
    troubles = {
        f"may have passed over a pulse or a window of the model. {shorter}": missed,
        "crossed jumps of the model, at each of which the error is far above the tolerance. Leave "
        "integrator out, or give it a step.": jumped,
        f"are too long for how fast the state came to change. {shorter}": too_long,
    }
    for trouble, affected in troubles.items():
        if (affected & finished).any():
            length = clocks[affected & finished, Clock.STEP].max()
            warnings.warn(f"Fixed steps of {length:.2g} s {trouble}", OscnetWarning, stacklevel=2)
            return
