"""Locked states: patterns that turn as one, or rest."""

import warnings
from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import checked, positive
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.last_sample import LastSamples, Run
from oscnet.analysis._dynamics.locks import Lock, aligned_with, distance, find_lock
from oscnet.analysis._dynamics.refusals import require_supported
from oscnet.analysis._dynamics.results import States

NEARBY = np.pi / 2  # halfway from a sine's stable state to its unstable one


def describe_locks(frame: Frame, samples: LastSamples, within: float) -> tuple[dict[Run, Lock], xr.Dataset]:
    """The locked state of each run that has one, and all of them as a Dataset. Warns of the others.

    Each lock is turned as it is shown, so that its modes go with the state in the Dataset.
    """
    locks, coordinates, end = {}, frame.coordinates, float(samples.end["time"])
    states, distances = States(coordinates, samples.dims, samples.shape), np.full(samples.shape, np.nan)
    for run, sampled, time in samples.runs(frame):
        start = frame.at_time_zero(sampled, time)
        if lock := find_lock(frame, start, within):
            guide = samples.values["phase"][run] - frame.drive_frequency * time
            frequency = lock.frame.frequency(lock.state)
            onwards = frame.drive_frequency * time + frequency * (end - time)
            state = coordinates.turned(aligned_with(lock.frame, lock.state, guide), onwards)
            states.fill(run, coordinates.shown(state, guide + onwards), frequency)
            distances[run] = distance(lock.frame, lock.state, start)
            is_turned = coordinates.derives_phase
            locks[run] = attrs.evolve(lock, state=frame.at_time_zero(state, end)) if is_turned else lock
    if len(locks) < distances.size:
        must_rest = not (frame.symmetry.free | frame.symmetry.driven).all()
        why = " Turning all phases together changes this model, so only a state at rest counts." * must_rest
        warnings.warn(
            f"No locked state was found within {within:.3g} rad of the last sample"
            f"{' of some runs' if locks else ''}, so the results there are NaN.{why} The network may not "
            "lock; if it does, simulate for longer or raise `within`. Use Lyapunov for other motion.",
            OscnetWarning,
            stacklevel=3,
        )
    variables = states.variables() | {"distance": (samples.dims, distances, {"units": "rad"})}
    return locks, xr.Dataset(variables, samples.end.coords)


@attrs.frozen
class LockedState(Analysis):
    """The locked state nearest a run's last complete sample, be it stable or not.

    In a locked state, each connected part turns at one frequency Ω, ``θᵢ(t) = θᵢ(0) + Ωt``, and all other
    variables are constant. Rest, with Ω = 0, counts too. The state is found by Newton's method.

    Parameters
    ----------
    network : Network
        The model, without noise or delay. Any schedule must have ended by the time of the sample.
    within : float, default π/2
        How far the state may lie from the sample: the most that a phase difference may change, in radians.

    Returns
    -------
    xarray.Dataset
        `phase` and each other variable at the data's final time; `frequency(oscillator)`, in rad/s;
        `distance` from the sample, in radians; and `locked`. Where no state is found, `locked` is False,
        the rest is NaN, and there is a warning.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import LockedState
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(), omega=[1, 2])
    >>> LockedState(pair)(pair.simulate(1, initial_phase=0)).frequency.values.round(6)
    array([1.5, 1.5])
    """

    final_samples: ClassVar[int | None] = 1
    batched: ClassVar[bool] = True

    network: Network = attrs.field(validator=require_supported)
    within: float = checked(positive, "within", default=NEARBY, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        """Find the locked state of each run in the data."""
        samples = LastSamples.of(data, self.network)
        _, states = describe_locks(samples.frame(self.network), samples, self.within)
        return stamped(states.assign(locked=states["distance"].notnull().drop_attrs()), self, data)
