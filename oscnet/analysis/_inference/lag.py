"""How far back an instrument must lie: beyond the memory of the measurement error, and no further."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from oscnet._values import Floats
from oscnet.analysis._inference.noise import lag_needed
from oscnet.analysis._inference.steps import Steps

LONG_MEMORY = (
    "The residuals stay correlated however far apart they are, so the model misses something or the "
    "recording is too short for its smoothing. The intervals may be too narrow."
)


class _Fitted(Protocol):
    @property
    def residual(self) -> Floats: ...


Fitted = TypeVar("Fitted", bound=_Fitted)


def at_shortest_lag(fit: Callable[[int], Fitted], steps: Steps) -> tuple[Fitted, int, bool]:
    """The first fit whose residuals forget within its lag, that lag, and whether one was found at all."""
    lag, longest = 1, max(int(steps.age.max()) // 12, 1)
    while True:
        fitted = fit(lag)
        needed = lag_needed(fitted.residual, steps, lag)
        if needed == lag or lag == longest:
            return fitted, lag, needed == lag
        lag = min(needed, longest)
