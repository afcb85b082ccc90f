"""Cases that release 1 (commit 6b606f5) ran. With that release on the path, this script records them."""

import pickle
from pathlib import Path

import attrs
import numpy as np

from oscnet import Forcing, Network, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Coupling, Fourier, Kuramoto, Millipede, Winfree
from oscnet.integrators import RK4, DormandPrince, Heun, Rosenbrock, SolveIvp
from oscnet.topologies import (
    AllToAll,
    Chain,
    Graph,
    Ladder,
    Lattice,
    RandomGraph,
    Ring,
    ScaleFree,
    SmallWorld,
)


@attrs.frozen
class Clipped(Coupling):
    def interaction(self, difference, edges):
        return np.clip(2 * np.sin(difference), -1, 0.5)


OMEGA = np.linspace(1, 2, 6)
CHAIN = Network(Chain(6), Millipede(0.9, -0.2), OMEGA, noise=0.05)
NOISY_RUNS = {
    "chain": (CHAIN, {}),
    "tight": (CHAIN, {"tolerance": 1e-6}),
    "not_compiled": (CHAIN, {"compiled": False}),
    "given_step": (CHAIN, {"integrator": Heun(0.01)}),
    "noise_per_node": (CHAIN.replace(noise=np.linspace(0, 0.2, 6)), {}),
    "forcing": (CHAIN.replace(forcing=Forcing(0.7, 3.0, 0.2)), {}),
    "delay": (CHAIN.replace(delay=0.3), {"history": "rotating"}),
    "delay_per_edge": (CHAIN.replace(delay=np.linspace(0.1, 0.5, 10)), {}),
    "kinked": (CHAIN.replace(coupling=Clipped()), {}),
    "all_to_all": (Network(AllToAll(6), Kuramoto(2, 0.3), OMEGA, noise=0.1), {}),
    "winfree": (Network(AllToAll(6), Winfree(0.5, 2), OMEGA, noise=0.1, normalize="size"), {}),
    "lattice": (Network(Lattice((2, 3)), Fourier(sin=[1, 0.4], cos=[0.2]), OMEGA, noise=0.1), {}),
    "sum": (Network(SmallWorld(6, 2, 0.3, seed=1), Kuramoto() + Winfree(0.3), OMEGA, noise=0.1), {}),
}
STORED = {"axes": {"strength": [0.5, 1.0, 2.0], "noise": [0.02, 0.2]}, "duration": 2, "seed": 4}
PICKLED = [
    Network(Ring(6), Kuramoto(2, 0.3) + Winfree(0.2), OMEGA, forcing=Forcing(0.5, 2.0), delay=0.1),
    Network(
        Graph.from_edges([0, 1, 2], [1, 2, 0], weight=[1, 2, 3]), Fourier(sin=[1, 0.5]), normalize="none"
    ),
    Network(Chain(4), Millipede(0.9, -0.2), 3.0),
    *(AllToAll(4), Ladder(3), Lattice((3, 3), periodic=True)),
    *(RandomGraph(6, 0.5, seed=1), ScaleFree(6, 2, seed=1), SmallWorld(6, 2, 0.3, seed=1)),
    *(RK4(0.01), Heun(0.01), DormandPrince(), Rosenbrock(), SolveIvp("LSODA")),
]


def noisy_run(name):
    network, options = NOISY_RUNS[name]
    return network.simulate(2, sample_interval=0.5, seed=3, **{"tolerance": 1e-4} | options).phase.values


def noisy_sweep(**options):
    return sweep(CHAIN, measure=KuramotoOrder(), workers=1, **STORED, **options).r.values


def run_with(part):
    """The last phases of a run that uses a network, a topology or an integrator."""
    options = {"seed": 0, "tolerance": 1e-9}
    if hasattr(part, "integrate"):
        part, options["integrator"] = CHAIN.replace(noise=0), part
    network = part if isinstance(part, Network) else Network(part, Millipede(0.9, -0.2))
    return network.simulate(1, sample_interval=1, **options).phase.values[-1]


if __name__ == "__main__":
    here = Path(__file__).parent
    (here / "objects.pickle").write_bytes(pickle.dumps(PICKLED))
    np.savez(
        here / "numbers.npz",
        **{name: noisy_run(name) for name in NOISY_RUNS},
        **{f"pickled_{place}": run_with(part) for place, part in enumerate(PICKLED)},
        sweep=noisy_sweep(tolerance=1e-4),
        store=noisy_sweep(store=here / "store"),
    )
    sorted((here / "store").glob("chunk-*.nc"))[1].unlink()
