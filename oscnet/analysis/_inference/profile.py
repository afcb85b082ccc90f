"""The ends of an interval, by profiling: how far a quantity can go before no choice of the rest fits.

On a short walk the models that fit lie along a bent valley: K cos((α + β)/2) is well known, and K sin of it
hardly at all. Estimate ± 2 standard errors follows the valley's tangent, and misses the truth half the time.
"""

from typing import NamedTuple

import numpy as np

from oscnet._support.values import Floats
from oscnet.analysis._inference.moments import Moments
from oscnet.analysis._inference.search import minimised

# These set the cost and the accuracy of the search, not where it ends.
_CLOSE = 0.04  # the share of the allowed rise within which an end is found by scaling
_MOST_STEPS = 30
_LONGEST_TURN = 0.5  # radians in one step
_STIFFNESS = 100.0  # of the row that holds the quantity while the rest is fitted
_FAR = 1e3  # a choice: a quantity that can move by this many times its own size is unbounded


class _Point(NamedTuple):
    vector: Floats
    rise: float
    """In the sum of the squared moments, above that of the estimate."""


class _Heading(NamedTuple):
    """The way on from a point, were the valley straight."""

    to_floor: Floats
    """The change that fits best and leaves the quantity as it is."""
    along: Floats
    """The cheapest change that adds 1 to it."""
    length: float
    """How much can be added."""


class Profile:
    """Walks along the floor of the valley. Each begins at the furthest point that any before it has found."""

    def __init__(self, moments: Moments, estimate: Floats, other_minima: list[Floats]) -> None:
        self._moments, self._unknowns, self._estimate = moments, moments.unknowns, estimate
        self._least = float(np.sum(moments(estimate) ** 2))
        self._points = [_Point(estimate, 0.0)]
        self._jacobian = moments.jacobian(estimate)
        for other in other_minima:
            end = self._unknowns.canonical(minimised(moments, moments.jacobian, self._unknowns, other))
            self._points.append(self._point(estimate + self._unknowns.wrapped(end - estimate)))

    def reach(self, weights: Floats, allowed_rise: float, is_angle: bool) -> float:
        """The most by which `weights @ vector` can exceed its estimate. Infinite if nothing stops it."""
        admitted = (point for point in self._points if point.rise < allowed_rise)
        here = max(admitted, key=lambda point: weights @ point.vector)
        size = np.abs(weights) @ np.maximum(self._unknowns.size, np.abs(self._estimate))
        longest, furthest = (_LONGEST_TURN, np.pi) if is_angle else (size, _FAR * size)
        heading = self._heading(here, weights, allowed_rise)
        for _ in range(_MOST_STEPS):
            gone, length = float(weights @ (here.vector - self._estimate)), min(heading.length, longest)
            if gone > furthest:
                break
            if length < _CLOSE * gone / 2 or not length:
                return gone + length / 2
            step = heading.to_floor * length / heading.length + heading.along * length
            there = self._advance(here, step, weights, allowed_rise * (length == heading.length))
            moved = float(weights @ (there.vector - here.vector))
            if abs(there.rise / allowed_rise - 1) < _CLOSE:
                # Not between the two points: one that another walk left may lie across the valley.
                return (gone + moved) * float(np.sqrt(allowed_rise / there.rise))
            if not there.rise < allowed_rise:
                longest = length * np.clip(_share(here.rise, there.rise, allowed_rise), 0.2, 0.9)
            elif moved < length / 2:  # stopped by a limit
                return gone + max(moved, 0.0)
            else:
                here, longest = there, min(2 * length, _LONGEST_TURN) if is_angle else 2 * length
                self._points.append(here)
                heading = self._heading(here, weights, allowed_rise)
        return np.inf

    def _point(self, vector: Floats) -> _Point:
        rise = float(np.sum(self._moments(vector) ** 2)) - self._least
        return _Point(vector, rise if np.isfinite(rise) else np.inf)

    def _heading(self, here: _Point, weights: Floats, allowed_rise: float) -> _Heading:
        jacobian = self._jacobian if here.vector is self._estimate else self._moments.jacobian(here.vector)
        units = np.where(self._unknowns.is_angle, 1.0, np.maximum(self._unknowns.size, np.abs(here.vector)))
        inverse = np.linalg.pinv(np.vstack([jacobian * units, np.eye(len(units)) / _FAR])) * units[:, None]
        influence = weights @ inverse
        along = inverse @ influence / (influence @ influence)
        downhill = -inverse[:, : len(jacobian)] @ self._moments(here.vector)
        room = allowed_rise - here.rise + np.sum((jacobian @ downhill) ** 2)
        length = weights @ downhill + np.sqrt(room * influence @ influence)
        return _Heading(downhill - along * (weights @ downhill), along, float(length))

    def _advance(self, here: _Point, step: Floats, weights: Floats, expected_rise: float) -> _Point:
        """The best point at which the quantity is as at `here + step`."""
        limits = self._unknowns.canonical_limits
        straight = self._point(np.clip(here.vector + step, *limits))
        if abs(straight.rise - expected_rise) < _CLOSE * expected_rise:
            return straight
        target, row = weights @ (here.vector + step), weights * _STIFFNESS / (weights @ step)
        return self._point(
            minimised(
                lambda vector: np.append(
                    self._moments(vector), row @ vector - _STIFFNESS * target / (weights @ step)
                ),
                lambda vector: np.vstack([self._moments.jacobian(vector), row]),
                self._unknowns,
                straight.vector if np.isfinite(straight.rise) else here.vector,
                limits=limits,
                tolerance=1e-2,
            )
        )


def _share(inner: float, outer: float, wanted: float) -> float:
    """Of the way from one rise to another, at which `wanted` is reached. Its root is near linear."""
    low, high = np.sqrt(max(inner, 0.0)), np.sqrt(outer)
    return float((np.sqrt(wanted) - low) / (high - low)) if high > low else 1.0
