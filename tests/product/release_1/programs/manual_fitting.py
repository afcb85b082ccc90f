import numpy as np
from numpy import pi

from oscnet import Network
from oscnet.analysis import CouplingFunction, Fit, PredictiveScore
from oscnet.couplings import Millipede
from oscnet.topologies import Chain

truth = Network(Chain(28), Millipede(alpha=0.4 * pi, beta=-0.034 * pi), omega=2 * pi / 0.76, noise=0.02)
walk = truth.simulate(60, initial_phase=-pi / 2, sample_interval=1 / 60, seed=0)
walk["phase"] += np.random.default_rng(1).normal(0, 0.1, walk.phase.shape)

guess = Network(Chain(28), Millipede(alpha=0, beta=0), omega=6)
fit = Fit(guess, free=["alpha", "beta", "strength", "omega"])
result = fit(walk)
print(result[["estimate", "lower", "upper"]].to_dataframe())
network = fit.fitted_network(result)

from oscnet import plots

early, held_back = walk.sel(time=slice(None, 45)), walk.sel(time=slice(45, None))
fourier = CouplingFunction(Chain(28))
function = fourier(early)
plots.coupling_function(function)
coupling = fourier.fitted_network(function).coupling  # a Fourier

for model in (fit.fitted_network(fit(early)), fourier.fitted_network(function)):
    print(float(PredictiveScore(model)(held_back).error))
