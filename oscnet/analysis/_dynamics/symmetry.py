"""Which connected parts of a network may turn as a whole, which turn with the forcing, and which may not.

A declaration or the trace proves most cases. Otherwise the rates are compared at states that are turned by
random angles. An analytic function that agrees there agrees everywhere, so only a switch or a narrow pulse
could hide a difference, and the trace shows those. Code without a trace is compared at many more angles.
"""

import functools
from typing import Any

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    JUMPS,
    KINKS,
    TIME,
    Expression,
    Variable,
    fold,
    is_static,
)
from oscnet._compile.jacobian import places_of
from oscnet._compile.probing import reads_differences_only
from oscnet._compile.scales import is_unchanged_by_turning
from oscnet._compile.system import System
from oscnet._model.network import Network
from oscnet._support.values import Floats, Integers
from oscnet.analysis._dynamics.coordinates import Coordinates, jacobian_of, rates_of
from oscnet.analysis._dynamics.refusals import SUBJECT, require_constant

_TRIALS = 6
_TRIALS_WITHOUT_TRACE, _MOST_NUMBERS = 2048, 2**20  # about 0.003 rad apart, as far as memory allows
_ROUNDING = 1e-12  # of the largest rate: a thousand times what turning by a few radians costs
_SHARP = (*JUMPS, *KINKS, "exp", "tanh", "erf", "power")
_BROADEST_PULSE = 8  # a higher power of a cosine falls below rounding over much of a turn
_TIMES = np.geomspace(1e-4, 1e8, 61)  # at which to try code that has no trace


@attrs.frozen(eq=False)
class Symmetry:
    """For each oscillator: its `part`, and whether that is `free` to turn, or `driven` round by the forcing.

    A part that is neither can lock only by coming to rest. `is_steady` is False if the forcing turns and
    reaches such a part: no frame then makes the equations stand still.
    """

    part: Integers
    free: np.ndarray
    driven: np.ndarray
    is_steady: bool

    @classmethod
    def of(cls, network: Network) -> "Symmetry":
        require_constant(network)
        system, forcing = System.of(attrs.evolve(network, forcing=None)), network.forcing
        coordinates = Coordinates(system)
        _require_autonomous(system, coordinates)
        part, turns = _turning_parts(system, coordinates)
        if forcing is None:
            return cls(part, turns, np.zeros_like(turns), True)
        forced = _anywhere_in(part, np.broadcast_to(forcing.strength != 0, network.size))
        # A lone strength of 0 still counts, so that a map over it keeps one meaning throughout.
        reached = forced | (np.ndim(forcing.strength) == 0)
        driven = reached & turns
        if forcing.omega and network.dynamics and driven.any():
            angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (_TRIALS, 1)) + np.zeros(network.size)
            differs = _differs(System.of(network), coordinates, angles, angles[:, :1] / forcing.omega)
            driven &= ~_anywhere_in(part, differs)
        return cls(part, turns & ~reached, driven, not (forcing.omega and (forced & ~driven).any()))

    def require_steady(self) -> None:
        if not self.is_steady:
            raise ValueError(
                "The forcing turns, but it reaches oscillators whose equations change when all are turned "
                "together. Their phase differences cannot stay fixed, so there is no locked state. "
                "Use Lyapunov for their stability."
            )

    def allows(self, other: "Symmetry") -> bool:
        """Whether all that may turn under the other may turn under this."""
        same_parts = self.is_steady and np.array_equal(self.part, other.part)
        return bool(same_parts and (self.free >= other.free).all() and (self.driven >= other.driven).all())


def _anywhere_in(part: Integers, flags: np.ndarray) -> np.ndarray:
    return np.bincount(part, flags)[part] > 0


def _require_autonomous(system: System, coordinates: Coordinates) -> None:
    changes = system.depends_on_time
    if changes and not system.traced:
        state = coordinates.scattered(1)[0]
        first = rates_of(system, coordinates, state)
        later = (rates_of(system, coordinates, state, time) for time in _TIMES)
        changes = not all(np.array_equal(first, rates, equal_nan=True) for rates in later)
    if changes:
        raise ValueError(
            f"{SUBJECT} are not computed for dynamics or a coupling that read the time. "
            "Give a rhythm from outside as Forcing, or as one more oscillator."
        )


def _turning_parts(system: System, coordinates: Coordinates) -> tuple[Integers, np.ndarray]:
    """Each oscillator's part, and whether turning that alone changes nothing."""
    size, wirings = coordinates.nodes, coordinates.wirings
    pairs = np.hstack([(end, wiring.ends[-1]) for wiring in wirings for end in wiring.ends[:-1]])
    links = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(size, size))
    part = connected_components(links, connection="weak")[1].astype(np.int64)
    traced = system.traced
    is_proved = traced and not coordinates.derives_phase and is_unchanged_by_turning(traced.graph.named)
    if is_proved or reads_differences_only(system.equations):
        return part, np.ones(size, bool)
    if not coordinates.can_turn:
        return part, np.zeros(size, bool)
    turns = _withstands_turning(system, coordinates, part)
    if not traced and part.any() and not turns.all():
        rows, columns = jacobian_of(system, coordinates, coordinates.scattered(1)[0]).tocoo().coords
        if (part[coordinates.owner[rows]] != part[coordinates.owner[columns]]).any():
            part = np.zeros_like(part)  # the code joins them where no edge does
            turns = _withstands_turning(system, coordinates, part)
    return part, turns


def _withstands_turning(system: System, coordinates: Coordinates, part: Integers) -> np.ndarray:
    most = _TRIALS if system.traced else _TRIALS_WITHOUT_TRACE
    trials = np.clip(_MOST_NUMBERS // system.equations.elements, _TRIALS, most)
    angles = np.random.default_rng(1).uniform(-np.pi, np.pi, (trials, part.max() + 1))[:, part]
    differs = _differs(system, coordinates, angles, 0.0)
    if system.traced:
        differs |= _has_sharp_feature(system, coordinates, angles[0])
    return ~_anywhere_in(part, differs)


def _differs(system: System, coordinates: Coordinates, angles: Floats, times: float | Floats) -> np.ndarray:
    """The oscillators whose rates do not simply turn with the state."""
    states = coordinates.scattered(len(angles))
    expected = coordinates.turned_rates(rates_of(system, coordinates, states), angles)
    found = rates_of(system, coordinates, coordinates.turned(states, angles), times)
    allowed = _ROUNDING * np.abs(expected).max(where=np.isfinite(expected), initial=0)
    differs = ~np.isclose(found, expected, rtol=0, atol=allowed, equal_nan=True)
    return np.bincount(coordinates.owner, differs.any(axis=0)) > 0


def _has_sharp_feature(system: System, coordinates: Coordinates, angle: Floats) -> np.ndarray:
    """The oscillators that feel a switch or a pulse whose argument changes as they turn."""
    assert system.traced
    traced, state = system.traced, coordinates.scattered(1)[0]
    before = coordinates.flat(state)
    after = coordinates.flat(coordinates.turned(state, angle), before[: coordinates.nodes] + angle)

    def read(flat: Floats, layer: int | None, which: Variable) -> Any:
        is_state = isinstance(which.name, str) and which.role != TIME
        return flat[places_of(system.equations, which, layer)] if is_state else 1.0

    found = np.zeros(coordinates.nodes, bool)
    for layer, roots in traced.graph.roots_by_layer.items():
        wiring = None if layer is None else coordinates.wirings[layer]
        owner = np.arange(coordinates.nodes) if wiring is None else wiring.ends[-1]
        one, other = (
            Evaluation(traced.inputs, functools.partial(read, x, layer), wiring) for x in (before, after)
        )
        for root in roots:
            feels = fold(root, functools.partial(_feels_sharp, one, other), {}, is_static)
            found[owner[np.broadcast_to(feels, owner.shape)]] = True
    return found


def _feels_sharp(before: Evaluation, after: Evaluation, expression: Expression, *within: Any) -> Any:
    if not within:
        return False
    operation, arguments = expression.operation, expression.arguments
    feels = functools.reduce(np.logical_or, within)
    if operation == "multiply" and arguments[0].is_static:
        return feels & (before(arguments[0]) != 0)
    is_sharp = operation in _SHARP or (operation == "whole power" and expression.detail > _BROADEST_PULSE)
    for argument in arguments if is_sharp else arguments[1:] if operation == "divide" else ():
        feels = feels | ~np.isclose(before(argument), after(argument), rtol=1e-9, atol=1e-12, equal_nan=True)
    return feels
