"""Natural frequencies for `Network(omega=...)`: at evenly spaced quantiles, or drawn given a seed.

Quantiles, which come in rising order, remove most of the sampling noise from a comparison with theory.
"""

import numpy as np

from oscnet._support import values as _values

__all__ = ["lorentzian", "normal"]

# Sets these draws apart from those of a simulation, whose random start would else be a function of omega.
_STREAM = int.from_bytes(b"freq")


def lorentzian(
    n: int, *, centre: float = 0.0, half_width: float = 1.0, seed: int | None = None
) -> _values.Floats:
    """Frequencies from a Lorentzian (Cauchy) distribution, of density γ / (π ((ω − ω₀)² + γ²)).

    Parameters
    ----------
    n : int
        How many.
    centre : float, default 0
        The median ω₀, in rad/s.
    half_width : float, default 1
        The half width γ at half maximum, in rad/s.
    seed : int, optional
        Draws the frequencies, independently of a simulation with the same seed. With none, they are the
        quantiles at (i + ½)/n, in rising order.

    Returns
    -------
    array of shape (n,)
        Natural frequencies, in rad/s.

    Examples
    --------
    >>> from oscnet import frequencies
    >>> frequencies.lorentzian(2, centre=8).round(6).tolist()
    [7.0, 9.0]
    """
    standard = np.tan(np.pi * (_probabilities(n, seed) - 0.5))
    return _values.number(centre, "centre") + _values.not_negative(half_width, "half_width") * standard


def normal(n: int, *, mean: float = 0.0, std: float = 1.0, seed: int | None = None) -> _values.Floats:
    """Frequencies from a normal distribution.

    Parameters
    ----------
    n : int
        How many.
    mean, std : float, default 0 and 1
        The distribution's mean and standard deviation, in rad/s.
    seed : int, optional
        Draws the frequencies, independently of a simulation with the same seed. With none, they are the
        quantiles at (i + ½)/n, in rising order.

    Returns
    -------
    array of shape (n,)
        Natural frequencies, in rad/s.

    Examples
    --------
    >>> from oscnet import frequencies
    >>> frequencies.normal(3, mean=8).round(2).tolist()
    [7.03, 8.0, 8.97]
    """
    from scipy.special import ndtri

    return _values.number(mean, "mean") + _values.not_negative(std, "std") * ndtri(_probabilities(n, seed))


def _probabilities(n: int, seed: int | None) -> _values.Floats:
    count = _values.whole(n, "n")
    if seed is None:
        return (np.arange(count) + 0.5) / count
    stream = np.random.SeedSequence(_values.whole(seed, "seed", minimum=0), spawn_key=(_STREAM,))
    return np.random.default_rng(stream).random(count)
