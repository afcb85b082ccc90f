"""A kinked coupling on the 28-leg chain, beside oscnet's NumPy path and SciPy. Release 1 can run this too."""

import functools
import warnings
from typing import Any

import attrs
import numpy as np
from harness import at_default, best, by_tolerance, report, run_cases
from scipy.integrate import solve_ivp

from oscnet import Network, __version__
from oscnet.couplings import Coupling
from oscnet.topologies import Chain

LEGS, DURATION, LIMIT, LAG, ALLOWED = 28, 30.0, 0.5, 0.3, 1e-3
TIMES = np.arange(DURATION + 1)
OMEGA = np.random.default_rng(0).normal(2 * np.pi / 0.76, 0.3, LEGS)  # some legs slip, so kinks keep coming
START = np.random.default_rng(1).uniform(-np.pi, np.pi, LEGS)


@attrs.frozen
class Saturating(Coupling):
    limit: float

    def interaction(self, difference: Any, edges: Any) -> Any:
        return np.clip(np.sin(difference - LAG), -self.limit, self.limit)


def ours(tolerance: float | None, compiled: bool = True) -> np.ndarray:
    options: dict[str, Any] = {"tolerance": tolerance, "compiled": compiled}
    network = Network(Chain(LEGS), Saturating(LIMIT), OMEGA)
    return network.simulate(DURATION, initial_phase=START, sample_interval=1, **options)["phase"].values


def speed(_: float, phase: np.ndarray) -> np.ndarray:
    gaps, pull = phase[1:] - phase[:-1], np.zeros(LEGS)
    pull[:-1] = np.sin(gaps - LAG).clip(-LIMIT, LIMIT)
    pull[1:] += np.sin(-gaps - LAG).clip(-LIMIT, LIMIT)
    pull[1:-1] /= 2
    return OMEGA + pull


def in_scipy(method: str, tolerance: float) -> np.ndarray:
    return solve_ivp(speed, (0, DURATION), START, method, TIMES, atol=tolerance, rtol=1e-13).y.T


def clipped_sine() -> None:
    warnings.simplefilter("once")
    truth, uncompiled = in_scipy("RK45", 1e-10), functools.partial(ours, compiled=False)
    race = functools.partial(best, error_of=lambda found: abs(found - truth).max(), allowed=ALLOWED)
    scipys = [
        by_tolerance(functools.partial(in_scipy, each), 1e-4, f"{each}, ") for each in ("RK45", "LSODA")
    ]
    entries = [
        race("oscnet", [by_tolerance(ours, 1e-3)]),
        race("oscnet", [at_default(ours)], allowed=np.inf),
        race("oscnet, compiled=False", [by_tolerance(uncompiled, 1e-4)], target=10),
        race("SciPy", scipys, target=1),
    ]
    report(f"A clipped sine on the 28-leg chain, to t = 30 (oscnet {__version__})", entries, "error in phase")


if __name__ == "__main__":
    run_cases(__doc__, {"clipped_sine": clipped_sine})
