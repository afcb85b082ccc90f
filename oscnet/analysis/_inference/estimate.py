"""From the search's rough answer to the exact one, with its sampling error."""

import attrs
import numpy as np

from oscnet._values import Floats
from oscnet.analysis._inference import flow
from oscnet.analysis._inference.instruments import instruments, moments, moments_by_step
from oscnet.analysis._inference.noise import Noise, measure_noise, scatter_of_sum
from oscnet.analysis._inference.search import Found, minimised, search
from oscnet.analysis._inference.steps import Steps
from oscnet.analysis._inference.unknowns import Unknowns

_ROUNDS = 2  # instruments and blur depend on the estimate, but only weakly


@attrs.frozen(eq=False)
class Estimate:
    vector: Floats
    found: Found
    residual: Floats
    noise: Noise
    response: Floats
    """`[instrument, parameter]`: how the moments change with the parameters."""
    scatter: Floats
    """`[draw, instrument]`: how they vary by chance."""
    effect: Floats
    """How much a unit change in each parameter alters the model's velocities, at any state."""


def estimate(unknowns: Unknowns, steps: Steps, lag: int) -> Estimate:
    """The parameters whose residuals are uncorrelated with the phases of `lag` steps before."""
    found = search(unknowns, steps, lag)
    vector = found.best
    for _ in range(_ROUNDS):
        problem = _Exact(unknowns, steps, lag, vector)
        vector = minimised(problem.misfit, unknowns, vector)
    residual = problem.residual(vector)
    return Estimate(
        unknowns.wrapped(vector),
        found,
        residual,
        problem.noise,
        unknowns.derivative(problem.misfit, vector).T,
        scatter_of_sum(moments_by_step(problem.weights, residual), lag),
        np.linalg.norm(unknowns.derivative(unknowns.signature, vector), axis=1),
    )


class _Exact:
    """One instrument for each parameter: the velocity's sensitivity to it, near `vector`."""

    def __init__(self, unknowns: Unknowns, steps: Steps, lag: int, vector: Floats) -> None:
        def sensitivities(phase: Floats, time: Floats) -> Floats:
            return unknowns.derivative(lambda at: flow.velocity(unknowns.network(at), phase, time), vector)

        network = unknowns.network(vector)
        self._unknowns, self._steps = unknowns, steps
        self._substeps = flow.substeps_needed(network, steps)
        self.weights = instruments(sensitivities, steps, lag)
        self.noise = measure_noise(flow.residual(network, steps, self._substeps), steps, lag)
        self._correction = flow.blur_correction(network, steps, self._substeps, self.noise.blur)

    def residual(self, vector: Floats) -> Floats:
        return flow.residual(self._unknowns.network(vector), self._steps, self._substeps) + self._correction

    def misfit(self, vector: Floats) -> Floats:
        return moments(self.weights, self.residual(vector))
