"""A network seen from the turning frame in which its locked states stand still."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from oscnet._compile.system import System
from oscnet._model.network import Network
from oscnet._support.values import Floats
from oscnet.analysis._dynamics.damped_solver import damped_solver
from oscnet.couplings._base import pull, uses_difference_only
from oscnet.topologies._base import checked_edges

_PROBES = (0.4, 1.7, 3.0, -1.1, -2.3)  # differences that no low harmonic vanishes on all at once


def require_deterministic(network: Network) -> None:
    """Refuse a network whose future is not fixed by its present phases."""
    if not isinstance(network, Network):
        raise TypeError(f"Expected a Network, not {network!r:.60}.")
    for name in ("delay", "noise"):
        if np.any(getattr(network, name)):
            raise ValueError(
                f"Locked states, stability and Lyapunov exponents are not computed under {name}. "
                f"Pass network.replace({name}=0) to study the network without it."
            )
    for name in ("dynamics", "layers", "schedule"):
        if getattr(network, name):
            raise ValueError(
                f"Locked states, stability and Lyapunov exponents are not computed with {name}. "
                f"Pass network.replace({name}=None) to study the network without."
            )


def require_lockable(network: Network) -> None:
    """Refuse a network for which a locked state has no meaning."""
    require_deterministic(network)
    if not uses_difference_only(network.coupling):
        raise ValueError(
            f"{type(network.coupling).__name__} depends on both phases, not only on their difference, "
            "so it has no locked states. Use Lyapunov for its stability."
        )


class Frame:
    """The equations of a network, with each connected part's common rotation taken out.

    A part that the forcing reaches turns with the drive. Any other is `free`: it finds its own frequency,
    and turning it as a whole changes nothing. Rates are in units of `scale`, the greatest pull within the
    part, so that no tolerance depends on the unit of time.
    """

    def __init__(self, network: Network) -> None:
        require_lockable(network)
        self.original = network
        edges, size, forcing = checked_edges(network.topology), network.size, network.forcing
        links = sparse.csr_array((np.ones(len(edges)), (edges.target, edges.source)), shape=(size, size))
        self.part = connected_components(links, connection="weak")[1]
        self._members = np.bincount(self.part)[self.part]
        self.driven = np.zeros(size, dtype=bool)
        if forcing is not None:
            # A lone strength of 0 still counts, so that a map over it keeps one meaning throughout.
            self.driven |= np.ndim(forcing.strength) == 0 or forcing.strength != 0
        self.free = np.bincount(self.part, self.driven)[self.part] == 0
        self.leaders = np.unique(self.part, return_index=True)[1]
        self.rotations = int(self.free[self.leaders].sum())

        omega = np.broadcast_to(network.omega, size)
        self.omega = np.where(self.free, omega[self.leaders][self.part], forcing.omega if forcing else 0.0)
        still_drive = forcing and attrs.evolve(forcing, omega=0.0)
        self.network = attrs.evolve(network, omega=omega - self.omega, forcing=still_drive)
        self.system = System.of(self.network)
        self.equations = self.system.equations
        self.scale = self._greatest_pull()

    def _greatest_pull(self) -> Floats:
        edges, network = self.equations.edges, self.network
        zero = np.zeros(len(edges))
        probed = np.abs([pull(network.coupling, zero + probe, zero, edges) for probe in _PROBES]).max(axis=0)
        if not np.isfinite(probed).all():
            raise ValueError(f"{type(network.coupling).__name__} returned NaN or infinity. Make it finite.")
        total = np.bincount(edges.target, probed * np.abs(self.equations.gain), network.size)
        total = total + np.abs(network.forcing.strength if network.forcing else 0.0)
        greatest = np.zeros(len(self.leaders))
        np.maximum.at(greatest, self.part, np.maximum(total, np.abs(network.omega)))
        return np.where(greatest > 0, greatest, 1.0)[self.part]

    def part_mean(self, values: Floats) -> Floats:
        """For each oscillator, the mean over its part."""
        return np.bincount(self.part, values)[self.part] / self._members

    def without_rotation(self, values: Floats) -> Floats:
        return values - self.free * self.part_mean(values)

    def gaps(self, phase: Floats) -> Floats:
        """What the equations can see: the difference along each edge, and each phase against its drive."""
        edges = self.equations.edges
        return np.concatenate([phase[edges.source] - phase[edges.target], phase[self.driven]])

    def frequency(self, phase: Floats) -> Floats:
        """The rate at which each oscillator of a locked state turns, seen from outside the frame."""
        return self.omega + self.free * self.part_mean(self.equations.velocity(phase))

    def drift(self, phase: Floats) -> Floats:
        """How fast each oscillator slips against its part: zero at a locked state."""
        return self.without_rotation(self.equations.velocity(phase)) / self.scale

    def jacobian(self, phase: Floats) -> sparse.csr_array:
        matrix = self.system.jacobian.matrix(phase)
        matrix.data /= np.repeat(self.scale, np.diff(matrix.indptr))
        return matrix

    def solver(self, phase: Floats, damping: float) -> Callable[[Floats], Floats]:
        """A function from a wanted change of drift to the least change of phases that makes it."""
        solve = damped_solver(self.jacobian(phase), damping)
        # Each free part's frequency is one more unknown. Eliminating it by hand keeps the matrix sparse.
        for_speeding_up, left_over = solve(self.free.astype(float))
        weight = self.part_mean(left_over)

        def change_of_phases(change_of_drift: Floats) -> Floats:
            change, misfit = solve(change_of_drift)
            speeding_up = self.part_mean(misfit) / np.where(self.free & (weight != 0), weight, np.inf)
            return self.without_rotation(change - speeding_up * for_speeding_up)

        return change_of_phases
