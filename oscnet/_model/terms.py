"""The terms of a model's equations. NumPy arrays pass through them to run it, and tracers to compile it.

    dxᵢ/dt = rates(xᵢ, ωᵢ, driveᵢ, t)    driveᵢ = Σ over layers of (1/dᵢ) Σ weight · output + forcing

A drive is held as real parts by name: "real" and "imag" for a number, or the names that a coupling gives.
"""

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from oscnet._model.mistakes import checked_names, checked_variables, name_misfits
from oscnet._model.state import Chart, State, Values
from oscnet._support.errors import OscnetWarning
from oscnet.couplings import Coupling, StateCoupling, TripletCoupling
from oscnet.couplings._base import method_name, name_scalar_code, require_pull, terms_of

if TYPE_CHECKING:
    from oscnet._model.network import Network

NUMBER_PARTS = ("real", "imag")


class EdgesWithState(State):
    """Edges, with their variables as further attributes."""

    def __init__(self, edges: Any, values: Values) -> None:
        names = ("source", "target", "weight", "offset")
        lookups = {name: (lambda _, name=name: getattr(edges, name)) for name in names}
        super().__init__(values, lookups, "An edge")
        self._edges = edges

    def __len__(self) -> int:
        return len(self._edges)


def edge_variables(coupling: Coupling) -> dict[str, float]:
    """The variables on each edge, with their default starts."""
    found: dict[str, float] = {}
    for term in terms_of(coupling):
        if isinstance(term, TripletCoupling) and getattr(term, "variables", None):
            raise TypeError(
                f"{type(term).__name__} has variables, but a TripletCoupling cannot keep any on its edges. "
                "Keep them on the oscillators, in a Dynamics."
            )
        own = checked_variables(term) if isinstance(term, StateCoupling) else {}
        if shared := own.keys() & found.keys():
            raise ValueError(
                f"Two terms of a sum have the variable {shared.pop()!r}. Rename one, or use layers."
            )
        found |= own
    return found


def as_parts(value: Any) -> Values:
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return {"real": value}
    if isinstance(value, Mapping):
        return dict(value)
    return {"real": value.real, "imag": value.imag} if np.iscomplexobj(value) else {"real": value}


def add_parts(total: Values, parts: Values) -> None:
    for name, value in parts.items():
        total[name] = total[name] + value if name in total else value


def edge_terms(
    coupling: Coupling, ends: Sequence[Any], edges: Any, values: Values, time: Any
) -> tuple[Values, Values]:
    """The parts of each edge's output, and the rates of its variables. `ends` has the target last."""
    output: Values = {}
    rates: Values = {}
    for term in terms_of(coupling):
        try:
            if isinstance(term, StateCoupling):
                arguments = ends[0], ends[1], EdgesWithState(edges, values), time
                returned = term.output(*arguments)
                rates |= checked_names(term.rates(*arguments), term.variables, f"{type(term).__name__}.rates")
            elif isinstance(term, TripletCoupling):
                returned = term.output(ends[0], ends[1], ends[2], edges, time)
            else:
                returned = term.influence(ends[0].phase, ends[1].phase, edges)
                require_pull(term, returned, ends[1].phase)
        except (TypeError, ValueError) as error:
            name_scalar_code(error, type(term).__name__ if term.sees_states else method_name(term))
            name_misfits(error, term, len(edges), "edge")
            raise
        if returned is None:
            raise TypeError(f"{method_name(term)} returned None. Return one value for each edge.")
        add_parts(output, as_parts(returned))
    return output, rates


def node_rates(
    network: "Network", chart: Chart, values: Values, coupled: Values, time: Any, white_noise: Values
) -> Values:
    """The rates of the nodes' moving variables, given the drive from the edges and from outside."""
    parts = dict(coupled)
    if network.forcing:
        add_parts(parts, {"real": network.forcing.drive(chart.view(values), time)})
    unread = {name for name in parts if name not in NUMBER_PARTS}
    try:
        rates = chart.rates(values, network.omega, _as_drive(parts, unread), time)
    except (TypeError, ValueError) as error:
        name_scalar_code(error, f"{chart.name}.rates")
        name_misfits(error, chart.dynamics, network.size, "oscillator")
        raise
    if unread:
        warnings.warn(
            f"{chart.name}.rates does not read the parts {sorted(unread)} of its drive, so they have no "
            "effect. Check their spelling, or leave them out.",
            OscnetWarning,
            stacklevel=2,
        )
    if white_noise:
        for name, gain in chart.noise_gains().items():
            rates[name] = rates[name] + np.sqrt(2 * network.noise) * gain * white_noise[name]
    return rates


def _as_drive(parts: Values, unread: set[str]) -> Any:
    """A named part is taken from `unread` when it is read."""
    if len(parts) == 1 and "real" in parts:
        return parts["real"]
    named = [name for name in parts if name not in NUMBER_PARTS]
    if not named:
        return parts["real"] + 1j * parts["imag"]
    if len(named) < len(parts):
        raise ValueError(
            f"One coupling gives a drive with the parts {named}, and another, or the forcing, a plain "
            "number. Let each say which part it adds to, by returning a dict; and write the forcing into "
            "the Dynamics."
        )

    def read(name: str, _: State) -> Any:
        unread.discard(name)
        return parts[name]

    return State({}, {name: functools.partial(read, name) for name in parts}, "The drive")
