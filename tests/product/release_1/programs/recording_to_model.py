"""From a recording to a fitted model.

No real millipede recording is at hand, so this makes a synthetic one from known parameters, as a DeepLabCut
file. With a file of your own, start at `read_phases`.
"""

from matplotlib import pyplot
from numpy import pi

from oscnet import Network, plots, read_phases
from oscnet.analysis import CouplingFunction, Fit, PredictiveScore
from oscnet.couplings import Millipede
from oscnet.millipede import synthetic_walk, write_deeplabcut
from oscnet.topologies import Chain

truth = Network(Chain(28), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76, noise=0.02)
run = truth.simulate(60, initial_phase=-pi / 2, sample_interval=1 / 60, seed=0)
write_deeplabcut(synthetic_walk(run, idle=0), "synthetic_walk.csv")

walk = read_phases("synthetic_walk.csv", fps=60, head="head", tail="telson", legs="leg*")
chain = Chain(walk.sizes["oscillator"])
early, held_back = walk.sel(time=slice(None, 45)), walk.sel(time=slice(45, None))

millipede = Fit(Network(chain, Millipede(alpha=0, beta=0), omega=6), ["alpha", "beta", "strength", "omega"])
result = millipede(early)
table = result[["estimate", "lower", "upper"]].to_dataframe()
print(table.assign(truth=[truth.parameter(name) for name in table.index]).round(3), end="\n\n")

# The coupling again, with no form assumed: one function for the leg in front, one for the leg behind.
fourier = CouplingFunction(chain)
function = fourier(early)
print(f"The evidence favours a Fourier series of order {int(function.order)}.")
plots.coupling_function(function)
pyplot.savefig("coupling_function.png", dpi=150)

# Does the free form foretell any better? Ask data that neither model has seen.
models = {"millipede": millipede.fitted_network(result), "Fourier": fourier.fitted_network(function)}
for name, network in models.items():
    print(f"One cycle ahead, the {name} model misses by {PredictiveScore(network)(held_back).error:.4f} rad.")
