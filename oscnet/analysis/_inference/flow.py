"""What a model makes of each step: its equations integrated from the step's start, all steps at once."""

import numpy as np

from oscnet._equations import Equations
from oscnet._network import Network
from oscnet._values import Floats
from oscnet.analysis._inference.noise import RESOLUTION
from oscnet.analysis._inference.steps import Steps

_MOST_SUBSTEPS = 64


def velocity(network: Network, phase: Floats, time: Floats) -> Floats:
    """dθ/dt at `phase[step, oscillator]` and `time[step]`."""
    return Equations(network).velocity(phase, time[:, None])


def residual(network: Network, steps: Steps, substeps: int, nudge: Floats | float = 0.0) -> Floats:
    """The observed advance less the model's, by the classical Runge-Kutta method."""
    equations, start = Equations(network), steps.start + nudge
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


def substeps_needed(network: Network, steps: Steps) -> int:
    """Enough that twice as many would change the residuals by a negligible share."""
    substeps, coarse = 1, residual(network, steps, 1)
    while substeps < _MOST_SUBSTEPS:
        fine = residual(network, steps, 2 * substeps)
        if np.std(fine - coarse) < 1e-3 * np.std(fine) + RESOLUTION / 10:
            break
        substeps, coarse = 2 * substeps, fine
    return substeps


def blur_correction(network: Network, steps: Steps, substeps: int, blur: float) -> Floats:
    """What to add to the residuals if the true phases spread about the measured ones with variance `blur`.

    A spread flattens a curved coupling. Jitter spreads the measured phases instead, so its `blur` is negative.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], steps.start.shape)
    plus, minus, centre = (
        residual(network, steps, substeps, side * np.sqrt(abs(blur)) * signs) for side in (1, -1, 0)
    )
    return np.sign(blur) * ((plus + minus) / 2 - centre)
