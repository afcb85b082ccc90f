"""A periodic drive from outside the network."""

from typing import Any

import attrs
import numpy as np

from oscnet._support.labels import per_oscillator
from oscnet._support.values import OneOrMany, checked, number, one_or_many


@attrs.frozen
class Forcing:
    """A rhythm from outside, which adds ``strength · sin(omega · t + phase − θᵢ)`` to each drive.

    Parameters
    ----------
    strength : float or array of shape (n,)
        In rad/s.
    omega : float
        The rhythm's frequency, in rad/s. Under a schedule, its integral takes the place of omega · t.
    phase : float or array of shape (n,), default 0
        The rhythm's phase at time 0, in radians.

    Examples
    --------
    >>> from oscnet import Forcing, Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> follower = Network(Chain(1), Kuramoto(), omega=2, forcing=Forcing(strength=1, omega=2.5))
    >>> round(2.5 * 40 - follower.simulate(40, initial_phase=0).phase[-1].item(), 4)  # asin(0.5)
    0.5236
    """

    strength: OneOrMany = per_oscillator(one_or_many, "The forcing's strength")
    omega: float = checked(number, "The forcing's omega")
    phase: OneOrMany = per_oscillator(one_or_many, "The forcing's phase", default=0.0)

    def drive(self, state: Any, time: Any) -> Any:
        """Give what the rhythm adds to each oscillator's drive.

        Parameters
        ----------
        state : object
            Has the oscillators' `phase` as an attribute.
        time : float
            In seconds.

        Returns
        -------
        array
            In rad/s.
        """
        return self.strength * np.sin(self.omega * time + self.phase - state.phase)
