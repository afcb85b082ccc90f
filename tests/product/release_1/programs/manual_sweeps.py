import numpy as np
from numpy import pi

from oscnet import Network, plots, sweep
from oscnet.analysis import Frequency, KuramotoOrder, WavyOrder
from oscnet.couplings import Millipede
from oscnet.topologies import Chain, Ladder, Ring

network = Network(Chain(28), Millipede(alpha=0, beta=0), omega=2 * pi / 0.76)
angles = np.linspace(-pi, pi, 51)
grid = sweep(
    network,
    {"alpha": angles, "beta": angles},
    duration=2000,
    initial_phase=-pi / 2,
    measure=WavyOrder(k=-2.93),
    store="ridge",
)
plots.sweep_map(grid)

topologies = {"chain": Chain(12), "ring": Ring(12), "ladder": Ladder(6)}
axes = {"topology": topologies, "noise": [0.01, 0.1], "seed": range(3)}
compared = sweep(network, axes, duration=50, average_from=25, measure=[KuramotoOrder(), Frequency()])
print(compared.r.mean("seed"))
