"""From the search's rough answer to the exact one, with its sampling error."""

import attrs
import numpy as np

from oscnet._support.values import Floats
from oscnet.analysis._inference import flow
from oscnet.analysis._inference.instruments import instruments, moments, moments_by_step
from oscnet.analysis._inference.noise import RESOLUTION, Noise, measure_noise, scatter_of_sum
from oscnet.analysis._inference.search import Found, minimised, search
from oscnet.analysis._inference.steps import Steps
from oscnet.analysis._inference.unknowns import Unknowns

_MOST_ROUNDS = 6
_MOST_HALVINGS = 4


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
    for _ in range(_MOST_ROUNDS):
        problem = _Linearised(unknowns, steps, lag, vector)
        vector, residual = problem.newton_step()
        scatter = scatter_of_sum(moments_by_step(problem.weights, residual), lag)
        # Once the step did as foretold, the linearisation holds and another would change nothing.
        surprise = moments(problem.weights, residual) - problem.foretold(vector)
        if (np.abs(surprise) < 0.1 * (scatter.std(axis=0) + RESOLUTION)).all():
            break
    effect = np.linalg.norm(unknowns.derivative(unknowns.signature, vector), axis=1)
    return Estimate(
        unknowns.wrapped(vector), found, residual, problem.noise, problem.response, scatter, effect
    )


class _Linearised:
    """The problem near `origin`, with one instrument for each parameter: the velocity's sensitivity to it."""

    def __init__(self, unknowns: Unknowns, steps: Steps, lag: int, origin: Floats) -> None:
        def sensitivities(phase: Floats, time: Floats) -> Floats:
            return unknowns.derivative(lambda at: flow.velocity(unknowns.network(at), phase, time), origin)

        self._unknowns, self._steps, self._origin = unknowns, steps, origin
        network = unknowns.network(origin)
        self._substeps, plain = flow.accurate_residual(network, steps)
        self.noise = measure_noise(plain, steps, lag)
        self._correction = flow.blur_correction(network, steps, self._substeps, plain, self.noise.blur)
        self._at_origin = plain + self._correction
        self.weights = instruments(sensitivities, steps, lag, omega_each=unknowns.is_omega.sum() > 1)
        self._misfit = moments(self.weights, self._at_origin)
        self.response = moments(self.weights, unknowns.derivative(self._residual, origin, self._at_origin))

    def foretold(self, vector: Floats) -> Floats:
        return self._misfit + self.response @ (vector - self._origin)

    def newton_step(self) -> tuple[Floats, Floats]:
        """A better vector and its residuals; or the origin, if there is none."""
        step = minimised(self.foretold, self._unknowns, self._origin) - self._origin
        for _ in range(_MOST_HALVINGS):
            if self._unknowns.allows(vector := self._origin + step):
                residual = self._residual(vector)
                if np.linalg.norm(moments(self.weights, residual)) <= np.linalg.norm(self._misfit):
                    return vector, residual
            step /= 2
        return self._origin, self._at_origin

    def _residual(self, vector: Floats) -> Floats:
        return flow.residual(self._unknowns.network(vector), self._steps, self._substeps) + self._correction
