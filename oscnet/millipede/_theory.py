"""Closed forms for `Network(Chain(legs), Millipede(alpha, beta, strength), omega)`.

A wave is its `gap`, Φ₀ = θₙ − θₙ₊₁ = 2πk/(legs − 1). All of its eigenvalues are multiples of one number,
the stiffness K cos(Φ₀ + α).
"""

from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import stamp
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, number, one_or_many, positive, whole, wrapped

_ROUNDING = 1e-12  # a cosine below this is the rounding of a right angle


def steady_wave(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    legs: int = 28,
    strength: float = 1.0,
    omega: float = 0.0,
    branch: Literal["stable", "principal"] = "stable",
) -> xr.Dataset:
    """Give the even wave of the millipede chain, in closed form.

    Neighbours differ by the gap ``Φ₀ = (β − α)/2``, and all turn at ``ω − K sin(Φ₀ + α)``. A second wave
    has a gap larger by π, and one is stable where the other is not. On the line β = π − α every gap is an
    equilibrium, and neutral; the first is then given.

    Parameters
    ----------
    alpha, beta : float or list of float
        Phase lags, in radians. A list becomes a dimension.
    legs : int, default 28
        The number of legs in the chain.
    strength : float, default 1
        Coupling strength K, in rad/s.
    omega : float, default 0
        The natural frequency, in rad/s.
    branch : {"stable", "principal"}, default "stable"
        Whichever wave is stable, or the first throughout.

    Returns
    -------
    xarray.Dataset
        The wavenumber `k`, `gap` in radians, `frequency` in rad/s, the leading `eigenvalue_real` in 1/s,
        and `stability`.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", the appendix.

    Examples
    --------
    >>> from oscnet.millipede import steady_wave
    >>> wave = steady_wave(alpha=0.2, beta=1.0)
    >>> round(wave.gap.item(), 6), wave.stability.item()
    (0.4, 'stable')
    """
    if branch not in ("stable", "principal"):
        raise ValueError(f"branch must be 'stable' or 'principal', not {branch!r}.")
    legs, strength, omega = _legs(legs), number(strength, "strength"), number(omega, "omega")
    alphas, betas = one_or_many(alpha, "alpha"), one_or_many(beta, "beta")
    require_room(12.0 * np.size(alphas) * np.size(betas), "The map of waves", "Use fewer points.")
    lag = np.reshape(alphas, np.shape(alphas) + (1,) * np.ndim(betas))
    gap = (betas - lag) / 2
    if branch == "stable":
        gap = gap + np.pi * (_stiffness(gap, lag, strength) < 0)
    gap = wrapped(gap)
    leading = _leading_eigenvalue(_stiffness(gap, lag, strength), legs)

    axes = {"alpha": alphas, "beta": betas}
    dims = tuple(name for name, values in axes.items() if np.ndim(values))
    return xr.Dataset(
        {
            "k": (dims, gap * (legs - 1) / (2 * np.pi), {"units": "1"}),
            "gap": (dims, gap, {"units": "rad"}),
            "frequency": (dims, omega - strength * np.sin(gap + lag), {"units": "rad/s"}),
            **_stability_variables(dims, leading),
        },
        {name: (name if name in dims else (), values, {"units": "rad"}) for name, values in axes.items()},
        stamp(source="steady_wave", legs=legs, strength=strength, omega=omega, branch=branch),
    )


def equilibrium_lines(k: float, *, legs: int = 28, strength: float = 1.0, points: int = 2001) -> xr.Dataset:
    """Give the two lines of (α, β) on which a wave is an equilibrium.

    The line "wave" is ``β = α + 2Φ₀``, and "neutral" is ``β = π − α``, where ``Φ₀ = 2πk/(legs − 1)``.

    Parameters
    ----------
    k : float
        The wavenumber: waves along the whole chain.
    legs : int, default 28
        The number of legs in the chain.
    strength : float, default 1
        Coupling strength K, in rad/s.
    points : int, default 2001
        How many values of α, from −π to π.

    Returns
    -------
    xarray.Dataset
        By (line, alpha): `beta` in radians, the leading `eigenvalue_real` in 1/s, and `stability`.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", eqs. A14-A15.

    Examples
    --------
    >>> from oscnet.millipede import equilibrium_lines
    >>> equilibrium_lines(1, points=3).stability.sel(alpha=0).values.tolist()
    ['stable', 'neutral']
    """
    legs, strength = _legs(legs), number(strength, "strength")
    gap, alpha = _gap(k, legs), np.linspace(-np.pi, np.pi, whole(points, "points", minimum=2))
    # The eigenvalues on the neutral line are zero and ±i · stiffness · cos(mπ/(legs − 1)).
    leading = np.array([_leading_eigenvalue(_stiffness(gap, alpha, strength), legs), np.zeros_like(alpha)])
    dims = ("line", "alpha")
    return xr.Dataset(
        {
            "beta": (dims, wrapped(np.array([alpha + 2 * gap, np.pi - alpha])), {"units": "rad"}),
            **_stability_variables(dims, leading),
        },
        {"line": ["wave", "neutral"], "alpha": ("alpha", alpha, {"units": "rad"})},
        stamp(source="equilibrium_lines", k=k, legs=legs, strength=strength),
    )


def gap_jacobian(
    k: float,
    alpha: float,
    *,
    line: Literal["wave", "neutral"] = "wave",
    legs: int = 28,
    strength: float = 1.0,
) -> Floats:
    """Give the Jacobian of the gaps between neighbouring legs, on one of the `equilibrium_lines`.

    It is tridiagonal, and each entry is a multiple of ``K cos(Φ₀ + α)/2``.

    Parameters
    ----------
    k : float
        The wavenumber: waves along the whole chain.
    alpha : float
        The place on the line, in radians.
    line : {"wave", "neutral"}, default "wave"
        Which line.
    legs : int, default 28
        The number of legs in the chain.
    strength : float, default 1
        Coupling strength K, in rad/s.

    Returns
    -------
    array of shape (legs − 1, legs − 1)
        In 1/s.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", eqs. A17-A18.

    Examples
    --------
    >>> from oscnet.millipede import gap_jacobian
    >>> gap_jacobian(0, alpha=0, legs=3).tolist()
    [[-1.5, 0.5], [0.5, -1.5]]
    """
    if line not in ("wave", "neutral"):
        raise ValueError(f"line must be 'wave' or 'neutral', not {line!r}.")
    gaps = _legs(legs) - 1
    require_room(3.0 * gaps**2, "The matrix", "Use fewer legs, or LinearStability.")
    from_behind = np.eye(gaps, k=1) - np.eye(gaps)
    from_behind[0, 0] -= 1  # an end leg has one neighbour, which pulls twice as hard
    from_front = from_behind[::-1, ::-1]
    pattern = from_behind + from_front if line == "wave" else from_behind - from_front
    return _stiffness(_gap(k, legs), number(alpha, "alpha"), number(strength, "strength")) / 2 * pattern


def estimate_parameters(
    k: float, period: float, *, legs: int = 28, strength: float = 1.0, points: int = 999
) -> xr.Dataset:
    """Give all the stable (α, β) that match a measured wavenumber and period.

    They form a line, since the wavenumber fixes only ``β − α = 4πk/(legs − 1)``. Along it,
    ``ω = 2π/period + K sin((α + β)/2)``.

    Parameters
    ----------
    k : float
        The wavenumber: waves along the whole chain.
    period : float
        Of a step, in seconds.
    legs : int, default 28
        The number of legs in the chain.
    strength : float, default 1
        Coupling strength K, in rad/s.
    points : int, default 999
        How many points along the line.

    Returns
    -------
    xarray.Dataset
        By point: `alpha` and `beta` in radians, `omega` in rad/s, and `relaxation_time` in seconds, which
        grows without bound towards either end.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", the appendix.

    Examples
    --------
    >>> from oscnet.millipede import estimate_parameters
    >>> middle = estimate_parameters(k=1, period=0.5, points=3).isel(point=1)
    >>> round(middle.beta.item(), 4), round(middle.omega.item(), 4)  # 2π/27 and 4π
    (0.2327, 12.5664)
    """
    legs, strength, period = _legs(legs), number(strength, "strength"), positive(period, "period")
    if strength == 0:
        raise ValueError("With strength 0 no wave is stable. Give another strength.")
    gap = _gap(k, legs)
    mean_lag = np.linspace(-np.pi / 2, np.pi / 2, whole(points, "points") + 2)[1:-1] + np.pi * (strength < 0)
    alpha = mean_lag - gap
    leading = _leading_eigenvalue(_stiffness(gap, alpha, strength), legs)
    return xr.Dataset(
        {
            "alpha": ("point", wrapped(alpha), {"units": "rad"}),
            "beta": ("point", wrapped(mean_lag + gap), {"units": "rad"}),
            "omega": ("point", 2 * np.pi / period + strength * np.sin(mean_lag), {"units": "rad/s"}),
            "relaxation_time": ("point", -1 / leading, {"units": "s"}),
        },
        attrs=stamp(source="estimate_parameters", k=k, period=period, legs=legs, strength=strength),
    )


def _legs(legs: int) -> int:
    return whole(legs, "legs", minimum=2)


def _gap(k: float, legs: int) -> float:
    return 2 * np.pi * number(k, "k") / (legs - 1)


def _stiffness(gap: Any, alpha: Any, strength: float) -> Floats:
    cosine = np.cos(gap + alpha)
    return strength * np.where(np.abs(cosine) > _ROUNDING, cosine, 0.0)


def _leading_eigenvalue(stiffness: Floats, legs: int) -> Floats:
    """Of −2 · stiffness · sin²(mπ/(2(legs − 1))), the first if they are negative, or else the last."""
    return 0.0 - 2 * stiffness * np.where(stiffness > 0, np.sin(np.pi / (2 * (legs - 1))) ** 2, 1.0)


def _stability_variables(dims: tuple[str, ...], leading: Floats) -> dict[str, Any]:
    stability = np.array(["stable", "neutral", "unstable"])[np.sign(leading).astype(int) + 1]
    return {"eigenvalue_real": (dims, leading, {"units": "1/s"}), "stability": (dims, stability)}
