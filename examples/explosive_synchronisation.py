"""
Explosive synchronisation
=========================

In a star whose hub is as many times faster as it has leaves, synchrony comes all at once, and outlasts the
strength that brought it about. To see that, each point of the sweep must start where the last one ended.

With K leaves, the star locks at the strength (K − 1)/√(2K + 1) on the way up. On the way down it holds until
(K − 1)/(K + 1).
"""

import matplotlib.pyplot as plt
import numpy as np
from numpy import pi

from oscnet import Network, plots, sweep
from oscnet.analysis import Frequency, KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import Graph

LEAVES = 10
LOCKS, UNLOCKS = (LEAVES - 1) / np.sqrt(2 * LEAVES + 1), (LEAVES - 1) / (LEAVES + 1)

hub, leaves = np.zeros(LEAVES, int), np.arange(1, LEAVES + 1)
star = Graph.from_edges(np.append(hub, leaves), np.append(leaves, hub))
network = Network(star, Kuramoto(), omega=[LEAVES] + [1] * LEAVES, normalize="none")

# %%
# The strength goes up and comes back, and ``carry`` hands the state on. The leaves start evenly spread.

up = np.linspace(0, 2.4, 121)
loop = sweep(
    network,
    {"strength": np.append(up, up[-2::-1])},
    carry="strength",
    duration=30,
    average_from=20,
    sample_interval=0.02,
    initial_phase=np.append(0, 2 * pi * leaves / LEAVES),
    measure=[KuramotoOrder(), Frequency()],
)
loop["slip"] = loop.omega.isel(oscillator=0, drop=True) - loop.omega[:, 1:].mean("oscillator")
locked = loop.strength.values[abs(loop.slip.values) < 0.1]
print(f"It locks at {locked[0]:.2f}; theory gives {LOCKS:.3f}.")
print(f"It holds down to {locked[-1]:.2f}; theory gives {UNLOCKS:.3f}.")

# %%
# Between the two thresholds, the state depends on the past. Below them the hub slips again, but the leaves
# are alike and stay together, so r stays high.

_, panels = plt.subplots(1, 2, figsize=(9.5, 3.5), layout="constrained")
labels = {"r": "order parameter r", "slip": "hub's frequency − leaves' (rad/s)"}
for ax, (variable, label) in zip(panels, labels.items(), strict=True):
    plots.hysteresis_loop(loop, variable=variable, ax=ax)
    ax.vlines([UNLOCKS, LOCKS], *ax.get_ylim(), color="k", ls=":", lw=1, label="theory")
    ax.set(xlabel="coupling strength (rad/s)", ylabel=label)
    ax.legend(loc="center", bbox_to_anchor=(0.57, 0.4), frameon=False)
plt.show()
