"""The 28-leg chain in other packages. Each function makes a solver from rows of (α, β) to final gaps.

They are given the cheapest form of the equations: the 27 gaps θₙ − θₙ₊₁, which do not turn, with one sine
and one cosine a gap.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

GAPS, DURATION = 27, 2000.0

Solver = Callable[[np.ndarray], np.ndarray]


def _factors(angles: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _slopes(sines: Sequence[Any], cosines: Sequence[Any], factors: Sequence[Any]) -> list[Any]:
    cos_alpha, cos_beta, sin_alpha, sin_beta = factors
    behind = [-(sin * cos_alpha + cos * sin_alpha) for sin, cos in zip(sines, cosines, strict=True)]
    front = [sin * cos_beta - cos * sin_beta for sin, cos in zip(sines, cosines, strict=True)]
    legs = [behind[0], *(0.5 * (behind[n] + front[n - 1]) for n in range(1, GAPS)), front[-1]]
    return [legs[n] - legs[n + 1] for n in range(GAPS)]


def _array_slopes(xp: Any, gaps: Any, alpha: Any, beta: Any) -> Any:
    behind, front = -xp.sin(gaps + alpha), xp.sin(gaps - beta)
    legs = xp.concatenate([behind[:1], 0.5 * (behind[1:] + front[:-1]), front[-1:]])
    return legs[:-1] - legs[1:]


def heyoka(tolerance: float, batch: int, precision: type = np.float64) -> Solver:
    import heyoka as hy

    gaps = hy.make_vars(*(f"gap{n}" for n in range(GAPS)))
    slopes = _slopes(
        [hy.sin(gap) for gap in gaps], [hy.cos(gap) for gap in gaps], [hy.par[n] for n in range(4)]
    )
    taylor = hy.taylor_adaptive_batch(
        list(zip(gaps, slopes, strict=True)),
        np.zeros((GAPS, batch), precision),
        tol=precision(tolerance),
        fp_type=precision,
        fast_math=True,
    )

    def solve(angles: np.ndarray) -> np.ndarray:
        finals = []
        for factors in _factors(angles).reshape(-1, batch, 4):
            taylor.set_time(precision(0))
            taylor.state[:], taylor.pars[:] = 0, factors.T
            taylor.propagate_until(precision(DURATION))
            finals.append(taylor.state.T.copy())
        return np.concatenate(finals)

    return solve


def jitcode() -> Callable[[float], Solver]:
    import symengine
    from jitcode import UnsuccessfulIntegration, jitcode, y

    factors = symengine.symbols("a b c d")
    slopes = _slopes(
        [symengine.sin(y(n)) for n in range(GAPS)], [symengine.cos(y(n)) for n in range(GAPS)], factors
    )
    ode = jitcode(slopes, control_pars=factors, wants_jacobian=True, verbose=False)
    ode.generate_f_C(simplify=False, do_cse=True)

    def solve(tolerance: float, angles: np.ndarray) -> np.ndarray:
        ode.set_integrator("lsoda", atol=tolerance, rtol=0, nsteps=10**7)
        finals = []
        for row in _factors(angles):
            ode.set_initial_value(np.zeros(GAPS), 0.0)
            ode.set_parameters(*row)
            try:
                with warnings.catch_warnings(action="ignore"):
                    finals.append(ode.integrate(DURATION).copy())
            except UnsuccessfulIntegration:
                finals.append(np.full(GAPS, np.nan))
        return np.array(finals)

    return lambda tolerance: lambda angles: solve(tolerance, angles)


def diffrax(tolerance: float) -> Solver:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)

    def one(angles: Any) -> Any:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(lambda _, gaps, angles: _array_slopes(jax.numpy, gaps, *angles)),
            diffrax.Tsit5(),
            0.0,
            DURATION,
            None,
            jax.numpy.zeros(GAPS),
            angles,
            stepsize_controller=diffrax.PIDController(rtol=0, atol=tolerance),
            max_steps=10**6,
        ).ys[0]

    many = jax.jit(jax.vmap(one))
    return lambda angles: np.concatenate([many(part) for part in angles.reshape(-1, 64, 2)])


def scipy(tolerance: float) -> Solver:
    from scipy.integrate import odeint

    def slopes(gaps: np.ndarray, _: float, alpha: float, beta: float) -> np.ndarray:
        return _array_slopes(np, gaps, alpha, beta)

    options = {"ml": 1, "mu": 1, "rtol": 0, "atol": tolerance, "mxstep": 10**6}
    return lambda angles: np.array(
        [odeint(slopes, np.zeros(GAPS), [0, DURATION], tuple(row), **options)[-1] for row in angles]
    )
