"""Finding the locked state nearest some phases, by Newton's method."""

import attrs
import numpy as np

from oscnet._support.values import Floats, wrapped
from oscnet.analysis._dynamics.frame import Frame

LEAST_DAMPING = 1e-11  # above the error of the Jacobian, below the slowest mode of a very long chain
LOCKED_DRIFT = 1e-11
_ROUNDING = 2e-15
_LONGEST_STEP = 0.5  # radians, along any edge
_SURELY_NEAREST = 0.25
_NEWTON_STEPS = 50


@attrs.frozen
class Lock:
    """A locked state within its frame, and the radians by which its phase differences may be off."""

    phase: Floats
    error: float


def largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))


def distance(frame: Frame, one: Floats, other: Floats) -> float:
    """The most that any phase difference changes between two states."""
    return largest(wrapped(frame.gaps(one - other)))


def find_lock(frame: Frame, start: Floats, within: float) -> Lock | None:
    """The nearest locked state that Newton's method finds, if it is no further from `start` than `within`."""
    nearest = None
    # Cautious steps smooth out a jittery sample first; bold ones carry a slow chain through its transient.
    for caution in (0.3, 1 / len(start) ** 2):
        lock = _newton(frame, start, caution)
        if lock and (reach := distance(frame, lock.phase, start)) <= within:
            nearest, within = lock, reach
            if reach <= _SURELY_NEAREST:
                break
    return nearest


def _newton(frame: Frame, phase: Floats, caution: float) -> Lock | None:
    """Steps are short, so as not to leap over a state, and damped, so as not to slide along a continuum."""
    # A start is no more exact than its largest phase, and polishing that away would slide a neutral state.
    exact_enough = np.clip(np.finfo(float).eps * largest(phase), _ROUNDING, 50 * _ROUNDING)
    phase, last_slip = wrapped(phase), np.inf
    for _ in range(_NEWTON_STEPS):
        drift = frame.drift(phase)
        slip = largest(drift)
        solve = frame.solver(phase, max(LEAST_DAMPING, caution * slip))
        step = solve(-drift)
        length = largest(frame.gaps(step))
        if slip <= exact_enough or last_slip / 2 < slip <= LOCKED_DRIFT:
            rounding = np.random.default_rng(0).normal(0, np.finfo(float).eps, len(phase))
            return Lock(phase, length + largest(frame.gaps(solve(rounding))))
        phase, last_slip = wrapped(phase + step * _LONGEST_STEP / max(length, _LONGEST_STEP)), slip
    return None


def unwrapped_like(frame: Frame, phase: Floats, guide: Floats) -> Floats:
    """The same state, with each free part turned, and whole turns added, to lie as near `guide` as it can."""
    apart = phase - guide
    turn = np.arctan2(frame.part_mean(np.sin(apart)), frame.part_mean(np.cos(apart)))
    return guide + wrapped(apart - frame.free * turn)
