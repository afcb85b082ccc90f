"""What ten times the work costs, and how long a new process takes to give its first result."""

import functools
import os
import tempfile
from collections.abc import Callable
from typing import Any

import large_networks
import numpy as np
from harness import duration, in_new_process, timed_in_turns
from numpy import pi

from oscnet import Network, sweep
from oscnet.analysis import WavyOrder
from oscnet.couplings import Kuramoto, Millipede
from oscnet.topologies import AllToAll, Chain, Topology

EXAMPLE = """
from math import pi
from oscnet import Network, sweep
from oscnet.analysis import WavyOrder
from oscnet.couplings import Millipede
from oscnet.topologies import Chain
network = Network(Chain(28), Millipede(0.679 * pi, 0.26 * pi), omega=2 * pi / 0.76)
"""
SIMULATE = EXAMPLE + "network.simulate(2000, initial_phase=-pi / 2)"
SWEEP = EXAMPLE + "sweep(network, {'alpha': [0, 1]}, duration=2000, measure=WavyOrder(-2.93))"


def one_run(make: Callable[[int], Topology], size: int) -> Callable[[], Any]:
    omega, start = large_networks.draw(size)
    return functools.partial(large_networks.ours, Network(make(size), Kuramoto(3), omega), start)


def one_sweep(points: int) -> Callable[[], Any]:
    axes = {"alpha": np.linspace(-pi, pi, 64), "beta": np.linspace(-3, 3, points // 64)}
    network = Network(Chain(28), Millipede(0, 0))
    return lambda: sweep(
        network, axes, duration=2000, initial_phase=0, measure=WavyOrder(-2.93), workers=1, progress=False
    )


def main() -> None:
    cases = [
        ("all-to-all, oscillators", functools.partial(one_run, AllToAll), (10**4, 10**5, 10**6)),
        ("chain, oscillators", functools.partial(one_run, Chain), (10**4, 10**5, 10**6)),
        (
            "random graph of degree 10, nodes",
            functools.partial(one_run, large_networks.random_graph),
            (10**3, 10**4, 10**5),
        ),
        ("sweep, points", one_sweep, (640, 6400, 64_000)),
    ]
    print("\n| work | sizes | times | growth |\n| --- | --- | --- | --- |")
    for name, make, sizes in cases:
        times = timed_in_turns([make(size) for size in sizes], rounds=2)
        growth = ", ".join(f"{ratio:.1f}×" for ratio in times[1:] / times[:-1])
        print(
            f"| {name} | {'; '.join(f'{size:,}' for size in sizes)} | "
            f"{', '.join(map(duration, times))} | {growth} |"
        )
    print("\n| a new process | first, with compiling | later |\n| --- | --- | --- |")
    for name, code in (
        ("import, and simulate the paper's example", SIMULATE),
        ("import, and sweep two points", SWEEP),
    ):
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (
                in_new_process(code, os.environ | {"NUMBA_CACHE_DIR": cache})[0] for _ in range(6)
            )
        print(f"| {name} | {duration(first)} | {duration(min(later))} |")
