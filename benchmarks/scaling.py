"""What ten times the work costs, at the default tolerance on one core."""

import functools
from collections.abc import Callable

import large_networks
import numpy as np
from harness import Work, duration, row, run_cases, table, timed_in_turns
from numpy import pi

from oscnet import Network, sweep
from oscnet.analysis import WavyOrder
from oscnet.couplings import Millipede
from oscnet.topologies import AllToAll, Chain, Graph, Topology


def one_run(make: Callable[[int], Topology], size: int) -> Work:
    topology = make(size)
    return functools.partial(large_networks.ours, lambda: topology)


def random_graph(edges: int) -> Graph:
    return Graph.from_edges(*large_networks.random_edges(edges // 10), size=edges // 10)


def one_sweep(points: int) -> Work:
    axes = {"alpha": np.linspace(-pi, pi, 64), "beta": np.linspace(-3, 3, points // 64)}
    network = Network(Chain(28), Millipede(0, 0))
    return lambda: sweep(
        network, axes, duration=2000, initial_phase=0, measure=WavyOrder(-2.93), workers=1, progress=False
    )


def growth(title: str, make: Callable[[int], Work], sizes: tuple[int, ...]) -> None:
    times = timed_in_turns([make(size) for size in sizes], rounds=2)
    table(title, "sizes", "times", "growth")
    ratios = ", ".join(f"{ratio:.1f}×" for ratio in times[1:] / times[:-1])
    row("; ".join(f"{size:,}" for size in sizes), ", ".join(map(duration, times)), ratios)


SIZES = 10**4, 10**5, 10**6
CASES = {
    "all_to_all": lambda: growth("All-to-all, by oscillators", functools.partial(one_run, AllToAll), SIZES),
    "chain": lambda: growth("A chain, by oscillators", functools.partial(one_run, Chain), SIZES),
    "graph": lambda: growth("A random graph, by edges", functools.partial(one_run, random_graph), SIZES),
    "sweep": lambda: growth("The chain's sweep, by points", one_sweep, (640, 6400, 64_000)),
}

if __name__ == "__main__":
    run_cases(__doc__, CASES)
