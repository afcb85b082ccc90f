"""Following a locked state along one parameter, round its folds.

A point of the branch is a vector: the phases, and then the parameter as the share of the way from its
first value to its last. Each step goes on along the last chord, and comes back to the branch at right
angles to it (pseudo-arclength continuation).
"""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from oscnet._io.dataset import stamp
from oscnet._model.network import Network
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, number, whole
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.last_sample import Guess, snapshot_coords, starting_state
from oscnet.analysis._dynamics.locks import (
    LEAST_DAMPING,
    LOCKED_DRIFT,
    Lock,
    find_lock,
    largest,
    unwrapped_like,
)
from oscnet.analysis._dynamics.spectrum import Spectrum, spectrum_of
from oscnet.analysis._stability import eigenvalue_variables

_LONGEST_STEP = 0.1  # radians, along any edge
_SHORTEST_STEP = 1e-10
_NUDGE = 1e-7
_CORRECTIONS = 8
_BISECTIONS = 30
_FOLD_ERROR = 1e-6  # radians: the top of a parabola is placed only to the root of rounding
_BESIDE_FOLD = 1e-2  # of a step


class _LostBranch(Exception):
    """No point of the branch lies where one was sought."""


def follow_locked_state(
    network: Network, parameter: str, to: float, *, initial_phase: Guess = 0.0, steps: int = 50
) -> xr.Dataset:
    """Follow the locked state nearest `initial_phase` as `parameter` goes from its value `to` another.

    The branch is followed round folds until it leaves that range at either end. `steps` is the least number
    of steps across the range; more are taken where the state changes fast.

    Along `step`: the parameter, `phase`, `frequency`, `stability` and the leading eigenvalue. Along `event`:
    `event_kind` ("fold", "loses stability" or "gains stability") and the parameter's `event_value`.
    """
    branch = _Branch(network, parameter, to)
    start = starting_state(network, initial_phase)
    lock = find_lock(branch.first_frame, start, within=np.pi)
    if lock is None:
        raise ValueError(
            f"There is no locked state near initial_phase at {parameter} = {branch.first:g}. "
            "Start where the network locks, and pass a run that has settled."
        )
    points, folds = branch.with_folds(list(branch.walk(np.append(lock.phase, 0.0), whole(steps, "steps"))))
    spectra = [branch.spectrum(point, at_fold=index in folds) for index, point in enumerate(points)]
    events = list(_events(branch, points, spectra, folds))

    each = ("step", "oscillator")
    phase = np.array(points)[:, :-1] + unwrapped_like(branch.first_frame, lock.phase, start) - lock.phase
    frequency = [branch.frame(point[-1]).frequency(point[:-1]) for point in points]
    variables = {
        "stability": ("step", [spectrum.stability for spectrum in spectra]),
        **eigenvalue_variables(("step",), np.array([spectrum.leading for spectrum in spectra])),
        "phase": (each, phase, {"units": "rad"}),
        "frequency": (each, np.array(frequency), {"units": "rad/s"}),
        "event_kind": ("event", np.array([kind for kind, _ in events], dtype=str)),
        "event_value": ("event", np.array([branch.value(share) for _, share in events], dtype=float)),
    }
    coords = {parameter: ("step", [branch.value(point[-1]) for point in points])} | snapshot_coords(network)
    settings = {"parameter": parameter, "to": to, "steps": steps, "initial_phase": start}
    return xr.Dataset(variables, coords, stamp(analysis="follow_locked_state", network=network, **settings))


def _events(
    branch: "_Branch", points: list[Floats], spectra: list[Spectrum], folds: set[int]
) -> Iterator[tuple[str, float]]:
    """Each event in order, with its share of the way. A change of stability at a fold is the fold's own."""
    stable = [spectrum.stability == "stable" for spectrum in spectra]
    for before, after in pairwise(range(len(points))):
        if stable[before] != stable[after]:
            inside, outside = (before, after) if stable[before] else (after, before)
            beyond = points[outside]
            if outside in folds:
                beyond = branch.between(beyond, points[inside], _BESIDE_FOLD)
            if not branch.is_stable(beyond):
                kind = "loses stability" if stable[before] else "gains stability"
                yield kind, branch.edge_of_stability(points[inside], beyond)
        if after in folds:
            yield "fold", points[after][-1]


class _Branch:
    def __init__(self, network: Network, parameter: str, to: float) -> None:
        self.network, self.parameter = network, parameter
        self.first_frame = Frame(network)
        self.first, self.last = number(network.parameter(parameter), parameter), number(to, "to")
        if self.first == self.last:
            raise ValueError(f"{parameter} is already {to:g}. Give another value to follow the state to.")
        self.frame(1.0)  # so that a value which the network refuses is reported before any work

    def value(self, share: float) -> float:
        return float((1 - share) * self.first + share * self.last)

    def frame(self, share: float) -> Frame:
        return Frame(self.network.replace({self.parameter: self.value(share)}))

    def dot(self, one: Floats, other: Floats) -> float:
        """The inner product of two changes, in which the phase differences together weigh as one."""
        gaps = self.first_frame.gaps(one[:-1]) * self.first_frame.gaps(other[:-1])
        return float(gaps.sum() / max(len(gaps), 1) + one[-1] * other[-1])

    def linearised(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The drift's size, Newton's step at a fixed parameter, and the tangent per unit of parameter."""
        phase, share = point[:-1], point[-1]
        nudge = _NUDGE if share < 0.5 else -_NUDGE  # inwards: beyond the range the network may not exist
        frame, nudged = self.frame(share), self.frame(share + nudge)
        drift, solve = frame.drift(phase), frame.solver(phase, LEAST_DAMPING)
        by_parameter = (nudged.drift(phase) * nudged.scale / frame.scale - drift) / nudge
        return largest(drift), np.append(solve(-drift), 0.0), np.append(solve(-by_parameter), 1.0)

    def corrected(self, point: Floats, direction: Floats | None) -> Floats:
        """The branch's point at right angles to `direction` from `point`; with none, at its parameter."""
        for _ in range(_CORRECTIONS):
            slip, step, tangent = self.linearised(point)
            if direction is not None and (along := self.dot(direction, tangent)):
                step = step - tangent * self.dot(direction, step) / along
            if slip <= LOCKED_DRIFT:
                return point + step if largest(step) < _FOLD_ERROR and 0 < point[-1] < 1 else point
            point = point + step
            if not 0 <= point[-1] <= 1:
                break
        raise _LostBranch

    def walk(self, point: Floats, steps: int) -> Iterator[Floats]:
        """Points from the first one on, until the branch leaves the range."""
        yield point
        direction, boldness = self.linearised(point)[2], 1.0
        for _ in range(20 * steps + 2000):
            full_length = max(
                steps * abs(direction[-1]), largest(self.first_frame.gaps(direction[:-1])) / _LONGEST_STEP
            )
            try:
                reached = self._stepped(point, direction * boldness / full_length)
            except _LostBranch:
                boldness /= 2
                if boldness < _SHORTEST_STEP:
                    break
                continue
            yield reached
            if reached[-1] in (0.0, 1.0):
                return
            point, direction, boldness = reached, reached - point, min(2 * boldness, 1.0)
        warnings.warn(
            f"The locked state could not be followed beyond {self.parameter} = {self.value(point[-1]):g}, "
            "so the branch ends there.",
            OscnetWarning,
            stacklevel=3,
        )

    def _stepped(self, point: Floats, step: Floats) -> Floats:
        aim = point + step
        if _NUDGE < aim[-1] < 1 - _NUDGE or abs(aim[-1] - 0.5) <= abs(point[-1] - 0.5):
            reached = self.corrected(aim, step)
        else:  # land exactly on the end of the range
            end = float(aim[-1] > 0.5)
            step = step * (end - point[-1]) / step[-1]
            aim = np.append(point[:-1] + step[:-1], end)
            reached = self.corrected(aim, None)
        if self.dot(reached - aim, reached - aim) > self.dot(step, step) / 4:  # that is another branch
            raise _LostBranch
        return reached

    def between(self, one: Floats, other: Floats, share: float) -> Floats:
        """The point of the branch beside a point of a chord; that point itself where branches cross."""
        on_chord = one + share * (other - one)
        try:
            return self.corrected(on_chord, other - one)
        except _LostBranch:
            return on_chord

    def with_folds(self, points: list[Floats]) -> tuple[list[Floats], set[int]]:
        """The points, with those at which the parameter turns back moved onto the fold; and their places."""
        rising = np.diff([point[-1] for point in points]) > 0
        folds = {int(index) + 1 for index in np.flatnonzero(rising[:-1] != rising[1:])}
        placed = list(points)
        for index in folds:
            placed[index] = self._fold(points[index - 1], points[index + 1], 1 if rising[index - 1] else -1)
        return placed, folds

    def _fold(self, one: Floats, other: Floats, outwards: int) -> Floats:
        furthest = minimize_scalar(
            lambda share: -outwards * self.between(one, other, share)[-1],
            bounds=(0, 1),
            options={"xatol": _FOLD_ERROR},
        )
        return self.between(one, other, furthest.x)

    def spectrum(self, point: Floats, at_fold: bool = False) -> Spectrum:
        return spectrum_of(self.frame(point[-1]), Lock(point[:-1], _FOLD_ERROR if at_fold else 0.0), count=1)

    def is_stable(self, point: Floats) -> bool:
        return self.spectrum(point).stability == "stable"

    def edge_of_stability(self, stable: Floats, not_stable: Floats) -> float:
        """The share of the way at which the state stops being stable, by bisection."""
        for _ in range(_BISECTIONS):
            middle = self.between(stable, not_stable, 0.5)
            if self.is_stable(middle):
                stable = middle
            else:
                not_stable = middle
        return float(not_stable[-1])
