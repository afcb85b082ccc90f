"""
Comparing topologies
====================

How strong a coupling does each topology need to bring the same oscillators into step? A topology is an axis
of a sweep like any other.
"""

import matplotlib.pyplot as plt
import numpy as np

from oscnet import Network, frequencies, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll, Lattice, Ring, ScaleFree, SmallWorld

topologies = {
    "ring": Ring(100, neighbours=2),
    "lattice": Lattice((10, 10), periodic=True),
    "small world": SmallWorld(100, neighbours=2, rewiring=0.2, seed=1),
    "scale free": ScaleFree(100, links=2, seed=1),
    "all-to-all": AllToAll(100),
}

# %%
# Each point is averaged over the second half of three runs, from random starts.

network = Network(AllToAll(100), Kuramoto(), omega=frequencies.normal(100, std=0.5, seed=1))
axes = {"topology": topologies, "strength": np.linspace(0, 4, 17), "seed": range(3)}
grid = sweep(network, axes, duration=100, average_from=50, measure=KuramotoOrder())
order = grid.r.mean("seed")
print(order.sel(strength=2).to_series().round(3).to_string())

# %%
# All-to-all and locked, r solves r = mean √(1 − (ω/Kr)²), with ω taken from its mean.

theory, detuning = 1.0, network.omega - network.omega.mean()
for _ in range(50):
    theory = np.sqrt(1 - (detuning / (4 * theory)) ** 2).mean()
simulated = order.sel(topology="all-to-all", strength=4)
print(f"All-to-all at strength 4, r = {simulated:.5f}; theory gives {theory:.5f}.")

# %%
# Long-range links bring order at a far weaker coupling.

_, ax = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
order.plot.line(x="strength", marker=".", ax=ax)
ax.get_legend().set(loc="upper left", bbox_to_anchor=(1, 1))
ax.set(xlabel="coupling strength (rad/s)", ylabel="order parameter r")
plt.show()
