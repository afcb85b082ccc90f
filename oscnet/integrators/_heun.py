"""Heun's method, for networks with noise."""

from typing import ClassVar

import attrs

from oscnet._kernels.runge_kutta import Tableau
from oscnet.integrators._base import Native, optional_step
from oscnet.integrators._fixed_steps import advance_in_fixed_steps
from oscnet.integrators._runs import Runs

# The past is kept as straight lines, since a noisy path has no curvature to speak of.
TABLEAU = Tableau(matrix=((1,),), weights=(1 / 2, 1 / 2), dense=((1 / 2, 1 / 2),), order=2)
_ERROR_CONSTANT = 1 / 6  # the first term of exp(λh) that the method lacks


@attrs.frozen
class Heun(Native):
    """Heun's method, with a fixed step: the choice under noise.

    Averages converge with order 2, and single noisy paths with order 1.

    Parameters
    ----------
    step : float, optional
        The longest step, in seconds. By default it follows from the tolerance if one is given. With none,
        a noisy run takes a step that is fit for statistics.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.integrators import Heun
    >>> from oscnet.topologies import Ring
    >>> Network(Ring(9), Kuramoto(), noise=0.1).simulate(5, integrator=Heun(0.01)).attrs["integrator"]
    'heun'
    """

    handles_delay: ClassVar[bool] = True
    handles_noise: ClassVar[bool] = True
    history_degree: ClassVar[int] = 1
    order: ClassVar[int] = 2

    step: float | None = optional_step("step")

    def advance(self, runs: Runs) -> None:
        """Take the runs to their end. This is for oscnet's own use."""
        advance_in_fixed_steps(runs, TABLEAU, self.step, _ERROR_CONSTANT)
