"""Some runs of one model over one stretch of time, as the built-in integrators see them."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from oscnet._compile.delays import HistoryBuffer
from oscnet._compile.scales import Scales
from oscnet._compile.system import System
from oscnet._model.layer import couplings_of
from oscnet._support.values import Floats
from oscnet.couplings._base import method_name

_LONGEST_RUN = 1e13  # radians, at which a phase has three decimals left
_STABLE_REACH = (
    1.6  # derived: Dormand–Prince is stable to 3.3, and eigenvalues reach twice the Lipschitz bound
)
_BLOWN_UP = 1e8  # a run that stalls with a variable this large has most likely stalled for that reason


class Samples:
    """Where samples go: a buffer `[run, row, :]` that holds them all, or is handed to a sink when full."""

    def __init__(
        self, times: Floats, runs: int, size: int, rows: int, sink: Callable[[Floats], None] | None = None
    ):
        self.times, self.buffer, self._sink = times, np.empty((runs, rows, size)), sink
        self.first = 0  # the sample in the buffer's first row
        self.filled = 0

    def flush(self, count: int | None = None) -> None:
        assert self._sink
        count = self.buffer.shape[1] if count is None else count
        if count:
            self._sink(self.buffer[:, :count])
        self.first += count

    def write(self, states: Floats) -> None:
        """Add the next sample of each run."""
        if self.filled == self.first + self.buffer.shape[1]:
            self.flush()
        self.buffer[:, self.filled - self.first] = states
        self.filled += 1


@attrs.define(eq=False, slots=False)
class Runs:
    """An integrator takes `states[run]` to the end of the system's span, writing samples on its way."""

    system: System
    states: Floats
    samples: Samples
    times: Floats  # of the samples within the span
    every_sample_time: Callable[[], Floats]  # those that are not kept too
    tolerance: float
    statistical_step: bool
    generators: Callable[[int], np.random.Generator]  # a fresh one, for a seed
    seeds: Sequence[int]
    history: HistoryBuffer | None
    error_floors: Floats  # [run, variable]: the size below which an error counts as absolute
    has_fixed_steps: bool = False
    lanes: int = 1
    threads: Callable[[], int] = lambda: 1
    report: Callable[[float], None] = lambda _: None  # is told the time that has been reached
    failures: dict[int, Exception] = attrs.Factory(dict)
    methods: list[str] = attrs.Factory(list)  # what has run, for the record

    @property
    def start(self) -> float:
        return self.system.span[0]

    @property
    def end(self) -> float:
        return self.system.span[1]

    @property
    def duration(self) -> float:
        return self.end - self.start

    @cached_property
    def scales(self) -> Scales:
        return self.system.scales(self.states, self.has_fixed_steps)

    @cached_property
    def largest_noise(self) -> Any:
        system, route = self.system, ("noise",)
        if route in system.swept:
            return system.swept[route].reshape(system.runs, -1).max(axis=1)
        course = system.equations.stretch.courses.get(route, lambda _: system.network.noise)
        return max(float(np.max(course(time))) for time in np.linspace(*system.span, 9))

    @cached_property
    def fastest_frequency(self) -> Any:
        return self.scales.fastest_frequency(self.largest_noise if self.system.extras.noisy else 0.0)

    @property
    def shortest_time(self) -> Any:
        """Over which a rate changes; at most the duration."""
        return 1 / np.maximum(self.fastest_frequency, 1 / self.duration)

    @cached_property
    def stable_step(self) -> Any:
        """The longest explicit step that surely follows a disturbance smaller than the tolerance."""
        with np.errstate(divide="ignore"):
            step = np.divide(_STABLE_REACH, self.scales.lipschitz)
        return step if self.system.traced else min(step, self.system.roughness(self.states[0]).time_step)

    def by_run(self, values: Any) -> Floats:
        return np.broadcast_to(values, len(self.states))

    def pilot(self, times: Floats, **changes: Any) -> "Runs":
        """The same runs, to be tried out: nothing that happens to these reaches the originals."""
        own: dict[str, Any] = {
            "states": self.states.copy(),
            "samples": Samples(times, len(self.states), self.system.layout.size, len(times)),
            "times": times,
            "every_sample_time": lambda: times,
            "history": copy.deepcopy(self.history),
            "failures": dict(self.failures),
            "report": lambda _: None,
        }
        return attrs.evolve(self, **own | changes)

    def refuse_the_unresolvable(self) -> None:
        frequencies = self.by_run(self.fastest_frequency)
        for run in np.flatnonzero(~(frequencies * self.duration < _LONGEST_RUN)).tolist():
            message = (
                f"The phases change at up to {frequencies[run]:.2g} rad/s, so over {self.duration:g} s "
                "rounding would swamp them. Check the size of the parameters, or shorten the run."
            )
            self.failures.setdefault(run, ValueError(message))

    def blown_up(self, state: Floats) -> int | None:
        """The place of a variable, other than a phase, that has grown beyond all reason."""
        layout = self.system.layout
        if layout.is_phase_only:
            return None
        sizes = np.nan_to_num(np.abs(state[layout.nodes :]), nan=math.inf, posinf=math.inf)
        return layout.nodes + int(sizes.argmax()) if sizes.max(initial=0) > _BLOWN_UP else None

    def why_stalled(self, time: float, state: Floats) -> str:
        system, place = self.system, self.blown_up(state)
        if place is not None:
            size = f"has reached {state[place]:.3g}" if np.isfinite(state[place]) else "is no longer finite"
            return (
                f"The state blows up by t = {time:.6g}: {system.layout.describe(place)} {size}. Check its "
                "rate for a wrong sign or a missing term; with a fixed step, also try a shorter one."
            )
        methods = list(map(method_name, couplings_of(system.network)))
        if system.network.dynamics:
            methods.append(f"{system.layout.chart.name}.rates")
        return (
            f"The run cannot get past t = {time:.6g}. Check that {' and '.join(methods)} "
            f"{'are' if methods[1:] else 'is'} finite for all phases, and that no parameter is huge; or "
            "loosen the tolerance."
        )
