"""How often the 95% band of `CouplingFunction` holds the true function, on synthetic data with jitter."""

import numpy as np
from fitting import TRUTH, jittered
from numpy import pi

from oscnet import Network
from oscnet.analysis import CouplingFunction
from oscnet.couplings import Fourier
from oscnet.topologies import AllToAll, Edges

SEEDS = range(300_000, 300_040)
DRIFTING = Network(AllToAll(4), Fourier(sin=[0.8], cos=[0.2, 0.5]), [4.0, 5.5, 7.0, 9.0], noise=0.01)
CASES = {"28 legs that lock": (TRUTH, 1), "4 oscillators that drift": (DRIFTING, 2)}


def trial(network: Network, seed: int) -> tuple[float, int]:
    """The share of the visited differences at which the band holds the truth, and the order chosen."""
    run = network.simulate(60, initial_phase=-pi / 2, sample_interval=1 / 60, seed=seed, tolerance=1e-6)
    found = CouplingFunction(network.topology)(
        jittered(run, 0.1, np.random.default_rng([1, seed]))
    ).transpose("difference", "offset", ...)
    offsets = found.offset.values
    edges = Edges(np.zeros_like(offsets), np.zeros_like(offsets), offset=offsets)
    truth = network.coupling.interaction(found.difference.values[:, None], edges)
    holds = (found.lower <= truth) & (truth <= found.upper)
    return float(holds.where(found.covered).mean()), int(found.order)


def main() -> None:
    print("\n| network | band holds the truth | right order |\n| --- | --- | --- |")
    for name, (network, order) in CASES.items():
        shares, orders = np.transpose([trial(network, seed) for seed in SEEDS])
        print(f"| {name} | {shares.mean():.0%} | {np.mean(orders == order):.0%} |")


if __name__ == "__main__":
    main()
