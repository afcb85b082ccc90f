"""Scales and roughness of a model that cannot be traced, from calls to it. They only shorten its steps."""

import math
from typing import NamedTuple

import numpy as np

from oscnet._compile.scales import Scales
from oscnet._model.equations import Equations
from oscnet._model.layer import couplings_of
from oscnet._support.values import Floats
from oscnet.couplings._base import reads_phases_only, uses_difference_only

_DISPLACEMENT = 1e-5  # of a finite difference, which need only give a size
_TIME_SHIFT = 1e-4  # the same in time; longer, since it gives a second difference too
_PHASE_SPREADS = np.array([0.0, 0.5, 1.5, np.pi, np.pi])  # from synchrony to disorder

_SCAN_SPACING, _LONGEST_SCAN, _SHORTEST_SCAN, _SCAN_NUMBERS = 0.004, 4096, 64, 2**19
_ROUGH = 200  # a third difference so many times the usual one marks a kink, a jump or a pulse
_PULSE_HEIGHT = 0.25  # of a rate's range: a narrow peak so high is a pulse
MOVEMENT = 0.05  # radians a step, for a rough model. Its stages then see any feature wider than half that.


class Roughness(NamedTuple):
    in_phase: bool
    has_narrow_pulse: bool  # one that steps of MOVEMENT could still miss
    time_step: float  # the longest that follows what is rough in time


def reads_differences_only(equations: Equations) -> bool:
    network = equations.network
    return not (network.dynamics or network.forcing) and all(map(uses_difference_only, couplings_of(network)))


def may_read_time(equations: Equations) -> bool:
    """Whether a schedule or a user's method could. The forcing is left aside."""
    stretch, network = equations.stretch, equations.network
    sees_time = network.dynamics or not all(map(reads_phases_only, couplings_of(network)))
    return bool(stretch.courses or stretch.weights or sees_time)


def excess_of(equations: Equations, change: Floats) -> float:
    """A step's change of the phases, in units of MOVEMENT. It stands in for a rough model's guards."""
    together = 0.0 if reads_differences_only(equations) else np.abs(change).max()
    return float(max(np.ptp(change), together)) / MOVEMENT


def _with_phases(equations: Equations, state: Floats, phases: Floats) -> Floats:
    """Copies of a state, turned to `phases[copy, oscillator]` where the model can be."""
    layout, states = equations.layout, np.tile(state, (len(phases), 1))
    if not layout.chart.can_turn:
        return states
    return layout.with_nodes(
        states, layout.chart.turned(layout.node_values(states), phases - state[: layout.nodes])
    )


def probed_scales(equations: Equations, state: Floats, span: tuple[float, float]) -> Scales:
    layout, generator = equations.layout, np.random.default_rng(0)
    phases = generator.uniform(-1, 1, (len(_PHASE_SPREADS), layout.nodes)) * _PHASE_SPREADS[:, None]
    phases += generator.uniform(0, 6, (len(phases), 1))
    states = np.vstack([state, _with_phases(equations, state, phases)])
    times = np.linspace(*span, len(states), endpoint=False)[:, None]

    def size(values: Floats) -> Floats:
        return np.abs(np.where(np.isfinite(values), values, 0)).max(axis=-1, keepdims=True)

    with np.errstate(all="ignore"):
        rates, growth = equations.rates(states, times), np.ones_like(times)
        direction = generator.choice([-1.0, 1.0], states.shape)
        for _ in range(2):  # twice, since a mass passes a displacement on to another variable and back
            direction = (equations.rates(states + _DISPLACEMENT * direction, times) - rates) / _DISPLACEMENT
            growth *= size(direction)
            direction = np.nan_to_num(direction / size(direction))
        later = [equations.rates(states, times + k * _TIME_SHIFT) for k in (1, 2)]
    change, bend = size(later[0] - rates).max(), size(later[1] - 2 * later[0] + rates).max()
    speeds = np.nan_to_num(rates[1, : layout.nodes])
    by_differences = reads_differences_only(equations)
    detuning = max(
        np.ptp(speeds) if by_differences else 2 * np.abs(speeds).max(),
        bend / change / _TIME_SHIFT if change > 1e-9 else 0,
    )
    # The largest but one, since a displacement may happen to cross a jump.
    return Scales(
        math.sqrt(np.sort(growth.ravel())[-2]), detuning, 1.0, by_differences and not change, speeds[0]
    )


def _rough_places(rates: Floats) -> np.ndarray:
    """Along the first axis."""
    third = np.abs(np.diff(np.nan_to_num(rates), 3, axis=0))
    return third > _ROUGH * np.median(third, axis=0) + 1e-9 * np.abs(np.nan_to_num(rates)).max(axis=0)


def roughness(equations: Equations, state: Floats, span: tuple[float, float]) -> Roughness:
    """Scan the rates along a line of phases, and along the time."""
    layout, generator = equations.layout, np.random.default_rng(1)
    count = max(_SHORTEST_SCAN, min(_LONGEST_SCAN, _SCAN_NUMBERS // equations.elements))
    # Neighbours go opposite ways, so that differences move as well as phases.
    speeds = generator.uniform(0.5, 1, layout.nodes) * (-1) ** np.arange(layout.nodes)
    phases = (
        generator.uniform(-np.pi, np.pi, layout.nodes) + _SCAN_SPACING * np.arange(count)[:, None] * speeds
    )
    states = _with_phases(equations, state, phases)
    with np.errstate(all="ignore"):
        rates = equations.rates(states, span[0])
        times = np.linspace(*span, count, endpoint=False)[:, None]
        rough_in_time = (
            may_read_time(equations)
            and _rough_places(equations.rates(np.tile(states[0], (count, 1)), times)).any()
        )
    rough, reach = _rough_places(rates).any(), round(MOVEMENT / 4 / _SCAN_SPACING)
    left, right = rates[reach:-reach] - rates[: -2 * reach], rates[reach:-reach] - rates[2 * reach :]
    peaks = np.where(left * right > 0, np.minimum(np.abs(left), np.abs(right)), 0)
    narrow = rough and (peaks > _PULSE_HEIGHT * np.ptp(rates, axis=0)).any()
    return Roughness(
        bool(rough), bool(narrow), 2 * (span[1] - span[0]) / count if rough_in_time else math.inf
    )
