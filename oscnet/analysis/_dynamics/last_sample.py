"""The one state of each run that an analysis of a network starts from."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import phase_of
from oscnet._model.flat_state import shown_variables
from oscnet._model.network import Network
from oscnet._support.labels import aligned, keeping_labels, labels_of, places_of
from oscnet._support.values import Floats, one_each, one_or_many, require_one_each
from oscnet.analysis._dynamics.frame import Frame
from oscnet.analysis._dynamics.refusals import without_schedule
from oscnet.analysis._dynamics.results import shown_as

Guess: TypeAlias = ArrayLike | xr.Dataset
Run: TypeAlias = tuple[int, ...]


@attrs.frozen
class LastSamples:
    """Each run's last sample with no unknown value, as `values[name][..., element]`.

    `known[...]` says whether a run has one, and `time[...]` when it was taken. `end` holds the data's labels
    at their final time. Oscillators are in the network's order.
    """

    values: dict[str, Floats]
    known: np.ndarray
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
        order = places_of(labels_of(phase["oscillator"]), network.topology.labels, "The data's phase")
        if order is not None:
            data = data.isel(oscillator=order)
            phase = phase_of(data)
        series = {"phase": np.asarray(phase.values, dtype=np.float64)}
        for name in shown_variables(network)[1:]:
            if found := [each for each in (shown_as(name), name) if each in data]:
                series[name] = _sampled_like(data[found[0]], phase)
        complete = np.logical_and.reduce([np.isfinite(values).all(axis=-1) for values in series.values()])
        if not complete.any():
            raise ValueError(
                "No sample has a phase for every oscillator, and a value for every other variable. Fill the "
                "gaps, or leave the oscillators that are unknown out of both the data and the network."
            )
        last = complete.shape[-1] - 1 - np.flip(complete, axis=-1).argmax(axis=-1)
        chosen = {
            name: np.take_along_axis(values, np.expand_dims(last, (-2, -1)), axis=-2)[..., 0, :]
            for name, values in series.items()
        }
        return cls(chosen, complete.any(axis=-1), phase["time"].values[last], phase.isel(time=-1))

    @property
    def dims(self) -> tuple[Any, ...]:
        """The dimensions that pass through."""
        return self.end.dims[:-1]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.end.shape[:-1]

    def frame(self, network: Network) -> Frame:
        """That of the network as it is from the earliest of the samples on."""
        return Frame(without_schedule(network, float(np.min(self.time, where=self.known, initial=np.inf))))

    def runs(self, frame: Frame) -> Iterator[tuple[Run, Floats, float]]:
        """The index, state and time of each run that has a complete sample."""
        for run in np.ndindex(self.shape):
            if self.known[run]:
                values = {name: values[run] for name, values in self.values.items()}
                yield run, _state(frame, values.pop("phase"), values), float(self.time[run])


def _sampled_like(variable: xr.DataArray, phase: xr.DataArray) -> Floats:
    if "time" in variable.dims and variable.sizes["time"] != phase.sizes["time"]:
        variable = variable.drop_duplicates("time")
    outer = dict(zip(phase.dims[:-1], phase.shape, strict=False))
    spread = variable.variable.set_dims(outer | {d: n for d, n in variable.sizes.items() if d not in outer})
    return np.asarray(spread.values, dtype=np.float64).reshape(*phase.shape[:-1], -1)


def _state(frame: Frame, phase: Floats, others: Mapping[str, Any]) -> Floats:
    """Variables that are not given take their default starts. Those that fix the phase have the last word."""
    layout = frame.system.layout
    chart = layout.chart
    is_fixed = not chart.can_turn or (chart.phase_reads_fields and set(chart.moving) <= set(others))
    return layout.pack(None if is_fixed else phase, others)[layout.moving]


def starting_state(
    network: Network, frame: Frame, guess: Guess, initial_state: Mapping[str, Any] | None
) -> tuple[Floats, Floats]:
    """The state at time 0, and its phases, from an `initial_phase` of one value, one each, or one run."""
    if initial_state is not None and not isinstance(initial_state, Mapping):
        raise TypeError(f"initial_state must be a dict from names to values, not {initial_state!r:.60}.")
    others, time = dict(initial_state or {}), 0.0
    if isinstance(guess, xr.Dataset):
        samples = LastSamples.of(guess, network)
        if samples.dims:
            raise ValueError(
                f"initial_phase must be one run, but has the dimensions {samples.dims}. Select one."
            )
        others, time = samples.values | others, float(samples.time)
        phase = others.pop("phase")
    else:
        values = keeping_labels(one_or_many, guess, "initial_phase")
        require_one_each(values, network.size, "initial_phase", "oscillator")
        phase = one_each(aligned(values, network.topology.labels, "initial_phase"), network.size)
    back = frame.symmetry.driven * (-network.forcing.omega * time if network.forcing else 0.0)
    return frame.coordinates.turned(_state(frame, phase, others), back), phase + back
