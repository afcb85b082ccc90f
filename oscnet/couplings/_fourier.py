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
    """Any periodic function of the phase difference, by its Fourier series.

    With φ = θ_source − θ_target, and m from 1 up, an edge adds
    ``constant + Σₘ (sin[m − 1] · sin(mφ) + cos[m − 1] · cos(mφ))``.

    Parameters
    ----------
    sin, cos : array of shape (harmonics,) or (harmonics, n_edges), optional
        The coefficients, in rad/s, from the first harmonic up. The two may differ in length.
    constant : float or array of shape (n_edges,), default 0
        In rad/s.

    Examples
    --------
    The second harmonic alone holds a pair in antiphase as well as in phase:

    >>> from oscnet import Network
    >>> from oscnet.couplings import Fourier
    >>> from oscnet.topologies import Chain
    >>> final = Network(Chain(2), Fourier(sin=[0, 1])).simulate(20, initial_phase=[0, 2]).phase[-1]
    >>> round((final[1] - final[0]).item(), 4)
    3.1416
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
