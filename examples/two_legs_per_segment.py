"""
A coupling of your own
======================

A millipede has two pairs of legs on each segment. Here legs pull harder within a segment than between
segments. The coupling is three lines of NumPy, and runs compiled.
"""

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


# %%
# Check it, run it, and sweep two of its fields. With equal strengths every leg feels the same pull, so a
# start in phase stays in phase.

coupling = TwoLegsPerSegment(within=2.0, between=0.5, lag=0.1 * pi)
check_coupling(coupling)
network = Network(Chain(28), coupling, omega=2 * pi / 0.76)

run = network.simulate(500, initial_phase=-pi / 2, sample_interval=0.02)
axes = {"lag": np.linspace(0, 0.4, 41) * pi, "between": np.linspace(0.2, 2, 37)}
grid = sweep(network, axes, duration=2000, initial_phase=-pi / 2, measure=KuramotoOrder())
print(f"Ran on the {run.attrs['path']} path.")
print(f"Equal strengths keep the legs in phase: r = {grid.r.sel(between=2).min():.4f}")

# %%
# With unequal strengths, the lag bends the row into a wave.

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
plots.phase_map(run.sel(time=slice(497, None)), ax=left)
plots.sweep_map(grid, "r", ax=right)
plt.show()
