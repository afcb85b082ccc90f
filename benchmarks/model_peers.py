"""One system of equations in SciPy, heyoka, jitcode and diffrax. Each gives ladders of settings to try."""

import functools
import hashlib
import warnings
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from harness import Ladder, by_tolerance
from scipy.integrate import solve_ivp

LOOSEST = 1e-3
JITCODE_MODULES = Path("~/.cache/oscnet-benchmarks").expanduser()  # gcc is slow, so its work is kept


class Algebra(NamedTuple):
    """What the equations need beyond arithmetic, on arrays of numbers or of a package's symbols."""

    sin: Callable[[Any], Any]
    cos: Callable[[Any], Any]
    join: Callable[[list[Any]], Any]
    sum_rows: Callable[[Any], Any]


class System(NamedTuple):
    slopes: Callable[[Algebra, Any], Any]
    start: np.ndarray
    duration: float


def unfused_jax(true: Any) -> Any:
    """JAX's functions, with each sine computed once. `true` must be traced, and not mapped over.

    XLA otherwise computes a sine anew at each use, which can cost tenfold. It cannot see into a branch.
    """
    import jax

    def in_branch(function: Any) -> Any:
        return lambda angle: jax.lax.cond(true, function, lambda same: same, angle)

    xp = jax.numpy
    return SimpleNamespace(sin=in_branch(xp.sin), cos=in_branch(xp.cos), concatenate=xp.concatenate)


def _numeric(xp: Any) -> Algebra:
    return Algebra(xp.sin, xp.cos, xp.concatenate, lambda matrix: matrix.sum(axis=1))


def _symbolic(sin: Callable[[Any], Any], cos: Callable[[Any], Any], total: Callable[[Any], Any]) -> Algebra:
    def each(function: Callable[[Any], Any]) -> Callable[[Any], np.ndarray]:
        return lambda items: np.array([function(item) for item in items], dtype=object)

    return Algebra(each(sin), each(cos), np.concatenate, each(lambda terms: total(list(terms))))


def in_scipy(system: System, tolerance: float) -> np.ndarray:
    algebra, end = _numeric(np), system.duration
    options = {"method": "DOP853", "t_eval": [end], "atol": tolerance, "rtol": 1e-13}
    return solve_ivp(lambda _, state: system.slopes(algebra, state), (0, end), system.start, **options).y[
        :, 0
    ]


def heyoka(system: System) -> list[Ladder]:
    """Compact mode is the only one that compiles systems of this size."""
    import heyoka as hy

    state = np.array(hy.make_vars(*(f"x{n}" for n in range(len(system.start)))), dtype=object)
    equations = list(zip(state, system.slopes(_symbolic(hy.sin, hy.cos, hy.sum), state), strict=True))

    @functools.cache
    def compiled(tolerance: float) -> Any:
        return hy.taylor_adaptive(equations, system.start, tol=tolerance, compact_mode=True, fast_math=True)

    def solve(tolerance: float) -> np.ndarray:
        taylor = compiled(tolerance)
        taylor.time, taylor.state[:] = 0.0, system.start
        taylor.propagate_until(system.duration)
        return taylor.state.copy()

    # Each tolerance compiles anew, and gives another order only when it is about a tenth of the last.
    return [list(by_tolerance(solve, LOOSEST))[::2]]


def jitcode(system: System) -> list[Ladder]:
    import symengine
    from jitcode import jitcode, y

    helpers = []

    def computed_once(function: Any, angle: Any) -> Any:
        helpers.append((symengine.Symbol(f"helper_{len(helpers)}"), function(angle)))
        return helpers[-1][0]

    sin, cos = (functools.partial(computed_once, each) for each in (symengine.sin, symengine.cos))
    state = np.array([y(n) for n in range(len(system.start))], dtype=object)
    slopes = list(system.slopes(_symbolic(sin, cos, lambda terms: symengine.Add(*terms)), state))
    module = JITCODE_MODULES / f"model_{hashlib.sha256(str(slopes).encode()).hexdigest()[:16]}.so"
    if not module.exists():
        ode = jitcode(slopes, verbose=False)
        ode.helpers = helpers  # none depends on another, and jitcode's own sorting takes quadratic time
        ode.generate_f_C(simplify=False, do_cse=False)
        module.parent.mkdir(parents=True, exist_ok=True)
        ode.save_compiled(str(module))
    ode = jitcode(n=len(slopes), module_location=str(module), verbose=False)

    def solve(method: str, tolerance: float) -> np.ndarray:
        ode.set_integrator(method, atol=tolerance, rtol=0, nsteps=10**7)
        ode.set_initial_value(system.start, 0.0)
        with warnings.catch_warnings(action="ignore"):
            return ode.integrate(system.duration).copy()

    return [
        by_tolerance(functools.partial(solve, each), LOOSEST, f"{each}, ") for each in ("dopri5", "dop853")
    ]


def diffrax(system: System) -> list[Ladder]:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)

    def ladder(method: Any) -> Ladder:
        @jax.jit
        def solve(start: Any, tolerance: Any) -> Any:
            algebra = _numeric(unfused_jax(tolerance > 0))
            return diffrax.diffeqsolve(
                diffrax.ODETerm(lambda _, state, __: system.slopes(algebra, state)),
                method(),
                0.0,
                system.duration,
                None,
                start,
                stepsize_controller=diffrax.PIDController(rtol=0, atol=tolerance),
                adjoint=diffrax.ForwardMode(),  # keeps no checkpoints for a gradient
                max_steps=10**5,
            ).ys[0]

        return by_tolerance(
            lambda each: np.asarray(solve(system.start, each)), LOOSEST, f"{method.__name__}, "
        )

    return [ladder(diffrax.Tsit5), ladder(diffrax.Dopri8)]
