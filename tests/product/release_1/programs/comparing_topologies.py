"""How strong a coupling does each topology need to bring the same oscillators into step?"""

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
network = Network(AllToAll(100), Kuramoto(), omega=frequencies.normal(100, std=0.5, seed=1))
axes = {"topology": topologies, "strength": np.linspace(0, 4, 17), "seed": range(3)}
grid = sweep(network, axes, duration=100, average_from=50, measure=KuramotoOrder())
order = grid.r.mean("seed")
print(order.sel(strength=2).to_series().round(3).to_string())

order.plot.line(x="strength", marker=".", figsize=(5.5, 3.6))
plt.gca().get_legend().set(loc="upper left", bbox_to_anchor=(1, 1))
plt.gca().set(xlabel="coupling strength (rad/s)", ylabel="order parameter r")
plt.savefig("comparing_topologies.png", dpi=150, bbox_inches="tight")
