"""How one oscillator pulls on another, and sums of such pulls."""

from collections.abc import Iterable
from typing import Any, ClassVar

import attrs
import numpy as np

from oscnet._support.batches import state_by_state
from oscnet._support.values import Floats, checked, one_or_many
from oscnet.topologies import Edges


@attrs.define(eq=False)
class Coupling:
    """Subclass with `@attrs.frozen`, declare parameters as fields, and write one of the two methods.

    Write it in plain NumPy, element by element. The last axis of each argument runs over the edges.
    """

    _kind: ClassVar[str] = "coupling"
    sources_per_edge: ClassVar[int] = 1
    sees_states: ClassVar[bool] = False

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        """The pull on each edge's target, given `difference` = θ_source − θ_target."""
        raise TypeError(
            f"{type(self).__name__} has no interaction of the phase difference. "
            "Define interaction(self, difference, edges), or call influence(source, target, edges)."
        )

    def influence(self, source: Floats, target: Floats, edges: Edges) -> Floats:
        """The pull on each edge's target, given both phases. For when the difference is not enough."""
        return self.interaction(source - target, edges)

    def __add__(self, other: "Coupling") -> "Coupling":
        if not isinstance(other, Coupling):
            return NotImplemented
        return Sum((*terms_of(self), *terms_of(other)))


def _as_terms(terms: Iterable[Coupling]) -> tuple[Coupling, ...]:
    listed = tuple(terms)
    if not listed or not all(isinstance(term, Coupling) for term in listed):
        raise TypeError(f"A sum needs one or more couplings, not {listed!r:.60}.")
    return tuple(part for term in listed for part in terms_of(term))


@attrs.frozen
class Sum(Coupling):
    """Several couplings on the same edges: what `a + b` gives."""

    terms: tuple[Coupling, ...] = attrs.field(converter=_as_terms)

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        return sum((term.interaction(difference, edges) for term in self.terms), np.zeros(()))

    def influence(self, source: Floats, target: Floats, edges: Edges) -> Floats:
        return sum((term.influence(source, target, edges) for term in self.terms), np.zeros(()))


def terms_of(coupling: Coupling) -> tuple[Coupling, ...]:
    return coupling.terms if isinstance(coupling, Sum) else (coupling,)


def reads_phases_only(coupling: Coupling) -> bool:
    """Whether it is a pull that follows from the phases at an edge's two ends."""
    return all(not term.sees_states for term in terms_of(coupling))


def uses_difference_only(coupling: Coupling) -> bool:
    """Whether turning all phases by one angle changes nothing."""
    return all(
        reads_phases_only(term) and type(term).influence is Coupling.influence for term in terms_of(coupling)
    )


def per_edge(name: str, **options: Any) -> Any:
    """A field that holds one number, or one per edge; `Network` checks the count."""
    return checked(one_or_many, name, metadata={"edge_axis": 0}, **options)


def require_pull(term: Coupling, returned: Any, phase: Any) -> None:
    """Refuse what is not one real number for each phase. A traced call is checked by a plain one."""
    if not isinstance(phase, np.ndarray):
        return
    values = np.asarray(returned)
    if values.dtype.kind not in "biuf":
        found = "None" if returned is None else f"values of type {values.dtype}"
        raise TypeError(f"{method_name(term)} returned {found}. Return an array of real numbers.")
    if values.shape != phase.shape:
        raise ValueError(
            f"{method_name(term)} returned shape {values.shape} for phases of shape {phase.shape}. "
            "Return one value for each, and leave the sum over edges to the network."
        )


def pull(coupling: Coupling, source: Floats, target: Floats, edges: Edges) -> Floats:
    """The checked influence of a coupling of phases, for `source[..., edge]` and `target[..., edge]`."""

    def at_once(source: Floats, target: Floats) -> Floats:
        total = np.zeros(source.shape)
        for term in terms_of(coupling):
            returned = term.influence(source, target, edges)
            require_pull(term, returned, target)
            total += returned
        return total

    return state_by_state(at_once, source, target)


def method_name(coupling: Coupling) -> str:
    of_phases = "interaction" if uses_difference_only(coupling) else "influence"
    return f"{type(coupling).__name__}.{'output' if coupling.sees_states else of_phases}"
