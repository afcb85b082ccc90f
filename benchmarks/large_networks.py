"""A mean field of a million oscillators, and a random graph of a million edges, beside NumPy."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import Entry, best, in_new_process, report
from scipy import sparse
from scipy.integrate import solve_ivp

from oscnet import Network
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll, Graph

STRENGTH, DURATION, ALLOWED = 3.0, 10.0, 1e-4
TIMES = np.arange(DURATION + 1)
TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6)

Velocity = Callable[[np.ndarray], np.ndarray]


def draw(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and a start that is partly in order."""
    omega, start = np.random.default_rng(0).normal(size=(2, size))
    return omega, 2 * start


def random_graph(size: int) -> Graph:
    return Graph.from_edges(*np.random.default_rng(1).integers(size, size=(2, 10 * size)), size=size)


def order(phase: np.ndarray) -> float:
    return float(np.hypot(np.cos(phase).mean(), np.sin(phase).mean()))


def rk4(velocity: Velocity, phase: np.ndarray, steps_per_sample: int) -> np.ndarray:
    step, orders = 1 / steps_per_sample, [order(phase)]
    for _ in TIMES[1:]:
        for _ in range(steps_per_sample):
            a = velocity(phase)
            b = velocity(phase + step / 2 * a)
            c = velocity(phase + step / 2 * b)
            phase = phase + step / 6 * (a + 2 * (b + c) + velocity(phase + step * c))
        orders.append(order(phase))
    return np.array(orders)


def adaptive(velocity: Velocity, start: np.ndarray, tolerance: float, method: str = "RK45") -> np.ndarray:
    found = solve_ivp(
        lambda _, phase: velocity(phase), (0, DURATION), start, method, TIMES, atol=tolerance, rtol=1e-13
    )
    return np.array([order(phase) for phase in found.y.T])


def ours(network: Network, start: np.ndarray, **options: Any) -> np.ndarray:
    return network.simulate(
        DURATION, initial_phase=start, sample_interval=1, measure=KuramotoOrder(), **options
    )["r"].values


def contest(
    network: Network, start: np.ndarray, peer: str, velocity: Velocity
) -> tuple[list[Entry], np.ndarray]:
    truth = adaptive(velocity, start, 1e-7, "DOP853")
    race = functools.partial(best, error_of=lambda found: abs(found - truth).max(), allowed=ALLOWED)
    by_tolerance = [
        (f"tolerance {each:g}", functools.partial(ours, network, start, tolerance=each))
        for each in TOLERANCES
    ]
    fixed = [
        (f"RK4, step 1/{count}", functools.partial(rk4, velocity, start, count)) for count in range(2, 20)
    ]
    scipys = [
        (f"RK45, tolerance {each:g}", functools.partial(adaptive, velocity, start, each))
        for each in TOLERANCES[2:]
    ]
    default = [("default tolerance", functools.partial(ours, network, start))]
    return [race("oscnet", [by_tolerance]), race("oscnet", [default]), race(peer, [fixed, scipys])], truth


def mean_field(size: int) -> tuple[list[Entry], np.ndarray]:
    omega, start = draw(size)

    def velocity(phase: np.ndarray) -> np.ndarray:
        cos, sin = np.cos(phase), np.sin(phase)
        return omega + (STRENGTH * sin.mean()) * cos - (STRENGTH * cos.mean()) * sin

    return contest(Network(AllToAll(size), Kuramoto(STRENGTH), omega), start, "NumPy mean field", velocity)


def graph(size: int) -> list[Entry]:
    (omega, start), topology = draw(size), random_graph(size)
    gains = STRENGTH / np.bincount(topology.target)[topology.target]
    places = topology.target.astype(np.int32), topology.source.astype(np.int32)
    matrix = sparse.csr_array((gains, places), shape=(size, size))

    def velocity(phase: np.ndarray) -> np.ndarray:
        cos, sin = np.cos(phase), np.sin(phase)
        return omega + (matrix @ sin) * cos - (matrix @ cos) * sin

    return contest(Network(topology, Kuramoto(STRENGTH), omega), start, "NumPy, SciPy sparse", velocity)[0]


def kuramoto_package(size: int) -> list[Entry]:
    """It holds an N × N matrix, and has no setting for accuracy."""
    import kuramoto

    (entries, truth), (omega, start) = mean_field(size), draw(size)
    model = kuramoto.Kuramoto(coupling=STRENGTH, dt=DURATION / len(TIMES), T=DURATION, natfreqs=omega)

    def run() -> np.ndarray:
        return np.array([order(phase) for phase in model.run(np.ones((size, size)), start).T])

    return [*entries, best("kuramoto", [[("its own", run)]], lambda found: abs(found - truth).max(), ALLOWED)]


MILLION = """
import numpy as np, oscnet
from oscnet.analysis import KuramotoOrder
omega = np.random.default_rng(0).normal(size=10**6)
network = oscnet.Network(oscnet.topologies.AllToAll(10**6), oscnet.couplings.Kuramoto(3), omega)
network.simulate(10, sample_interval=0.1, measure=KuramotoOrder())
"""


def main() -> None:
    report("All-to-all, a million oscillators", mean_field(10**6)[0], "error in r")
    print(f"\nPeak memory of the whole process, with r at 101 times: {in_new_process(MILLION)[1]:.0f} MB.")
    report("A random graph of 100,000 nodes and a million edges", graph(10**5), "error in r")
    report("All-to-all, 500 oscillators", kuramoto_package(500), "error in r")
