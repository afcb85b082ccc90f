"""Which integrator runs a problem."""

import math

import numpy as np

from oscnet.couplings._base import uses_difference_only
from oscnet.integrators._base import Integrator
from oscnet.integrators._dormand_prince import DormandPrince
from oscnet.integrators._heun import Heun
from oscnet.integrators._problem import Problem
from oscnet.integrators._rosenbrock import Rosenbrock

_STEPS_TO_SETTLE = 150


def integrator_for(problem: Problem) -> Integrator:
    """The one that was asked for, if it can solve the problem; otherwise the default."""
    network, asked = problem._network, problem._settings.integrator
    noisy, delayed = np.any(network.noise), np.any(network.delay)
    if asked is None:
        return Heun() if noisy else Rosenbrock() if not delayed and _is_stiff(problem) else DormandPrince()
    if noisy and not asked.handles_noise:
        raise ValueError(
            f"{type(asked).__name__} cannot integrate noise. Leave integrator out, or use 'heun'."
        )
    if delayed and not asked._handles_delay:
        raise ValueError(
            f"{type(asked).__name__} cannot integrate delay. Leave integrator out, or use 'rk4'."
        )
    return asked


def _is_stiff(problem: Problem) -> bool:
    """Whether the network may lock, and implicit steps would then cost less than the many explicit ones."""
    network = problem._network
    if not problem._compiled or network.forcing or not uses_difference_only(network.coupling):
        return False
    if not len(problem.times) or problem._detuning > 2 * problem._rate:
        return False
    explicit_steps = problem.times[-1] * problem._rate
    # An implicit step costs about 2 + band²/16 explicit ones, and every sample takes one.
    affordable_cost = explicit_steps / (_STEPS_TO_SETTLE + len(problem.times))
    return affordable_cost > 2 and problem._layout.has_band_within(
        min(64, 4 * math.sqrt(affordable_cost - 2))
    )
