"""How one oscillator pulls on another, and sums of such pulls."""

from collections.abc import Iterable
from typing import Any, ClassVar

import attrs
import numpy as np

from oscnet._support.values import Floats, checked, one_or_many
from oscnet.topologies import Edges


@attrs.define(eq=False)
class Coupling:
    """Subclass with `@attrs.frozen`, declare parameters as fields, and write one of the two methods.

    Write it in plain NumPy, element by element. The last axis of each argument runs over the edges.
    """

    _kind: ClassVar[str] = "coupling"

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


def uses_difference_only(coupling: Coupling) -> bool:
    """Whether turning all phases by one angle changes nothing."""
    return all(type(term).influence is Coupling.influence for term in terms_of(coupling))


def per_edge(name: str, **options: Any) -> Any:
    """A field that holds one number, or one per edge; `Network` checks the count."""
    return checked(one_or_many, name, metadata={"edge_axis": 0}, **options)


def pull(coupling: Coupling, source: Floats, target: Floats, edges: Edges) -> Floats:
    """The coupling's influence, checked to be one real number for each pair of phases."""
    if source.ndim == 1:
        return _checked_pull(coupling, source, target, edges)
    try:
        return _checked_pull(coupling, source, target, edges)
    except (IndexError, TypeError, ValueError):  # written for one state at a time, as with a mask
        return np.array([pull(coupling, *pair, edges) for pair in zip(source, target, strict=True)])


def _checked_pull(coupling: Coupling, source: Floats, target: Floats, edges: Edges) -> Floats:
    total = np.zeros(source.shape)
    for term in terms_of(coupling):
        returned = term.influence(source, target, edges)
        values = np.asarray(returned)
        if values.dtype.kind not in "biuf":
            found = "None" if returned is None else f"values of type {values.dtype}"
            raise TypeError(f"{method_name(term)} returned {found}. Return an array of real numbers.")
        if values.shape != source.shape:
            raise ValueError(
                f"{method_name(term)} returned shape {values.shape} for phases of shape {source.shape}. "
                "Return one value for each, and leave the sum over edges to the network."
            )
        total += values
    return total


def method_name(coupling: Coupling) -> str:
    return f"{type(coupling).__name__}.{'interaction' if uses_difference_only(coupling) else 'influence'}"
