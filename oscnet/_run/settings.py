"""How a network is run: the keywords that `simulate` and `sweep` share, checked once."""

import math
from typing import Any, Self

import attrs
import numpy as np
import xarray as xr

from oscnet._model.forcing import Forcing
from oscnet._plugins import registry
from oscnet._run.history import Record, as_record, checked_history, given_phase, warn_if_drive_jumps
from oscnet._support.memory import require_room
from oscnet._support.values import (
    Floats,
    OneOrMany,
    not_negative,
    number,
    one_each,
    one_or_many,
    positive,
    require_one_each,
    seed_or_drawn,
)

DEFAULT_TOLERANCE = 1e-6
_LEAST_TOLERANCE = 1e-14
_START, _NOISE = range(2)  # independent streams of one seed


@attrs.frozen(eq=False)
class Settings:
    duration: float
    initial_phase: OneOrMany | None
    sample_interval: float | None
    integrator: Any
    tolerance: float
    seed: int
    history: Any
    compiled: bool

    @classmethod
    def of(
        cls,
        duration: float,
        *,
        initial_phase: Any,
        sample_interval: float | None,
        integrator: Any,
        tolerance: float | None,
        seed: int | None,
        history: Any,
        compiled: bool,
        delayed: bool,
        forcing: Forcing | None,
    ) -> Self:
        """Settings from the keywords of `Network.simulate`. History is kept only for a network with delay."""
        earlier_run = history if initial_phase is None else initial_phase
        if forcing is not None and isinstance(earlier_run, xr.Dataset):
            warn_if_drive_jumps(earlier_run, forcing)
        if isinstance(initial_phase, xr.Dataset):
            history = initial_phase if history is None else history
            initial_phase = as_record(initial_phase, "initial_phase").phase[-1]
        history = checked_history("constant" if history is None else history)
        if initial_phase is None and isinstance(history, Record):
            initial_phase = history.phase[-1]
        tolerance = DEFAULT_TOLERANCE if tolerance is None else positive(tolerance, "tolerance")
        if tolerance < _LEAST_TOLERANCE:
            raise ValueError(
                f"tolerance {tolerance:g} is below rounding error. Use {_LEAST_TOLERANCE} or more."
            )
        return cls(
            duration=number(not_negative(duration, "duration"), "duration"),
            initial_phase=None if initial_phase is None else one_or_many(initial_phase, "initial_phase"),
            sample_interval=None if sample_interval is None else positive(sample_interval, "sample_interval"),
            integrator=_as_integrator(integrator),
            tolerance=tolerance,
            seed=seed_or_drawn(seed, "seed"),
            history=history if delayed or callable(history) else "constant",
            compiled=bool(compiled),
        )

    def start(self, size: int) -> Floats:
        """The phases at time 0, in an array of their own."""
        if self.initial_phase is not None:
            require_one_each(self.initial_phase, size, "initial_phase", "oscillator")
            return one_each(self.initial_phase, size)
        if callable(self.history):
            return given_phase(self.history, 0.0, size).copy()
        return np.random.default_rng([self.seed, _START]).uniform(-np.pi, np.pi, size)

    def noise_generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([self.seed, _NOISE]))

    def sample_times(self, size: int) -> Floats:
        """The multiples of the sample interval, and the end."""
        if not self.duration:
            return np.zeros(1)
        interval = self.sample_interval or _round_interval(self.duration, size)
        ratio = self.duration / interval
        require_room(4 * ratio, f"A list of {ratio:.3g} sample times", "Lengthen sample_interval.")
        times: np.ndarray = interval * np.arange(max(1, math.ceil(ratio * (1 - 1e-13))) + 1)
        times[-1] = self.duration
        return times


def _round_interval(duration: float, size: int) -> float:
    """1, 2 or 5 times a power of ten, for up to 1000 samples; fewer for a large network."""
    least = duration / min(1000, max(10, 4_000_000 // size))
    exponent = math.floor(math.log10(least))
    candidates = (float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10))
    return next(interval for interval in candidates if interval >= least * (1 - 1e-12))


def _as_integrator(integrator: Any) -> Any:
    if isinstance(integrator, str):
        return registry.create("integrator", integrator, {})
    if integrator is not None and (
        isinstance(integrator, type) or registry.kind_of(integrator) != "integrator"
    ):
        raise TypeError(f"integrator must be a name or an instance, such as RK4(), not {integrator!r:.60}.")
    return integrator
