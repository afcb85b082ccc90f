"""The values of a state that have rates, and what it means to turn them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from oscnet._compile.system import System
from oscnet._support.values import Floats, Integers, wrapped

_POINTS_ON_A_TURN = 16


class Coordinates:
    """A model's flat state, without the phases if those are derived.

    To turn an oscillator is to add an angle to its phase. Where the phase is derived, it is to rotate x and
    y about the origin; or else the first two variables. Whether the equations allow that is for `Symmetry`.

    Attributes
    ----------
    owner : the oscillator to which each value belongs. An edge's belong to its target.
    is_phase : which values are phases.
    """

    def __init__(self, system: System) -> None:
        layout = self.layout = system.layout
        self.nodes, self.derives_phase = layout.nodes, layout.chart.derives_phase
        self.wirings, moving = system.equations.wirings, layout.chart.moving
        on_edges = [self.wirings[each.layer].ends[-1] for each in layout.edge_variables]
        self.owner: Integers = np.concatenate([np.tile(np.arange(self.nodes), len(moving)), *on_edges])
        self.size = len(self.owner)
        self.is_phase = np.arange(self.size) < (0 if self.derives_phase else self.nodes)
        plane = ("x", "y") if {"x", "y"} <= set(moving) else (moving * 2)[:2]
        self._x, self._y = (self._place(layout.node_places[name]) for name in plane)
        self.can_turn = not self.derives_phase or len(moving) > 1

    def _place(self, in_flat_state: slice) -> slice:
        skipped = self.layout.moving.start
        return slice(in_flat_state.start - skipped, in_flat_state.stop - skipped)

    def variables(self) -> Iterator[tuple[str, str, slice]]:
        """The name, the dimension and the place of each."""
        for name in self.layout.chart.moving:
            yield name, "oscillator", self._place(self.layout.node_places[name])
        for each in self.layout.edge_variables:
            yield each.shown_as, each.dimension, self._place(each.place)

    def flat(self, state: Floats, guide: Floats | float = 0.0) -> Floats:
        """The model's own flat state. A derived phase is on the branch nearest `guide`."""
        if not self.derives_phase:
            return state
        layout = self.layout
        flat = np.concatenate([np.broadcast_to(guide, (*state.shape[:-1], self.nodes)), state], axis=-1)
        with np.errstate(all="ignore"):
            phase = layout.chart.view(layout.node_values(flat)).phase
        flat[..., : self.nodes] = np.where(np.isfinite(phase) & (self.radius(state) > 0), phase, guide)
        return flat

    def phase(self, state: Floats, guide: Floats | float = 0.0) -> Floats:
        return self.flat(state, guide)[..., : self.nodes]

    def radius(self, state: Floats) -> Floats:
        """How far each oscillator whose phase is derived lies from the origin."""
        return np.hypot(state[..., self._x], state[..., self._y])

    def collapsed(self, state: Floats, which: np.ndarray | bool = True) -> Floats:
        """With some oscillators whose phase is derived moved to the origin."""
        state = state.copy()
        for place in (self._x, self._y):
            state[place] = np.where(which, 0.0, state[place])
        return state

    def shown(self, state: Floats, guide: Floats | float = 0.0) -> dict[str, Floats]:
        """The variables as results show them."""
        return self.layout.unpack(self.flat(state, guide))

    def from_shown(self, shown: Mapping[str, Any]) -> Floats:
        """The inverse of `shown`, for any number of samples."""
        on_nodes = self.layout.chart.from_shown({name: shown[name] for name in self.layout.chart.shown})
        values = {**shown, **on_nodes}
        return np.concatenate([values[name] for name, _, _ in self.variables()], axis=-1)

    def scattered(self, count: int) -> Floats:
        """States with random phases, and other variables of order one and of either sign."""
        generator = np.random.default_rng(0)
        uniform = generator.uniform(-1, 1, (count, self.size))
        others = np.where(np.arange(count)[:, None] % 2, 1.5 * uniform, 1 + uniform / 2)
        return np.where(self.is_phase, np.pi * uniform, others)

    @cached_property
    def _winding(self) -> float:
        """Turns of the derived phase in one rotation of the plane: −1 for a phase that runs clockwise."""
        rotations = np.linspace(0, 2 * np.pi, _POINTS_ON_A_TURN + 1)[:, None]
        phases = self.phase(self._rotated(np.tile(self.scattered(1), (len(rotations), 1)), rotations))
        return float(np.rint(wrapped(np.diff(phases[:, 0])).sum() / (2 * np.pi))) or 1.0

    def _rotated(self, state: Floats, angle: Floats) -> Floats:
        z, state = (state[..., self._x] + 1j * state[..., self._y]) * np.exp(1j * angle), state.copy()
        state[..., self._x], state[..., self._y] = z.real, z.imag
        return state

    def turned(self, state: Floats, angle: Floats) -> Floats:
        """`state[..., :]` with each oscillator turned by `angle[..., oscillator]`."""
        if self.derives_phase:
            return self._rotated(state, angle / self._winding)
        return state + self.is_phase * angle[..., self.owner]

    def turned_rates(self, rates: Floats, angle: Floats) -> Floats:
        """What turning does to a state's rates, if the equations allow it."""
        return self.turned(rates, angle) if self.derives_phase else rates

    @cached_property
    def generator(self) -> sparse.csr_array:
        """The Jacobian of `direction`."""
        if not self.derives_phase:
            return sparse.csr_array((self.size, self.size))
        x, y = np.arange(self.size)[self._x], np.arange(self.size)[self._y]
        entries = np.repeat([-1 / self._winding, 1 / self._winding], self.nodes)
        return sparse.csr_array((entries, (np.append(x, y), np.append(y, x))), shape=(self.size, self.size))

    def direction(self, state: Floats) -> Floats:
        """The change of `state[..., :]` for each radian that it is turned."""
        return (self.generator @ state.T).T if self.derives_phase else self.is_phase + np.zeros_like(state)


def rates_of(system: System, coordinates: Coordinates, state: Floats, time: float | Floats = 0.0) -> Floats:
    """NaN where a state lies outside the model's domain."""
    with np.errstate(all="ignore"):
        return system.rates(coordinates.flat(state), time)[..., system.layout.moving]


def jacobian_of(system: System, coordinates: Coordinates, state: Floats) -> sparse.csr_array:
    matrix, moving = system.jacobian.matrix(coordinates.flat(state)), system.layout.moving
    return matrix[moving, moving] if coordinates.derives_phase else matrix
