"""Schedules that are given by a table of times and values."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from oscnet._support.labels import keeping_labels
from oscnet._support.values import Floats, by_content, finite_array
from oscnet.schedules._base import Schedule


def _rising(value: Any) -> Floats:
    name = "A schedule's times"
    times = np.atleast_1d(finite_array(value, name))
    if times.ndim > 1 or not len(times):
        raise ValueError(f"{name} must be a flat list of at least one time, not of shape {times.shape}.")
    falls = np.flatnonzero(np.diff(times) <= 0)
    if len(falls):
        raise ValueError(
            f"{name} must rise, but {times[falls[0] + 1]:g} follows {times[falls[0]]:g}. "
            "Sort the times with their values, and drop repeats."
        )
    return times


def _one_value(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | dict) or hasattr(value, "__array__"):
        numbers = keeping_labels(finite_array, value, "Each of a schedule's values")
        return numbers if numbers.ndim else float(numbers)
    return value


def _listed(values: Any) -> tuple[Any, ...]:
    if hasattr(values, "iterrows"):  # a DataFrame, with a row for each time
        values = [row for _, row in values.iterrows()]
    return tuple(map(_one_value, values if np.iterable(values) and not isinstance(values, str) else [values]))


@attrs.frozen
class Table(Schedule):
    """A value for each of some times."""

    times: Floats = attrs.field(converter=_rising, eq=by_content)
    values: tuple[Any, ...] = attrs.field(converter=_listed, eq=lambda values: tuple(map(by_content, values)))

    def __attrs_post_init__(self) -> None:
        if len(self.values) != len(self.times):
            raise ValueError(
                f"{type(self).__name__} has {len(self.times)} times and {len(self.values)} values. Give one "
                "value for each time; a value may itself be a list, with one number per oscillator or edge."
            )

    def breaks(self) -> Sequence[float]:
        """List the times of the table."""
        return self.times.tolist()

    def place_of(self, time: float) -> int:
        """Find the last row whose time has come, or −1."""
        return int(np.searchsorted(self.times, time, side="right")) - 1


@attrs.frozen
class Steps(Table):
    """Each value holds from its time on. Before the first, the network's own value holds.

    Parameters
    ----------
    times : sequence of float
        Rising, in seconds.
    values : sequence
        One for each time: anything that `Network.replace` takes for the parameter.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.schedules import Steps
    >>> from oscnet.topologies import Chain
    >>> legs = Network(Chain(2), Kuramoto(), omega=8, schedule={"omega": Steps([10], [5])})
    >>> round(legs.simulate(12, initial_phase=0).phase[-1, 0].item(), 6)
    90.0
    """

    def __call__(self, time: float) -> Any:
        """Give the value at a time, or None before the first."""
        place = self.place_of(time)
        return self.values[place] if place >= 0 else None


@attrs.frozen
class Ramp(Table):
    """Straight lines between the values, and flat before the first and after the last.

    Parameters
    ----------
    times : sequence of float
        Rising, in seconds.
    values : sequence
        One for each time: a number, or one per oscillator or edge.

    Examples
    --------
    >>> from oscnet.schedules import Ramp
    >>> slowing = Ramp([10, 20], [8, 5])
    >>> slowing(0), slowing(15), slowing(30)
    (8.0, 6.5, 5.0)
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        shapes = {np.shape(finite_array(value, "Each of a Ramp's values")) for value in self.values}
        if len(shapes - {()}) > 1:
            raise ValueError(f"A Ramp's values have the shapes {sorted(shapes)}. Give them all one shape.")

    def __call__(self, time: float) -> Any:
        """Give the value at a time."""
        place = self.place_of(time)
        before, after = max(place, 0), min(place + 1, len(self.times) - 1)
        span = float(self.times[after] - self.times[before])
        share = (time - float(self.times[before])) / span if span else 0.0
        value = (1 - share) * np.asarray(self.values[before]) + share * np.asarray(self.values[after])
        return value if value.ndim else float(value)
