"""A network with schedules, as a series of stretches of time within which nothing jumps or bends."""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np

from oscnet._model.layer import edge_sets
from oscnet._model.parameters import (
    FrozenMapping,
    Route,
    attributes_of,
    overwritten,
    replaced,
    route_to,
    value_at,
)
from oscnet._support.labels import aligned
from oscnet._support.values import Floats, finite_array, one_or_many, require_one_each
from oscnet.schedules import Ramp, Schedule, Steps
from oscnet.schedules._piecewise import Table
from oscnet.topologies._base import checked_edges
from oscnet.topologies._structure import edge_count

if TYPE_CHECKING:
    from oscnet._model.network import Network

Course: TypeAlias = Callable[[Any], Any]  # a value, as a function of time

_FORCING_OMEGA, _FORCING_PHASE = ("forcing", "omega"), ("forcing", "phase")


@attrs.frozen(eq=False)
class Line:
    origin: float
    value: Any
    slope: Any

    def __call__(self, time: Any) -> Any:
        return self.value + self.slope * (time - self.origin)


@attrs.frozen(eq=False)
class Stretch:
    """A network without a schedule, and the courses of those of its values that change within the stretch.

    `weights` and `delays` are by the number of the layer, where 0 is the network's own edges.
    """

    network: "Network"
    courses: Mapping[Route, Course] = attrs.Factory(dict)
    rebuilt: frozenset[Route] = frozenset()  # those whose component has to see each new value
    weights: Mapping[int, Course] = attrs.Factory(dict)
    delays: Mapping[int, Line] = attrs.Factory(dict)

    def at(self, time: Any, within: Callable[[Route], bool] = bool) -> "Network":
        """The network with its values at a time, which may be an array or a tracer. It is not validated."""
        network = self.network
        for route, course in self.courses.items():
            if not within(route):
                continue
            if route in self.rebuilt:
                owner = replaced(value_at(network, route[:-1]), {route[-1:]: course(time)})
                network = overwritten(network, route[:-1], owner)
            else:
                network = overwritten(network, route, course(time))
        return network


def layer_of(route: Route) -> tuple[int, Route]:
    """The layer that a route leads into, and the rest of the route."""
    return (int(route[1]) + 1, route[2:]) if route[0] == "layers" and len(route) > 2 else (0, route)


def scheduled_route(network: "Network", name: str) -> Route:
    """As `route_to`, but the weights of any topology can be named too."""
    prefixes = [(), *(("layers", str(place)) for place in range(len(network.layers)))]
    weights = {".".join((*prefix, "weight")): (*prefix, "topology", "weight") for prefix in prefixes}
    for route in weights.values():
        if name == ".".join(route):
            return route
    try:
        return route_to(network, name)
    except ValueError:
        if name in weights:
            return weights[name]
        raise


class Timeline:
    def __init__(self, network: "Network") -> None:
        self._schedules: dict[Route, Schedule] = {}
        self.network = attrs.evolve(network, schedule=FrozenMapping()) if network.schedule else network
        for name, schedule in network.schedule.items():
            if not isinstance(schedule, Schedule):
                raise TypeError(
                    f"The schedule of {name!r} must be a Schedule, such as Ramp([0, 10], [1, 2]), "
                    f"not {schedule!r:.60}. For a function of time, subclass oscnet.schedules.Schedule."
                )
            route = scheduled_route(self.network, name)
            if route in self._schedules:
                raise ValueError(
                    f"Two schedules, one of them named {name!r}, are for one parameter. Remove one."
                )
            self._schedules[route] = schedule

    @property
    def routes(self) -> list[Route]:
        return list(self._schedules)

    @functools.cached_property
    def breaks(self) -> Floats:
        times = [
            finite_array(schedule.breaks(), "A schedule's breaks") for schedule in self._schedules.values()
        ]
        return np.unique(np.concatenate([np.empty(0), *times]))

    def validate(self) -> None:
        """Refuse at once what would fail in the middle of a run."""
        for route, schedule in self._schedules.items():
            values = schedule.values if isinstance(schedule, Table) else [schedule(0.0)]
            if all(isinstance(value, int | float) for value in values):
                values = [min(values), max(values)]
            try:
                for value in values:
                    self._converted(route, value, moving=not isinstance(schedule, Steps))
                if not isinstance(schedule, Table) and layer_of(route)[1] in (("delay",), _FORCING_OMEGA):
                    raise ValueError("It can follow Steps or a Ramp, but not a Schedule of your own.")
            except (TypeError, ValueError) as error:
                raise type(error)(f"The schedule of {'.'.join(route)} cannot be followed. {error}") from None

    def values_of(self, is_wanted: Callable[[Route], bool]) -> list[Any]:
        """The values in the tables of some schedules; 1 stands for those of a user's own."""
        wanted = (schedule for route, schedule in self._schedules.items() if is_wanted(route))
        return [value for each in wanted for value in (each.values if isinstance(each, Table) else [1.0])]

    def _converted(self, route: Route, value: Any, moving: bool = True) -> Any:
        """A value as the network would hold it. For a field of a topology that moves, its edges' weights."""
        layer, rest = layer_of(route)
        topology = edge_sets(self.network)[layer].topology
        if rest == ("topology", "weight"):
            weights = one_or_many(value, "weight")
            require_one_each(weights, edge_count(topology), "weight", "edge")
            return weights
        changed = replaced(self.network, {route: value})
        if changed.size != self.network.size:
            raise ValueError(
                "The number of oscillators must stay the same. To cut one out, schedule the weights."
            )
        if not moving:
            return value
        if rest[0] == "topology":
            before, after = checked_edges(topology), checked_edges(edge_sets(changed)[layer].topology)
            if not np.array_equal([before.source, before.target], [after.source, after.target]):
                raise ValueError("It would add or remove edges, which only Steps can. Or schedule 'weight'.")
            return after.weight
        return finite_array(aligned(value, self.network.topology.labels, route[-1]), "Each value")[()]

    def stretch_from(self, start: float) -> Stretch:
        """The stretch that holds from `start` to the next break."""
        fixed: dict[Route, Any] = {}
        courses: dict[Route, Course] = {}
        weights: dict[int, Course] = {}
        delays: dict[int, Line] = {}
        for route, schedule in self._schedules.items():
            layer, rest = layer_of(route)
            value, course = self._piece(route, schedule, start)
            if value is None:
                continue
            if rest == ("topology", "weight") or (course and rest[0] == "topology"):
                weights[layer] = self._weights(route, value, course)
                continue
            fixed[route] = value
            if isinstance(course, Line) and rest == ("delay",):
                inheriting = [k for k, each in enumerate(self.network.layers, 1) if each.delay is None]
                delays |= dict.fromkeys([layer, *(() if layer else inheriting)], course)
            elif course:
                courses[route] = course
        network = replaced(self.network, fixed) if fixed else self.network
        if _FORCING_OMEGA in self._schedules:
            network = self._with_turns_counted(network, courses, start)
        rebuilt = frozenset(route for route in courses if not _stores_as_given(network, route))
        return Stretch(network, courses, rebuilt, weights, delays)

    def _piece(self, route: Route, schedule: Schedule, start: float) -> tuple[Any, Course | None]:
        """The value at the start, and the course from there if it changes."""
        if isinstance(schedule, Steps):
            return schedule(start), None
        if not isinstance(schedule, Ramp):
            return schedule(start), schedule
        place, last = schedule.place_of(start), len(schedule.times) - 1
        if place in (-1, last):
            return schedule.values[max(place, 0)], None
        (first, second), origin = schedule.values[place : place + 2], float(schedule.times[place])
        before, after = self._converted(route, first), self._converted(route, second)
        if np.array_equal(before, after):
            return first, None
        slope = (after - before) / (schedule.times[place + 1] - origin)
        line = Line(origin, np.broadcast_to(before, np.shape(slope))[()], slope)
        return (first if layer_of(route)[1][0] == "topology" else line(start)), line

    def _weights(self, route: Route, value: Any, course: Course | None) -> Course:
        if isinstance(course, Line):
            return course
        if course is None:
            weights = self._converted(route, value)
            return lambda _: weights
        is_weight = route[-2:] == ("topology", "weight")
        return course if is_weight else lambda time: self._converted(route, course(time))

    def forcing_turns(self, time: float, omega: Any = None) -> Any:
        """The angle through which the forcing has turned by a time; or would have, at a given frequency."""
        if omega is not None:
            return time * omega
        own = self.network.forcing.omega if self.network.forcing else 0.0
        if _FORCING_OMEGA not in self._schedules:
            return time * own
        schedule = self._schedules[_FORCING_OMEGA]
        times = np.unique([0.0, time, *np.clip(schedule.breaks(), min(0.0, time), max(0.0, time))])
        middles = (schedule(middle) for middle in (times[1:] + times[:-1]) / 2)
        return np.sign(time) * (np.diff(times) @ [own if each is None else each for each in middles])

    def _with_turns_counted(
        self, network: "Network", courses: dict[Route, Course], start: float
    ) -> "Network":
        """A forcing's angle is the integral of its frequency. What omega · t lacks goes to its phase."""
        assert network.forcing
        lacking = self.forcing_turns(start) - network.forcing.omega * start
        line, phase = courses.pop(_FORCING_OMEGA, None), network.forcing.phase
        if line or _FORCING_PHASE in courses:
            course = courses.get(_FORCING_PHASE, lambda _: phase)
            slope = line.slope if isinstance(line, Line) else 0.0
            courses[_FORCING_PHASE] = lambda time: course(time) + lacking + slope / 2 * (time - start) ** 2
        return replaced(network, {_FORCING_PHASE: phase + lacking})


def _stores_as_given(network: "Network", route: Route) -> bool:
    """Whether a field can be overwritten: its class neither converts it nor derives anything from it."""
    owner = value_at(network, route[:-1])
    kind = type(owner)
    if kind.__module__.partition(".")[0] == "oscnet":
        return True
    return has_independent_fields(owner) and attrs.fields_dict(kind)[route[-1]].converter in (None, float)


def has_independent_fields(component: Any) -> bool:
    """Whether no code of the class sees two fields together, to check them or to derive a third."""
    kind = type(component)
    hooks = ("__attrs_init__", "__attrs_pre_init__", "__attrs_post_init__", "__getattr__")
    return (
        "__attrs_attrs__" in vars(kind)
        and not any(hasattr(kind, hook) for hook in hooks)
        and not any(isinstance(member, functools.cached_property) for member in vars(kind).values())
        and attributes_of(component).keys() == attrs.fields_dict(kind).keys()
        and all(
            field.init and field.validator is None and field.alias == field.name
            for field in attrs.fields(kind)
        )
    )
