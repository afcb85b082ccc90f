"""The one state of each run that an analysis of a network starts from."""

from typing import Any, TypeAlias

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import phase_of
from oscnet._model.network import Network
from oscnet._support.values import Floats, one_each, one_or_many, require_one_each

Guess: TypeAlias = ArrayLike | xr.Dataset


@attrs.frozen
class LastSamples:
    """Each run's last sample with no unknown phase, as `phase[..., oscillator]`; NaN where it has none.

    `time[...]` says when it was taken, and `end` holds the data's labels at their final time.
    """

    phase: Floats
    time: Floats
    end: xr.DataArray

    @classmethod
    def of(cls, data: xr.Dataset, network: Network) -> "LastSamples":
        phase = phase_of(data)
        if phase.shape[-1] != network.size:
            raise ValueError(
                f"The data hold {phase.shape[-1]} oscillators, but the network has {network.size}. "
                "Give a network of the same size."
            )
        values = np.asarray(phase.values, dtype=np.float64)
        complete = np.isfinite(values).all(axis=-1)
        if not complete.any():
            raise ValueError(
                "No sample has a phase for every oscillator. Fill the gaps, or leave the oscillators "
                "that are unknown out of both the data and the network."
            )
        last = complete.shape[-1] - 1 - np.flip(complete, axis=-1).argmax(axis=-1)
        chosen = np.take_along_axis(values, np.expand_dims(last, (-2, -1)), axis=-2)[..., 0, :]
        known = np.expand_dims(complete.any(axis=-1), -1)
        return cls(np.where(known, chosen, np.nan), phase["time"].values[last], phase.isel(time=-1))

    @property
    def dims(self) -> tuple[Any, ...]:
        """The dimensions that pass through."""
        return self.end.dims[:-1]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.phase.shape[:-1]

    def runs(self) -> list[tuple[int, ...]]:
        """The index of every run that has a complete sample."""
        return [run for run in np.ndindex(self.shape) if not np.isnan(self.phase[run][0])]


def at_time_zero(network: Network, phase: Floats, time: float | Floats) -> Floats:
    """The state at time 0 that stands to the drive as `phase` does at `time`."""
    return phase - network.forcing.omega * time if network.forcing else phase


def starting_state(network: Network, guess: Guess) -> Floats:
    """An `initial_phase` (one value, one each, or a single run) as a state at time 0."""
    if not isinstance(guess, xr.Dataset):
        values = one_or_many(guess, "initial_phase")
        require_one_each(values, network.size, "initial_phase", "oscillator")
        return one_each(values, network.size)
    samples = LastSamples.of(guess, network)
    if samples.dims:
        raise ValueError(f"initial_phase must be one run, but has the dimensions {samples.dims}. Select one.")
    return at_time_zero(network, samples.phase, samples.time)


def snapshot_coords(network: Network) -> dict[str, Any]:
    """The coordinates that make `phase[..., oscillator]` a phase Dataset of one sample, at time 0."""
    labels = network.topology.labels
    return {"oscillator": np.array(labels or range(network.size)), "time": ((), 0.0, {"units": "s"})}
