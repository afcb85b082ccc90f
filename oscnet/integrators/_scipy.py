"""SciPy's solvers, as an independent check or for very tight tolerances."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from oscnet._support.errors import IntegrationError, suggest
from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator, optional_step
from oscnet.integrators._dormand_prince import stable_step
from oscnet.integrators._problem import Problem

_ORDERS = {"RK23": 3, "RK45": 5, "DOP853": 8, "Radau": 5, "BDF": None, "LSODA": None}
_IMPLICIT = ("Radau", "BDF", "LSODA")


@attrs.frozen
class SolveIvp(Integrator):
    """`scipy.integrate.solve_ivp`. The default `max_step` is too short to hide an instability."""

    method: str = "DOP853"
    max_step: float | None = optional_step("max_step")

    def __attrs_post_init__(self) -> None:
        if self.method not in _ORDERS:
            raise ValueError(f"solve_ivp has no method {self.method!r}. {suggest(str(self.method), _ORDERS)}")

    @property
    def order(self) -> int | None:
        return _ORDERS[self.method]

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        from scipy.integrate import solve_ivp

        def velocity(time: float, phase: Floats) -> Floats:
            slope = problem.velocity(time, phase)
            if not np.isfinite(slope).all():
                raise IntegrationError(problem._stalled(time))
            return slope

        # Phases grow without bound, so the relative tolerance is the least that SciPy accepts.
        options: dict[str, Any] = {"atol": problem.tolerance, "rtol": 100 * np.finfo(float).eps}
        options["max_step"] = self.max_step or stable_step(problem)
        if self.method in _IMPLICIT:
            dense = self.method == "LSODA"
            options["jac"] = (
                (lambda *state: problem.jacobian(*state).toarray()) if dense else problem.jacobian
            )
        start, phase = 0.0, problem.initial_phase
        for first in range(0, len(problem.times), problem._rows_per_block):
            times = problem.times[first : first + problem._rows_per_block]
            solution = solve_ivp(velocity, (start, times[-1]), phase, self.method, times, **options)
            if not solution.success:
                raise IntegrationError(f"solve_ivp failed: {solution.message} Try the default integrator.")
            start, phase = times[-1], solution.y[:, -1]
            yield solution.y.T
