"""A coupling of your own: legs pull harder within a segment than between segments."""

import attrs
import matplotlib.pyplot as plt
import numpy as np
from numpy import pi

from oscnet import Network, plots, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Coupling
from oscnet.testing import check_coupling
from oscnet.topologies import Chain, Edges


@attrs.frozen
class TwoLegsPerSegment(Coupling):
    within: float
    between: float
    lag: float

    def interaction(self, difference: np.ndarray, edges: Edges) -> np.ndarray:
        same_segment = edges.source // 2 == edges.target // 2
        return np.where(same_segment, self.within, self.between) * np.sin(difference - self.lag)


coupling = TwoLegsPerSegment(within=2.0, between=0.5, lag=0.1 * pi)
check_coupling(coupling)
network = Network(Chain(28), coupling, omega=2 * pi / 0.76)

run = network.simulate(500, initial_phase=-pi / 2, sample_interval=0.02)
axes = {"lag": np.linspace(0, 0.4, 41) * pi, "between": np.linspace(0.2, 2, 37)}
grid = sweep(network, axes, duration=2000, initial_phase=-pi / 2, measure=KuramotoOrder())
print(f"Ran on the {run.attrs['path']} path.")
print(f"Equal strengths keep the legs in phase: r = {grid.r.sel(between=2).min():.4f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
plots.phase_map(run.sel(time=slice(497, None)), ax=left)
plots.sweep_map(grid, "r", ax=right)
figure.savefig("two_legs_per_segment.png", dpi=150)
