"""What a model makes of each step: its equations integrated from the step's start, all steps at once."""

from collections.abc import Callable

import numpy as np

from oscnet._model.equations import Equations
from oscnet._support.values import Floats
from oscnet.analysis._inference.noise import RESOLUTION
from oscnet.analysis._inference.steps import Steps

_MOST_SUBSTEPS = 64
_NEGLIGIBLE = 3e-3  # a choice: the integrator's error, as a share of the residuals


def velocity(equations: Equations, phase: Floats, time: Floats) -> Floats:
    """dθ/dt at `phase[step, oscillator]` and `time[step]`."""
    return equations.velocity(phase, time[:, None])


def by_trapezoid(rate: Callable[[Floats, Floats], Floats], steps: Steps) -> Floats:
    """The integral of `rate(phase, time)` over each step: rough, but linear in `rate`."""
    at_end = rate(steps.start + steps.advance, steps.time + steps.duration)
    return (rate(steps.start, steps.time) + at_end) * steps.duration[:, None] / 2


def residual(equations: Equations, steps: Steps, substeps: int, perturbation: Floats | float = 0.0) -> Floats:
    """The observed advance less the model's, by the classical Runge-Kutta method."""
    start = steps.start + perturbation
    observed = steps.advance / steps.duration[:, None]
    width = steps.duration[:, None] / substeps

    def slope(moved: Floats, time: Floats) -> Floats:
        # One whose neighbour is missing cannot be predicted, but still acts on others: it moves as observed.
        return np.where(steps.usable, equations.velocity(start + moved, time), observed)

    moved = np.zeros_like(start)
    for substep in range(substeps):
        time = steps.time[:, None] + substep * width
        first = slope(moved, time)
        second = slope(moved + first * width / 2, time + width / 2)
        third = slope(moved + second * width / 2, time + width / 2)
        fourth = slope(moved + third * width, time + width)
        moved += (first + 2 * (second + third) + fourth) * width / 6
    return np.where(steps.usable, steps.advance - moved, 0.0)


def accurate_residual(equations: Equations, steps: Steps) -> tuple[int, Floats]:
    """So many substeps that twice as many would change next to nothing, and the residuals with them."""
    substeps, coarse = 1, residual(equations, steps, 1)
    while substeps < _MOST_SUBSTEPS:
        fine = residual(equations, steps, 2 * substeps)
        if np.std(fine - coarse) < _NEGLIGIBLE * np.std(fine) + RESOLUTION / 10:
            break
        substeps, coarse = 2 * substeps, fine
    return substeps, coarse


def blur_correction(equations: Equations, steps: Steps, substeps: int, plain: Floats, blur: float) -> Floats:
    """What to add to the `plain` residuals if true phases spread about the measured with variance `blur`.

    A spread flattens a curved coupling. Jitter spreads the measured phases instead: a negative `blur`.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], steps.start.shape)
    plus, minus = (
        residual(equations, steps, substeps, side * np.sqrt(abs(blur)) * signs) for side in (1, -1)
    )
    return np.sign(blur) * ((plus + minus) / 2 - plain)
