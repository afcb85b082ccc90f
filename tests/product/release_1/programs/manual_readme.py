import numpy as np
from numpy import pi

from oscnet import Network, read_phases, sweep
from oscnet.analysis import LinearStability, Wavenumber, WavyOrder
from oscnet.couplings import Millipede
from oscnet.topologies import Chain

# The wave of a recorded walk. `oscnet reproduce` writes a synthetic one to try.
walk = read_phases("walk.csv", fps=60, head="head", tail="telson", legs="leg*")
k = Wavenumber()(walk).k.item()

# A model of it, and whether its wave is stable.
network = Network(Chain(28), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76)
run = network.simulate(2000, initial_phase=-pi / 2)
print(k, Wavenumber()(run).k.item(), LinearStability(network)(run).stability.item())

# Which lags give that wave?
lags = np.linspace(-pi, pi, 101)
grid = sweep(
    network, {"alpha": lags, "beta": lags}, duration=2000, initial_phase=-pi / 2, measure=WavyOrder(k)
)
