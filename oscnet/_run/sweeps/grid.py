"""The points of a sweep: its axes, and the network and settings at each point."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any, Self

import attrs
import numpy as np
import xarray as xr

from oscnet._model.flat_state import shown_variables
from oscnet._model.kick import Kick
from oscnet._model.network import Network
from oscnet._model.parameters import Route, replaced, route_to
from oscnet._model.timeline import Timeline
from oscnet._run.settings import Settings
from oscnet._support.labels import keeping_labels
from oscnet._support.memory import require_room
from oscnet._support.values import Integers, golden_shares, one_or_many, seed_or_drawn
from oscnet.couplings._base import terms_of

_STATE = "initial_state."

# In 8-byte numbers, rounded up from what is held at once.
_NUMBERS_PER_VALUE = 20  # a Python number in two lists, its label, and its text in the provenance
_NUMBERS_PER_POINT = 8  # one result and its point's number, each in a chunk, joined, and on the grid


def require_room_for_axis(name: str, count: float) -> None:
    require_room(_NUMBERS_PER_VALUE * count, f"The {count:.3g} values of the axis {name!r}", "Use fewer.")


def _require_room_for_points(count: float) -> None:
    require_room(
        _NUMBERS_PER_POINT * count, f"The results of {count:.3g} points", "Use fewer values on each axis."
    )


def _length(values: Any) -> float:
    """The count of an axis's values, without listing them; 1 if it does not say."""
    if isinstance(values, range):  # which may be too long for len
        return max(0, -((values.start - values.stop) // values.step))
    return len(values) if isinstance(values, Sized) and np.iterable(values) else 1


def _listed(name: str, given: Iterable[Any]) -> list[Any]:
    """In blocks, since an iterator may be endless."""
    values: list[Any] = []
    remaining = iter(given)
    while block := list(itertools.islice(remaining, 2**20)):
        require_room_for_axis(name, len(values) + len(block))
        values += [value.item() if isinstance(value, np.generic) else value for value in block]
    return values


def _is_setting(network: Network, name: str) -> bool:
    if name == "kicks":  # unless a coupling has a field of that name, as it could in release 1
        return not any(hasattr(term, name) for term in terms_of(network.coupling))
    return name in ("seed", "initial_phase") or str(name).startswith(_STATE)


def _coordinate(labels: list[Any]) -> np.ndarray:
    """Numbers, or else text. Labels that text would merge, such as 1 and "1", stay as they are."""
    if all(isinstance(label, int | float | np.number) for label in labels):
        return np.array(labels)
    texts = [str(label) for label in labels]
    would_merge = len(set(texts)) < len(set(zip(texts, labels, strict=True)))
    return np.fromiter(labels, object) if would_merge else np.array(texts)


@attrs.frozen(eq=False)
class Axis:
    name: str
    route: Route  # empty for a keyword of `simulate`
    values: list[Any]
    labels: np.ndarray

    @classmethod
    def of(cls, network: Network, name: str, given: Any) -> Self:
        """From a list of values, or a dict from labels to values."""
        route = () if _is_setting(network, name) else route_to(network, name)
        if isinstance(given, Mapping):
            values, labels = list(given.values()), list(given)
        else:
            listed = np.asarray(given) if hasattr(given, "__array__") else given
            if isinstance(listed, str) or not np.iterable(listed):
                raise TypeError(
                    f"The axis {name!r} needs a list of values or a dict of them, not {given!r:.60}."
                )
            values = labels = _listed(name, listed)
            if not all(isinstance(value, int | float | str) for value in values):
                labels = list(range(len(values)))
        if not values:
            raise ValueError(f"The axis {name!r} is empty. Give it at least one value.")
        if name == "seed":
            values = [seed_or_drawn(value, "Each seed") for value in values]
        return cls(name, route, values, _coordinate(labels))


@attrs.frozen(eq=False)
class Grid:
    """Points are numbered in C order."""

    network: Network
    settings: Settings
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, network: Network, settings: Settings, axes: Mapping[str, Any]) -> Self:
        if not isinstance(axes, Mapping) or not axes:
            raise TypeError(f"axes must be a dict such as {{'strength': [0.5, 1, 2]}}, not {axes!r:.60}.")
        for name, values in axes.items():
            require_room_for_axis(name, _length(values))
        _require_room_for_points(math.prod(float(_length(values)) for values in axes.values()))
        listed = tuple(Axis.of(network, name, values) for name, values in axes.items())
        targets = [axis.route or axis.name for axis in listed]
        if len(set(targets)) < len(targets):
            raise ValueError(f"Two of the axes {list(axes)} name the same parameter. Remove one.")
        scheduled = Timeline(network).routes
        if overridden := [axis.name for axis in listed if axis.route in scheduled]:
            raise ValueError(
                f"{overridden[0]} follows a schedule, which would override the axis. Remove the schedule, "
                "or sweep over schedules, with the axis 'schedule'."
            )
        _require_room_for_points(math.prod(float(len(axis.values)) for axis in listed))
        return cls(network, settings, listed)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def places(self, points: Any) -> dict[Axis, Integers]:
        """Where the points lie along each axis."""
        return dict(zip(self.axes, np.unravel_index(points, self.shape), strict=True))

    def spread(self, count: int) -> list[int]:
        """Up to `count` points from all over the grid, its two ends first."""
        golden = (golden_shares(np.arange(1, count - 1)) * self.count).astype(int)
        return list(dict.fromkeys([0, self.count - 1, *golden.tolist()]))

    def network_at(self, point: int) -> Network:
        places = self.places(point).items()
        return replaced(
            self.network, {axis.route: axis.values[place] for axis, place in places if axis.route}
        )

    def settings_at(self, point: int) -> Settings:
        settings = self.settings
        for axis, place in self.places(point).items():
            name, value = axis.name, axis.values[place]
            if axis.route:
                continue
            if name == "kicks":
                added = [value] if isinstance(value, Kick) else value
                settings = settings.with_kicks([*settings.kicks, *added])
            elif name == "seed":
                settings = attrs.evolve(settings, seed=value)
            elif name == "initial_phase":
                settings = attrs.evolve(settings, initial_phase=keeping_labels(one_or_many, value, name))
            else:
                start = {name.removeprefix(_STATE): keeping_labels(one_or_many, value, name)}
                settings = attrs.evolve(settings, initial_state={**(settings.initial_state or {}), **start})
        return settings

    def require_whole_start(self, run: xr.Dataset) -> None:
        """An earlier run starts only the variables of `network`, and not those that an axis brings in."""
        started = {"phase", *(self.settings.initial_state or ())}
        unused = set(run.data_vars) - started - {axis.name.removeprefix(_STATE) for axis in self.axes}
        for axis in self.axes if unused else ():
            brought = {name for network in self.networks_along(axis) for name in shown_variables(network)}
            if lost := sorted(brought & unused):
                raise ValueError(
                    f"The earlier run's {lost[0]!r} would not reach the points along {axis.name!r}, since "
                    "the swept network has no such variable. Sweep one that has, or drop it from the run."
                )

    def networks_along(self, axis: Axis) -> list[Network]:
        """Those in which the axis replaces a whole part, and not a number."""
        networks = []
        for value in axis.values if axis.route else ():
            if not isinstance(value, int | float | str | np.ndarray):
                with contextlib.suppress(Exception):  # the point fails again in its turn, and says why then
                    networks.append(replaced(self.network, {axis.route: value}))
        return networks

    def keys(self, points: Integers, matters: Callable[[Axis], bool]) -> Integers:
        """A number for each point, the same for points that lie alike along the axes that matter."""
        keys = np.zeros(len(points), np.int64)
        for axis, places in self.places(points).items():
            if matters(axis):
                keys = keys * len(axis.values) + places
        return keys
