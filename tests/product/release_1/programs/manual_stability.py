import numpy as np
from numpy import pi

from oscnet import Network, plots
from oscnet.analysis import LinearStability, LockedState, Lyapunov, follow_locked_state, stability_map
from oscnet.couplings import Kuramoto, Millipede
from oscnet.topologies import AllToAll, Chain, Ring

network = Network(Chain(28), Millipede(alpha=0.679 * pi, beta=0.260 * pi), omega=2 * pi / 0.76)
run = network.simulate(100, initial_phase=-pi / 2)
state = LockedState(network)(run)
print(2 * pi / state.frequency.values[0])  # the locked period, 0.864 s

result = LinearStability(network, modes=True)(run)
print(result.stability.item(), result.eigenvalue_real.values[0])  # stable, -6.469e-4
plots.spectrum(result)

ring = Network(Ring(12), Kuramoto())
axes = {"lag": np.linspace(-pi, pi, 13), "strength": [-1.0, -0.5, 0.5, 1.0]}
grid = stability_map(ring, axes, initial_phase=2 * pi * np.arange(12) / 12)
plots.sweep_map(grid)

chain = Network(Chain(10), Kuramoto(strength=30), omega=np.arange(10), normalize="none")
branch = follow_locked_state(chain, "strength", 1.0, steps=10)
print(branch.event_kind.values, branch.event_value.values)  # a fold at N²/8 = 12.5

crowd = Network(AllToAll(10), Kuramoto(0.9), omega=np.linspace(-1, 1, 10))
chaos = Lyapunov(crowd, duration=2000)(crowd.simulate(100, seed=0))
print(chaos.exponent.values, chaos.uncertainty.values)  # positive: chaos
