"""What can be learnt of the free parameters by trying them: limits, periodicity and derivatives."""

from collections.abc import Callable, Sequence

import numpy as np

from oscnet._model.network import Network
from oscnet._model.parameters import replaced, route_to
from oscnet._support.values import Floats, wrapped
from oscnet.analysis._inference.flow import velocity
from oscnet.analysis._inference.vector import ParameterVector

_NUDGE = 1e-6
_FAR = 1e6
_AS_GOOD_AS_ZERO = 1e-5  # so small a guess says nothing of the parameter's size


class Unknowns:
    """With `shift`, the vector ends in one more unknown, which is added to every omega."""

    def __init__(self, network: Network, names: Sequence[str], *, shift: bool = False) -> None:
        self._free, self._shift = ParameterVector(network, names), shift
        self.labels = self._free.labels + ["omega"] * shift
        self.guess = np.concatenate([*map(np.ravel, self._free.values.values()), [0.0] * shift])
        self.size = np.where(np.abs(self.guess) < _AS_GOOD_AS_ZERO, 1.0, np.abs(self.guess))

        # Arbitrary states, at which two models agree only if they are the same model.
        random, count = np.random.default_rng(0), 24 + 8 * len(self.guess) // network.size
        self._trial_states = random.uniform(-np.pi, np.pi, (count, network.size)), random.uniform(0, 5, count)

        indices = range(len(self.guess))
        self.lower, self.upper = (np.array([self._limit(i, side) for i in indices]) for side in (-1, 1))
        for label, low, high, size in zip(self.labels, self.lower, self.upper, self.size, strict=True):
            if high - low < 2 * _NUDGE * size:
                raise ValueError(
                    f"{label!r} does not accept a continuous range of values, so it cannot be fitted."
                )
        generic = self.draw(random, np.zeros(len(self.guess), bool))
        self.is_angle = np.array([self._is_periodic(generic, index) for index in indices])
        of_omega = [route_to(network, name) == ("omega",) for name in names]
        sizes = [value.size for value in self._free.values.values()]
        self.is_omega = np.repeat([*of_omega, True], [*sizes, shift])

    def network(self, vector: Floats) -> Network:
        network = self._free.network(vector)
        return replaced(network, {("omega",): network.omega + vector[-1]}) if self._shift else network

    def signature(self, vector: Floats) -> Floats:
        """The velocities at some fixed states: a fingerprint of the model. NaN if the vector is refused."""
        try:
            network = self.network(vector)
        except (TypeError, ValueError):
            return np.full(self._trial_states[0].size, np.nan)
        with np.errstate(all="ignore"):
            return velocity(network, *self._trial_states).ravel()

    def same_model(self, one: Floats, other: Floats, tolerance: float) -> bool:
        first, second = self.signature(one), self.signature(other)
        return bool(np.abs(first - second).max() <= tolerance * first.std() + 1e-12 * np.abs(first).max())

    def allows(self, vector: Floats) -> bool:
        try:
            self.network(vector)
        except (TypeError, ValueError):
            return False
        return True

    def draw(self, random: np.random.Generator, anywhere: np.ndarray) -> Floats:
        """An allowed vector of the guess's size and signs. Entries marked `anywhere` range over a circle."""
        bounded = np.isfinite(self.upper - self.lower)
        for _ in range(20):
            vector = np.copysign(self.size, self.guess) * random.lognormal(0, 0.5, len(self.guess))
            vector[anywhere] = random.uniform(-np.pi, np.pi, anywhere.sum())
            vector[bounded] = random.uniform(self.lower[bounded], self.upper[bounded])
            vector = np.clip(vector, self.lower, self.upper)
            if np.isfinite(self.signature(vector)).all():
                return vector
        return self.guess

    def wrapped(self, vector: Floats) -> Floats:
        return np.where(self.is_angle, wrapped(vector), vector)

    def nudged(self, vector: Floats) -> list[tuple[float, Floats]]:
        """For each entry, a small allowed change in it and the vector so changed."""
        changes = []
        for index, size in enumerate(np.where(self.is_angle, 1.0, np.maximum(self.size, np.abs(vector)))):
            forward = self.allows(_moved(vector, index, _NUDGE * size))
            change = _NUDGE * (size if forward else -size)
            changes.append((change, _moved(vector, index, change)))
        return changes

    def derivative(
        self, function: Callable[[Floats], Floats], vector: Floats, value: Floats | None = None
    ) -> Floats:
        """`[parameter, ...]`, given the `value` at `vector` if known. What is lost in rounding is zero."""
        centre = function(vector) if value is None else value
        rounding = 1e-13 * np.abs(centre).max(initial=0.0)
        slopes = np.zeros((len(vector), *centre.shape))
        for slope, (change, nudged) in zip(slopes, self.nudged(vector), strict=True):
            difference = function(nudged) - centre
            if np.abs(difference).max(initial=0.0) > rounding:
                slope[...] = difference / change
        return slopes

    def _limit(self, index: int, side: int) -> float:
        """Where validators begin to refuse one entry, found by bisection."""
        inside, outside = 0.0, side * _FAR * self.size[index]
        if self.allows(_moved(self.guess, index, outside)):
            return side * np.inf
        for _ in range(60):
            middle = (inside + outside) / 2
            allowed = self.allows(_moved(self.guess, index, middle))
            inside, outside = (middle, outside) if allowed else (inside, middle)
        return float(self.guess[index] + inside)

    def _is_periodic(self, vector: Floats, index: int) -> bool:
        turned, part_way = _moved(vector, index, 2 * np.pi), _moved(vector, index, 1.0)
        unbounded = bool(np.isinf([self.lower[index], self.upper[index]]).all())
        return (
            unbounded
            and self.same_model(vector, turned, 1e-9)
            and not self.same_model(vector, part_way, 1e-9)
        )


def _moved(vector: Floats, index: int, change: float) -> Floats:
    moved = vector.copy()
    moved[index] += change
    return moved
