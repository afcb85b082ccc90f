"""Locked states and their eigenvalues as the variables of a Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from oscnet._model.network import Network
from oscnet._support.values import Floats
from oscnet.analysis._dynamics.coordinates import Coordinates

NO_LOCKED_STATE = "no locked state"
_TAKEN = ("frequency", "distance", "locked", "stability", "relaxation_time", "response", "mode", "step")


def shown_as(name: str) -> str:
    """A model's variable makes way for a result of the same name."""
    return f"state_{name}" if name in _TAKEN else name


class States:
    """An array of locked states to be filled, which is NaN at first."""

    def __init__(self, coordinates: Coordinates, dims: tuple[Any, ...], shape: tuple[int, ...]) -> None:
        layout, self._dims = coordinates.layout, dims
        self._along = dict.fromkeys(("frequency", *map(shown_as, layout.chart.shown)), "oscillator")
        sizes = {"oscillator": layout.nodes}
        for each in layout.edge_variables:
            self._along[shown_as(each.shown_as)] = each.dimension
            sizes[each.dimension] = each.edge_count
        self._values = {name: np.full((*shape, sizes[dim]), np.nan) for name, dim in self._along.items()}

    def fill(self, index: Any, shown: Mapping[str, Floats], frequency: Floats) -> None:
        self._values["frequency"][index] = frequency
        for name, values in shown.items():
            self._values[shown_as(name)][index] = values

    def variables(self) -> dict[str, Any]:
        units = {"phase": {"units": "rad"}, "frequency": {"units": "rad/s"}}
        return {
            name: ((*self._dims, self._along[name]), self._values[name], units.get(name, {}))
            for name in dict.fromkeys(("phase", *self._values))
        }


def no_verdicts(shape: tuple[int, ...]) -> np.ndarray:
    """An array to fill with verdicts; none is longer than the one that it starts with."""
    return np.full(shape, NO_LOCKED_STATE)


def eigenvalue_variables(dims: tuple[Any, ...], eigenvalues: np.ndarray) -> dict[str, Any]:
    return {
        "eigenvalue_real": (dims, eigenvalues.real, {"units": "1/s"}),
        "eigenvalue_imag": (dims, eigenvalues.imag, {"units": "rad/s"}),
    }


def snapshot_coords(network: Network) -> dict[str, Any]:
    """The coordinates that make `phase[..., oscillator]` a phase Dataset of one sample, at time 0."""
    labels = network.topology.labels
    return {"oscillator": np.array(labels or range(network.size)), "time": ((), 0.0, {"units": "s"})}
