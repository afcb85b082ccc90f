"""Couplings that see whole states, and those of three bodies."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar

import attrs
import numpy as np

from oscnet._support.values import OneOrMany
from oscnet.couplings._base import Coupling, per_edge


@attrs.define(eq=False)
class StateCoupling(Coupling):
    """A coupling that sees the whole state at both ends of an edge, and may have state of its own.

    Subclass with ``@attrs.frozen``, and write `output` in plain NumPy, element by element. To put state on
    the edges, list it in `variables` and write `rates` too.

    Attributes
    ----------
    variables : dict
        The variables that each edge carries, with their default starts.

    Examples
    --------
    Weights that grow where two oscillators agree:

    >>> import attrs
    >>> import numpy as np
    >>> from oscnet import Network
    >>> from oscnet.couplings import StateCoupling
    >>> from oscnet.topologies import Chain
    >>> @attrs.frozen
    ... class Hebbian(StateCoupling):
    ...     rate: float
    ...     variables = {"gain": 1.0}
    ...
    ...     def output(self, source, target, edges, time):
    ...         return edges.gain * np.sin(source.phase - target.phase)
    ...
    ...     def rates(self, source, target, edges, time):
    ...         return {"gain": self.rate * (np.cos(source.phase - target.phase) - edges.gain)}
    >>> run = Network(Chain(2), Hebbian(0.1), omega=[0.3, -0.3]).simulate(200, initial_phase=0)
    >>> run.gain[-1].values.round(4)
    array([0.9487, 0.9487])
    """

    sees_states: ClassVar[bool] = True
    variables: ClassVar[Mapping[str, float]] = MappingProxyType({})

    def output(self, source: Any, target: Any, edges: Any, time: Any) -> Any:
        """Give what each edge adds to its target's drive, before its weight and the normalisation.

        Parameters
        ----------
        source, target : object
            The states at the two ends, with `phase` and each variable of the dynamics as an attribute.
            Under delay, the source's is the state that it had then.
        edges : object
            Has `source`, `target`, `weight` and `offset`, and each of `variables`.
        time : float
            In seconds.

        Returns
        -------
        array or dict
            One real or complex value per edge; or a dict of real ones, for a drive of several parts.
        """
        raise TypeError(
            f"{type(self).__name__} has no output. Define output(self, source, target, edges, time)."
        )

    def rates(self, source: Any, target: Any, edges: Any, time: Any) -> Mapping[str, Any]:
        """Give the rate of change of each of `variables`.

        Parameters
        ----------
        source, target, edges, time
            As for `output`.

        Returns
        -------
        dict
            A rate for each name, per second.
        """
        return {}


@attrs.frozen
class Diffusive(StateCoupling):
    """``strength · (z_source − z_target)``, for oscillators that have an amplitude, or an x and a y.

    Parameters
    ----------
    strength : float or array of shape (n_edges,), default 1
        In 1/s.

    Examples
    --------
    Two oscillators that differ enough silence each other:

    >>> from oscnet import Network
    >>> from oscnet.couplings import Diffusive
    >>> from oscnet.dynamics import StuartLandau
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Diffusive(2), omega=[3, -3], dynamics=StuartLandau())
    >>> bool(pair.simulate(30, seed=0).amplitude[-1].max() < 1e-6)
    True
    """

    strength: OneOrMany = per_edge("strength", default=1.0)

    def output(self, source: Any, target: Any, edges: Any, time: Any) -> Any:
        """Give the complex pull."""
        return self.strength * (source.z - target.z)


@attrs.define(eq=False)
class TripletCoupling(Coupling):
    """A coupling in which two sources act on a target together, on `AllTriplets` or `Triangles`.

    Subclass with ``@attrs.frozen``, and write `output` in plain NumPy, element by element. On `AllTriplets`
    it costs O(N) if it is a sum of products of one oscillator's part each, as any sine of phases is.

    Examples
    --------
    >>> import attrs
    >>> import numpy as np
    >>> from oscnet import Network
    >>> from oscnet.couplings import TripletCoupling
    >>> from oscnet.topologies import AllTriplets
    >>> @attrs.frozen
    ... class Symmetric(TripletCoupling):
    ...     def output(self, source, second, target, edges, time):
    ...         return np.sin(source.phase + second.phase - 2 * target.phase)
    >>> Network(AllTriplets(10_000), Symmetric()).simulate(1, seed=0).attrs["path"]
    'compiled'
    """

    sees_states: ClassVar[bool] = True
    sources_per_edge: ClassVar[int] = 2

    def output(self, source: Any, second: Any, target: Any, edges: Any, time: Any) -> Any:
        """Give what each triplet adds to its target's drive, before its weight and the normalisation.

        Parameters
        ----------
        source, second, target : object
            The states of the two sources and of the target, as for `StateCoupling.output`.
        edges : Triplets
            The triplets themselves.
        time : float
            In seconds.

        Returns
        -------
        array or dict
            As for `StateCoupling.output`.
        """
        raise TypeError(
            f"{type(self).__name__} has no output. Define output(self, source, second, target, edges, time)."
        )


@attrs.frozen
class Simplicial(TripletCoupling):
    """``strength · sin(2θⱼ − θₖ − θᵢ)``, from the sources j and k on the target i.

    Parameters
    ----------
    strength : float or array of shape (n_edges,), default 1
        In rad/s.

    Examples
    --------
    Three-body coupling beside Kuramoto's:

    >>> from oscnet import Layer, Network
    >>> from oscnet.couplings import Kuramoto, Simplicial
    >>> from oscnet.topologies import AllToAll, AllTriplets
    >>> network = Network(AllToAll(4), Kuramoto(1.5), layers=[Layer(AllTriplets(4), Simplicial(5))])
    >>> network.jacobian([0, 0, 0, 0]).trace().round(6).item()  # three eigenvalues of −6.5
    -19.5
    """

    strength: OneOrMany = per_edge("strength", default=1.0)

    def output(self, source: Any, second: Any, target: Any, edges: Any, time: Any) -> Any:
        """Give the pull."""
        return self.strength * np.sin(2 * source.phase - second.phase - target.phase)
