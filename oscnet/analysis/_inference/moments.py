"""The moments as a linear function of a model's signature, so that a trial costs almost nothing.

The velocities of most models are sums of a few fixed functions of the phases, with coefficients that depend
on the parameters. The data are summed against those functions once.
"""

from functools import partial

import attrs
import numpy as np
from scipy import linalg

from oscnet._support.values import Floats
from oscnet.analysis._inference.flow import by_trapezoid, velocity
from oscnet.analysis._inference.instruments import Instruments
from oscnet.analysis._inference.steps import Steps
from oscnet.analysis._inference.unknowns import Unknowns

_INDEPENDENT = 1e-4  # derived: a hundred times the error of a finite difference


@attrs.frozen(eq=False)
class Moments:
    """`at_origin` for the model whose signature is `origin`, and changing with it by `slope`."""

    unknowns: Unknowns
    origin: Floats
    at_origin: Floats
    slope: Floats

    def __call__(self, vector: Floats) -> Floats:
        return self.at_origin + self.slope @ (self.unknowns.signature(vector) - self.origin)

    def jacobian(self, vector: Floats) -> Floats:
        """`[instrument, parameter]`."""
        return self.slope @ self.unknowns.tangents(vector).T


class Linearisation:
    """The instruments, and their moments with steps taken by the trapezoid rule.

    The instruments span the changes in velocity from the guess to its neighbours and to each of `draws`.
    """

    def __init__(self, unknowns: Unknowns, steps: Steps, lag: int, draws: list[Floats]) -> None:
        origin = unknowns.signature(unknowns.guess)
        if not np.isfinite(origin).all():
            raise ValueError("The coupling returns NaN or infinity at the starting guess. Change the guess.")

        vectors = [unknowns.perturbed(unknowns.guess, index) for index in range(len(unknowns.guess))] + draws
        changes = np.array([unknowns.signature(vector) - origin for vector in vectors])
        lengths = np.maximum(np.linalg.norm(changes, axis=1), 1e-8 * np.linalg.norm(origin) + 1e-300)
        _, triangle, order = linalg.qr(changes.T / lengths, mode="economic", pivoting=True)
        basis = order[: np.sum(np.abs(np.diag(triangle)) > _INDEPENDENT)]
        self._coefficients = linalg.pinv(changes[basis].T / lengths[basis])

        guessed = unknowns.equations(unknowns.guess)

        def features(phase: Floats, time: Floats) -> Floats:
            at_guess = velocity(guessed, phase, time)
            others = [
                (velocity(unknowns.equations(vectors[i]), phase, time) - at_guess) / lengths[i] for i in basis
            ]
            return np.reshape(others, (len(basis), *phase.shape))

        self.instruments = Instruments(features, steps, lag, omega_each=unknowns.is_omega.sum() > 1)
        self._at_guess = steps.usable * (steps.advance - by_trapezoid(partial(velocity, guessed), steps))
        self._advances = steps.usable * by_trapezoid(features, steps)
        slope = -self.instruments.moments(self._advances) @ self._coefficients
        self.moments = Moments(unknowns, origin, self.instruments.moments(self._at_guess), slope)

    def residual(self, vector: Floats) -> Floats:
        change = self.moments.unknowns.signature(vector) - self.moments.origin
        return self._at_guess - np.tensordot(self._coefficients @ change, self._advances, 1)
