"""
From a recording to a fitted model
==================================

No real millipede recording is at hand, so this makes a synthetic one from known parameters. With a tracking
file of your own, give its name to ``read_phases``.
"""

import matplotlib.pyplot as plt
from numpy import pi

from oscnet import Network, plots, read_phases
from oscnet.analysis import CouplingFunction, Fit, PredictiveScore
from oscnet.couplings import Millipede
from oscnet.millipede import synthetic_walk
from oscnet.topologies import Chain

truth = Network(Chain(14), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76, noise=0.02)
run = truth.simulate(60, initial_phase=-pi / 2, sample_interval=1 / 60, seed=0)
walk = read_phases(synthetic_walk(run, idle=0), head="head", tail="telson", legs="leg*")

# %%
# Fit the millipede model, and hold the last 15 seconds back.

chain = Chain(walk.sizes["oscillator"])
early, held_back = walk.sel(time=slice(None, 45)), walk.sel(time=slice(45, None))

millipede = Fit(Network(chain, Millipede(alpha=0, beta=0), omega=6), ["alpha", "beta", "strength", "omega"])
result = millipede(early)
table = result[["estimate", "lower", "upper"]].to_dataframe()
print(table.assign(truth=[truth.parameter(name) for name in table.index]).round(3))

# %%
# The coupling again, with no form assumed: one function for the leg in front, one for the leg behind.

fourier = CouplingFunction(chain)
function = fourier(early)
print(f"The evidence favours a Fourier series of order {int(function.order)}.")
plots.coupling_function(function)
plt.show()

# %%
# Does the free form predict any better? Ask data that neither model has seen.

comparison = PredictiveScore(fourier.fitted_network(function), baseline=millipede.fitted_network(result))
score = comparison(held_back)
print(
    f"One cycle ahead, the Fourier model's skill less the millipede model's is {score.difference:+.4f} "
    f"(95% interval {score.difference_lower:+.4f} to {score.difference_upper:+.4f})."
)
