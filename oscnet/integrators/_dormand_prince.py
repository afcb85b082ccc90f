"""Dormand and Prince's adaptive method of order 5."""

import math
from typing import ClassVar

import attrs
import numpy as np

from oscnet._kernels.lanes import Clock
from oscnet._kernels.runge_kutta import Tableau, adaptive_steps
from oscnet._support.values import Floats
from oscnet.integrators._base import Native, optional_step
from oscnet.integrators._driving import Driving, fresh_clocks
from oscnet.integrators._runs import Runs
from oscnet.topologies._structure import Blocks

_WEIGHTS = (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0)
_QUARTIC = (
    -12715105075 / 11282082432,
    0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)
# The cubic through both ends' states and slopes, plus s²(1 − s)² times the quartic's weights.
_HERMITE = ((1, 0, 0, 0), (-2, -1, 3, 1), (1, 1, -2, -2), (0, 0, 0, 1))
_BY_STAGE = tuple(zip((1, 0, 0, 0, 0, 0, 0), (0, 0, 0, 0, 0, 0, 1), _WEIGHTS, _QUARTIC, strict=True))
_TABLEAU = Tableau(
    matrix=(
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        _WEIGHTS[:6],
    ),
    weights=_WEIGHTS,
    dense=tuple(tuple(math.fsum(np.multiply(row, stage)) for stage in _BY_STAGE) for row in _HERMITE),
    embedded=(5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40),
    order=5,
)
_FIRST_STEP = 3  # times tolerance^(1/5), in radians of the fastest frequency: about what a sine allows


@attrs.frozen
class DormandPrince(Native):
    """The explicit, adaptive method of order 5: the choice for large, dense, drifting or delayed networks.

    The tolerance bounds the largest error in a step; in a smooth mean field, the root mean square. Steps are
    shortened to resolve the model's kinks, jumps and pulses.

    Parameters
    ----------
    max_step : float, optional
        The longest step, in seconds.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.integrators import DormandPrince
    >>> from oscnet.topologies import Ring
    >>> Network(Ring(9), Kuramoto()).simulate(5, integrator=DormandPrince(max_step=0.1)).attrs["integrator"]
    'dormand_prince'
    """

    handles_delay: ClassVar[bool] = True
    order: ClassVar[int] = 5

    max_step: float | None = optional_step("max_step")

    def advance(self, runs: Runs) -> None:
        """Take the runs to their end. This is for oscnet's own use."""
        if self.max_step is None:
            runs.system.warn_of_narrow_pulse(runs.states[0])
        step_explicitly(runs, fresh_clocks(runs), self.max_step)


def step_explicitly(runs: Runs, clocks: Floats, max_step: float | None = None) -> None:
    """Go on from where each clock stands."""
    system = runs.system
    machine = system.machine(runs.states[0], runs.lanes)
    clocks[:, Clock.MAX_STEP] = np.minimum(max_step or math.inf, runs.stable_step)
    clocks[:, Clock.STEP] = _FIRST_STEP * runs.tolerance**0.2 * runs.shortest_time
    # A few very fast oscillators hardly move a mean field, and should not set its step.
    mean_field = all(isinstance(wiring.structure, Blocks) for wiring in system.equations.wirings)
    averaged = mean_field and system.layout.is_phase_only and not machine.is_guarded
    driving = Driving(runs, machine, len(_TABLEAU.weights), clocks)
    driving.run(driving.bound(adaptive_steps(driving.traits, _TABLEAU, averaged), driving.adaptive_stops()))
