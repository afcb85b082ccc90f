"""Sweeps of small networks, beside loops that run many points at once in NumPy, JAX and heyoka."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import Entry, at_default, best, by_step, by_tolerance, report, run_cases, timed
from model_peers import unfused_jax
from numpy import pi

from oscnet import Forcing, Network, sweep
from oscnet.analysis import Frequency, KuramotoOrder, WavyOrder
from oscnet.couplings import Kuramoto, Millipede
from oscnet.integrators import Heun
from oscnet.topologies import AllToAll, Chain

ONE_CORE: dict[str, Any] = {"workers": 1, "progress": False}
PERCENT_OFF = "% off by over 1e-3"
SHARE = 16  # NumPy and JAX run one point in so many, in one batch that fits the cache; their time is scaled


def _jax() -> Any:
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def _share(points: int) -> np.ndarray:
    return np.random.default_rng(0).choice(points, points // SHARE, replace=False)


def _percent_off(truth: np.ndarray) -> Callable[[np.ndarray], float]:
    return lambda found: 100 * float(np.mean(~(abs(found - truth) < 1e-3)))


def all_to_all() -> None:
    """64 strengths by 64 draws of the frequencies. The final r must be right at 99% of the points."""
    size, duration, jax, random = 50, 20, _jax(), np.random.default_rng(0)
    strengths, omegas = np.linspace(0, 4, 64), random.normal(size=(64, size))
    start, share = random.uniform(-pi, pi, size), _share(64 * 64)

    def ours(tolerance: float | None) -> np.ndarray:
        grid = sweep(
            Network(AllToAll(size), Kuramoto()),
            {"strength": strengths, "omega": dict(enumerate(omegas))},
            duration=duration,
            initial_phase=start,
            measure=KuramotoOrder(),
            tolerance=tolerance,
            **ONE_CORE,
        )
        return grid["r"].values.ravel()[share]

    def advance(xp: Any, phase: Any, strength: Any, omega: Any, step: Any) -> Any:
        def speed(phase: Any) -> Any:
            cos, sin = xp.cos(phase), xp.sin(phase)
            return omega + (strength * sin.mean(axis=0)) * cos - (strength * cos.mean(axis=0)) * sin

        a = speed(phase)
        b = speed(phase + step / 2 * a)
        c = speed(phase + step / 2 * b)
        return phase + step / 6 * (a + 2 * (b + c) + speed(phase + step * c))

    def inputs(precision: type) -> list[np.ndarray]:
        arrays = np.tile(start[:, None], len(share)), strengths[share // 64], omegas[share % 64].T
        return [np.ascontiguousarray(array, precision) for array in arrays]

    def in_numpy(precision: type, count: int) -> np.ndarray:
        phase, strength, omega = inputs(precision)
        for _ in range(duration * count):
            phase = advance(np, phase, strength, omega, 1 / count)
        return abs(np.exp(1j * phase).mean(axis=0))

    @jax.jit
    @functools.partial(jax.vmap, in_axes=(1, 0, 1, None))
    def mapped(phase: Any, strength: Any, omega: Any, count: Any) -> Any:
        xp, step = unfused_jax(count > 0), (1 / count).astype(phase.dtype)
        phase = jax.lax.fori_loop(
            0, duration * count, lambda _, phase: advance(xp, phase, strength, omega, step), phase
        )
        return abs(jax.numpy.exp(1j * phase).mean())

    def in_jax(precision: type, count: int) -> np.ndarray:
        return np.asarray(mapped(*inputs(precision), count))

    race = functools.partial(best, error_of=_percent_off(in_numpy(np.float64, 16)), allowed=1.0)
    entries = [
        race("oscnet", [by_tolerance(ours, 1e-3)]),
        race("oscnet", [at_default(ours)]),
    ]
    for name, solve, precision, target in (
        ("NumPy, batched", in_numpy, np.float64, 10),
        ("JAX under vmap", in_jax, np.float64, 1),
        ("NumPy, single precision", in_numpy, np.float32, None),
    ):
        ladder = by_step(functools.partial(solve, precision), "RK4", 3)
        entries.append(race(name, [ladder], target=target).scaled(SHARE))
    report("4,096 runs of 50 all-to-all oscillators, to t = 20", entries, PERCENT_OFF)


def noisy_chain() -> None:
    """All take Heun's method at one step, so their averages err alike. Points share their draws."""
    legs, duration, count, noise, waves, jax = 28, 100, 10, 0.02, -2.93, _jax()
    angles, share = np.linspace(-pi, pi, 64, endpoint=False), _share(64 * 64)
    shifts = 2 * pi * waves * np.arange(legs) / (legs - 1)

    def ours(integrator: Heun | None) -> np.ndarray:
        grid = sweep(
            Network(Chain(legs), Millipede(0, 0), omega=2 * pi / 0.76, noise=noise),
            {"alpha": angles, "beta": angles},
            duration=duration,
            sample_interval=1,
            average_from=duration / 2,
            initial_phase=0,
            measure=WavyOrder(waves),
            integrator=integrator,
            seed=0,
            **ONE_CORE,
        )
        return grid["r_wavy"].values.ravel()[share]

    def advance(xp: Any, phase: Any, kick: Any, alpha: Any, beta: Any) -> Any:
        def speed(phase: Any) -> Any:  # in the frame that turns with the legs
            gaps = phase[:-1] - phase[1:]
            behind, front = -xp.sin(gaps + alpha), xp.sin(gaps - beta)
            return xp.concatenate([behind[:1], 0.5 * (behind[1:] + front[:-1]), front[-1:]])

        first, kicked = speed(phase), phase + kick
        return kicked + 0.5 / count * (first + speed(kicked + first / count))

    def order(xp: Any, phase: Any) -> Any:
        return xp.hypot(xp.cos(phase).mean(axis=0), xp.sin(phase).mean(axis=0))

    def inputs(precision: type) -> list[np.ndarray]:
        kicks = np.random.default_rng(0).normal(0, np.sqrt(2 * noise / count), (duration, count, legs))
        return [array.astype(precision) for array in (kicks, angles[share // 64], angles[share % 64])]

    def in_numpy(precision: type) -> np.ndarray:
        kicks, alpha, beta = inputs(precision)
        phase, orders = np.zeros((legs, len(share)), precision), []
        for second, some in enumerate(kicks[..., None], start=1):
            for kick in some:
                phase = advance(np, phase, kick, alpha, beta)
            if second >= duration / 2:
                orders.append(order(np, phase + shifts[:, None]))
        return np.mean(orders, axis=0)

    @jax.jit
    @functools.partial(jax.vmap, in_axes=(None, 0, 0))
    def mapped(kicks: Any, alpha: Any, beta: Any) -> Any:
        def one_step(phase: Any, kick: Any) -> Any:
            return advance(unfused_jax(kick[0] < np.inf), phase, kick, alpha, beta), None

        def one_second(phase: Any, some: Any) -> Any:
            phase = jax.lax.scan(one_step, phase, some)[0]
            return phase, order(jax.numpy, phase + shifts)

        return jax.lax.scan(one_second, jax.numpy.zeros(legs, kicks.dtype), kicks)[1][
            duration // 2 - 1 :
        ].mean()

    entries, same = [], f"Heun, step 1/{count}"
    for solver, setting, work, scale, target in (
        ("oscnet", same, lambda: ours(Heun(1 / count)), 1, None),
        ("oscnet", "the defaults", lambda: ours(None), 1, None),
        ("NumPy, batched", same, lambda: in_numpy(np.float64), SHARE, 5),
        ("JAX under vmap", same, lambda: np.asarray(mapped(*inputs(np.float64))), SHARE, 1),
        ("NumPy, single precision", same, lambda: in_numpy(np.float32), SHARE, None),
    ):
        work()
        seconds, orders = timed(work)
        entries.append(Entry(solver, setting, scale * seconds, orders.mean(), target))
    report("A 64 × 64 sweep of the noisy 28-leg chain, to t = 100", entries, "mean r_wavy")


def arnold_tongue(side: int = 256) -> None:
    """One forced oscillator. Its mean frequency over the second half must be right at 99% of the points."""
    import heyoka as hy

    half, natural = 100.0, 2.0
    strengths, rhythms = np.linspace(0, 1, side), np.linspace(1, 3, side)
    every = 4  # heyoka runs one strength in so many; neighbours in a batch take like steps
    parameters = np.reshape(np.meshgrid(strengths[::every], rhythms, indexing="ij"), (2, -1))

    def ours(tolerance: float | None) -> np.ndarray:
        grid = sweep(
            Network(Chain(1), Kuramoto(), natural, forcing=Forcing(1, 1)),
            {"forcing.strength": strengths, "forcing.omega": rhythms},
            duration=2 * half,
            sample_interval=half,
            average_from=half,
            initial_phase=0,
            measure=Frequency(),
            tolerance=tolerance,
            **ONE_CORE,
        )
        return grid["omega"].values[::every].ravel()

    @functools.cache
    def taylor(batch: int, tolerance: float) -> Any:
        lag = hy.make_vars("lag")  # behind the rhythm, which makes the equation autonomous
        slope = natural - hy.par[1] - hy.par[0] * hy.sin(lag)
        return hy.taylor_adaptive_batch([(lag, slope)], np.zeros((1, batch)), tol=tolerance, fast_math=True)

    def in_heyoka(batch: int, tolerance: float) -> np.ndarray:
        solver, gains = taylor(batch, tolerance), []
        state, pars = solver.state, solver.pars
        for some in parameters.reshape(2, -1, batch).swapaxes(0, 1):
            solver.set_time(0.0)
            state[:], pars[:] = 0, some
            solver.propagate_until(half)
            midway = state[0].copy()
            solver.propagate_until(2 * half)
            gains.append(state[0] - midway)
        return np.concatenate(gains) / half + parameters[1]

    race = functools.partial(best, error_of=_percent_off(in_heyoka(16, 1e-12)), allowed=1.0)
    ladders = [
        by_tolerance(functools.partial(in_heyoka, batch), 1e-2, f"batch of {batch}, ")
        for batch in (8, 16, 32)
    ]
    entries = [
        race("oscnet", [by_tolerance(ours, 1e-2)]),
        race("oscnet", [at_default(ours)]),
        race("heyoka", ladders, target=1).scaled(every),
    ]
    report(f"A {side} × {side} Arnold tongue, to t = 200", entries, PERCENT_OFF)


if __name__ == "__main__":
    run_cases(__doc__, {"all_to_all": all_to_all, "noisy_chain": noisy_chain, "arnold_tongue": arnold_tongue})
