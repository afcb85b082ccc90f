"""The free parameters of a network as one flat vector."""

from collections.abc import Sequence

import numpy as np

from oscnet._model.network import Network
from oscnet._model.parameters import Route, replaced, route_to, value_at
from oscnet._model.timeline import layer_of, scheduled_route
from oscnet._support.values import Floats


def is_scheduled(network: Network, route: Route) -> bool:
    return any(scheduled_route(network, name) == route for name in network.schedule)


def _free_values(network: Network, names: Sequence[str]) -> dict[str, Floats]:
    """The present value of each named parameter. One that cannot be fitted is refused."""
    routes = [route_to(network, name) for name in names]
    values = {}
    for name, route in zip(names, routes, strict=True):
        if routes.count(route) > 1:
            raise ValueError(f"free names the parameter {name!r} twice. Name it once.")
        if route == ("noise",):
            raise ValueError("Every fit measures the noise, as its variable 'noise'. Leave it out of free.")
        if layer_of(route)[1][0] not in ("coupling", "omega", "dynamics", "forcing"):
            raise ValueError(
                f"{name!r} cannot be fitted. Free omega, or fields of a coupling, dynamics or forcing."
            )
        if is_scheduled(network, route):
            raise ValueError(
                f"{name!r} follows a schedule, so it cannot be fitted. Leave it out of one or the other."
            )
        value = np.asarray(value_at(network, route))
        if value.dtype.kind not in "iuf" or not value.size:
            raise TypeError(f"{name!r} holds no real numbers, so it cannot be fitted. Leave it out of free.")
        values[name] = value.astype(float)
    return values


class ParameterVector:
    """The named parameters of a network, end to end. Several values are "omega[0]", "omega[1]" and so on."""

    def __init__(self, network: Network, names: Sequence[str]) -> None:
        self._network = network
        self.values = _free_values(network, names)
        self._routes = [route_to(network, name) for name in names]
        self.labels = [
            f"{name}{list(index) if index else ''}"
            for name, value in self.values.items()
            for index in np.ndindex(value.shape)
        ]

    def network(self, vector: Floats) -> Network:
        changes, used = {}, 0
        for route, value in zip(self._routes, self.values.values(), strict=True):
            part = vector[used : used + value.size].reshape(value.shape)
            changes[route] = part.copy() if part.ndim else float(part)
            used += value.size
        return replaced(self._network, changes)
