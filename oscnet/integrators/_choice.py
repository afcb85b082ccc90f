"""Which integrator runs a model, and having it advance some runs."""

import math
from typing import ClassVar

import attrs
import numpy as np

from oscnet._compile.layout import Band
from oscnet._compile.system import System
from oscnet._kernels.lanes import Clock, Status
from oscnet._plugins import registry
from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator, Native, is_native
from oscnet.integrators._dormand_prince import DormandPrince, step_explicitly
from oscnet.integrators._driving import fresh_clocks
from oscnet.integrators._heun import Heun
from oscnet.integrators._problem import solve_with
from oscnet.integrators._rk4 import RK4
from oscnet.integrators._rosenbrock import WIDEST_BAND, Rosenbrock, band_for, step_implicitly
from oscnet.integrators._runs import Runs

_LARGEST_IN_LANES, _MOST_WORK_IN_LANES = 1024, 12_000  # so that sixteen runs stay in a core's cache
_STEPS_TO_SETTLE = 150  # implicit ones, as the paper's chain takes at the default tolerance
# An implicit step costs about this many explicit ones. A single run's cannot use SIMD.
_IMPLICIT_COST_ALONE, _IMPLICIT_COST_IN_LANES = 3.0, 0.25
_COST_OF_BAND = 1 / 16  # and this many more, times the square of the band's width


@attrs.frozen
class _Adaptive(Native):
    """Rosenbrock while that may pay. If the network has not settled by then, Dormand–Prince does the rest."""

    handles_delay: ClassVar[bool] = True

    def advance(self, runs: Runs) -> None:
        clocks, (attempts, band) = fresh_clocks(runs), _affordable_implicit_steps(runs)
        going = clocks[:, Clock.STATUS] == Status.RUNNING
        runs.system.warn_of_narrow_pulse(runs.states[0])
        if band:
            clocks[:, Clock.STEPS_LEFT] = attempts
            clocks[going & (attempts == 0), Clock.STATUS] = Status.GAVE_WAY
            step_implicitly(runs, clocks, band)
            runs.methods.append("rosenbrock")
            going = clocks[:, Clock.STATUS] == Status.GAVE_WAY
            clocks[going, Clock.STATUS], clocks[:, Clock.STEPS_LEFT] = Status.RUNNING, math.inf
        if going.any():
            step_explicitly(runs, clocks)
            runs.methods.append("dormand_prince")


def _affordable_implicit_steps(runs: Runs) -> tuple[Floats, Band | None]:
    """As many as cost half of what the explicit method needs at best; 0 if those could not be enough."""
    scales, none = runs.scales, (np.zeros(len(runs.states)), None)
    if not scales.turns_freely or runs.system.has_switches or runs.history:
        return none
    budget = runs.by_run(scales.may_lock * 0.5 * runs.duration / runs.stable_step)
    cost = _IMPLICIT_COST_IN_LANES if runs.lanes > 1 else _IMPLICIT_COST_ALONE
    spare_cost = budget / (_STEPS_TO_SETTLE + len(runs.times)) - cost  # every sample takes a step
    if not spare_cost.max() > 0:
        return none
    band = band_for(runs, min(WIDEST_BAND, math.sqrt(spare_cost.max() / _COST_OF_BAND)))
    if band is None:
        return none
    band_cost = _COST_OF_BAND * band.width**2
    return np.where(spare_cost >= band_cost, np.floor(budget / (cost + band_cost)), 0), band


@attrs.frozen
class _NoisyRK4(RK4):
    """Each Wiener increment holds through its step. Heun's method would pump up a free oscillation."""

    handles_noise: ClassVar[bool] = True


def integrator_for(asked: Integrator | None, noisy: bool, delayed: bool, phase_only: bool) -> Integrator:
    """The one that was asked for, if it can solve the problem; otherwise the default."""
    if asked is None:
        return (Heun() if phase_only else _NoisyRK4()) if noisy else _Adaptive()
    for needed, handled, what, other in (
        (noisy, asked.handles_noise, "noise", "heun"),
        (delayed, asked.handles_delay, "delay", "rk4"),
    ):
        if needed and not handled:
            raise ValueError(
                f"{type(asked).__name__} cannot integrate {what}. Leave integrator out, or use {other!r}."
            )
    return asked


def suits_lanes(integrator: Integrator, system: System) -> bool:
    """Whether runs gain by going side by side. A larger network fills SIMD registers by itself."""
    if not is_native(integrator) or system.path != "compiled" or system.layout.size > _LARGEST_IN_LANES:
        return False
    if isinstance(integrator, Rosenbrock) and (system.depends_on_time or not system.band(WIDEST_BAND)):
        return False
    return system.work <= _MOST_WORK_IN_LANES


def advance(integrator: Integrator, runs: Runs) -> None:
    runs.has_fixed_steps = isinstance(integrator, Heun | RK4)
    runs.refuse_the_unresolvable()
    if len(runs.failures) == len(runs.states):
        return
    if isinstance(integrator, Native) and is_native(integrator):
        integrator.advance(runs)
    else:
        solve_with(integrator.integrate, type(integrator).__name__, runs, not integrator.handles_pulses)


def name_of(integrator: Integrator, methods: list[str]) -> str:
    """What ran, once it has."""
    if isinstance(integrator, _Adaptive) and methods:
        return ", then ".join(dict.fromkeys(methods))
    stand_ins: dict[type, type] = {_Adaptive: DormandPrince, _NoisyRK4: RK4}
    return registry.name_of("integrator", stand_ins.get(type(integrator), type(integrator)))
