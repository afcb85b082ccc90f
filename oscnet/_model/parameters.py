"""The names by which sweeps, fits and `Network.replace` reach a value inside a network."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from oscnet._support.errors import suggest

Route: TypeAlias = tuple[str, ...]


def _children(node: Any) -> dict[str, Any]:
    if "__dataclass_fields__" in vars(type(node)):
        return {field.name: getattr(node, field.name) for field in dataclasses.fields(node) if field.init}
    if attrs.has(type(node)):
        return {field.alias: getattr(node, field.name) for field in attrs.fields(type(node)) if field.init}
    if isinstance(node, tuple) and all(attrs.has(type(item)) for item in node):
        return {str(position): item for position, item in enumerate(node)}
    return {}


def _routes(node: Any, prefix: Route = ()) -> Iterator[Route]:
    for name, child in _children(node).items():
        yield (*prefix, name)
        yield from _routes(child, (*prefix, name))


def route_to(network: Any, name: str) -> Route:
    """Where a name leads: a dotted path from the network, or the end of one within its coupling."""
    if not isinstance(name, str):
        raise TypeError(f"A parameter is named by text, not by {name!r:.60}.")
    parts, routes = tuple(name.split(".")), list(_routes(network))
    matches = [
        route
        for route in routes
        if parts in (route, ("network", *route)) or (route[0] == "coupling" and route[-len(parts) :] == parts)
    ]
    if len(matches) > 1:
        spelt_out = (".".join(route if len(route) > 1 else ("network", *route)) for route in matches)
        raise ValueError(f"The parameter {name!r} is ambiguous. Say {' or '.join(map(repr, spelt_out))}.")
    if not matches:
        known = (route[-1] if route[0] == "coupling" else ".".join(route) for route in routes)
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
    if "__init__" in vars(kind) and not {"__attrs_attrs__", "__dataclass_fields__"} & vars(kind).keys():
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
        return tuple(fields.values()) if kind is tuple else kind(**fields)

    return build
