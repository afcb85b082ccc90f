"""A ring of 100 oscillators with noise, beside jitcsde, and with delay, beside jitcdde."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import symengine
from harness import best, report, run_cases
from scipy import special

from oscnet import Network
from oscnet.couplings import Kuramoto
from oscnet.topologies import Ring

SIZE = 100


def noise() -> None:
    """Accuracy is that of the mean cosine of neighbours' gaps, which Gibbs's law gives exactly."""
    from jitcsde import jitcsde, y

    diffusion, times = 0.25, np.arange(10_001.0)
    orders = np.arange(-20, 21)
    weights = special.iv(orders, 0.5 / diffusion)
    exact = (weights ** (SIZE - 1) @ special.ivp(orders, 0.5 / diffusion)) / (weights**SIZE).sum()

    def error_of(phase: np.ndarray) -> float:
        return abs(np.cos(np.diff(phase[100:], axis=1)).mean() - exact)

    def ours(tolerance: float | None) -> np.ndarray:
        network = Network(Ring(SIZE), Kuramoto(), 1.0, noise=diffusion)
        return network.simulate(times[-1], initial_phase=0, sample_interval=1, tolerance=tolerance, seed=0)[
            "phase"
        ].values

    drift = [1 + sum(symengine.sin(y((i + side) % SIZE) - y(i)) for side in (-1, 1)) / 2 for i in range(SIZE)]
    sde = jitcsde(drift, [np.sqrt(2 * diffusion)] * SIZE, additive=True, verbose=False)
    sde.compile_C()

    def theirs(tolerance: float) -> np.ndarray:
        sde.set_seed(0)
        sde.set_initial_value(np.zeros(SIZE), 0.0)
        sde.set_integration_parameters(atol=tolerance, rtol=0)
        return np.array([sde.integrate(time).copy() for time in times])

    _race("Noise, to t = 10,000", "error in ⟨cos gap⟩", ours, "jitcsde", theirs, error_of, 2e-3)


def delay(per_edge: bool) -> None:
    from jitcdde import jitcdde, t, y

    random, edges, times = np.random.default_rng(0), Ring(SIZE).edges(), np.arange(0, 201.0, 2)
    omega, start = random.normal(1, 0.1, SIZE), random.uniform(-1, 1, SIZE)
    delays = random.uniform(0.2, 1, len(edges)) if per_edge else np.full(len(edges), 0.5)

    def ours(tolerance: float | None) -> np.ndarray:
        network = Network(Ring(SIZE), Kuramoto(), omega, delay=delays)
        return network.simulate(times[-1], initial_phase=start, sample_interval=2, tolerance=tolerance)[
            "phase"
        ].values

    slopes = list(omega)
    for source, target, lag in zip(edges.source.tolist(), edges.target.tolist(), delays, strict=True):
        slopes[target] += symengine.sin(y(source, t - lag) - y(target)) / 2
    dde = jitcdde(slopes, delays=np.unique(delays), verbose=False)
    dde.compile_C(simplify=False, do_cse=False)

    def theirs(tolerance: float) -> np.ndarray:
        dde.purge_past()
        dde.constant_past(start)
        dde.set_integration_parameters(atol=tolerance, rtol=0, first_step=0.01)
        dde.adjust_diff(shift_ratio=1e-8)
        with warnings.catch_warnings(action="ignore"):
            return np.array([start, *(dde.integrate(time) for time in times[1:])])

    truth = theirs(1e-10)
    title = f"{'A delay per edge' if per_edge else 'One delay'}, to t = 200"
    _race(title, "error in phase", ours, "jitcdde", theirs, lambda phase: abs(phase - truth).max(), 1e-4)


def _race(
    title: str,
    error_name: str,
    ours: Callable[..., Any],
    peer: str,
    theirs: Callable[..., Any],
    error_of: Any,
    allowed: float,
) -> None:
    def ladder(solve: Callable[..., Any]) -> list[Any]:
        tolerances = [factor * 10.0**-power for power in range(9) for factor in (1, 0.3)]
        return [[(f"tolerance {each:.0e}", functools.partial(solve, each)) for each in tolerances]]

    entries = [best("oscnet", ladder(ours), error_of, allowed), best(peer, ladder(theirs), error_of, allowed)]
    report(title, entries, error_name)


CASES = {
    "one_delay": functools.partial(delay, per_edge=False),
    "delay_per_edge": functools.partial(delay, per_edge=True),
    "noise": noise,
}

if __name__ == "__main__":
    run_cases(__doc__, CASES, on_request=["noise"])
