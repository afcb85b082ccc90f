"""Finding the points of a sweep that can be stepped side by side, and the values in which they differ."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from oscnet._model.network import Network
from oscnet._model.parameters import Route, attributes_of, builder, value_at
from oscnet._model.state import Chart
from oscnet._model.timeline import Timeline, has_independent_fields, layer_of
from oscnet._run.sweeps.grid import Axis, Grid
from oscnet._support.labels import labels_of
from oscnet._support.values import Integers

_OF_NETWORK = (("omega",), ("noise",), ("delay",))
_SWITCHES = _OF_NETWORK[1:]  # at 0, another method runs
_NUMBERS = (int, float, np.integer, np.floating)


class Swept(NamedTuple):
    values: dict[Route, np.ndarray]  # by the route of an attribute, as `[point]` or `[point, element]`
    axes: dict[Route, list[Axis]]  # on which each depends
    sound: np.ndarray  # for each point, whether its values could be converted


def _is_numeric(axis: Axis) -> bool:
    if all(isinstance(value, _NUMBERS) and not isinstance(value, bool) for value in axis.values):
        return True
    are_vectors = all(isinstance(each, np.ndarray | list) and labels_of(each) is None for each in axis.values)
    return are_vectors and axis.route != ("delay",) and len({len(each) for each in axis.values}) == 1


def inputs_among(grid: Grid) -> frozenset[Axis]:
    """The axes along which runs may differ within a batch: the start, and numbers of the equations."""
    network, scheduled = grid.network, Timeline(grid.network).routes
    of_start = frozenset(axis for axis in grid.axes if not axis.route and axis.name != "kicks")
    if any(axis.route[:1] == ("schedule",) for axis in grid.axes):
        return of_start

    def is_input(axis: Axis) -> bool:
        route, rest = axis.route, layer_of(axis.route)[1]
        is_field = len(rest) > 1 and rest[0] in ("coupling", "dynamics", "forcing")
        if not (is_field or route in _OF_NETWORK):
            return False
        if route == ("delay",) and (grid.settings.kicks or any(each.name == "kicks" for each in grid.axes)):
            return False  # it sets the times at which they arrive
        # A schedule may replace the value, or build its component anew.
        owner = route if route in _OF_NETWORK else route[:-1]
        if any(other[: len(owner)] == owner or other == owner[: len(other)] for other in scheduled):
            return False
        # A derived phase is placed and kicked by the network's own values.
        if route[0] == "dynamics" and network.dynamics and Chart.of(network.dynamics).phase_reads_fields:
            return False
        return _is_numeric(axis)

    return of_start | {axis for axis in grid.axes if axis.route and is_input(axis)}


def batches(grid: Grid, points: Integers, inputs: frozenset[Axis]) -> Iterator[Integers]:
    keys = grid.keys(points, lambda axis: axis not in inputs)
    for axis, places in grid.places(points).items():
        if axis in inputs and axis.route in _SWITCHES:
            keys = 2 * keys + np.array([np.any(value) for value in axis.values])[places]
    for key in np.unique(keys):
        yield points[keys == key]


def swept_values(
    grid: Grid, base: Network, points: Integers, inputs: frozenset[Axis], known: dict[Any, Any]
) -> Swept:
    """What the axes' values become within the network. `known` keeps conversions for later batches."""
    swept = Swept({}, {}, np.ones(len(points), bool))
    owners: dict[Route, dict[Axis, Integers]] = {}
    for axis, places in grid.places(points).items():
        if axis.route and axis in inputs:
            owners.setdefault(axis.route[:-1], {})[axis] = places
    for route, axes in owners.items():
        owner = value_at(base, route)
        if route and not has_independent_fields(owner):
            _add_by_building(swept, route, owner, axes)
            continue
        for axis, places in axes.items():
            if (axis, type(owner)) not in known:
                known[axis, type(owner)] = _converted(owner, axis)
            _add(swept, axis.route, known[axis, type(owner)][places], [axis])
    return swept


def _add(swept: Swept, route: Route, values: np.ndarray, axes: list[Axis]) -> None:
    swept.values[route], swept.axes[route] = values, axes
    swept.sound[:] &= np.isfinite(values).reshape(len(values), -1).all(axis=1)


def _stacked(values: list[Any]) -> np.ndarray:
    """NaN for what is not numbers of the usual shape. Such a point runs alone, and says what is wrong."""
    arrays = [
        np.asarray(value) if isinstance(value, (*_NUMBERS, np.ndarray)) else np.array(None)
        for value in values
    ]
    shape = next((each.shape for each in arrays if each.dtype.kind in "iuf" and each.ndim < 2), ())
    unknown = np.full(shape, np.nan)
    fitting = [each if each.dtype.kind in "iuf" and each.shape == shape else unknown for each in arrays]
    return np.array(fitting, float)


def _converted(owner: Any, axis: Axis) -> np.ndarray:
    convert = attrs.fields_dict(type(owner))[axis.route[-1]].converter or (lambda value: value)
    return _stacked([_unless_refused(convert, value) for value in axis.values])


def _unless_refused(build: Any, values: Any) -> Any:
    """A user's converter or validator may raise anything, and will again when the point runs alone."""
    try:
        return build(values)
    except Exception:
        return None


def _add_by_building(swept: Swept, route: Route, owner: Any, axes: dict[Axis, Integers]) -> None:
    """A class that checks its fields together, or derives others from them, has to see each combination."""
    build, own = builder(owner, [axis.route[-1:] for axis in axes]), attributes_of(owner)
    combinations, kinds = np.unique(np.column_stack(list(axes.values())), axis=0, return_inverse=True)
    given = (
        [axis.values[place] for axis, place in zip(axes, places, strict=True)] for places in combinations
    )
    built = [_unless_refused(build, values) for values in given]
    stored = [{} if each is None else attributes_of(each) for each in built]
    for name, value in own.items():
        is_swept = any(axis.route[-1] == name for axis in axes)
        if is_swept or not all(_is_same(each.get(name), value) for each in stored if each):
            column = _stacked([each.get(name) for each in stored])
            _add(swept, (*route, name), column[kinds.ravel()], list(axes))


def _is_same(one: Any, other: Any) -> bool:
    return one is other or (isinstance(one, (*_NUMBERS, str, np.ndarray)) and np.array_equal(one, other))
