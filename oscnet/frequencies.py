"""Natural frequencies for `Network(omega=...)`: at evenly spaced quantiles, or drawn given a seed.

Quantiles, which come in rising order, remove most of the sampling noise from a comparison with theory.
"""

import numpy as np

from oscnet._support import values as _values

__all__ = ["lorentzian", "normal"]


def lorentzian(
    n: int, *, centre: float = 0.0, half_width: float = 1.0, seed: int | None = None
) -> _values.Floats:
    """`n` frequencies from a Lorentzian (Cauchy) distribution."""
    standard = np.tan(np.pi * (_probabilities(n, seed) - 0.5))
    return _values.number(centre, "centre") + _values.not_negative(half_width, "half_width") * standard


def normal(n: int, *, mean: float = 0.0, std: float = 1.0, seed: int | None = None) -> _values.Floats:
    """`n` frequencies from a normal distribution."""
    from scipy.special import ndtri

    return _values.number(mean, "mean") + _values.not_negative(std, "std") * ndtri(_probabilities(n, seed))


def _probabilities(n: int, seed: int | None) -> _values.Floats:
    count = _values.whole(n, "n")
    if seed is None:
        return (np.arange(count) + 0.5) / count
    return np.random.default_rng(_values.whole(seed, "seed", minimum=0)).random(count)
