"""Couplings of one sine."""

import attrs
import numpy as np

from oscnet._support.values import Floats, OneOrMany
from oscnet.couplings._base import Coupling, per_edge
from oscnet.topologies import Edges


@attrs.frozen
class Kuramoto(Coupling):
    """Sine coupling: an edge adds ``strength · sin(θ_source − θ_target − lag)``.

    Parameters
    ----------
    strength : float or array of shape (n_edges,), default 1
        K, in rad/s. A negative one repels.
    lag : float or array of shape (n_edges,), default 0
        In radians. With a lag, this is the Kuramoto–Sakaguchi model.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Ring
    >>> Network(Ring(3), Kuramoto(2, lag=0.5)).velocity([0, 0, 0]).round(4)  # −2 sin(0.5)
    array([-0.9589, -0.9589, -0.9589])
    """

    strength: OneOrMany = per_edge("strength", default=1.0)
    lag: OneOrMany = per_edge("lag", default=0.0)

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        return self.strength * np.sin(difference - self.lag)


@attrs.frozen
class Millipede(Coupling):
    """Sine coupling whose phase lag depends on the direction along a chain.

    An edge adds ``strength · sin(θ_source − θ_target − lag)``. The lag is `alpha` when the source is behind
    the target (``edges.offset > 0``), and `beta` otherwise.

    Parameters
    ----------
    alpha, beta : float or array of shape (n_edges,)
        Phase lags, in radians.
    strength : float or array of shape (n_edges,), default 1
        K, in rad/s.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", eqs. 4-6.

    Examples
    --------
    The chain settles on a wave in which each leg leads the one in front by (α − β)/2:

    >>> from oscnet import Network
    >>> from oscnet.couplings import Millipede
    >>> from oscnet.topologies import Chain
    >>> run = Network(Chain(4), Millipede(alpha=0.9, beta=-0.3)).simulate(100, initial_phase=0)
    >>> run.phase[-1].diff("oscillator").values.round(4)
    array([0.6, 0.6, 0.6])
    """

    alpha: OneOrMany = per_edge("alpha")
    beta: OneOrMany = per_edge("beta")
    strength: OneOrMany = per_edge("strength", default=1.0)

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        return self.strength * np.sin(difference - np.where(edges.offset > 0, self.alpha, self.beta))
