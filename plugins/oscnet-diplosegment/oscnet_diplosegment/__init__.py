"""A millipede with two legs per segment."""

import attrs
import numpy as np
from numpy.typing import NDArray

from oscnet.couplings import Coupling
from oscnet.plugins import hookimpl
from oscnet.topologies import Edges

__all__ = ["Diplosegment"]


@attrs.frozen(kw_only=True)
class Diplosegment(Coupling):
    """The millipede coupling, with its own α, β and strength within a segment and between segments.

    On a chain, legs 2i and 2i + 1 share segment i.
    """

    alpha_within: float
    beta_within: float
    alpha_between: float
    beta_between: float
    strength_within: float = 1.0
    strength_between: float = 1.0

    def interaction(self, difference: NDArray[np.float64], edges: Edges) -> NDArray[np.float64]:
        within = edges.source // 2 == edges.target // 2
        alpha = np.where(within, self.alpha_within, self.alpha_between)
        beta = np.where(within, self.beta_within, self.beta_between)
        strength = np.where(within, self.strength_within, self.strength_between)
        return strength * np.sin(difference - np.where(edges.offset > 0, alpha, beta))


@hookimpl
def oscnet_couplings() -> dict[str, type]:
    return {"diplosegment": Diplosegment}
