"""Any periodic function of the phase difference, by its Fourier series."""

from typing import Any

import attrs
import numpy as np

from oscnet._support.values import Floats, OneOrMany, checked, finite_array
from oscnet.couplings._base import Coupling, per_edge
from oscnet.topologies import Edges


def _coefficients(value: Any, name: str) -> Floats:
    coefficients = np.atleast_1d(finite_array(value, name))
    if coefficients.ndim > 2:
        raise ValueError(f"{name} needs shape (harmonics,) or (harmonics, edges), not {coefficients.shape}.")
    return coefficients


@attrs.frozen(kw_only=True)
class Fourier(Coupling):
    """constant + Σₘ sin[m − 1] · sin(m · difference) + cos[m − 1] · cos(m · difference), from m = 1.

    Each coefficient is one number, or one per edge.
    """

    sin: Floats = checked(_coefficients, "sin", default=(), metadata={"edge_axis": 1})
    cos: Floats = checked(_coefficients, "cos", default=(), metadata={"edge_axis": 1})
    constant: OneOrMany = per_edge("constant", default=0.0)

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        total = self.constant + np.zeros_like(difference)
        for wave, coefficients in ((np.sin, self.sin), (np.cos, self.cos)):
            for harmonic, coefficient in enumerate(coefficients, start=1):
                total = total + coefficient * wave(harmonic * difference)
        return total
