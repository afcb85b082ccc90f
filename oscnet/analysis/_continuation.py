"""Following a locked state along one parameter, round its folds.

A point of the branch is a vector: the state, and then the parameter as the share of the way from its
first value to its last. Each step goes on along the last chord, and comes back to the branch at right
angles to it (pseudo-arclength continuation).
"""

import warnings
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from oscnet._io.dataset import stamp
from oscnet._model.network import Network
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, number, whole
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.last_sample import Guess, starting_state
from oscnet.analysis._dynamics.locks import (
    LEAST_DAMPING,
    LOCKED_DRIFT,
    Lock,
    aligned_with,
    find_lock,
    largest,
)
from oscnet.analysis._dynamics.refusals import require_constant
from oscnet.analysis._dynamics.results import States, eigenvalue_variables, snapshot_coords
from oscnet.analysis._dynamics.spectrum import Spectrum, spectrum_of
from oscnet.analysis._dynamics.symmetry import Symmetry

_LONGEST_STEP = 0.1  # radians along any edge, or of a variable's unit: a sine is nearly straight over it
_SHORTEST_STEP = 1e-10  # of a full step
_FINITE_DIFFERENCE_STEP = 1e-7  # of the range: about the root of rounding
_CORRECTIONS = 8  # Newton's method needs three or four from a good prediction
_ATTEMPTS_PER_STEP, _SPARE_ATTEMPTS = (
    20,
    2000,
)  # chosen: generous, to end a branch that never leaves the range
_BISECTIONS = 30  # to 1e-9 of a step
_FOLD_ERROR = 1e-6  # radians: the top of a parabola is placed only to the root of rounding
_BESIDE_FOLD = 1e-2  # of a step
_TYPICAL_SHARE = 0.381966  # of the range: the golden section, where no round value of the parameter lies


class _LostBranch(Exception):
    """No point of the branch lies where one was sought."""


def follow_locked_state(
    network: Network,
    parameter: str,
    to: float,
    *,
    initial_phase: Guess = 0.0,
    initial_state: Mapping[str, Any] | None = None,
    steps: int = 50,
) -> xr.Dataset:
    """Follow a locked state as one parameter changes, and find where it folds or changes its stability.

    The branch is followed round folds, by pseudo-arclength continuation, until it leaves the range at
    either end.

    Parameters
    ----------
    network : Network
        The model, without noise, delay or a schedule. It holds the parameter's first value.
    parameter : str
        Named as for `Network.replace`.
    to : float
        The parameter's last value.
    initial_phase : float, array of shape (n,) or Dataset, default 0
        Where the search for the first state starts, in radians; or a run.
    initial_state : dict, optional
        Where the other variables start. By default as in the run, or as the model declares.
    steps : int, default 50
        The least number of steps across the range. More are taken where the state changes fast.

    Returns
    -------
    xarray.Dataset
        Along `step`: the parameter, `stability`, the leading `eigenvalue_real` and `eigenvalue_imag`,
        `frequency`, `phase` and each other variable. Along `event`: `event_kind`, which is "fold",
        "loses stability" or "gains stability", and the parameter's `event_value`.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import follow_locked_state
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(), omega=[1, 2])
    >>> branch = follow_locked_state(pair, "strength", 0, steps=5)
    >>> branch.event_kind.item(), round(branch.event_value.item(), 6)
    ('fold', 0.5)
    """
    branch = _Branch(network, parameter, to)
    start, guide = starting_state(network, branch.first_frame, initial_phase, initial_state)
    lock = find_lock(branch.first_frame, start, within=np.pi)
    if lock is None:
        raise ValueError(
            f"There is no locked state near initial_phase at {parameter} = {branch.first:g}. "
            "Start where the network locks, and pass a run that has settled."
        )
    branch.first_frame = lock.frame.near(lock.state)
    points, folds = branch.with_folds(list(branch.walk(np.append(lock.state, 0.0), whole(steps, "steps"))))
    spectra = [branch.spectrum(point, at_fold=index in folds) for index, point in enumerate(points)]
    events = list(_events(branch, points, spectra, folds))

    variables = {
        "stability": ("step", [spectrum.stability for spectrum in spectra]),
        **eigenvalue_variables(("step",), np.array([spectrum.leading for spectrum in spectra])),
        **_states(branch, points, guide).variables(),
        "event_kind": ("event", np.array([kind for kind, _ in events], dtype=str)),
        "event_value": ("event", np.array([branch.value(share) for _, share in events], dtype=float)),
    }
    coords = {parameter: ("step", [branch.value(point[-1]) for point in points])} | snapshot_coords(network)
    settings = {"parameter": parameter, "to": to, "steps": steps, "initial_phase": guide}
    if others := list(lock.frame.coordinates.shown(start).items())[1:]:
        settings["initial_state"] = dict(others)
    return xr.Dataset(variables, coords, stamp(analysis="follow_locked_state", network=network, **settings))


def _states(branch: "_Branch", points: list[Floats], guide: Floats) -> States:
    """The points as results show them, with phases that go on smoothly from those of `guide`."""
    coordinates, first = branch.first_frame.coordinates, points[0][:-1]
    states = States(coordinates, ("step",), (len(points),))
    turn = coordinates.phase(aligned_with(branch.first_frame, first, guide)) - coordinates.phase(first)
    for index, point in enumerate(points):
        branch.require_same_symmetry(point[-1])
        frame = branch.frame(point[-1])
        frame.require_symmetry_at(point[:-1])
        shown = frame.coordinates.shown(coordinates.turned(point[:-1], turn), guide)
        states.fill(index, shown, frame.frequency(point[:-1]))
        guide = shown["phase"]
    return states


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
        require_constant(network)
        self.network, self.parameter = network, parameter
        self.first, self.last = number(network.parameter(parameter), parameter), number(to, "to")
        if self.first == self.last:
            raise ValueError(f"{parameter} is already {to:g}. Give another value to follow the state to.")
        require_constant(self.network_at(1.0))
        # At single values, such as a gain of 0, a model may have more symmetry than along the branch.
        self.symmetry = Symmetry.of(self.network_at(_TYPICAL_SHARE))
        self.first_frame = Frame(network, self.symmetry)

    def value(self, share: float) -> float:
        return float((1 - share) * self.first + share * self.last)

    def network_at(self, share: float) -> Network:
        return self.network.replace({self.parameter: self.value(share)})

    def frame(self, share: float) -> Frame:
        return Frame(self.network_at(share), self.symmetry)

    def require_same_symmetry(self, share: float) -> None:
        if not Symmetry.of(self.network_at(share)).allows(self.symmetry):
            raise ValueError(
                f"At {self.parameter} = {self.value(share):g}, turning all phases together changes the "
                "model, though elsewhere in the range it does not. Follow each stretch by itself."
            )

    def dot(self, one: Floats, other: Floats) -> float:
        """The inner product of two changes, in which the phase differences together weigh as one."""
        gaps = self.first_frame.gaps(one[:-1]) * self.first_frame.gaps(other[:-1])
        return float(gaps.sum() / max(len(gaps), 1) + one[-1] * other[-1])

    def linearised(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The drift's size, Newton's step at a fixed parameter, and the tangent per unit of parameter."""
        state, share = point[:-1], point[-1]
        # Inwards, since beyond the range the network may not exist.
        step = _FINITE_DIFFERENCE_STEP if share < 0.5 else -_FINITE_DIFFERENCE_STEP
        frame = self.frame(share).near(state)
        drift, solve = frame.drift(state), frame.solver(state, LEAST_DAMPING)
        if not np.isfinite(drift).all():
            raise _LostBranch
        by_parameter = (self.frame(share + step).scaled_like(frame).drift(state) - drift) / step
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
        direction, step_scale = self.linearised(point)[2], 1.0
        for _ in range(_ATTEMPTS_PER_STEP * steps + _SPARE_ATTEMPTS):
            full_length = max(
                steps * abs(direction[-1]), largest(self.first_frame.gaps(direction[:-1])) / _LONGEST_STEP
            )
            try:
                reached = self._stepped(point, direction * step_scale / full_length)
            except _LostBranch:
                step_scale /= 2
                if step_scale < _SHORTEST_STEP:
                    break
                continue
            yield reached
            if reached[-1] in (0.0, 1.0):
                return
            point, direction, step_scale = reached, reached - point, min(2 * step_scale, 1.0)
        warnings.warn(
            f"The locked state could not be followed beyond {self.parameter} = {self.value(point[-1]):g}, "
            "so the branch ends there.",
            OscnetWarning,
            stacklevel=3,
        )

    def _stepped(self, point: Floats, step: Floats) -> Floats:
        aim = point + step
        if abs(aim[-1] - 0.5) < 0.5 - _FINITE_DIFFERENCE_STEP or abs(aim[-1] - 0.5) <= abs(point[-1] - 0.5):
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
        frame = self.frame(point[-1]).near(point[:-1])
        return spectrum_of(Lock(frame, point[:-1], _FOLD_ERROR if at_fold else 0.0), count=1)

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
