"""What can be learnt of the free parameters by trying them: limits, periodicity and derivatives."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from oscnet._model.equations import Equations
from oscnet._model.network import Network
from oscnet._model.parameters import replaced, route_to
from oscnet._model.wiring import Wirings
from oscnet._support.values import Floats, wrapped
from oscnet.analysis._inference.flow import velocity
from oscnet.analysis._inference.vector import ParameterVector

_DIFFERENCE_STEP = 1e-6  # relative; its error and that of rounding are then both below a millionth
_FAR = 1e6  # times the guess: a validator that allows this sets no limit
_FEWEST_STATES = 24  # a choice; more are added, so that a signature has eight numbers for each unknown
_REMEMBERED = 32
_AS_GOOD_AS_ZERO = 1e-5  # so small a guess says nothing of the parameter's size


class Unknowns:
    """With `shift`, the vector ends in one more unknown, which is added to every omega."""

    def __init__(self, network: Network, names: Sequence[str], times: Floats, *, shift: bool = False) -> None:
        self._free, self._shift = ParameterVector(network, names), shift
        self._wirings = Wirings()
        self._remembered_signature = lru_cache(_REMEMBERED + len(self._free.labels))(self._signature)
        self.labels = self._free.labels + ["omega"] * shift
        self.guess = np.concatenate([*map(np.ravel, self._free.values.values()), [0.0] * shift])
        self.size = np.where(np.abs(self.guess) < _AS_GOOD_AS_ZERO, 1.0, np.abs(self.guess))

        # Arbitrary states throughout the recorded `times`, at which only equal models agree.
        random, count = np.random.default_rng(0), _FEWEST_STATES + 8 * len(self.guess) // network.size
        self._trial_states = (
            random.uniform(-np.pi, np.pi, (count, network.size)),
            np.quantile(times, (np.arange(count) + random.random(count)) / count),
        )

        indices = range(len(self.guess))
        self.lower, self.upper = (np.array([self._limit(i, side) for i in indices]) for side in (-1, 1))
        for label, low, high, size in zip(self.labels, self.lower, self.upper, self.size, strict=True):
            if high - low < 2 * _DIFFERENCE_STEP * size:
                raise ValueError(
                    f"{label!r} does not accept a continuous range of values, so it cannot be fitted."
                )
        generic = self.draw(random, np.zeros(len(self.guess), bool))
        self.is_angle = np.array([self._is_periodic(generic, index) for index in indices])
        of_omega = [route_to(network, name) == ("omega",) for name in names]
        sizes = [value.size for value in self._free.values.values()]
        self.is_omega = np.repeat([*of_omega, True], [*sizes, shift])
        self.units = np.where(self.is_angle, 1.0, self.size)
        # Where a tangent is the same at the guess and at an arbitrary vector, as omega's is, it is kept.
        self._at_guess, elsewhere = (self.derivative(self.signature, at) for at in (self.guess, generic))
        self._is_curved = ~(self.is_omega & np.isclose(self._at_guess, elsewhere, atol=1e-7).all(axis=1))
        self._is_signed = ~self.is_omega & ~self.is_angle
        self._lags_of = {
            index: lags
            for index in np.flatnonzero(self._is_signed).tolist()
            if (lags := self._lags_behind(generic, index)).any()
        }

    def network(self, vector: Floats) -> Network:
        network = self._free.network(vector)
        return replaced(network, {("omega",): network.omega + vector[-1]}) if self._shift else network

    def equations(self, vector: Floats) -> Equations:
        return Equations(self.network(vector), self._wirings)

    def signature(self, vector: Floats) -> Floats:
        """The velocities at some fixed states: a fingerprint of the model. NaN if the vector is refused."""
        return self._remembered_signature(vector.tobytes())

    def _signature(self, packed: bytes) -> Floats:
        try:
            equations = self.equations(np.frombuffer(packed))
        except (TypeError, ValueError):
            return np.full(self._trial_states[0].size, np.nan)
        with np.errstate(all="ignore"):
            return velocity(equations, *self._trial_states).ravel()

    def tangents(self, vector: Floats) -> Floats:
        """`[parameter, ...]`: the derivatives of the signature."""
        tangents = self._at_guess.copy()
        tangents[self._is_curved] = self.derivative(self.signature, vector, among=self._is_curved)
        return tangents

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

    def flipped(self, vector: Floats) -> np.ndarray:
        """Which entries have not the sign of their guess, among those for which a sign means something."""
        return self._is_signed & ((vector < 0) != (self.guess < 0))

    def canonical(self, vector: Floats) -> Floats:
        """The same model, with the guess's signs: negating a sine and adding π to its lag leaves it."""
        for index, lags in self._lags_of.items():
            if self.flipped(vector)[index]:
                vector = _mirrored(vector, index, lags)
        mirrored = _mirrored(vector, self.flipped(vector), self.is_angle)  # strengths that share their lag
        return self.wrapped(mirrored if self.same_model(vector, mirrored, 1e-9) else vector)

    @property
    def canonical_limits(self) -> tuple[Floats, Floats]:
        """The limits within which no model comes twice."""
        is_amplitude = np.isin(np.arange(len(self.guess)), list(self._lags_of))
        return (
            np.where(is_amplitude & (self.guess >= 0), np.maximum(self.lower, 0), self.lower),
            np.where(is_amplitude & (self.guess < 0), np.minimum(self.upper, 0), self.upper),
        )

    def perturbed(self, vector: Floats, index: int) -> Floats:
        """With a small allowed change in one entry."""
        step = _DIFFERENCE_STEP * (1.0 if self.is_angle[index] else max(self.size[index], abs(vector[index])))
        forward = _moved(vector, index, step)
        return forward if np.isfinite(self.signature(forward)).all() else _moved(vector, index, -step)

    def derivative(
        self, function: Callable[[Floats], Floats], vector: Floats, *, among: np.ndarray | None = None
    ) -> Floats:
        """`[parameter, ...]`, for all or those marked `among`. What is lost in rounding is zero."""
        centre = function(vector)
        rounding = 1e-13 * np.abs(centre).max(initial=0.0)
        indices = np.arange(len(vector)) if among is None else np.flatnonzero(among)
        slopes = np.zeros((len(indices), *centre.shape))
        for slope, index in zip(slopes, indices.tolist(), strict=True):
            perturbed = self.perturbed(vector, index)
            difference = function(perturbed) - centre
            if np.abs(difference).max(initial=0.0) > rounding:
                slope[...] = difference / (perturbed - vector)[index]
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

    def _lags_behind(self, vector: Floats, index: int) -> np.ndarray:
        """The angles that, turned by π, make up for negating one entry. None if it is no such amplitude."""
        silenced, lags = _moved(vector, index, -vector[index]), np.zeros(len(vector), bool)
        for angle in np.flatnonzero(self.is_angle).tolist():
            lags[angle] = self.same_model(silenced, _moved(silenced, angle, 1.0), 1e-9)
        return lags & self.same_model(vector, _mirrored(vector, index, lags), 1e-9)


def _mirrored(vector: Floats, amplitudes: int | np.ndarray, lags: np.ndarray) -> Floats:
    mirrored = vector + np.pi * lags
    mirrored[amplitudes] *= -1
    return mirrored


def _moved(vector: Floats, index: int, change: float) -> Floats:
    moved = vector.copy()
    moved[index] += change
    return moved
