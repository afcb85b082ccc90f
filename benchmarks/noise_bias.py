"""The error of averages at the default step under noise, where theory gives their exact values."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import duration, once, row, run_cases, table
from scipy import optimize, special

from oscnet import Forcing, Network
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.integrators import Heun
from oscnet.topologies import AllToAll, Chain

SIZE, DURATION, SETTLED, BLOCKS = 20_000, 220, 20, 10
INTERVAL = 2  # long enough not to cut the step short
ALLOWED = 0.02  # of the exact value: the bound from which the default step is derived

Series = Callable[[Any], np.ndarray]  # from an integrator to a quantity at each sample


def run(network: Network, integrator: Any, **options: Any) -> Any:
    options = {"initial_phase": 0, "seed": 0, "workers": 1, "progress": False} | options
    return network.simulate(DURATION, sample_interval=INTERVAL, integrator=integrator, **options).sel(
        time=slice(SETTLED, None)
    )


def bessel_ratio(argument: float) -> float:
    return special.i1e(argument) / special.i0e(argument)


def mean_field(noise: float) -> tuple[float, Series]:
    """Identical oscillators with K = 2 have r = I₁(Kr/D) / I₀(Kr/D), to within about 1/N."""
    network = Network(AllToAll(SIZE), Kuramoto(2), noise=noise)
    exact = optimize.brentq(lambda r: bessel_ratio(2 * r / noise) - r, 0.1, 1)
    return exact, lambda integrator: run(network, integrator, measure=KuramotoOrder())["r"].values[1:]


def rotator(push: float, noise: float) -> tuple[float, Series]:
    """The mean speed of dθ = (push − sin θ) dt + √(2D) dW, from its stationary Fokker–Planck equation."""
    x = np.linspace(0, 2 * np.pi, 200, endpoint=False)[:, None]
    nodes, weights = special.roots_legendre(200)
    y = np.pi * (nodes + 1)
    integral = 2 * np.pi**2 * (np.exp((np.cos(x) - np.cos(x + y) - push * y) / noise) @ weights).mean()
    exact = 2 * np.pi * noise * (1 - np.exp(-2 * np.pi * push / noise)) / integral
    network = Network(AllToAll(SIZE), Kuramoto(0), push, noise=noise, forcing=Forcing(1, 0))
    return exact, lambda integrator: np.diff(run(network, integrator)["phase"].values.mean(axis=1)) / INTERVAL


def gibbs_chain(noise: float) -> tuple[float, Series]:
    """Each gap of an open chain follows von Mises's law. 1 − cos is its energy, which shows a bias best."""
    network = Network(Chain(SIZE // 4), Kuramoto(1), noise=noise, normalize="none")
    # Long waves would take for ever to settle, so the run starts from that law.
    start = np.random.default_rng(1).vonmises(0, 1 / noise, network.size).cumsum()

    def energy(integrator: Any) -> np.ndarray:
        phase = run(network, integrator, initial_phase=start)["phase"].values
        return 1 - np.cos(np.diff(phase[1:], axis=1)).mean(axis=1)

    return 1 - bessel_ratio(1 / noise), energy


def compare(title: str, models: dict[str, Callable[[], tuple[float, Series]]]) -> None:
    """The target is missed where the error passes it by more than two standard errors."""
    table(title, "case", "exact", "step", "error ± standard error", "time", "target")
    for name, model in models.items():
        exact, series = model()
        for step, integrator in (("the default", None), ("0.1", Heun(0.1))):
            seconds, values = once(functools.partial(series, integrator))
            errors = values.reshape(BLOCKS, -1).mean(axis=1) / exact - 1
            error, spread = errors.mean(), errors.std(ddof=1) / np.sqrt(BLOCKS)
            verdict = f"≤ {ALLOWED:.0%}: {'met' if abs(error) - 2 * spread <= ALLOWED else 'MISSED'}"
            cells = f"{error:+.2%} ± {spread:.2%}", duration(seconds), "" if integrator else verdict
            row(name, f"{exact:.5f}", step, *cells)


CASES = {
    "mean_field": lambda: compare(
        "r of identical oscillators",
        {f"D = {noise}": functools.partial(mean_field, noise) for noise in (0.5, 0.8)},
    ),
    "rotator": lambda: compare(
        "The mean speed of a noisy rotator",
        {
            f"a = {a}, D = {noise}": functools.partial(rotator, a, noise)
            for a, noise in ((0.8, 0.3), (0.9, 0.05))
        },
    ),
    "gibbs_chain": lambda: compare(
        "1 − ⟨cos gap⟩ on a chain",
        {f"D = {noise}": functools.partial(gibbs_chain, noise) for noise in (0.05, 0.5, 2)},
    ),
}

if __name__ == "__main__":
    run_cases(__doc__, CASES)
