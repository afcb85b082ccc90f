"""The bounds from which release 1 chose a step under noise.

A seed's path depends on the step. So given a tolerance, a model that release 1 could run keeps its step.
Every number here is as it was there.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import EDGE_VALUES, SOURCE
from oscnet._support.values import Floats
from oscnet.couplings._base import pull, reads_phases_only, uses_difference_only
from oscnet.integrators._runs import Runs
from oscnet.topologies._structure import Blocks

_GRIDS_OF_DIFFERENCE, _GRIDS_OF_BOTH_PHASES = (8, 16, 32, 64, 128, 256), (8, 16, 32, 64)
_MOST_SAMPLES, _CHECKS = 2**25, 32
_NEGLIGIBLE, _ROUNDING = 1e-14, 1e-12  # as shares of an edge's largest pull
_SPACING = 0.2  # of the samples of a coupling that is no Fourier series

Sampler = Callable[[Floats, Floats], Floats]  # from phases [sample] to pulls [sample, run, kind of edge]


def release_1_bounds(runs: Runs) -> tuple[Any, Any] | None:
    """The Lipschitz bound and the fastest frequency; None for a model that release 1 could not run."""
    system, network, stretch = runs.system, runs.system.network, runs.system.equations.stretch
    is_new = network.dynamics or network.layers or stretch.courses or stretch.weights or stretch.delays
    if is_new or not reads_phases_only(network.coupling):
        return None

    def values(*route: str) -> Floats:
        own = np.atleast_2d(network.parameter(".".join(("network", *route))))
        return system.swept[route].reshape(system.runs, -1) if route in system.swept else own

    wiring, difference_only = system.equations.wirings[0], uses_difference_only(network.coupling)
    slope, harmonic = (
        _slope_and_harmonic(_sampler(runs), difference_only) if wiring.edge_count else (0.0, 1.0)
    )
    lipschitz, omega = slope * wiring.largest_gain, values("omega")
    if isinstance(wiring.structure, Blocks) and omega.shape[1] > 100:
        omega = np.percentile(omega[:, :: 1 + omega.shape[1] // 10_000], [1, 99], axis=1).T
    detuning = np.ptp(omega, axis=1) if difference_only else 2 * np.abs(omega).max(axis=1)
    if network.forcing:
        lipschitz = lipschitz + np.abs(values("forcing", "strength")).max(axis=1)
        detuning = np.maximum(detuning, np.abs(omega - values("forcing", "omega")).max(axis=1))
    return lipschitz, 2 * lipschitz + harmonic * detuning + harmonic**2 * runs.largest_noise


def release_1_shortest_delay(runs: Runs) -> Floats:
    """Above zero, for each run. It counted idle edges too."""
    shortest = np.full(len(runs.states), np.inf)
    for line in filter(None, runs.system.delays):
        delays = np.atleast_2d(line.value)
        shortest = np.minimum(shortest, delays.min(axis=1, where=delays > 0, initial=np.inf))
    return shortest


def _sampler(runs: Runs) -> Sampler:
    system, wiring = runs.system, runs.system.equations.wirings[0]

    def sample(source: Floats, target: Floats) -> Floats:
        source, target = source[:, None, None], target[:, None, None]
        if system.traced is None:
            every_edge = np.zeros(wiring.edge_count)
            return pull(system.network.coupling, source + every_edge, target + every_edge, wiring.edges)
        output = system.traced.graph.layers[0].output[0][1]
        by_offset = not output.depends & EDGE_VALUES
        evaluate = Evaluation(
            system.traced.inputs, lambda end: source if end.role == SOURCE else target, wiring, by_offset
        )
        return evaluate(output) + 0 * source

    return sample


def _slope_and_harmonic(sample: Sampler, difference_only: bool) -> tuple[Floats, Floats]:
    """The steepest that one edge's pull can be, and the harmonic that is typical of it."""
    checks = np.random.default_rng(1).uniform(-2 * np.pi, 2 * np.pi, (2, _CHECKS))
    expected = sample(*checks)
    slope, harmonic = np.full((2, expected.shape[1]), np.nan)
    for points in _GRIDS_OF_DIFFERENCE if difference_only else _GRIDS_OF_BOTH_PHASES:
        too_many = points > 8 and points ** (1 if difference_only else 2) * expected.shape[2] > _MOST_SAMPLES
        if too_many or not np.isnan(slope).any():
            break
        harmonics, coefficients, largest = _spectrum(sample, points, difference_only)
        series = np.tensordot(np.exp(1j * checks.T @ harmonics), coefficients, 1).real
        agrees = np.abs(series - expected) <= _ROUNDING * largest + 1e-15
        matches = np.isnan(slope) & agrees.all(axis=(0, 2))
        orders = np.abs(harmonics).max(axis=0)
        first, third = (np.tensordot(orders**power, np.abs(coefficients), 1).max(axis=1) for power in (1, 3))
        typical = np.sqrt(np.divide(third, first, out=np.ones_like(first), where=first > 0))
        slope[matches], harmonic[matches] = first[matches], typical[matches]
    rough = np.isnan(slope)
    if rough.any():
        angles = np.arange(-2 * np.pi, 2 * np.pi, _SPACING)
        pulls = sample(angles, angles / 2)[..., :4096]
        steepest, size = (
            np.max(part, (0, 2), where=np.isfinite(part), initial=0)
            for part in (np.abs(np.diff(pulls, axis=0)), np.abs(pulls))
        )
        slope[rough] = steepest[rough] / (_SPACING / 2)
        harmonic[rough] = np.maximum(1.0, slope / np.where(size > 0, size, np.inf))[rough]
    return slope, harmonic


def _spectrum(sample: Sampler, points: int, difference_only: bool) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The harmonics `[end, term]`, their coefficients `[term, run, kind]`, and each edge's largest pull."""
    angles, orders = 2 * np.pi * np.arange(points) / points, np.fft.fftfreq(points, 1 / points)
    if difference_only:
        pulls, harmonics = sample(angles, 0 * angles), np.array([orders, -orders])
        coefficients = np.fft.fft(pulls, axis=0, norm="forward")
    else:
        pulls = sample(np.repeat(angles, points), np.tile(angles, points))
        harmonics = np.array([np.repeat(orders, points), np.tile(orders, points)])
        grid = pulls.reshape(points, points, -1)
        coefficients = np.fft.fft2(grid, axes=(0, 1), norm="forward").reshape(pulls.shape)
    largest = np.abs(pulls).max(axis=0)
    coefficients[2 * np.abs(coefficients) < _NEGLIGIBLE * largest] = 0
    coefficients[(harmonics == -points // 2).any(axis=0)] = 0  # at Nyquist's frequency
    return harmonics, coefficients, largest
