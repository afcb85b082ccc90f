"""A network seen from the turning frame in which its locked states stand still."""

import copy
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from oscnet._compile.system import System
from oscnet._model.network import Network
from oscnet._support.values import Floats, wrapped
from oscnet.analysis._dynamics.coordinates import Coordinates, jacobian_of, rates_of
from oscnet.analysis._dynamics.damped_solver import damped_solver
from oscnet.analysis._dynamics.symmetry import Symmetry

DEAD = 1e-9  # an amplitude below this is what Newton's method leaves of 0
_PROBES = 6  # scattered states, from which the size of the rates is taken
_SAME_RATES = 1e-9  # of that size: above the rounding of a phase of 100 turns


class Frame:
    """The equations of a network, with each connected part's common rotation taken out.

    A state is a vector of `coordinates`. Each of its values is measured in its `unit`, and each rate in
    units of `scale`, the size of the rates within the part, so that no tolerance depends on the unit of
    time. `near` fits both to a state.
    """

    def __init__(self, network: Network, symmetry: Symmetry | None = None) -> None:
        self.symmetry = symmetry = symmetry or Symmetry.of(network)
        self.drive_frequency = symmetry.driven * (network.forcing.omega if network.forcing else 0.0)
        self.network, self._taken_out = network, np.zeros(network.size)
        if network.dynamics is None and symmetry.is_steady:
            # Here a frequency only adds to ω, and taking it out first keeps the digits of a weak coupling.
            omega = np.broadcast_to(network.omega, network.size)
            first_of_part = np.unique(symmetry.part, return_index=True)[1][symmetry.part]
            self._taken_out = np.where(symmetry.free, omega[first_of_part], self.drive_frequency)
            still = network.forcing and attrs.evolve(network.forcing, omega=0.0)
            self.network = attrs.evolve(network, omega=omega - self._taken_out, forcing=still)
        self.system = System.of(self.network)
        self.coordinates = Coordinates(self.system)
        self.part, self.free = symmetry.part[self.coordinates.owner], symmetry.free[self.coordinates.owner]
        self.rotations = len(np.unique(symmetry.part[symmetry.free]))
        self.unit, self.scale = np.ones((2, self.coordinates.size))

    def near(self, state: Floats) -> "Frame":
        """The same frame, with units and scales that suit the neighbourhood of a state."""
        probed, frame, coordinates = self._probed_sizes, copy.copy(self), self.coordinates
        frame.unit, frame.scale = np.ones((2, coordinates.size))
        for name, _, place in coordinates.variables():
            frame.unit[place] = 1.0 if name == "phase" else np.abs(state[place]).max(initial=1.0)
        if coordinates.derives_phase:  # one unit for all, since turning mixes them
            frame.unit[:] = frame.unit.max()
        sizes = np.fmax(probed, abs(frame.jacobian(state)).sum(axis=1) / 2)
        # Code without a trace may join the parts, and then their rates must be comparable.
        part = self.part if self.system.jacobian.is_exact else np.zeros_like(self.part)
        greatest = np.zeros(part.max() + 1)
        np.maximum.at(greatest, part, np.where(np.isfinite(sizes), sizes, 0.0))
        frame.scale = np.where(greatest > 0, greatest, 1.0)[part]
        return frame

    def scaled_like(self, other: "Frame") -> "Frame":
        frame = copy.copy(self)
        frame.unit, frame.scale = other.unit, other.scale
        return frame

    def rates(self, state: Floats) -> Floats:
        return rates_of(self.system, self.coordinates, state)

    @cached_property
    def _probed_rates(self) -> Floats:
        rates = self.rates(self.coordinates.scattered(_PROBES))
        if self.system.layout.is_phase_only and not np.isfinite(rates).all():
            raise ValueError("The coupling or the dynamics returned NaN or infinity. Make them finite.")
        return np.where(np.isfinite(rates), rates, 0.0)

    @property
    def _probed_sizes(self) -> Floats:
        return np.abs(self._probed_rates).max(axis=0)

    @cached_property
    def is_periodic(self) -> bool:
        """Whether whole turns of single phases change nothing."""
        coordinates, states = self.coordinates, self.coordinates.scattered(_PROBES)
        turns = np.random.default_rng(0).integers(-100, 100, states.shape) * coordinates.is_phase
        rates = self.rates(states + 2 * np.pi * turns)
        change = np.abs(np.where(np.isfinite(rates), rates, 0.0) - self._probed_rates)
        return bool(change.max() <= _SAME_RATES * self._probed_sizes.max())

    def wrapped(self, angles: Floats) -> Floats:
        """Without the whole turns that the equations cannot see."""
        return wrapped(angles) if self.is_periodic else angles

    def with_small_phases(self, state: Floats) -> Floats:
        """An equivalent state, whose phases have all their digits."""
        return np.where(self.coordinates.is_phase, self.wrapped(state), state)

    def at_time_zero(self, state: Floats, time: float) -> Floats:
        """The state at time 0 that stands to the forcing as this one does at `time`."""
        return self.coordinates.turned(state, -self.drive_frequency * time)

    def require_symmetry_at(self, state: Floats) -> None:
        """A switch on another variable may break, far from the probes, a symmetry that they found."""
        if self.system.layout.is_phase_only or not self.rotations:
            return
        coordinates, rates = self.coordinates, self.rates(state)
        angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (_PROBES, 1)) * self.symmetry.free
        expected = coordinates.turned_rates(np.tile(rates, (_PROBES, 1)), angles)
        found = self.rates(coordinates.turned(np.tile(state, (_PROBES, 1)), angles))
        if np.abs(found - expected).max() > _SAME_RATES * max(self._probed_sizes.max(), np.abs(rates).max()):
            raise ValueError(
                "Turning all phases together changes this model at some values of its other variables, and "
                "not at others. Analyse a model that has only the terms which act at this state."
            )

    def part_sum(self, values: Floats) -> Floats:
        """For each value, the sum over its part."""
        return np.bincount(self.part, values).astype(float)[self.part]

    def rotation(self, state: Floats) -> Floats:
        """The direction in which the free parts turn. It is zero in a part whose amplitude has died."""
        direction = self.free * self.coordinates.direction(state) / self.unit
        return direction * (self.part_sum(direction**2) > DEAD**2)

    def _along(self, rotation: Floats, vector: Floats) -> Floats:
        """For each value, the multiple of its part's rotation that is nearest a vector."""
        squared = self.part_sum(rotation**2)
        return self.part_sum(rotation * vector) / np.where(squared > 0, squared, np.inf)

    def without_rotation(self, state: Floats, vector: Floats) -> Floats:
        rotation = self.rotation(state)
        return vector - rotation * self._along(rotation, vector)

    def phase_gaps(self, phase: Floats) -> Floats:
        """What the equations can see: differences along edges, and the phases that are not free."""
        wirings = self.coordinates.wirings
        gaps = [phase[end] - phase[wiring.ends[-1]] for wiring in wirings for end in wiring.ends[:-1]]
        return np.concatenate([*gaps, phase[~self.symmetry.free]])

    def gaps(self, change: Floats) -> Floats:
        """A change of state as that of the phase gaps, and of every other value in its unit."""
        is_phase = self.coordinates.is_phase
        others = (change / self.unit)[~is_phase]
        return np.concatenate([self.phase_gaps(change[is_phase]), others]) if is_phase.any() else others

    def _turning(self, state: Floats, rates: Floats) -> Floats:
        """For each value, the rate at which its part turns in the equations of `system`."""
        with_drive = (self.drive_frequency - self._taken_out)[self.coordinates.owner]
        return np.where(self.free, self._along(self.rotation(state), rates / self.unit), with_drive)

    def frequency(self, state: Floats) -> Floats:
        """The rate at which each oscillator of a locked state turns, seen from outside the frame."""
        return self._taken_out + self._turning(state, self.rates(state))[: self.coordinates.nodes]

    def drift(self, state: Floats) -> Floats:
        """How fast each value moves within the frame: zero at a locked state."""
        rates = self.rates(state)
        turning = self._turning(state, rates) * self.coordinates.direction(state)
        return (rates - turning) / (self.unit * self.scale)

    def jacobian(self, state: Floats, turning: bool = True) -> sparse.csr_array:
        """That of the drift, at fixed frequencies; or without `turning`, that of the rates."""
        matrix = jacobian_of(self.system, self.coordinates, state)
        if self.coordinates.derives_phase and turning:
            frequencies = sparse.diags_array(self._turning(state, self.rates(state)))
            matrix = (matrix - frequencies @ self.coordinates.generator).tocsr()
        by_row = np.repeat(self.scale * self.unit, np.diff(matrix.indptr))
        matrix.data *= self.unit[matrix.indices] / by_row
        return matrix

    def joins_parts(self, jacobian: sparse.csr_array) -> bool:
        """Whether the parts act on each other without edges, as through a mean over all edges."""
        if self.system.jacobian.is_exact:
            return False
        rows, columns = jacobian.tocoo().coords
        return bool((self.part[rows] != self.part[columns]).any())

    def solver(self, state: Floats, damping: float) -> Callable[[Floats], Floats]:
        """A function from a wanted change of drift to the least change of state that makes it."""
        jacobian, rotation = self.jacobian(state), self.rotation(state)
        if not np.isfinite(jacobian.data).all():
            return lambda wanted: np.full_like(wanted, np.nan)
        if self.joins_parts(jacobian):
            columns = [self.without_rotation(state, column) for column in jacobian.toarray().T]
            solve = damped_solver(sparse.csr_array(np.transpose(columns)), damping)
            return lambda wanted: self.unit * solve(self.without_rotation(state, wanted))[0]
        solve = damped_solver(jacobian, damping)
        # Each free part's frequency is one more unknown. Eliminating it by hand keeps the matrix sparse.
        for_speeding_up, left_over = solve(rotation)
        weight = self.part_sum(rotation * left_over)

        def change_of_state(wanted: Floats) -> Floats:
            change, misfit = solve(wanted)
            speeding_up = self.part_sum(rotation * misfit) / np.where(weight != 0, weight, np.inf)
            change = change - speeding_up * for_speeding_up
            return self.unit * (change - rotation * self._along(rotation, change))

        return change_of_state
