"""Oscillators with mass: the swing equation of power grids, and the driven pendulum."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from oscnet._support.labels import per_oscillator
from oscnet._support.values import OneOrMany, not_negative, one_or_many
from oscnet.dynamics._base import Dynamics


def _above_zero(value: Any, name: str) -> OneOrMany:
    converted = one_or_many(value, name)
    if np.min(converted) <= 0:
        raise ValueError(f"{name} must be positive, not {np.min(converted):g}. For none, leave dynamics out.")
    return converted


@attrs.frozen
class Inertia(Dynamics):
    """A phase with mass: ``mass · θ̈ = ω + drive − damping · θ̇``.

    The variable `velocity` is θ̇, and starts at 0. Here ω is a torque, or the power that a machine feeds
    in. The network's noise is a torque too.

    Parameters
    ----------
    mass : float or array of shape (n,), default 1
        In seconds, if ω is in rad/s.
    damping : float or array of shape (n,), default 1
        Without a unit.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.dynamics import Inertia
    >>> from oscnet.topologies import Ring
    >>> grid = Network(Ring(6), Kuramoto(2), omega=0.3, dynamics=Inertia(damping=0.5))
    >>> round(grid.simulate(3, seed=0).velocity[-1].mean().item(), 5)  # (ω/damping)(1 − exp(−1.5))
    0.46612
    """

    variables: ClassVar[Mapping[str, float]] = {"velocity": 0.0}

    mass: OneOrMany = per_oscillator(_above_zero, "mass", default=1.0)
    damping: OneOrMany = per_oscillator(not_negative, "damping", default=1.0)

    def rates(self, state: Any, omega: Any, drive: Any, time: Any) -> Mapping[str, Any]:
        """Give θ̇ and θ̈."""
        acceleration = (omega + drive - self.damping * state.velocity) * (1 / self.mass)
        return {"phase": state.velocity, "velocity": acceleration}

    def noise_gains(self) -> Mapping[str, Any]:
        """Put the noise on the velocity, as a torque."""
        return {"velocity": 1 / self.mass}
