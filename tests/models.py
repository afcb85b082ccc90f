"""Couplings as users write them, and the equations as a plain double loop."""

import math

import attrs
import numpy as np
from scipy.integrate import solve_ivp

from oscnet import Network
from oscnet.couplings import Coupling, Millipede, StateCoupling
from oscnet.topologies import Chain

PAPER = Network(Chain(28), Millipede(0.679 * math.pi, 0.260 * math.pi), omega=2 * math.pi / 0.76)


@attrs.frozen
class TwoLegsPerSegment(Coupling):
    within: float
    between: float
    lag: float

    def interaction(self, difference, edges):
        same_segment = edges.source // 2 == edges.target // 2
        return np.where(same_segment, self.within, self.between) * np.sin(difference - self.lag)


@attrs.frozen
class Formula(Coupling):
    function: object

    def interaction(self, difference, edges):
        return self.function(difference, edges)


@attrs.frozen
class Hebbian(StateCoupling):
    rate: float
    variables = {"gain": 1.0}

    def output(self, source, target, edges, time):
        return edges.gain * np.sin(source.phase - target.phase)

    def rates(self, source, target, edges, time):
        return {"gain": self.rate * (np.cos(source.phase - target.phase) - edges.gain)}


def loop_velocity(links, pull, omega, phase, normalize="degree"):
    """`links[source, target]` is (weight, offset). `pull` takes both phases, both ends and the offset."""
    size, velocity = len(phase), []
    for i in range(size):
        total, degree = 0.0, 0
        for j in range(size):
            if (j, i) in links:
                weight, offset = links[j, i]
                total += weight * pull(phase[j], phase[i], j, i, offset)
                degree += 1
        velocity.append(omega[i] + total / {"degree": max(degree, 1), "size": size, "none": 1}[normalize])
    return velocity


def solve(velocity, start, duration):
    return solve_ivp(velocity, (0, duration), start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
