"""Finding the locked state nearest another state, by Newton's method."""

import attrs
import numpy as np

from oscnet._support.values import Floats
from oscnet.analysis._dynamics.frame import DEAD, Frame

# These two are in units of the frame's scale.
LEAST_DAMPING = 1e-11  # above the error of the Jacobian, below the slowest mode of a very long chain
LOCKED_DRIFT = 1e-11  # the rounding of a sum over many edges stays below it
_ROUNDING = 2e-15  # about ten times a float's
_NEGLIGIBLE = 1e-13  # an amplitude that is shown as 0: what a drift of rounding leaves in a slow mode
# The rest are tuned on the chains, rings and pairs of tests/stability.
_LONGEST_STEP = 0.5  # radians along any edge, or of a variable's size
_SURELY_NEAREST = 0.25  # radians
_NEWTON_STEPS = 50
_STRONG_DAMPING, _WEAK_DAMPING = 0.3, 1e-5  # times the drift


@attrs.frozen
class Lock:
    """A locked state within its frame, and the radians by which its phase differences may be off."""

    frame: Frame
    state: Floats
    error: float = 0.0


def largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))


def distance(frame: Frame, one: Floats, other: Floats) -> float:
    """The most that any phase difference changes between two states.

    Where the phase is derived, to lose or gain a whole unit of amplitude counts as π.
    """
    coordinates = frame.coordinates
    gaps = largest(frame.wrapped(frame.phase_gaps(coordinates.phase(one) - coordinates.phase(other))))
    if not coordinates.derives_phase:
        return gaps
    radii = coordinates.radius(one), coordinates.radius(other)
    in_amplitude = np.pi * largest(radii[0] - radii[1]) / max(*map(largest, radii), 1.0)
    if min(map(np.min, radii)) <= DEAD:
        return min(in_amplitude, np.pi)
    # Beside the point round which it is counted, the least move changes a phase by any angle.
    return min(max(in_amplitude, min(gaps, 2 * np.pi * largest(frame.gaps(one - other)))), np.pi)


def find_lock(frame: Frame, start: Floats, within: float) -> Lock | None:
    """The nearest locked state that Newton's method finds, if it is no further from `start` than `within`."""
    frame.symmetry.require_steady()
    frame, coordinates, nearest = frame.near(start), frame.coordinates, None
    # Strong damping smooths out a jittery sample first; weak damping carries a slow chain through its
    # transient, or a slow variable to its rest.
    attempts = [(start, _STRONG_DAMPING), (start, 1 / coordinates.nodes**2)]
    if not frame.system.layout.is_phase_only:
        attempts.append((start, _WEAK_DAMPING))
    if coordinates.derives_phase:
        attempts.append((coordinates.collapsed(start), _WEAK_DAMPING))
    for state, damping in attempts:
        lock = _newton(frame, state, damping)
        if lock and (reach := distance(frame, lock.state, start)) <= within:
            nearest, within = lock, np.nextafter(reach, 0)
            if reach <= _SURELY_NEAREST:
                break
    if nearest:
        frame.require_symmetry_at(nearest.state)
    return nearest


def _newton(frame: Frame, state: Floats, damping: float) -> Lock | None:
    """Steps are short, so as not to leap over a state, and damped, so as not to slide along a continuum."""
    # A start is no more exact than its largest phase, and polishing that away would slide a neutral state.
    exact_enough = np.clip(np.finfo(float).eps * largest(state), _ROUNDING, 50 * _ROUNDING)
    state, last_slip, coordinates = frame.with_small_phases(state), np.inf, frame.coordinates
    for _ in range(_NEWTON_STEPS):
        drift = frame.drift(state)
        slip = largest(drift)
        if not np.isfinite(slip):
            break
        solve = frame.solver(state, max(LEAST_DAMPING, damping * slip))
        step = solve(-drift)
        sizes = np.where(coordinates.is_phase, 1.0, np.maximum(np.abs(state) / frame.unit, 1.0))
        length = largest(frame.gaps(step / sizes))
        if not np.isfinite(length):
            break
        if slip <= exact_enough or last_slip / 2 < slip <= LOCKED_DRIFT:
            rounding = np.random.default_rng(0).normal(0, np.finfo(float).eps, len(state))
            error = length + largest(frame.gaps(solve(rounding)))
            if coordinates.derives_phase:
                state = coordinates.collapsed(state, coordinates.radius(state) <= _NEGLIGIBLE)
            return Lock(frame, state, error)
        state = frame.with_small_phases(state + step * _LONGEST_STEP / max(length, _LONGEST_STEP))
        last_slip = slip
    return None


def aligned_with(frame: Frame, state: Floats, guide: Floats) -> Floats:
    """The same state, with each free part turned, and whole turns added, to lie nearest `guide`'s phases."""
    coordinates, symmetry = frame.coordinates, frame.symmetry
    apart = coordinates.phase(state) - guide
    sine, cosine = (np.bincount(symmetry.part, wave(apart))[symmetry.part] for wave in (np.sin, np.cos))
    turn = symmetry.free * np.arctan2(sine, cosine)
    if coordinates.derives_phase:
        return coordinates.turned(state, -turn)
    if not frame.is_periodic:  # Newton's method has left the mean phase of each free part where it was
        return state
    return np.concatenate([guide + frame.wrapped(apart - turn), state[coordinates.nodes :]])
