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
    """How one oscillator pulls on another.

    Subclass with ``@attrs.frozen``, declare parameters as fields, and write `interaction` or `influence` in
    plain NumPy, element by element. The network applies the weights and takes the sum over edges. Couplings
    add: ``a + b`` is a `Sum`.

    See Also
    --------
    StateCoupling : For a pull that reads more than the phases, or has state of its own.
    oscnet.testing.check_coupling : Finds the usual mistakes.

    Examples
    --------
    A pull that saturates, and so needs a wider gap to hold a pair together:

    >>> import attrs
    >>> import numpy as np
    >>> from oscnet import Network
    >>> from oscnet.couplings import Coupling
    >>> from oscnet.topologies import Chain
    >>> @attrs.frozen
    ... class Saturating(Coupling):
    ...     strength: float
    ...
    ...     def interaction(self, difference, edges):
    ...         return self.strength * np.tanh(np.sin(difference))
    >>> final = Network(Chain(2), Saturating(1), omega=[0, 1]).simulate(50, initial_phase=0).phase[-1]
    >>> round((final[1] - final[0]).item(), 3)  # asin(atanh(1/2))
    0.582
    """

    _kind: ClassVar[str] = "coupling"
    sources_per_edge: ClassVar[int] = 1
    sees_states: ClassVar[bool] = False

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        """Give the pull on each edge's target, from the difference of the phases.

        Parameters
        ----------
        difference : array of shape (..., n_edges)
            θ_source − θ_target, unwrapped, in radians.
        edges : Edges
            Its `source`, `target`, `weight` and `offset` broadcast against `difference`.

        Returns
        -------
        array of shape (..., n_edges)
            In rad/s, before the weights and the normalisation.
        """
        raise TypeError(
            f"{type(self).__name__} has no interaction of the phase difference. "
            "Define interaction(self, difference, edges), or call influence(source, target, edges)."
        )

    def influence(self, source: Floats, target: Floats, edges: Edges) -> Floats:
        """Give the pull on each edge's target, from both phases. Write it if the difference is not enough.

        Parameters
        ----------
        source, target : array of shape (..., n_edges)
            The phases at the two ends, unwrapped, in radians.
        edges : Edges
            As for `interaction`.

        Returns
        -------
        array of shape (..., n_edges)
            In rad/s. By default, the `interaction` of their difference.
        """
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
    """Several couplings on the same edges, whose pulls add. It is what ``a + b`` gives.

    Parameters
    ----------
    terms : sequence of Coupling
        At least one. Sums among them are flattened.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto, Winfree
    >>> from oscnet.topologies import Ring
    >>> Network(Ring(5), Kuramoto(2) + Winfree(0.5)).parameter("terms.1.strength")
    0.5
    """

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


def name_scalar_code(error: Exception, method: str) -> None:
    """NumPy's complaints of code that was written for one number name neither the method nor the remedy."""
    if "truth value of an array" in str(error):
        raise ValueError(
            f"{method} is given whole arrays, so it cannot use if, and, or, min or max on them. Write "
            "np.where(condition, a, b), & and |, np.minimum or np.maximum."
        ) from error
    if "can be converted to Python scalars" in str(error):
        raise TypeError(
            f"{method} is given whole arrays, so it cannot use float or the math module on them. Write "
            "NumPy's functions, such as np.sin."
        ) from error


def pull(coupling: Coupling, source: Floats, target: Floats, edges: Edges) -> Floats:
    """The checked influence of a coupling of phases, for `source[..., edge]` and `target[..., edge]`."""

    def at_once(source: Floats, target: Floats) -> Floats:
        total = np.zeros(source.shape)
        for term in terms_of(coupling):
            try:
                returned = term.influence(source, target, edges)
            except (TypeError, ValueError) as error:
                name_scalar_code(error, method_name(term))
                raise
            require_pull(term, returned, target)
            total += returned
        return total

    return state_by_state(at_once, source, target)


def method_name(coupling: Coupling) -> str:
    of_phases = "interaction" if uses_difference_only(coupling) else "influence"
    return f"{type(coupling).__name__}.{'output' if coupling.sees_states else of_phases}"
