"""Finding the right valley from a wrong guess: many starts, on a cheap stand-in for the exact problem.

The velocities of most models are sums of a few fixed functions of the phases, with coefficients that depend
on the parameters. The data are summed against those functions once, so that a trial costs almost nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from oscnet._model.equations import Equations
from oscnet._support.values import Floats
from oscnet.analysis._inference.flow import by_trapezoid, velocity
from oscnet.analysis._inference.instruments import instruments, moments, moments_by_step
from oscnet.analysis._inference.noise import RESOLUTION, scatter_of_sum
from oscnet.analysis._inference.steps import Steps
from oscnet.analysis._inference.unknowns import Unknowns

_STARTS = 12
_TIE = 6.0  # in χ²


class Found(NamedTuple):
    best: Floats
    rivals: list[Floats]
    """Other models that explain the data as well."""


def minimised(misfit: Callable[[Floats], Floats], unknowns: Unknowns, start: Floats) -> Floats:
    """The least squares of `misfit` near `start`, within whatever the validators allow."""
    at_start = misfit(start)
    if not at_start.any():
        return start
    scale = np.linalg.norm(at_start)
    units = np.where(unknowns.is_angle, 1.0, unknowns.size)

    # Rows of slight damping follow the misfit. With fewer rows than unknowns the solver converges slowly.
    def values(vector: Floats) -> Floats:
        value = misfit(vector) / scale if unknowns.allows(vector) else np.full_like(at_start, np.inf)
        return np.append(value, np.zeros(len(vector)))

    def slopes(vector: Floats) -> Floats:
        slope = unknowns.derivative(misfit, vector).T / scale
        return np.vstack([slope, np.diag(1e-8 * np.abs(slope * units).max() / units)])

    with np.errstate(all="ignore"):
        limits = unknowns.lower, unknowns.upper
        return optimize.least_squares(
            values, start, slopes, limits, x_scale=units, ftol=1e-5, xtol=1e-9, gtol=1e-14, max_nfev=40
        ).x


def search(unknowns: Unknowns, steps: Steps, lag: int) -> Found:
    """The best of many starts. Among equals: one that attracts, has the guess's signs, and lies near it."""
    random = np.random.default_rng(0)
    draws = [unknowns.draw(random, unknowns.is_angle) for _ in range(_STARTS + len(unknowns.guess))]
    problem = _StandIn(unknowns, steps, lag, draws)
    ends = [_descend(problem, unknowns, start) for start in [unknowns.guess, *draws[: _STARTS - 1]]]

    costs = np.array([np.sum(problem.misfit(end) ** 2) for end in ends])
    margin = _TIE * problem.variance(ends[costs.argmin()]) + 1e-3 * costs.min()
    tied = [end for end, cost in zip(ends, costs, strict=True) if cost <= costs.min() + margin]

    # A steady wave is also explained by no coupling at all, or by one that repels. Neither would hold it.
    attraction = np.array([_attraction(unknowns, steps, end) for end in tied])
    if attraction.max() > 0:
        tied = [end for end, pull in zip(tied, attraction, strict=True) if pull > attraction.max() / 4]

    fewest = min(_flips(unknowns, end) for end in tied)
    tied = [end for end in tied if _flips(unknowns, end) == fewest]
    best = min(tied, key=lambda end: np.linalg.norm(unknowns.wrapped(end - unknowns.guess)))
    return Found(best, [end for end in tied if not unknowns.same_model(best, end, 0.01)])


class _StandIn:
    """The moments as a linear function of the model's signature, with steps taken by the trapezoid rule."""

    def __init__(self, unknowns: Unknowns, steps: Steps, lag: int, draws: list[Floats]) -> None:
        self._unknowns, self._lag = unknowns, lag
        self._origin = unknowns.signature(unknowns.guess)
        if not np.isfinite(self._origin).all():
            raise ValueError("The coupling returns NaN or infinity at the starting guess. Change the guess.")

        vectors = [nudged for _, nudged in unknowns.nudged(unknowns.guess)] + draws
        changes = np.array([unknowns.signature(vector) - self._origin for vector in vectors])
        lengths = np.maximum(np.linalg.norm(changes, axis=1), 1e-8 * np.linalg.norm(self._origin) + 1e-300)
        _, triangle, order = linalg.qr(changes.T / lengths, mode="economic", pivoting=True)
        basis = order[: np.sum(np.abs(np.diag(triangle)) > 1e-4)]
        self._coefficients = linalg.pinv(changes[basis].T / lengths[basis])

        guessed = unknowns.network(unknowns.guess)

        def features(phase: Floats, time: Floats) -> Floats:
            origin = velocity(guessed, phase, time)
            others = [
                (velocity(unknowns.network(vectors[i]), phase, time) - origin) / lengths[i] for i in basis
            ]
            return np.reshape(others, (len(basis), *phase.shape))

        self._weights = instruments(features, steps, lag)
        self._unexplained = steps.advance - by_trapezoid(partial(velocity, guessed), steps)
        self._advances = by_trapezoid(features, steps)
        self._target = moments(self._weights, self._unexplained)
        self._response = moments(self._weights, self._advances) @ self._coefficients

    def misfit(self, vector: Floats) -> Floats:
        return self._target - self._response @ (self._unknowns.signature(vector) - self._origin)

    def paced(self, vector: Floats) -> Floats:
        """With the omega that suits the rest, lest the coupling be bent to make up a wrong frequency."""
        paced, is_omega = vector.copy(), self._unknowns.is_omega
        slope = self._unknowns.derivative(self.misfit, vector)[is_omega]
        paced[is_omega] -= np.linalg.pinv(slope.T) @ self.misfit(vector)
        return paced

    def variance(self, vector: Floats) -> float:
        """Of a typical entry of the misfit, by chance."""
        coefficients = self._coefficients @ (self._unknowns.signature(vector) - self._origin)
        residual = self._unexplained - np.tensordot(coefficients, self._advances, 1)
        scatter = scatter_of_sum(moments_by_step(self._weights, residual), self._lag)
        return float(np.sum(scatter**2) / max(scatter.size, 1)) + RESOLUTION**2


def _descend(problem: _StandIn, unknowns: Unknowns, start: Floats) -> Floats:
    end = minimised(problem.misfit, unknowns, problem.paced(start))
    # A sine is the same with its sign changed and its angle turned by π. Undo that, where it holds.
    mirrored = np.where(unknowns.is_angle, end + np.pi, np.where(_flipped(unknowns, end), -end, end))
    return unknowns.wrapped(mirrored if unknowns.same_model(end, mirrored, 1e-9) else end)


def _flipped(unknowns: Unknowns, vector: Floats) -> np.ndarray:
    return ~unknowns.is_omega & ~unknowns.is_angle & ((vector < 0) != (unknowns.guess < 0))


def _flips(unknowns: Unknowns, vector: Floats) -> int:
    return int(_flipped(unknowns, vector).sum())


def _attraction(unknowns: Unknowns, steps: Steps, vector: Floats) -> float:
    """How fast an oscillator that is pushed off the observed states returns, on average."""
    equations = Equations(unknowns.network(vector))
    rows = np.flatnonzero(steps.usable.any(axis=1))[:: max(len(steps) // 50, 1)]
    _, by_target = equations.slopes(steps.start[rows])
    return -float(np.sum(by_target * steps.usable[rows][:, equations.edges.target]))
