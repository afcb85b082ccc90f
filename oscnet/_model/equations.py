"""A network's equations in plain NumPy: the definition that the compiled path must agree with."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from oscnet._support.values import Floats
from oscnet.couplings._base import pull, uses_difference_only
from oscnet.topologies._base import checked_edges

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from oscnet._model.network import Network

# A central difference of sixth order: good to about 1e-13 on a smooth coupling.
_NUDGE = 2.0**-8
_STENCIL = ((1, 3 / 4), (2, -3 / 20), (3, 1 / 60))


def normalisation(normalize: str, degree: np.ndarray) -> Floats:
    """1/dᵢ for each oscillator, given the count of edges into each."""
    divisor = {"degree": np.maximum(degree, 1), "size": len(degree), "none": 1}[normalize]
    return np.ones(len(degree)) / divisor


class Equations:
    """Velocity and Jacobian, with the edges listed once. Noise is no part of either."""

    def __init__(self, network: "Network") -> None:
        self.network = network
        self.edges = checked_edges(network.topology)
        degree = np.bincount(self.edges.target, minlength=network.size)
        self.gain = self.edges.weight * normalisation(network.normalize, degree)[self.edges.target]

    def velocity(self, phase: Floats, time: float | Floats = 0.0, heard: Floats | None = None) -> Floats:
        """dθ/dt for `phase[..., oscillator]`. Under delay, `heard[..., edge]` is each source's past phase."""
        source = phase[..., self.edges.source] if heard is None else heard
        pulls = self.gain * self._pull(source, phase[..., self.edges.target])
        velocity = self.network.omega + self._sum_by_target(pulls)
        if forcing := self.network.forcing:
            velocity += forcing.strength * np.sin(forcing.omega * time + forcing.phase - phase)
        return velocity

    def slopes(self, phase: Floats) -> tuple[Floats, Floats]:
        """For each edge, the derivative of its weighted pull by its source's phase, and by its target's."""
        source, target = phase[..., self.edges.source], phase[..., self.edges.target]
        if uses_difference_only(self.network.coupling):
            difference, zero = source - target, np.zeros_like(target)
            by_source = self.gain * _derivative(lambda nudge: self._pull(difference + nudge, zero))
            return by_source, -by_source
        return (
            self.gain * _derivative(lambda nudge: self._pull(source + nudge, target)),
            self.gain * _derivative(lambda nudge: self._pull(source, target + nudge)),
        )

    def jacobian(self, phase: Floats, time: float = 0.0) -> "csr_array":
        """∂θ̇ᵢ/∂θⱼ at one state."""
        from scipy import sparse

        by_source, by_target = self.slopes(phase)
        diagonal = self._sum_by_target(by_target) - self._drive_slope(phase, time)
        own = np.arange(len(phase))
        places = np.concatenate([self.edges.target, own]), np.concatenate([self.edges.source, own])
        return sparse.csr_array((np.concatenate([by_source, diagonal]), places), shape=(len(own), len(own)))

    def time_derivative(self, phase: Floats, time: float) -> Floats:
        """∂θ̇ᵢ/∂t at fixed phases, which only forcing makes other than zero."""
        return self._drive_slope(phase, time) * (self.network.forcing.omega if self.network.forcing else 0.0)

    def _drive_slope(self, phase: Floats, time: float) -> Floats:
        if forcing := self.network.forcing:
            return forcing.strength * np.cos(forcing.omega * time + forcing.phase - phase)
        return np.zeros_like(phase)

    def _pull(self, source: Floats, target: Floats) -> Floats:
        return pull(self.network.coupling, source, target, self.edges)

    def _sum_by_target(self, values: Floats) -> Floats:
        size, batch = self.network.size, values.shape[:-1]
        count = int(np.prod(batch))
        bins = (size * np.arange(count)[:, None] + self.edges.target).ravel() if batch else self.edges.target
        return np.bincount(bins, values.ravel(), count * size).astype(float, copy=False).reshape(*batch, size)


def _derivative(nudged: Callable[[float], Floats]) -> Floats:
    differences = (weight * (nudged(step * _NUDGE) - nudged(-step * _NUDGE)) for step, weight in _STENCIL)
    return sum(differences, np.zeros(())) / _NUDGE
