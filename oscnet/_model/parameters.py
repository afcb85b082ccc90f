"""The names by which sweeps, schedules, fits and `Network.replace` reach a value inside a network."""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from oscnet._support.errors import suggest

Route: TypeAlias = tuple[str, ...]

# Release 1 had no such fields, so a coupling's own field of one of these names keeps it.
_LATER_FIELDS = (("dynamics",), ("layers",), ("schedule",))


class FrozenMapping(Mapping[str, Any]):
    """A dict that cannot change, and so can be hashed."""

    def __init__(self, items: Mapping[str, Any] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def _children(node: Any) -> dict[str, Any]:
    if "__dataclass_fields__" in vars(type(node)):
        return {field.name: getattr(node, field.name) for field in dataclasses.fields(node) if field.init}
    if attrs.has(type(node)):
        return {field.alias: getattr(node, field.name) for field in attrs.fields(type(node)) if field.init}
    if isinstance(node, tuple) and all(attrs.has(type(item)) for item in node):
        return {str(position): item for position, item in enumerate(node)}
    return dict(node) if isinstance(node, FrozenMapping) else {}


def _routes(node: Any, prefix: Route = ()) -> Iterator[Route]:
    for name, child in _children(node).items():
        yield (*prefix, name)
        yield from _routes(child, (*prefix, name))


def _short_names(route: Route) -> list[str]:
    """The ends of a route that name it too: those within a coupling or the dynamics."""
    in_layer = route[0] == "layers" and route[2:3] == ("coupling",)
    inside = route[3:] if in_layer else route[1:] if route[0] in ("coupling", "dynamics") else ()
    ends = [".".join(inside[first:]) for first in range(len(inside))]
    return ends + [f"layers.{route[1]}.{end}" for end in ends if in_layer]


def route_to(network: Any, name: str) -> Route:
    """Where a name leads: a dotted path from the network, or the end of one within a coupling or dynamics."""
    if not isinstance(name, str):
        raise TypeError(f"A parameter is named by text, not by {name!r:.60}.")
    routes = list(_routes(network))
    matches = [
        route
        for route in routes
        if name in (".".join(route), ".".join(("network", *route))) or name in _short_names(route)
    ]
    if len(matches) > 1:
        matches = [route for route in matches if route not in _LATER_FIELDS]
    if len(matches) > 1:
        spelt_out = (".".join(route if len(route) > 1 else ("network", *route)) for route in matches)
        raise ValueError(f"The parameter {name!r} is ambiguous. Say {' or '.join(map(repr, spelt_out))}.")
    if not matches:
        known = (route[-1] if _short_names(route) else ".".join(route) for route in routes)
        raise ValueError(f"The network has no parameter {name!r}. {suggest(name, dict.fromkeys(known))}")
    return matches[0]


def value_at(node: Any, route: Route) -> Any:
    for name in route:
        node = _children(node)[name]
    return node


def replaced(node: Any, changes: Mapping[Route, Any]) -> Any:
    """A copy of `node` with new values at the ends of some routes. Each part is validated once."""
    return builder(node, list(changes))(list(changes.values()))


def builder(node: Any, routes: Sequence[Route]) -> Callable[[Sequence[Any]], Any]:
    """`replaced` for many sets of values, each with one value per route."""
    if not routes:
        return lambda _: node
    children, kind = _children(node), type(node)
    declared = kind is FrozenMapping or {"__attrs_attrs__", "__dataclass_fields__"} & vars(kind).keys()
    if "__init__" in vars(kind) and not declared:
        raise TypeError(f"{kind.__name__} has its own __init__. Declare its parameters under @attrs.frozen.")
    own = [(route[0], place) for place, route in enumerate(routes) if len(route) == 1]
    deeper: dict[str, list[int]] = {}
    for place, route in enumerate(routes):
        if len(route) > 1:
            deeper.setdefault(route[0], []).append(place)

    def build(values: Sequence[Any]) -> Any:
        fields = children.copy()
        for name, place in own:
            fields[name] = values[place]
        for name, places in deeper.items():
            fields[name] = replaced(fields[name], {routes[place][1:]: values[place] for place in places})
        if kind is tuple:
            return tuple(fields.values())
        return FrozenMapping(fields) if kind is FrozenMapping else kind(**fields)

    return build


def attributes_of(component: Any) -> dict[str, Any]:
    """All that an object stores: its fields, those that it derives from them, and any others."""
    fields = attrs.fields_dict(type(component)) if attrs.has(type(component)) else {}
    declared = {name: getattr(component, name) for name in fields if hasattr(component, name)}
    return declared | getattr(component, "__dict__", {})


def overwritten(node: Any, route: Route, value: Any) -> Any:
    """A copy with another value at the end of a route, which no converter or validator sees."""
    if not route:
        return value
    if isinstance(node, tuple):
        place = int(route[0])
        return (*node[:place], overwritten(node[place], route[1:], value), *node[place + 1 :])
    fields = attrs.fields(type(node)) if attrs.has(type(node)) else ()
    name = next((field.name for field in fields if field.alias == route[0]), route[0])
    changed = copy.copy(node)
    object.__setattr__(changed, name, overwritten(getattr(node, name), route[1:], value))
    return changed
