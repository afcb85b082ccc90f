"""A network's trajectories, and the perturbations that they carry."""

from collections.abc import Iterator

import attrs
import numpy as np

from oscnet._support.cancellation import check_in
from oscnet._support.values import Floats
from oscnet.analysis._dynamics.coordinates import rates_of
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.locks import largest
from oscnet.analysis._dynamics.tangents import carry

# A step, in units of the quickest time scale. RK4 is then good to 2e-4 of that rate. With further variables
# the quickest is often a rotation, beside which the exponents are small, so the step is halved.
_RESOLUTION = 0.4
_STRETCH_SIZE = 2**17  # entries of the Jacobian, over all steps of one stretch: a megabyte
_FIRST_STEPS, _MOST_STEPS = 16, 2**11  # of a stretch
# Chosen: how far a step may fall below the first guess, as at a kink, or rise above it, as at a slow lock.
_LEAST_SHARE, _MOST_GROWTH = 1 / 64, 1e6
_FEWEST_STEPS = 256  # of a whole run, so that each block of the estimate has some
_LEEWAY = 1.5  # a stretch whose step proves longer than this many fitting ones is taken again
_TOLERANCE = 1e-8  # of the trajectory
_DEAD = 1e3 * _TOLERANCE  # a smaller amplitude is too inexact to give the direction of turning
# A jump is sought by cutting an interval into 16, seven times over. A slope then changes a rate by 4e-9 of
# what it did across the interval, and a jump by as much as ever.
_CUTS, _ZOOMS, _JUMP = 16, 7, 1e-4
_SUSPECTS = 3  # intervals in each stretch


class Flow:
    def __init__(self, frame: Frame) -> None:
        self._frame, self._coordinates, self._system = frame, frame.coordinates, frame.system
        jacobian, skipped = frame.system.jacobian, frame.system.layout.moving.start
        self._moving = np.minimum(jacobian.rows, jacobian.columns) >= skipped
        self._rows, self._columns = (
            each[self._moving] - skipped for each in (jacobian.rows, jacobian.columns)
        )
        self._resolution = _RESOLUTION if frame.system.layout.is_phase_only else _RESOLUTION / 2
        self._may_jump = frame.system.has_jumps or not jacobian.is_exact
        self.entries, self.dimension = len(self._rows), frame.coordinates.size - frame.rotations

    def stretches(
        self, state: Floats, time: float, count: int, duration: float
    ) -> Iterator[tuple[float, Floats]]:
        """Stretch by stretch, the length of a step and the logarithm of each `growth[step, count]`."""
        frame = self._frame
        if frame.symmetry.is_steady:
            state, time = frame.at_time_zero(state, time), 0.0
        vectors = np.random.default_rng(0).normal(size=(count, len(state)))
        step = self._resolution / self._quickest_rate(state, time)
        shortest, longest = step * _LEAST_SHARE, min(step * _MOST_GROWTH, duration / _FEWEST_STEPS)
        steps, left = _FIRST_STEPS, duration
        while left > 1e-9 * step:
            check_in()
            step = min(step, longest, left / steps)
            states, times = self._trajectory(frame.with_small_phases(state), time, step, steps)
            slopes = self._slopes(states, times)
            if self._may_jump:
                self._refuse_jumps(states, times)
            if not np.isfinite(slopes).all():
                raise ValueError(
                    "The run reaches a state at which the model has no finite slope, such as a coupling of "
                    "phases at zero amplitude. Lyapunov exponents are not defined there."
                )
            fitting = max(self._fitting_step(states, slopes, step), shortest)
            if step <= _LEEWAY * fitting:
                frame.require_symmetry_at(frame.with_small_phases(states[-1]))
                rotations = self._rotations(states[2::2])
                yield step, carry(slopes, self._rows, self._columns, step, frame.part, rotations, vectors)
                state, time, left = states[-1], time + steps * step, left - steps * step
                steps = int(np.clip(_STRETCH_SIZE // (1 + self.entries), 4, min(2 * steps, _MOST_STEPS)))
            step = min(fitting, 2 * step)  # growing gently, so that a quick change is never stepped over

    def _quickest_rate(self, state: Floats, time: float) -> float:
        """A first guess, from the rates and slopes at the start and at a few other states."""
        states, forcing = np.vstack([state, self._coordinates.scattered(3)]), self._frame.network.forcing
        times = np.full((len(states), 1), time)
        rates, slopes = rates_of(self._system, self._coordinates, states, times), self._slopes(states, times)
        pull = self._greatest_row_sum(np.where(np.isfinite(slopes), slopes, 0.0))
        return (2 * largest(rates[np.isfinite(rates)]) + (abs(forcing.omega) if forcing else 0) + pull) or 1.0

    def _trajectory(self, state: Floats, time: float, step: float, steps: int) -> tuple[Floats, Floats]:
        """The states at every half step, and their `times[:, 1]`."""
        network, shown = self._frame.network, self._coordinates.shown(state)
        if forcing := network.forcing:  # every simulation starts its clock at 0
            later = attrs.evolve(forcing, phase=forcing.phase + forcing.omega * time)
            network = attrs.evolve(network, forcing=later)
        run = network.simulate(
            steps * step,
            initial_phase=shown.pop("phase"),
            initial_state=shown,
            sample_interval=step / 2,
            tolerance=_TOLERANCE,
            seed=0,
            progress=False,
        )
        states = self._coordinates.from_shown({name: run[name].values for name in ("phase", *shown)})
        return states, time + run["time"].values[:, None]

    def _slopes(self, states: Floats, times: Floats) -> Floats:
        slopes = self._system.jacobian.entries(self._coordinates.flat(states), times)
        return slopes if self._moving.all() else slopes[:, self._moving]

    def _rotations(self, states: Floats) -> Floats:
        """At each state, the direction in which each free part turns, of length 1; or 0 if it has died."""
        frame = self._frame
        varying = states if self._coordinates.derives_phase else states[:1]
        directions = frame.free * self._coordinates.direction(varying)
        bins = frame.part + len(frame.part) * np.arange(len(varying))[:, None]
        lengths = np.sqrt(np.bincount(bins.ravel(), directions.ravel() ** 2)[bins])
        return np.broadcast_to(directions / np.where(lengths > _DEAD, lengths, np.inf), states.shape)

    def _greatest_row_sum(self, slopes: Floats) -> float:
        return float(np.bincount(self._rows, np.abs(slopes).max(axis=0)).max(initial=0))

    def _fitting_step(self, states: Floats, slopes: Floats, step: float) -> float:
        """The step that resolves both the Jacobian's own rates and the frequency at which it changes."""
        quickest = self._greatest_row_sum(slopes)
        if quickest:
            bend = largest(np.diff(slopes, 2, axis=0)) / largest(slopes)
            quickest = max(quickest, np.sqrt(bend) / (step / 2))
        if self._may_jump:  # slopes give no notice of a jump, so follow the motion itself
            moves = np.abs(np.diff(states, axis=0)).max(axis=1)
            at = int(moves.argmax())
            quickest = max(quickest, largest(self._frame.gaps(states[at + 1] - states[at])) / (step / 2))
        return self._resolution / quickest if quickest else np.inf

    def _refuse_jumps(self, states: Floats, times: Floats) -> None:
        """A jump stretches perturbations at an instant, which the Jacobian does not show. A kink does not."""

        def changes(points: Floats) -> Floats:
            return np.diff(rates_of(self._system, self._coordinates, points[:, :-1], points[:, -1:]), axis=0)

        points = np.hstack([states, times])
        coarse = changes(points)
        smooth = np.pad(coarse, ((1, 1), (0, 0)), mode="edge")
        abrupt = np.abs(coarse - (smooth[2:] + smooth[:-2]) / 2).max(axis=1)
        size = largest(self._frame.rates(self._coordinates.scattered(2)))
        for at in np.argsort(abrupt)[-_SUSPECTS:]:
            ends = points[at : at + 2]
            for _ in range(_ZOOMS):
                cuts = np.linspace(ends[0], ends[1], _CUTS + 1)
                fine = changes(cuts)
                excess = np.abs(fine - np.median(fine, axis=0)).max(axis=1)
                ends = cuts[excess.argmax() :][:2]
            if excess.max() > _JUMP * np.fmax(size, largest(coarse)):
                raise ValueError(
                    "Lyapunov exponents are not computed across a jump in the rates, and this run meets one. "
                    "Smooth the jump, as with tanh, or use LinearStability for a state that is locked."
                )
