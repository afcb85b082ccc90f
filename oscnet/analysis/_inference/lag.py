"""How far back an instrument must lie: beyond the memory of the measurement error, and no further."""

import math
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import attrs

from oscnet._model.network import Network
from oscnet._support.values import Floats
from oscnet.analysis._inference.blocks import best_length, longest_length
from oscnet.analysis._inference.model import dependencies, feels_absolute_phase
from oscnet.analysis._inference.noise import measure_noise, memory_of
from oscnet.analysis._inference.protophase import to_phases
from oscnet.analysis._inference.recordings import Remarks
from oscnet.analysis._inference.series import PhaseSeries
from oscnet.analysis._inference.steps import Steps, sweep_rate

# Tuned on synthetic chains of 28 legs, smoothed or band-passed.
_MOST_BLOCKS_OF_LAG = 5  # beyond this, longer blocks lose little and cost less
_FEWEST_LAGS = 40  # in all recordings together, for the intervals to be trusted
_FEWEST_LAGS_IN_A_ROW = 12  # in the longest
_LAG_MARGIN = 1.5
_MUST_NOTICE = 0.2  # where errors are known to be correlated, a test that would miss this proves nothing

_LONG_MEMORY = (
    "The residuals stay correlated however far apart they are, so the model misses something or the "
    "recording is too short for its smoothing. The intervals may be too narrow."
)
_SHORT = (
    "The recording is too short to tell its coupling from its measurement error with confidence, so the "
    "intervals may be too narrow. Record for longer, or pool several recordings."
)


class _HasResidual(Protocol):
    @property
    def residual(self) -> Floats: ...


Fitted = TypeVar("Fitted", bound=_HasResidual)


@attrs.frozen
class Settled(Generic[Fitted]):
    fitted: Fitted
    steps: Steps
    lag: int


def at_shortest_lag(
    fit: Callable[[Steps, int], Fitted], pool: list[PhaseSeries], network: Network, remarks: Remarks
) -> Settled[Fitted]:
    """The first `fit(steps, lag)` whose residuals forget within its lag."""
    if not feels_absolute_phase(network):
        pool = to_phases(pool)
    longest = longest_length(pool, sweep_rate(pool, network))
    length, lag = best_length(pool, longest), 1
    furthest = max(len(series.time) for series in pool) / _FEWEST_LAGS_IN_A_ROW  # samples
    has_margin = False
    while True:
        steps = Steps.of(pool, dependencies(network), length)
        fitted = fit(steps, lag)
        needed, faintest = memory_of(fitted.residual, steps, lag)
        wanted = needed
        if needed == lag > 1 and not has_margin and measure_noise(fitted.residual, steps, lag).settling:
            # The memory of jitter fades gradually, and biases a fit for longer than it can be seen.
            # So go half as far again, if the recording can afford it.
            wanted, has_margin = min(math.ceil(_LAG_MARGIN * lag), len(steps) // (2 * _FEWEST_LAGS)), True
        reach = min(wanted, int(furthest / length))
        if reach <= lag:
            break
        longer = max(length, min(math.ceil(reach * length / _MOST_BLOCKS_OF_LAG), longest))
        length, lag = longer, math.ceil(reach * length / longer)
    if needed > lag:
        remarks.grave.append(_LONG_MEMORY)
    elif steps.usable.any(axis=1).sum() < _FEWEST_LAGS * lag or (lag > 1 and faintest > _MUST_NOTICE):
        remarks.grave.append(_SHORT)
    return Settled(fitted, steps, lag)
