"""The normal form of an oscillation that is born in a Hopf bifurcation."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs

from oscnet._support.labels import per_oscillator
from oscnet._support.values import OneOrMany, one_or_many
from oscnet.dynamics._base import Dynamics


@attrs.frozen
class StuartLandau(Dynamics):
    """An oscillator with amplitude: ``ż = (growth + iω − (1 + i · shear)|z|²) z + drive``.

    The variable `amplitude` is the length of z, and starts at 1; the phase is its angle. It is solved in
    the plane, so z may pass through 0. Couple it with `Diffusive`: a real drive pushes along the real axis.
    The network's noise acts on each part of z.

    Parameters
    ----------
    growth : float or array of shape (n,), default 1
        In 1/s. Above 0, the amplitude settles at its square root; below, the oscillation dies.
    shear : float or array of shape (n,), default 0
        How much a larger amplitude slows the oscillation.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Diffusive
    >>> from oscnet.dynamics import StuartLandau
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Diffusive(1), omega=[0.6, -0.6], dynamics=StuartLandau())
    >>> (pair.simulate(50, initial_phase=0).amplitude[-1].values ** 2).round(4)
    array([0.8, 0.8])
    """

    variables: ClassVar[Mapping[str, float]] = {"amplitude": 1.0}
    in_plane: ClassVar[bool] = True

    growth: OneOrMany = per_oscillator(one_or_many, "growth", default=1.0)
    shear: OneOrMany = per_oscillator(one_or_many, "shear", default=0.0)

    def rates(self, state: Any, omega: Any, drive: Any, time: Any) -> Mapping[str, Any]:
        """Give ż."""
        squared = state.x**2 + state.y**2
        return {"z": (self.growth - squared + 1j * (omega - self.shear * squared)) * state.z + drive}
