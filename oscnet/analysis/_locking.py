"""Locked states: patterns of phases that turn as one."""

import warnings
from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import checked, positive
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._dynamics.frame import Frame, require_lockable
from oscnet.analysis._dynamics.last_sample import LastSamples, at_time_zero
from oscnet.analysis._dynamics.locks import Lock, distance, find_lock, unwrapped_like

NEARBY = np.pi / 2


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
