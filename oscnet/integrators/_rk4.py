"""The classical Runge–Kutta method."""

from typing import ClassVar

import attrs

from oscnet._kernels.runge_kutta import Tableau
from oscnet.integrators._base import Native, optional_step
from oscnet.integrators._fixed_steps import advance_in_fixed_steps
from oscnet.integrators._runs import Runs

TABLEAU = Tableau(
    matrix=((1 / 2,), (0, 1 / 2), (0, 0, 1)),
    weights=(1 / 6, 1 / 3, 1 / 3, 1 / 6),
    dense=((1, 0, 0, 0), (-3 / 2, 1, 1, -1 / 2), (2 / 3, -2 / 3, -2 / 3, 2 / 3)),
    order=4,
)
_ERROR_CONSTANT = 1 / 20  # six times that for a linear equation, to allow for the coupling's curvature


@attrs.frozen
class RK4(Native):
    """The classical Runge–Kutta method of order 4, with a fixed step. No error is estimated.

    Parameters
    ----------
    step : float, optional
        The longest step, in seconds. By default it follows from the tolerance.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.integrators import RK4
    >>> from oscnet.topologies import Ring
    >>> Network(Ring(9), Kuramoto()).simulate(5, integrator=RK4(0.01)).attrs["integrator"]
    'rk4'
    """

    handles_delay: ClassVar[bool] = True
    order: ClassVar[int] = 4

    step: float | None = optional_step("step")

    def advance(self, runs: Runs) -> None:
        """Take the runs to their end. This is for oscnet's own use."""
        advance_in_fixed_steps(runs, TABLEAU, self.step, _ERROR_CONSTANT)
