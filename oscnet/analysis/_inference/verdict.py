"""Which parameters, and which combinations of them, the data fix, and how tightly."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from oscnet._support.values import Floats, wrapped
from oscnet.analysis._inference.estimate import Estimate
from oscnet.analysis._inference.noise import RESOLUTION
from oscnet.analysis._inference.unknowns import Unknowns

_LEAK = 0.02  # the share of a quantity that may lie along directions which the data do not see
_WIDEST_ANGLE = 1.0  # radians either way; so wide an interval on a circle is no longer a 95% one
_MOST_TO_PAIR = 12


class Quantity(NamedTuple):
    """A weighted sum of the parameters."""

    label: str
    weights: Floats
    is_angle: bool

    def at(self, vector: Floats) -> float:
        value = float(self.weights @ vector[: len(self.weights)])
        return float(wrapped(value)) if self.is_angle else value


class Verdict:
    def __init__(self, unknowns: Unknowns, estimate: Estimate, nearer: Floats) -> None:
        """`nearer` is the estimate from instruments one step less far back, or else the estimate's own."""
        self.estimate = estimate
        self._unsettled = estimate.vector - nearer
        self.parameters = [
            Quantity(*parts)
            for parts in zip(unknowns.labels, np.eye(len(unknowns.labels)), unknowns.is_angle, strict=True)
        ]
        # In these units all parameters matter alike, so that angles between directions mean something.
        self._unit = 1 / np.where(estimate.effect > 0, estimate.effect, 1.0)
        response = estimate.response * self._unit
        self._by_moment = self._unit[:, None] * np.linalg.pinv(response, rtol=1e-7)
        self._unseen = np.eye(len(self._unit)) - np.linalg.pinv(response, rtol=1e-7) @ response

    def is_unseen(self, quantity: Quantity) -> bool:
        """Whether it can change with no effect at all on the fit."""
        direction = quantity.weights * self._unit
        return bool(np.linalg.norm(self._unseen @ direction) > _LEAK * np.linalg.norm(direction))

    def margin(self, quantity: Quantity) -> float:
        """Half the width of the 95% interval; infinite if the data do not fix the quantity."""
        if self.is_unseen(quantity):
            return np.inf
        influence, scatter = quantity.weights @ self._by_moment, self.estimate.scatter
        variance = np.mean((scatter @ influence) ** 2) + RESOLUTION**2 * influence @ influence
        margin = (
            float(special.stdtrit(len(scatter), 0.975) * np.sqrt(variance)) + RESOLUTION * quantity.is_angle
        )
        # A filter's ringing biases a fit one way or the other, by the lag. No scatter shows that.
        margin += abs(quantity.at(self._unsettled))
        best, rivals = self.estimate.found
        slack = _LEAK * (1.0 if quantity.is_angle else np.abs(quantity.weights) @ np.abs(best))
        disputed = any(abs(quantity.at(rival - best)) > 2 * margin + slack for rival in rivals)
        return np.inf if disputed or (quantity.is_angle and margin > _WIDEST_ANGLE) else margin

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
        one, other = (self._unseen @ (quantity.weights * self._unit) for quantity in (first, second))
        cancelling = float(f"{-(one @ other) / (one @ one):.3g}") if one.any() else 0.0
        return [cancelling] if cancelling else []
