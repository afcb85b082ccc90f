"""What the methods with a fixed step share: the step, the noise, and saying what they missed."""

import copy
import math
import warnings
from typing import Any

import attrs
import numpy as np

from oscnet._compile import probing
from oscnet._kernels.lanes import Clock, Pause, Status
from oscnet._kernels.routines import Routine
from oscnet._kernels.runge_kutta import TOO_LONG_RATIO, Noise, Tableau, fixed_steps
from oscnet._model.terms import node_terms
from oscnet._support.errors import IntegrationError, OscnetWarning
from oscnet._support.values import Floats
from oscnet.integrators._dormand_prince import step_explicitly
from oscnet.integrators._driving import Driving, fresh_clocks
from oscnet.integrators._release_1_step import release_1_bounds
from oscnet.integrators._runs import Runs, Samples

# In radians of the fastest frequency. Heun's method then gives the variance of the stiffest mode that there
# can be with a relative error of 0.25²/4, under 2%, and that of a mode half as stiff with a quarter of it.
STATISTICAL_STEP = 0.25
_STEP_AT_JUMPS = 0.05  # in radians: a jump is met with an error of first order
_PILOT_STEPS, _PILOT_TOLERANCE = 300, 1e-5
_MOST_DRAWS = 2**16  # at a time: few enough to stay in the cache
_FIRST_DRAWS = 64  # steps' worth
# Noise now and then carries a phase too far. That is no cause for alarm in so small a share of the steps.
_EXCUSED_OF_JUMPS, _EXCUSED_OF_STEPS = 0.05, 1e-3


def advance_in_fixed_steps(runs: Runs, tableau: Tableau, step: float | None, error_constant: float) -> None:
    """Cut each sample interval into equal steps. Unwanted samples count too, to keep the noise alike."""
    system, clocks = runs.system, fresh_clocks(runs)
    noisy, machine = bool(system.extras.noisy), system.machine(runs.states[0], runs.lanes)
    driving = Driving(runs, machine, len(tableau.weights), clocks)
    if noisy and step is None and runs.statistical_step:
        longest = _within_model_limits(runs, STATISTICAL_STEP * _inverse(runs.fastest_frequency))
    else:
        longest = np.minimum(
            step or _for_tolerance(runs, tableau.order, error_constant), _shortest_delay(runs, driving)
        )
    if step is None:
        system.warn_of_narrow_pulse(runs.states[0])
    clocks[:, Clock.MAX_STEP] = longest
    counts = (runs.end - runs.start) / clocks[:, Clock.MAX_STEP]
    for run in np.flatnonzero(counts > 2**53).tolist():
        runs.failures[run] = IntegrationError(
            f"The run would take {counts[run]:.3g} steps. Shorten it, or lengthen the step."
        )
    clocks[list(runs.failures), Clock.STATUS] = Status.FAILED
    draws = Draws(runs, clocks, driving.attempts) if noisy else None
    kernel = fixed_steps(driving.traits, tableau, draws and draws.noise)
    stops = np.append(runs.every_sample_time(), runs.end)
    driving.run(driving.bound(kernel, {"stops": stops, **(draws.bindings if draws else {})}), draws)
    _warn_of_what_was_missed(runs, clocks, np.maximum(counts, len(stops)), step is None)


def _inverse(frequency: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.divide(1.0, frequency)


def _shortest_delay(runs: Runs, driving: Driving) -> Any:
    if driving.taps is None:
        return math.inf
    if not runs.system.extras.noisy:
        shortest = driving.taps.shortest
    else:  # idle edges count, since a seed's path depends on the step, and they counted in release 1
        delays = [
            np.reshape(line.value, (len(line.value) if np.ndim(line.value) == 2 else 1, -1))
            for line in runs.system.delays
            if line
        ]
        shortest = np.min(
            [runs.by_run(each.min(axis=1, where=each > 0, initial=math.inf)) for each in delays],
            axis=0,
            initial=math.inf,
        )
    return np.where(shortest > 0, shortest, math.inf)


def _for_tolerance(runs: Runs, order: int, error_constant: float) -> Any:
    """The step at which constant · lipschitz · step · (frequency · step)^order meets the tolerance."""
    earlier = release_1_bounds(runs) if runs.system.extras.noisy else None
    lipschitz, frequency = earlier or (runs.scales.lipschitz, runs.fastest_frequency)
    if not earlier and not runs.scales.turns_freely:  # the time may change a rate that the state does not
        lipschitz = np.maximum(lipschitz, runs.scales.detuning * runs.system.depends_on_time)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.minimum(
            1.0, np.divide(runs.tolerance * frequency, error_constant * lipschitz) ** (1 / (order + 1))
        )
        step = np.where(lipschitz > 0, share * _inverse(frequency), math.inf)
    return step if earlier else _within_model_limits(runs, step, share=np.nan_to_num(share, nan=1.0))


def _within_model_limits(runs: Runs, step: Any, share: Any = 1.0) -> Any:
    system = runs.system
    if system.traced is None:
        roughness = system.roughness(runs.states[0])
        limit = probing.MOVEMENT / 2 * _inverse(runs.fastest_frequency) if roughness.in_phase else math.inf
        step = np.minimum(step, min(limit, roughness.time_step / 2))
    elif system.has_jumps:
        step = np.minimum(step, _STEP_AT_JUMPS * _inverse(runs.fastest_frequency))
    if not system.layout.is_phase_only or (system.depends_on_time and not node_terms(system.network)):
        is_heun = np.any(share < STATISTICAL_STEP)
        step = np.minimum(step, _pilot_step(runs) * (np.minimum(share * 2, 0.5) if is_heun else 0.5))
    return step


def _pilot_step(runs: Runs) -> Floats:
    """The mean of the first adaptive steps without noise, since the start says little of what grows."""
    size = runs.states.shape[1]
    pilot = attrs.evolve(
        runs,
        states=runs.states.copy(),
        samples=Samples(np.empty(0), len(runs.states), size, 0),
        times=np.empty(0),
        tolerance=_PILOT_TOLERANCE,
        has_fixed_steps=False,
        history=copy.deepcopy(runs.history),
        failures=dict(runs.failures),
        report=lambda _: None,
    )
    clocks = fresh_clocks(pilot)
    clocks[:, Clock.STEPS_LEFT] = _PILOT_STEPS
    step_explicitly(pilot, clocks)
    runs.failures.update(pilot.failures)
    taken = np.maximum(_PILOT_STEPS - clocks[:, Clock.STEPS_LEFT], 1)
    return np.where(
        clocks[:, Clock.TIME] > runs.start, (clocks[:, Clock.TIME] - runs.start) / taken, math.inf
    )


class Draws:
    """Standard normal numbers for each group of lanes in turn, a block of steps at a time."""

    def __init__(self, runs: Runs, clocks: Floats, most_steps: int) -> None:
        self._runs, self._lanes = runs, runs.lanes
        self._shape = (len(runs.system.extras.noisy), runs.system.layout.nodes)
        self.noise = Noise(by_lane=runs.lanes > 1 and len(set(runs.seeds)) > 1)
        self._most = max(
            1, min(most_steps, _MOST_DRAWS // math.prod(self._shape) // (4 if self.noise.by_lane else 1))
        )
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
    shorter = (
        "Pass integrator=Heun(step) with a shorter step"
        if noisy
        else "Leave integrator out, or shorten its step"
    )
    troubles = {
        f"may have passed over a pulse or a window of the model. {shorter}.": clocks[:, Clock.UNRESOLVED]
        > excused,
        "crossed jumps of the model, at each of which the error is far above the tolerance. Leave "
        "integrator out, "
        "or give it a step.": (clocks[:, Clock.JUMPS] > 0) & (step_was_chosen and not noisy),
        f"are too long for how fast the state came to change. {shorter}.": TOO_LONG_RATIO
        * clocks[:, Clock.SECOND_CHANGE]
        > clocks[:, Clock.FIRST_CHANGE] + 1e-20 * steps,
    }
    for trouble, affected in troubles.items():
        if (affected & finished).any():
            length = clocks[affected & finished, Clock.STEP].max()
            warnings.warn(f"Fixed steps of {length:.2g} s {trouble}", OscnetWarning, stacklevel=2)
            return
