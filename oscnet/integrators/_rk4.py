"""The classical Runge–Kutta method."""

from collections.abc import Iterator
from typing import ClassVar

import attrs

from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator, optional_step
from oscnet.integrators._explicit import fixed_steps, make_tableau, step_for_tolerance
from oscnet.integrators._problem import Problem

_TABLEAU = make_tableau(
    rows=[[1 / 2], [0, 1 / 2], [0, 0, 1]],
    weights=[1 / 6, 1 / 3, 1 / 3, 1 / 6],
    dense=[[1, 0, 0, 0], [-3 / 2, 1, 1, -1 / 2], [2 / 3, -2 / 3, -2 / 3, 2 / 3]],
)


@attrs.frozen
class RK4(Integrator):
    """Fixed steps of at most `step`, which by default follows from the tolerance. No error is estimated."""

    _handles_delay: ClassVar[bool] = True
    order: ClassVar[int] = 4

    step: float | None = optional_step("step")

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        return fixed_steps(problem, _TABLEAU, self.step or step_for_tolerance(problem, self.order, 1 / 20))
