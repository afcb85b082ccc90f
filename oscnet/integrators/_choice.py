"""Which integrator runs a problem."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from oscnet._plugins import registry
from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator
from oscnet.integrators._dormand_prince import DormandPrince, adaptive_samples, stable_step
from oscnet.integrators._heun import Heun
from oscnet.integrators._problem import Problem
from oscnet.integrators._rosenbrock import implicit_samples

_STEPS_TO_SETTLE = 150
_WIDEST_BAND = 64


@attrs.define
class _ImplicitWhileItPays(Integrator):
    """Rosenbrock for some attempts. If the network has not settled by then, Dormand–Prince does the rest."""

    attempts: int
    switched: bool = False

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        time, phase = yield from implicit_samples(problem, None, self.attempts)
        if time < problem.times[-1]:
            self.switched = True
            yield from adaptive_samples(problem, phase, problem.times[problem.times > time] - time, None)


def integrator_for(problem: Problem) -> Integrator:
    """The one that was asked for, if it can solve the problem; otherwise the default."""
    network, asked = problem._network, problem._settings.integrator
    noisy, delayed = np.any(network.noise), np.any(network.delay)
    problem._require_resolvable()
    if asked is None:
        attempts = 0 if noisy or delayed else _affordable_implicit_steps(problem)
        return Heun() if noisy else _ImplicitWhileItPays(attempts) if attempts else DormandPrince()
    if noisy and not asked.handles_noise:
        raise ValueError(
            f"{type(asked).__name__} cannot integrate noise. Leave integrator out, or use 'heun'."
        )
    if delayed and not asked._handles_delay:
        raise ValueError(
            f"{type(asked).__name__} cannot integrate delay. Leave integrator out, or use 'rk4'."
        )
    return asked


def name_of(integrator: Integrator) -> str:
    """What ran, once it has."""
    if isinstance(integrator, _ImplicitWhileItPays):
        return "rosenbrock, then dormand_prince" if integrator.switched else "rosenbrock"
    return registry.name_of("integrator", type(integrator))


def _affordable_implicit_steps(problem: Problem) -> int:
    """As many as cost half of what the explicit method needs at best; 0 if those could not be enough."""
    if not (problem._compiled and len(problem.times) and problem._may_lock):
        return 0
    layout = problem._layout
    budget = 0.5 * problem.times[-1] / stable_step(problem)
    # An implicit step costs about 3 + band²/16 explicit ones, and every sample takes one.
    spare_cost = budget / (_STEPS_TO_SETTLE + len(problem.times)) - 3
    if spare_cost <= 0 or not layout.has_band_within(min(_WIDEST_BAND, 4 * math.sqrt(spare_cost))):
        return 0
    return int(budget / (3 + layout.band_order[0] ** 2 / 16))
