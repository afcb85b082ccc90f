"""A sudden push on the phases."""

import attrs

from oscnet._support.labels import per_oscillator
from oscnet._support.values import OneOrMany, checked, number, one_or_many


@attrs.frozen
class Kick:
    """A sudden change of the phases. A sample at its time shows the state after it.

    Parameters
    ----------
    time : float
        On the run's clock, in seconds.
    by : float or array of shape (n,)
        What is added to the phases, in radians.

    Examples
    --------
    >>> from oscnet import Kick, Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> run = Network(Chain(2), Kuramoto()).simulate(20, initial_phase=0, kicks=[Kick(5, by=[1, 0])])
    >>> run.phase.sel(time=[5, 20]).values.round(6)
    array([[1. , 0. ],
           [0.5, 0.5]])
    """

    time: float = checked(number, "A kick's time")
    by: OneOrMany = per_oscillator(one_or_many, "A kick's by")
