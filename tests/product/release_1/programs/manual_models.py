import numpy as np
from numpy import pi

from oscnet import Forcing, Network, frequencies, load, save
from oscnet.analysis import KuramotoOrder, Wavenumber
from oscnet.couplings import Kuramoto, Millipede, Winfree
from oscnet.topologies import AllToAll, Chain, Ring

network = Network(Chain(28), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76)
run = network.simulate(2000, initial_phase=-pi / 2, sample_interval=1.0)
print(Wavenumber()(run).k.item())

trot, legs = np.array([0, pi, pi, 0]), AllToAll(4)
edges = legs.edges()
robot = Network(legs, Kuramoto(strength=2, lag=trot[edges.source] - trot[edges.target]), omega=2 * pi)

crowd = Network(AllToAll(2000), Kuramoto(2), frequencies.normal(2000), noise=0.1)
order = crowd.simulate(10, seed=1, measure=KuramotoOrder())

driven = Network(Ring(20), Kuramoto() + Winfree(0.2), 2.0, delay=0.3, forcing=Forcing(0.5, omega=2.1))
first = driven.simulate(20, history="rotating")

save(run, "run.nc")
assert Network.from_dataset(load("run.nc")) == network
