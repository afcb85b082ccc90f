"""Heun's method, for networks with noise."""

from collections.abc import Iterator
from typing import ClassVar

import attrs

from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator, optional_step
from oscnet.integrators._explicit import fixed_steps, make_tableau, step_for_tolerance
from oscnet.integrators._problem import Problem

# The past is kept as straight lines, since a noisy path has no curvature to speak of.
_TABLEAU = make_tableau(rows=[[1]], weights=[1 / 2, 1 / 2], dense=[[1 / 2, 1 / 2]])


@attrs.frozen
class Heun(Integrator):
    """Fixed steps of at most `step`, which by default follows from the tolerance.

    Under noise, averages converge with order 2 and single paths with order 1.
    """

    _handles_delay: ClassVar[bool] = True
    handles_noise: ClassVar[bool] = True
    order: ClassVar[int] = 2

    step: float | None = optional_step("step")

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        return fixed_steps(problem, _TABLEAU, self.step or step_for_tolerance(problem, self.order, 1 / 6))
