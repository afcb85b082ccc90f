"""SciPy's solvers, as an independent check or for very tight tolerances."""

from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

from oscnet._support.errors import IntegrationError, suggest
from oscnet._support.values import Floats
from oscnet.integrators._base import Integrator, optional_step
from oscnet.integrators._problem import Problem, stalled

_ORDERS = {"RK23": 3, "RK45": 5, "DOP853": 8, "Radau": 5, "BDF": None, "LSODA": None}
_IMPLICIT = ("Radau", "BDF", "LSODA")
_SHORTEST_RETRY = 1e-8  # of the first step that was too long; switches that coincide are never resolved


@attrs.frozen
class SolveIvp(Integrator):
    """One of the methods of `scipy.integrate.solve_ivp`, as an independent check.

    Parameters
    ----------
    method : {"RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA"}, default "DOP853"
        SciPy's name for it.
    max_step : float, optional
        The longest step, in seconds. The default is too short to hide an instability.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.integrators import SolveIvp
    >>> from oscnet.topologies import Ring
    >>> Network(Ring(9), Kuramoto()).simulate(5, integrator=SolveIvp("LSODA")).attrs["integrator"]
    'scipy'
    """

    handles_pulses: ClassVar[bool] = True

    method: str = "DOP853"
    max_step: float | None = optional_step("max_step")

    def __attrs_post_init__(self) -> None:
        if self.method not in _ORDERS:
            raise ValueError(f"solve_ivp has no method {self.method!r}. {suggest(str(self.method), _ORDERS)}")

    @property
    def order(self) -> int | None:
        """The power of the step with which the error falls, if that is fixed."""
        return _ORDERS[self.method]

    def _solver(self, problem: Problem, time: float, state: Floats, first_step: float | None) -> Any:
        import scipy.integrate

        def velocity(time: float, state: Floats) -> Floats:
            slope = problem.velocity(time, state)
            if not np.isfinite(slope).all():
                raise stalled(problem, time, state)
            return slope

        # Phases grow without bound, so the relative tolerance is the least that SciPy accepts.
        options: dict[str, Any] = {"atol": problem.tolerance, "rtol": 100 * np.finfo(float).eps}
        options |= {"max_step": self.max_step or problem.max_step, "first_step": first_step}
        if self.method in _IMPLICIT:
            dense = self.method == "LSODA"
            options["jac"] = (
                (lambda *point: problem.jacobian(*point).toarray()) if dense else problem.jacobian
            )
        return getattr(scipy.integrate, self.method)(velocity, time, state, problem.times[-1], **options)

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        """Solve a problem, and yield the states at its times."""
        solver, times, least = self._solver(problem, 0.0, problem.initial_phase, None), problem.times, 0.0
        while len(times):
            time, state = solver.t, solver.y.copy()
            message = solver.step()
            if solver.status == "failed":
                raise IntegrationError(f"solve_ivp failed: {message} {stalled(problem, time, state)}")
            step, resolved = solver.t - time, problem.resolves(time, state, solver.t, solver.y)
            if not resolved and step > least:
                solver, least = self._solver(problem, time, state, step / 2), least or step * _SHORTEST_RETRY
                continue
            due, times = np.split(times, [np.searchsorted(times, solver.t, side="right")])
            if len(due):
                yield solver.dense_output()(due).T
