"""Winfree's coupling: a pulse from the source, times the target's sensitivity."""

import math

import attrs
import numpy as np

from oscnet._support.values import Floats, OneOrMany, checked, whole
from oscnet.couplings._base import Coupling, per_edge
from oscnet.topologies import Edges


@attrs.frozen
class Winfree(Coupling):
    """A pulse from the source, times the target's sensitivity to it.

    An edge adds ``−strength · P(θ_source) · sin(θ_target)``, where P ∝ (1 + cos θ)^sharpness has mean 1
    over a cycle.

    Parameters
    ----------
    strength : float or array of shape (n_edges,), default 1
        In rad/s.
    sharpness : int, default 1
        A higher power makes a narrower pulse.

    Examples
    --------
    A strong pulse stops the oscillators, where ω = strength · (1 + cos θ) sin θ:

    >>> import numpy as np
    >>> from oscnet import Network
    >>> from oscnet.couplings import Winfree
    >>> from oscnet.topologies import AllToAll
    >>> rest = Network(AllToAll(3), Winfree(2), omega=1).simulate(20, initial_phase=0).phase[-1, 0].item()
    >>> round(float(2 * (1 + np.cos(rest)) * np.sin(rest)), 4)
    1.0
    """

    strength: OneOrMany = per_edge("strength", default=1.0)
    sharpness: int = checked(whole, "sharpness", default=1)

    def influence(self, source: Floats, target: Floats, edges: Edges) -> Floats:
        peak = 4**self.sharpness / math.comb(2 * self.sharpness, self.sharpness)
        pulse = peak * ((1 + np.cos(source)) / 2) ** self.sharpness
        return -self.strength * pulse * np.sin(target)
