"""From the search's rough answer to the exact one, with its sampling error."""

import attrs
import numpy as np

from oscnet._support.values import Floats
from oscnet.analysis._inference import flow
from oscnet.analysis._inference.moments import Linearisation, Moments
from oscnet.analysis._inference.noise import Noise, measure_noise
from oscnet.analysis._inference.sampling import SamplingError
from oscnet.analysis._inference.search import STARTS, Minima, minimised, search
from oscnet.analysis._inference.steps import Steps
from oscnet.analysis._inference.unknowns import Unknowns

_SPARE_DRAWS = 12  # a choice: arbitrary models beyond one a parameter, to show how the model curves
_MOST_ROUNDS = 6
_MOST_HALVINGS = 4
_CONVERGED = 0.1  # a choice: the error left in a moment, in standard errors


@attrs.frozen(eq=False)
class Estimate:
    vector: Floats
    minima: Minima
    residual: Floats
    noise: Noise
    moments: Moments
    """In standard errors. Exact in value and slope near `vector`, and curved as the model is."""
    units: Floats
    """Those standard errors."""
    sampling_error: SamplingError


def estimate(unknowns: Unknowns, steps: Steps, lag: int, *, near: Floats | None = None) -> Estimate:
    """The parameters whose residuals are uncorrelated with the phases of `lag` steps before."""
    random = np.random.default_rng(0)
    draws = [unknowns.draw(random, unknowns.is_angle) for _ in range(_SPARE_DRAWS + len(unknowns.guess))]
    problem = Linearisation(unknowns, steps, lag, draws)
    starts = [unknowns.guess, *draws[: STARTS - 1]]
    minima = search(problem, steps, starts) if near is None else Minima(near, [])
    vector = minima.best
    for _ in range(_MOST_ROUNDS):
        found, converged = _gauss_newton_step(problem, steps, lag, vector, minima)
        vector = found.vector
        if converged:
            break
    return found


def _gauss_newton_step(
    problem: Linearisation, steps: Steps, lag: int, origin: Floats, minima: Minima
) -> tuple[Estimate, bool]:
    """A better estimate, or else `origin`; and whether another step would change nothing."""
    unknowns, instruments = problem.moments.unknowns, problem.instruments
    equations = unknowns.equations(origin)
    substeps, plain = flow.accurate_residual(equations, steps)
    noise = measure_noise(plain, steps, lag)
    correction = flow.blur_correction(equations, steps, substeps, plain, noise.blur)

    def residual_at(vector: Floats) -> Floats:
        return correction + (
            plain if vector is origin else flow.residual(unknowns.equations(vector), steps, substeps)
        )

    residual = plain + correction
    errors = instruments.sampling_error(residual).standard_errors
    # Along the model's tangents, the exact slopes replace those of the trapezoid rule.
    tangents = unknowns.tangents(origin)
    lengths = np.linalg.norm(tangents, axis=1) + 1e-300
    exact = instruments.moments(unknowns.derivative(residual_at, origin))
    surplus = (exact - problem.moments.jacobian(origin)) / lengths
    slope = problem.moments.slope + surplus @ np.linalg.pinv(tangents.T / lengths, rtol=1e-5)
    moments = Moments(
        unknowns, unknowns.signature(origin), instruments.moments(residual) / errors, slope / errors[:, None]
    )

    vector, step = origin, minimised(moments, moments.jacobian, unknowns, origin) - origin
    for share in 0.5 ** np.arange(_MOST_HALVINGS):
        if unknowns.allows(trial := origin + share * step):
            moved = residual_at(trial)
            if np.linalg.norm(instruments.moments(moved) / errors) <= np.linalg.norm(moments.at_origin):
                vector, residual = trial, moved
                break
    chance = instruments.sampling_error(residual)
    surprise = instruments.moments(residual) - moments(vector) * errors
    converged = bool((np.abs(surprise) < _CONVERGED * chance.standard_errors).all())
    found = Estimate(unknowns.canonical(vector), minima, residual, noise, moments, errors, chance)
    return found, converged
