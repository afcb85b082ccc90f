"""Finding the right minimum from a wrong guess: many starts, on the cheap form of the problem."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from oscnet._support.values import Floats
from oscnet.analysis._inference.flow import velocity
from oscnet.analysis._inference.moments import Linearisation, Moments
from oscnet.analysis._inference.steps import Steps
from oscnet.analysis._inference.unknowns import Unknowns

STARTS = 12  # tuned: enough for a millipede chain from any guess
_TIE = 6.0  # derived: the 95% point of χ² for two parameters
_SAME = 0.01  # a choice: models whose velocities differ by this share are one minimum
_WEAKER = 0.25  # tuned on steady waves: a model that attracts less, beside the strongest, is passed over
_MOST_TRIALS = 40


class Minima(NamedTuple):
    best: Floats
    others: list[Floats]
    """Other models that explain the data as well."""


def minimised(
    residuals: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    unknowns: Unknowns,
    start: Floats,
    *,
    limits: tuple[Floats, Floats] | None = None,
    tolerance: float = 1e-5,
    done: Callable[[Floats], bool] = lambda _: False,
) -> Floats:
    """The least squares near `start`, within whatever the validators allow; or a point that is `done`."""
    scale = np.linalg.norm(residuals(start))
    if not 0 < scale < np.inf:
        return start
    units = unknowns.units

    # Rows of slight damping follow the residuals. With fewer rows than unknowns the solver converges slowly.
    def values(vector: Floats) -> Floats:
        return np.append(residuals(vector) / scale, np.zeros(len(vector)))

    def slopes(vector: Floats) -> Floats:
        if done(vector):
            return np.zeros((len(values(vector)), len(vector)))  # which stops the solver
        slope = jacobian(vector) / scale
        return np.vstack([slope, np.diag(1e-8 * np.abs(slope * units).max() / units)])

    limits = limits or (unknowns.lower, unknowns.upper)
    with np.errstate(all="ignore"):
        return optimize.least_squares(
            values,
            start,
            slopes,
            limits,
            x_scale=units,
            ftol=tolerance,
            xtol=1e-9,
            gtol=1e-14,
            max_nfev=_MOST_TRIALS,
        ).x


def search(problem: Linearisation, steps: Steps, starts: list[Floats]) -> Minima:
    """The best of many starts. Among equals: one that attracts, has the guess's signs, and lies near it."""
    moments, unknowns = problem.moments, problem.moments.unknowns
    ends: list[Floats] = []

    def is_known(vector: Floats) -> bool:
        return any(unknowns.same_model(end, vector, _SAME) for end in ends)

    for start in starts:
        end = minimised(moments, moments.jacobian, unknowns, _with_best_omega(moments, start), done=is_known)
        if not is_known(end):
            ends.append(unknowns.canonical(end))

    costs = np.array([np.sum(moments(end) ** 2) for end in ends])
    errors = problem.instruments.sampling_error(problem.residual(ends[costs.argmin()])).standard_errors
    margin = _TIE * np.sum(errors**2) / max(len(errors), 1) + 1e-3 * costs.min()
    tied = [end for end, cost in zip(ends, costs, strict=True) if cost <= costs.min() + margin]

    # A steady wave is also explained by no coupling at all, or by one that repels. Neither would hold it.
    attraction = np.array([_attraction(unknowns, steps, end) for end in tied])
    if attraction.max() > 0:
        tied = [end for end, pull in zip(tied, attraction, strict=True) if pull > _WEAKER * attraction.max()]

    fewest = min(unknowns.flipped(end).sum() for end in tied)
    tied = [end for end in tied if unknowns.flipped(end).sum() == fewest]
    best = min(tied, key=lambda end: np.linalg.norm(unknowns.wrapped(end - unknowns.guess)))
    return Minima(best, [end for end in tied if end is not best])


def _with_best_omega(moments: Moments, vector: Floats) -> Floats:
    """With the omega that suits the rest, lest the coupling be bent to make up a wrong frequency."""
    moved, is_omega = vector.copy(), moments.unknowns.is_omega
    moved[is_omega] -= np.linalg.pinv(moments.jacobian(vector)[:, is_omega]) @ moments(vector)
    return moved


def _attraction(unknowns: Unknowns, steps: Steps, vector: Floats) -> float:
    """How fast an oscillator that is pushed off the observed states returns: minus the Jacobian's trace."""
    equations = unknowns.equations(vector)
    rows = np.flatnonzero(steps.usable.any(axis=1))[:: max(len(steps) // 20, 1)]
    phase, time, total, push = steps.start[rows], steps.time[rows], 0.0, 1e-4
    centre = velocity(equations, phase, time)
    for own, pushed in enumerate(push * np.eye(phase.shape[1])):
        total += (centre - velocity(equations, phase + pushed, time))[steps.usable[rows, own], own].sum()
    return total / push
