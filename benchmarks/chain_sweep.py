"""The paper's sweep in small: the 28-leg chain to 2000 s on a 64 × 64 grid of random α and β."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any

import attrs
import chain_peers
import loky
import numpy as np
from harness import Entry, Ladder, best, report, run_cases, timed_in_turns
from numpy import pi

from oscnet import Network, sweep
from oscnet.analysis import WavyOrder
from oscnet.couplings import Coupling, Millipede
from oscnet.topologies import Chain, Edges

K = -2.93
TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6, 1e-7)


def random_axes(side: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-pi, pi, (2, side))


ANGLES = np.array(list(itertools.product(*random_axes(64))))


@attrs.frozen
class OwnMillipede(Coupling):
    alpha: float
    beta: float

    def interaction(self, difference: np.ndarray, edges: Edges) -> np.ndarray:
        return np.where(
            edges.source > edges.target, np.sin(difference - self.alpha), np.sin(difference - self.beta)
        )


def ours(coupling: Coupling, tolerance: float | None, workers: int = 1, side: int = 64) -> np.ndarray:
    alphas, betas = random_axes(side)
    network = Network(Chain(28), coupling, omega=2 * pi / 0.76)
    options: dict[str, Any] = {
        "initial_phase": -pi / 2,
        "tolerance": tolerance,
        "workers": workers,
        "progress": False,
    }
    grid = sweep(network, {"alpha": alphas, "beta": betas}, duration=2000, measure=WavyOrder(K), **options)
    return grid["r_wavy"].values.ravel()


def wavy_order(gaps: np.ndarray) -> np.ndarray:
    return np.abs(1 + np.exp(1j * np.cumsum(2 * pi * K / 27 - gaps.astype(float), axis=1)).sum(axis=1)) / 28


def peers(slow: bool) -> None:
    truth = wavy_order(chain_peers.heyoka(1e-13, 8)(ANGLES))

    def contest(solver: str, ladders: Iterable[Ladder], every: int = 1, target: float | None = None) -> Entry:
        entry = best(solver, ladders, lambda found: 100 * np.mean(~(abs(found - truth[::every]) < 1e-3)), 1.0)
        return entry._replace(target=target).scaled(1 / len(truth[::every]))

    def ladder(name: str, make: Callable[[float], chain_peers.Solver], every: int = 1) -> Iterator[Any]:
        for tolerance in TOLERANCES[2:]:
            solve = make(tolerance)
            yield f"{name}, tolerance {tolerance:g}", lambda solve=solve: wavy_order(solve(ANGLES[::every]))

    def heyoka(precision: type, batches: Iterable[int]) -> list[Iterator[Any]]:
        return [
            ladder(
                f"batch of {batch}", functools.partial(chain_peers.heyoka, batch=batch, precision=precision)
            )
            for batch in batches
        ]

    built_in, sparse = Millipede(0, 0), 8  # the slow peers run every eighth point
    entries = [
        contest(
            "oscnet",
            [[(f"tolerance {each:g}", functools.partial(ours, built_in, each)) for each in TOLERANCES]],
        ),
        contest("oscnet", [[("default tolerance", lambda: ours(built_in, None))]]),
        contest("heyoka", heyoka(np.float64, (4, 8, 16)), target=15),
    ]
    if slow:
        entries += [
            contest("heyoka, single precision", heyoka(np.float32, (8, 16, 32))),
            contest("jitcode", [ladder("LSODA", chain_peers.jitcode(), sparse)], sparse),
            contest("SciPy", [ladder("banded LSODA", chain_peers.scipy, sparse)], sparse),
            contest("diffrax", [ladder("Tsit5 under vmap", chain_peers.diffrax, sparse)], sparse),
        ]
    report("One point of the chain's sweep, on one core", entries, "% off by over 1e-3")


def subclass_and_cores() -> None:
    """The last column is this machine's limit: how much more two processes do, each with its own sweep."""
    print("\n| grid | tolerance | a user's subclass, × as long | two cores, × as fast | two processes |")
    print("| --- | --- | --- | --- | --- |")
    with loky.ProcessPoolExecutor(2) as pool:
        for (side, rounds), tolerance in ((64, 5), TOLERANCES[0]), ((64, 3), 1e-6), ((320, 1), TOLERANCES[0]):
            cases = [(Millipede(0, 0), 1), (OwnMillipede(0, 0), 1), (Millipede(0, 0), 2)]
            works = [functools.partial(ours, coupling, tolerance, cores, side) for coupling, cores in cases]
            works.append(functools.partial(twice, pool, works[0]))
            if side == 64:  # compile, and start the processes
                timed_in_turns(works, 1)
            one, own, two, pair = timed_in_turns(works, rounds)
            ratios = " | ".join(f"{ratio:.2f}" for ratio in (own / one, one / two, 2 * one / pair))
            print(f"| {side} × {side} | {tolerance:g} | {ratios} |")


def twice(pool: Executor, work: Callable[[], Any]) -> None:
    for future in [pool.submit(work), pool.submit(work)]:
        future.result()


CASES = {
    "heyoka": functools.partial(peers, slow=False),
    "all_peers": functools.partial(peers, slow=True),
    "subclass_and_cores": subclass_and_cores,
}

if __name__ == "__main__":
    run_cases(__doc__, CASES, on_request=["all_peers"])
