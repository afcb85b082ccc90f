"""Locked states: patterns of phases that turn as one."""

import warnings
from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._errors import OscnetWarning
from oscnet._network import Network
from oscnet._values import Floats, checked, positive
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._frame import Frame, require_lockable, wrapped
from oscnet.analysis._last_sample import LastSamples, at_time_zero

NEARBY = np.pi / 2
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
        lock = _newton(frame, wrapped(start), caution)
        if lock and (reach := distance(frame, lock.phase, start)) <= within:
            nearest, within = lock, reach
            if reach <= _SURELY_NEAREST:
                break
    return nearest


def _newton(frame: Frame, phase: Floats, caution: float) -> Lock | None:
    """Steps are short, so as not to leap over a state, and damped, so as not to slide along a continuum."""
    last_slip = np.inf
    for _ in range(_NEWTON_STEPS):
        drift = frame.drift(phase)
        slip = largest(drift)
        solve = frame.solver(phase, max(LEAST_DAMPING, caution * slip))
        step = solve(-drift)
        length = largest(frame.gaps(step))
        if slip <= _ROUNDING or last_slip / 2 < slip <= LOCKED_DRIFT:
            rounding = np.random.default_rng(0).normal(0, np.finfo(float).eps, len(phase))
            return Lock(phase, length + largest(frame.gaps(solve(rounding))))
        phase, last_slip = wrapped(phase + step * _LONGEST_STEP / max(length, _LONGEST_STEP)), slip
    return None


def unwrapped_like(frame: Frame, phase: Floats, guide: Floats) -> Floats:
    """The same state, with each free part turned, and whole turns added, to lie as near `guide` as it can."""
    apart = phase - guide
    turn = np.arctan2(frame.part_mean(np.sin(apart)), frame.part_mean(np.cos(apart)))
    return guide + wrapped(apart - frame.free * turn)


def describe_locks(
    frame: Frame, samples: LastSamples, within: float
) -> tuple[dict[tuple[int, ...], Lock], xr.Dataset]:
    """The locked state of each run that has one, and all of them as a Dataset. Warns of the others."""
    locks = {}
    phase, frequency = np.full((2, *samples.phase.shape), np.nan)
    distances = np.full(samples.shape, np.nan)
    for run in samples.runs():
        time = float(samples.time[run])
        start = at_time_zero(frame.original, samples.phase[run], time)
        if lock := find_lock(frame, start, within):
            locks[run], distances[run] = lock, distance(frame, lock.phase, start)
            frequency[run] = frame.frequency(lock.phase)
            shift = unwrapped_like(frame, lock.phase, start) - start
            phase[run] = samples.phase[run] + shift + frequency[run] * (float(samples.end["time"]) - time)
    if len(locks) < distances.size:
        warnings.warn(
            f"No locked state was found within {within:.3g} rad of the last sample"
            f"{' of some runs' if locks else ''}, so the results there are NaN. The network may not lock; "
            "if it does, simulate for longer or raise `within`.",
            OscnetWarning,
            stacklevel=3,
        )
    each = (*samples.dims, "oscillator")
    variables = {
        "phase": (each, phase, {"units": "rad"}),
        "frequency": (each, frequency, {"units": "rad/s"}),
        "distance": (samples.dims, distances, {"units": "rad"}),
    }
    return locks, xr.Dataset(variables, samples.end.coords)


@attrs.frozen
class LockedState(Analysis):
    """The locked state nearest the last complete sample, be it stable or not.

    Gives its `phase` at the data's final time, its `frequency` (one for each connected part, given by
    oscillator), and its `distance`: the most that any phase difference had to change. Where none lies
    `within` that many radians, `locked` is False, the rest is NaN, and there is a warning.
    """

    final_samples: ClassVar[int | None] = 1

    network: Network = attrs.field(validator=lambda _, __, network: require_lockable(network))
    within: float = checked(positive, "within", default=NEARBY, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        samples = LastSamples.of(data, self.network)
        _, states = describe_locks(Frame(self.network), samples, self.within)
        return stamped(states.assign(locked=states["distance"].notnull().drop_attrs()), self, data)
