"""How long a fixed step may be."""

import math
from typing import Any

import numpy as np

from oscnet._compile import probing
from oscnet._compile.delays import Taps
from oscnet._compile.scales import Scales
from oscnet._kernels.lanes import Clock
from oscnet._support.values import Floats
from oscnet.integrators._dormand_prince import step_explicitly
from oscnet.integrators._driving import fresh_clocks
from oscnet.integrators._release_1_step import release_1_bounds, release_1_shortest_delay
from oscnet.integrators._runs import Runs

_BIAS = 1 / 64  # the greatest relative error of an average at the default step under noise
_STEP_AT_JUMPS = 0.05  # in radians: a jump is met with an error of first order
_PILOT_STEPS, _PILOT_TOLERANCE = 300, 1e-5  # chosen: some tens of cycles, followed closely
_SHARE_OF_PILOT = {2: 0.15, 4: 0.5}  # by order: the step that follows what a pilot's mean step does


def longest_step(
    runs: Runs, taps: Taps | None, order: int, given: float | None, error_constant: float
) -> Any:
    """One length, or one for each run."""
    is_noisy, pilot_share = bool(runs.system.extras.noisy), _SHARE_OF_PILOT[order]
    if is_noisy and given is None and runs.statistical_step:  # this step may be longer than a delay
        step = statistical_step(runs.scales, runs.largest_noise, order)
        return _within_model_limits(runs, step, pilot_share)
    shortest: Any = math.inf
    if taps:
        delay = release_1_shortest_delay(runs) if is_noisy else taps.shortest
        shortest = np.where(delay > 0, delay, math.inf)
    if given:
        return np.minimum(given, shortest)
    of_release_1 = release_1_bounds(runs) if is_noisy else None
    # The time may change a rate that the state does not.
    rate = np.maximum(runs.scales.lipschitz, runs.scales.detuning * runs.system.depends_on_time)
    rate, frequency = of_release_1 or (rate, runs.fastest_frequency)
    # The error of a step is about constant · rate · step · (frequency · step)^order.
    with np.errstate(divide="ignore", invalid="ignore"):
        radians = np.fmin(
            1.0, np.divide(runs.tolerance * frequency, error_constant * rate) ** (1 / (order + 1))
        )
        step = np.where(rate > 0, radians * _inverse(frequency), math.inf)
    if not of_release_1:
        step = _within_model_limits(runs, step, np.minimum(pilot_share, 2 * radians))
    return np.minimum(step, shortest)


def statistical_step(scales: Scales, noise: Any, order: int) -> Any:
    """The step at which three relative errors add up to _BIAS, for the stiffest and fastest term.

    A mode that decays at the rate λ has its variance off by (λh)²/4 under Heun's method, and by (λh)²/12
    under RK4. A term that oscillates at ν is summed with an error of (νh)²/12 or less. A harmonic m loses
    its phase at the rate m²D, which counts as a λ.
    """
    decay = np.hypot(2 * scales.lipschitz, scales.harmonic**2 * noise)
    return _inverse(np.sqrt((decay**2 / (4 if order == 2 else 12) + scales.detuning**2 / 12) / _BIAS))


def _inverse(frequency: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.divide(1.0, frequency)


def _within_model_limits(runs: Runs, step: Any, pilot_share: Any) -> Any:
    system, radian = runs.system, _inverse(runs.fastest_frequency)
    if system.traced is None:
        roughness = system.roughness(runs.states[0])
        limit = probing.MOVEMENT / 2 * radian if roughness.in_phase else math.inf
        step = np.minimum(step, min(limit, roughness.time_step / 2))
    elif system.has_jumps:
        step = np.minimum(step, _STEP_AT_JUMPS * radian)
    return step if system.layout.is_phase_only else np.minimum(step, pilot_share * _pilot_step(runs))


def _pilot_step(runs: Runs) -> Floats:
    """The mean of the first adaptive steps without noise, since the start says little of what grows."""
    pilot = runs.pilot(np.empty(0), tolerance=_PILOT_TOLERANCE, has_fixed_steps=False)
    clocks = fresh_clocks(pilot)
    clocks[:, Clock.STEPS_LEFT] = _PILOT_STEPS
    step_explicitly(pilot, clocks)
    runs.failures.update(pilot.failures)
    taken = np.maximum(_PILOT_STEPS - clocks[:, Clock.STEPS_LEFT], 1)
    covered = clocks[:, Clock.TIME] - runs.start
    return np.where(covered > 0, covered / taken, math.inf)
