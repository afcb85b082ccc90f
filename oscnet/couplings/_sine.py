"""Couplings of one sine."""

import attrs
import numpy as np

from oscnet._support.values import Floats, OneOrMany
from oscnet.couplings._base import Coupling, per_edge
from oscnet.topologies import Edges


@attrs.frozen
class Kuramoto(Coupling):
    """strength · sin(difference − lag). Each field is one number, or one per edge."""

    strength: OneOrMany = per_edge("strength", default=1.0)
    lag: OneOrMany = per_edge("lag", default=0.0)

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        return self.strength * np.sin(difference - self.lag)


@attrs.frozen
class Millipede(Coupling):
    """The paper's equations 4 to 6: lag `alpha` from a leg behind (offset > 0), and otherwise `beta`."""

    alpha: OneOrMany = per_edge("alpha")
    beta: OneOrMany = per_edge("beta")
    strength: OneOrMany = per_edge("strength", default=1.0)

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        return self.strength * np.sin(difference - np.where(edges.offset > 0, self.alpha, self.beta))
