"""Which parameters, and which combinations of them, the data identify, and how tightly."""

from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from oscnet._support.values import Floats, wrapped
from oscnet.analysis._inference.estimate import Estimate
from oscnet.analysis._inference.noise import RESOLUTION
from oscnet.analysis._inference.profile import Profile

_NULL_SHARE = 0.02  # tuned on steady waves: how much of an identified quantity may lie along null directions
_RANK = 1e-7  # derived: singular values below this share are the error of the finite differences
_WIDEST_ANGLE = np.pi  # derived: an interval so wide holds a lag and its opposite, a pull and a push
_MOST_TO_PAIR = 12


class Quantity(NamedTuple):
    """A weighted sum of the parameters."""

    label: str
    weights: Floats
    is_angle: bool

    def at(self, vector: Floats) -> float:
        value = float(self.weights @ vector[: len(self.weights)])
        return float(wrapped(value)) if self.is_angle else value


class Intervals:
    def __init__(self, estimate: Estimate, nearer: Floats) -> None:
        """`nearer` is the estimate from instruments one step less far back, or else the estimate's own."""
        self.estimate, unknowns = estimate, estimate.moments.unknowns
        self._unsettled = estimate.vector - nearer
        self.parameters = [
            Quantity(*parts)
            for parts in zip(unknowns.labels, np.eye(len(unknowns.labels)), unknowns.is_angle, strict=True)
        ]
        # In these units all parameters matter alike, so that angles between directions mean something.
        effect = np.linalg.norm(unknowns.tangents(estimate.vector), axis=1)
        self._unit = 1 / np.where(effect > 0, effect, 1.0)
        jacobian = estimate.moments.jacobian(estimate.vector) * self._unit
        inverse = np.linalg.pinv(jacobian, rtol=_RANK)
        self._influence = self._unit[:, None] * inverse
        self._null = np.eye(len(self._unit)) - inverse @ jacobian
        self._profile = Profile(estimate.moments, estimate.vector, estimate.minima.others)
        self._known: dict[bytes, Floats] = {}

    @cached_property
    def covariance(self) -> Floats:
        """Of the estimates, to first order."""
        errors = np.array([self._errors(parameter)[0] for parameter in self.parameters])
        return errors @ errors.T

    def _errors(self, quantity: Quantity) -> tuple[Floats, float]:
        """Parts of its error, whose squares add up to its variance; and their degrees of freedom."""
        chance, by_moment = self.estimate.sampling_error, self._influence / self.estimate.units
        combination = quantity.weights @ by_moment
        inflation, degrees_of_freedom = chance.calibration(combination, by_moment)
        draws = chance.draws @ combination * np.sqrt(inflation / len(chance.draws))
        return np.append(draws, RESOLUTION * combination), degrees_of_freedom

    def is_unidentified(self, quantity: Quantity) -> bool:
        """Whether it can change with no effect at all on the fit."""
        direction = quantity.weights * self._unit
        return bool(np.linalg.norm(self._null @ direction) > _NULL_SHARE * np.linalg.norm(direction))

    def reaches(self, quantity: Quantity) -> Floats:
        """How far the 95% interval reaches below the estimate, and above; infinite if it is not fixed."""
        key = quantity.weights.tobytes()
        if key not in self._known:
            found = self._reaches(quantity) + RESOLUTION * quantity.is_angle
            # A filter's ringing biases a fit one way or the other, by the lag. No draw shows that.
            found += abs(quantity.at(self._unsettled))
            is_fixed = found.sum() < (_WIDEST_ANGLE if quantity.is_angle else np.inf)
            self._known[key] = found if is_fixed else np.full(2, np.inf)
        return self._known[key]

    def margin(self, quantity: Quantity) -> float:
        """Half the width of the interval."""
        return float(self.reaches(quantity).mean())

    def _reaches(self, quantity: Quantity) -> Floats:
        if self.is_unidentified(quantity):
            return np.full(2, np.inf)
        weights, influence = quantity.weights, quantity.weights @ self._influence
        errors, degrees_of_freedom = self._errors(quantity)
        margin = float(special.stdtrit(degrees_of_freedom, 0.975) * np.linalg.norm(errors))
        if np.count_nonzero(weights) > 1 and np.trace(self._null) > 0.5:
            # A profile would slide along the null directions to no coupling at all, which keeps any wave.
            return np.full(2, np.inf if self._is_disputed(quantity, margin) else margin)
        # The moments are correlated, so the rise is scaled to give the right margin in a straight valley.
        rise = margin**2 / float(influence @ influence)
        return np.array([self._profile.reach(side * weights, rise, quantity.is_angle) for side in (-1, 1)])

    def _is_disputed(self, quantity: Quantity, margin: float) -> bool:
        best, others = self.estimate.minima
        slack = _NULL_SHARE * (1.0 if quantity.is_angle else np.abs(quantity.weights) @ np.abs(best))
        return any(abs(quantity.at(other - best)) > 2 * margin + slack for other in others)

    def combinations(self, among: list[Quantity]) -> list[Quantity]:
        """Independent pairs, such as beta - alpha, that are fixed although neither member is."""
        found: list[Quantity] = []
        for first, second in combinations(among[:_MOST_TO_PAIR], 2):
            for factor in self._factors(first, second):
                weights = second.weights + factor * first.weights
                size = "" if abs(factor) == 1 else f"{abs(factor):g} * "
                label = f"{second.label} {'-' if factor < 0 else '+'} {size}{first.label}"
                pair = Quantity(label, weights, first.is_angle and second.is_angle)
                is_new = np.linalg.matrix_rank([weights, *(known.weights for known in found)]) > len(found)
                if is_new and np.isfinite(self.margin(pair)):
                    found.append(pair)
                    break
        return found

    def _factors(self, first: Quantity, second: Quantity) -> list[float]:
        if first.is_angle or second.is_angle:
            return [-1.0, 1.0] if first.is_angle == second.is_angle else []
        one, other = (self._null @ (quantity.weights * self._unit) for quantity in (first, second))
        cancelling = float(f"{-(one @ other) / (one @ one):.3g}") if one.any() else 0.0
        return [cancelling] if cancelling else []
