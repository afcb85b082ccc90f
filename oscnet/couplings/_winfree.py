"""Winfree's coupling: a pulse from the source, times the target's sensitivity."""

import math

import attrs
import numpy as np

from oscnet._support.values import Floats, OneOrMany, checked, whole
from oscnet.couplings._base import Coupling, per_edge
from oscnet.topologies import Edges


@attrs.frozen
class Winfree(Coupling):
    """−strength · P(θ_source) · sin(θ_target), where P ∝ (1 + cos θ)^sharpness has mean 1."""

    strength: OneOrMany = per_edge("strength", default=1.0)
    sharpness: int = checked(whole, "sharpness", default=1)

    def influence(self, source: Floats, target: Floats, edges: Edges) -> Floats:
        peak = 4**self.sharpness / math.comb(2 * self.sharpness, self.sharpness)
        pulse = peak * ((1 + np.cos(source)) / 2) ** self.sharpness
        return -self.strength * pulse * np.sin(target)
