"""Single runs of large networks, beside NumPy: a mean field, a sparse graph, dense weights and wide rings."""

import functools
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import (
    Entry,
    at_default,
    at_least,
    at_most,
    best,
    by_step,
    by_tolerance,
    duration,
    in_new_process,
    report,
    row,
    run_cases,
    table,
    timed,
    timed_in_turns,
)
from scipy import sparse
from scipy.integrate import solve_ivp

from oscnet import Network
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll, Graph, KernelRing, Ring, Topology

STRENGTH, DURATION, ALLOWED = 3.0, 10.0, 1e-4
TIMES = np.arange(DURATION + 1)

# From the cosines and sines of the phases to the weighted mean of each over a node's sources.
Means = Callable[[np.ndarray, np.ndarray], Any]


@functools.cache
def draw(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and a start that is partly in order."""
    omega, start = np.random.default_rng(0).normal(size=(2, size))
    return omega, 2 * start


def random_edges(size: int) -> np.ndarray:
    return np.random.default_rng(1).integers(size, size=(2, 10 * size))


def order(phase: np.ndarray) -> float:
    return float(np.hypot(np.cos(phase).mean(), np.sin(phase).mean()))


def speed(means: Means, phase: np.ndarray) -> np.ndarray:
    cos, sin = np.cos(phase), np.sin(phase)
    x, y = means(cos, sin)
    return draw(len(phase))[0] + (STRENGTH * y) * cos - (STRENGTH * x) * sin


def rk4(build: Callable[[], Means], size: int, count: int) -> np.ndarray:
    means, phase, step = build(), draw(size)[1], 1 / count
    orders = [order(phase)]
    for _ in TIMES[1:]:
        for _ in range(count):
            a = speed(means, phase)
            b = speed(means, phase + step / 2 * a)
            c = speed(means, phase + step / 2 * b)
            phase = phase + step / 6 * (a + 2 * (b + c) + speed(means, phase + step * c))
        orders.append(order(phase))
    return np.array(orders)


def true_orders(means: Means, size: int) -> np.ndarray:
    options = {"method": "DOP853", "t_eval": TIMES, "atol": 1e-6, "rtol": 1e-13}
    found = solve_ivp(lambda _, phase: speed(means, phase), (0, DURATION), draw(size)[1], **options)
    return np.array([order(phase) for phase in found.y.T])


def ours(build: Callable[[], Topology], tolerance: float | None = None, workers: int = 1) -> np.ndarray:
    topology = build()
    omega, start = draw(topology.size)
    options: dict[str, Any] = {"tolerance": tolerance, "workers": workers, "progress": False}
    network = Network(topology, Kuramoto(STRENGTH), omega)
    return network.simulate(
        DURATION, initial_phase=start, sample_interval=1, measure=KuramotoOrder(), **options
    )["r"].values


def contest(
    size: int,
    topology: Callable[[], Topology],
    peer: str,
    forms: list[Callable[[], Means]],
    target: float = 1,
) -> list[Entry]:
    """Both sides build their network while timed. The peer takes the quickest of its forms."""
    start = draw(size)[1]
    form = min(forms, key=lambda form: timed(functools.partial(form(), start, start), patience=0.05)[0])
    truth, solve = true_orders(form(), size), functools.partial(ours, topology)
    race = functools.partial(best, error_of=lambda found: abs(found - truth).max(), allowed=ALLOWED)
    return [
        race("oscnet", [by_tolerance(solve, 1e-2)]),
        race("oscnet", [at_default(solve)]),
        race(peer, [by_step(functools.partial(rk4, form, size), "RK4", 2)], target=target),
    ]


def mean_field(size: int) -> list[Entry]:
    form = lambda: lambda cos, sin: (cos.mean(), sin.mean())  # noqa: E731
    return contest(size, lambda: AllToAll(size), "NumPy mean field", [form])


IMPORTS = """
import numpy as np
from oscnet import Network
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll, KernelRing, Ring
"""


def megabytes(topology: str) -> float:
    """The peak memory of a whole process that keeps r at 101 times."""
    code = f"""{IMPORTS}
topology = {topology}
network = Network(topology, Kuramoto(3), np.random.default_rng(0).normal(size=topology.size))
network.simulate(10, sample_interval=0.1, measure=KuramotoOrder(), workers=1, progress=False)
"""
    return in_new_process(code).megabytes


def all_to_all() -> None:
    report("All-to-all, 100,000 oscillators", mean_field(10**5), "error in r")


def million() -> None:
    report("All-to-all, a million oscillators", mean_field(10**6), "error in r")
    print(f"\nPeak memory of the whole process: {megabytes('AllToAll(10**6)'):.0f} MB.")


def two_cores() -> None:
    table(
        "A million all-to-all oscillators, at the defaults", "one core", "two", "× as fast", "target", "equal"
    )
    works = [functools.partial(ours, lambda: AllToAll(10**6), workers=workers) for workers in (1, 2)]
    equal = np.array_equal(*(work() for work in works))
    one, two = timed_in_turns(list(works), rounds=2)
    row(duration(one), duration(two), f"{one / two:.2f}", at_least(one / two, 1.6), equal)


def graph() -> None:
    size = 10**5
    source, target = random_edges(size)

    def form() -> Means:
        places = target.astype(np.int32), source.astype(np.int32)
        matrix = sparse.csr_array((1 / np.bincount(target)[target], places), shape=(size, size))
        return lambda cos, sin: (matrix @ cos, matrix @ sin)

    entries = contest(size, lambda: Graph.from_edges(source, target, size=size), "SciPy sparse", [form])
    report("A random graph of 100,000 nodes and a million edges", entries, "error in r")


def dense(size: int) -> None:
    """Weights that are not symmetric, so that neither side can do with half of them."""
    matrix = np.random.default_rng(2).uniform(0.1, 1.9, (size, size))

    def two_products() -> Means:
        return lambda cos, sin: (matrix @ cos / size, matrix @ sin / size)

    def one_product() -> Means:
        return lambda cos, sin: np.stack([cos, sin]) @ matrix.T / size

    topology = functools.partial(Graph.from_adjacency, matrix, rows="targets")
    entries = contest(size, topology, "NumPy with BLAS", [two_products, one_product])
    report(f"Dense weights, {size:,} nodes", entries, "error in r")
    tracemalloc.start()
    ours(topology, 1e-2)
    share = tracemalloc.get_traced_memory()[1] / matrix.nbytes
    tracemalloc.stop()
    print(f"\nAt its peak oscnet allocates {share:.2f}× the matrix that it was given ({at_most(share, 2)}).")


def ring(flat: bool) -> None:
    size, reach = 4096, 1433
    distance = np.minimum(np.arange(size), size - np.arange(size))
    kernel = (distance > 0) & (distance <= reach) if flat else 2 * np.exp(-4 * distance / size)

    def real_transforms() -> Means:
        spectrum = np.fft.rfft(kernel).real / np.count_nonzero(kernel)
        return lambda cos, sin: np.fft.irfft(spectrum * np.fft.rfft([cos, sin]))

    def complex_transform() -> Means:
        spectrum = np.fft.fft(kernel).real / np.count_nonzero(kernel)
        return lambda cos, sin: (
            np.fft.ifft(spectrum * np.fft.fft(cos + 1j * sin)).view(float).reshape(-1, 2).T
        )

    topology = functools.partial(Ring, size, reach) if flat else functools.partial(KernelRing, kernel)
    entries = contest(size, topology, "NumPy's FFT", [real_transforms, complex_transform], 2 if flat else 1)
    report(f"A ring of 4,096 with {'a flat' if flat else 'an exponential'} kernel", entries, "error in r")
    peak = megabytes(repr(topology()) if flat else f"KernelRing(np.array({kernel.tolist()}))")
    print(f"\nPeak memory of the whole process: {peak:.0f} MB ({at_most(peak, 300)}).")


def kuramoto_package() -> None:
    """It holds an N × N matrix, and has no setting for accuracy."""
    import kuramoto

    size = 500
    (omega, start), truth = draw(size), ours(lambda: AllToAll(size), 1e-10)
    model = kuramoto.Kuramoto(coupling=STRENGTH, dt=DURATION / len(TIMES), T=DURATION, natfreqs=omega)

    def run() -> np.ndarray:
        return np.array([order(phase) for phase in model.run(np.ones((size, size)), start).T])

    theirs = best("kuramoto", [[("its own", run)]], lambda found: abs(found - truth).max(), ALLOWED)
    report("All-to-all, 500 oscillators", [*mean_field(size), theirs], "error in r")


CASES = {
    "all_to_all": all_to_all,
    "graph": graph,
    **{f"dense_{size}": functools.partial(dense, size) for size in (200, 1000, 5000)},
    "flat_ring": functools.partial(ring, flat=True),
    "kernel_ring": functools.partial(ring, flat=False),
    "two_cores": two_cores,
    "million": million,
    "kuramoto_package": kuramoto_package,
}

if __name__ == "__main__":
    run_cases(__doc__, CASES, on_request=("million", "kuramoto_package"))
