"""The work of a sweep, in chunks that can be run anywhere and in any order."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from oscnet._model.wiring import Wirings
from oscnet._run.sweeps.batching import inputs_among
from oscnet._run.sweeps.grid import Axis, Grid
from oscnet._run.sweeps.measures import MeasurePlan, joined
from oscnet._run.sweeps.outcome import Outcome
from oscnet._run.sweeps.running import Ending, Running
from oscnet._support.values import Floats, Integers

_FEWEST_IN_LANES = 4  # points of a chunk; a choice


@attrs.frozen(eq=False, slots=False)
class Job:
    """With `carry`, a chunk is `chunk_size` whole lines along that axis; otherwise so many points."""

    grid: Grid
    prefixes: list[str]
    measures: list[MeasurePlan]
    average_from: float | None
    chunk_size: int = 1
    carry: str | None = attrs.field(default=None, metadata={"added": True})
    path_reason: str = ""  # as some points from over the grid gave it
    wirings: Wirings = attrs.field(factory=Wirings, init=False)
    conversions: dict[Any, Any] = attrs.field(factory=dict, init=False)

    @cached_property
    def carried_axis(self) -> Axis | None:
        return next((axis for axis in self.grid.axes if axis.name == self.carry), None)

    @cached_property
    def inputs(self) -> frozenset[Axis]:
        return inputs_among(self.grid) - {self.carried_axis}

    @property
    def measures_in_batches(self) -> bool:
        return all(measure.batched for measure in self.measures)

    @property
    def fills_lanes(self) -> bool:
        """Chunks are tiny where a few points may have a slow measure, so that every core gets some."""
        return self.measures_in_batches or self.chunk_size >= _FEWEST_IN_LANES

    @property
    def line_length(self) -> int:
        return len(self.carried_axis.values) if self.carried_axis else 1

    @property
    def line_count(self) -> int:
        return self.grid.count // self.line_length

    @property
    def _stride(self) -> int:
        """From one point of a line to the next."""
        if not self.carried_axis:
            return 1
        return math.prod(self.grid.shape[self.grid.axes.index(self.carried_axis) + 1 :])

    @property
    def chunk_count(self) -> int:
        return math.ceil(self.line_count / self.chunk_size)

    def points_of(self, chunk: int) -> Integers:
        lines = np.arange(chunk * self.chunk_size, min((chunk + 1) * self.chunk_size, self.line_count))
        if not self.carried_axis:
            return lines
        firsts = lines // self._stride * self._stride * self.line_length + lines % self._stride
        return np.sort(np.add.outer(firsts, self._stride * np.arange(self.line_length)), axis=None)

    def sample_times(self, size: int) -> Floats:
        """The samples that some measure needs."""
        times = self.grid.settings.sample_times(size)
        if self.average_from is not None:
            return times[times >= self.average_from * (1 - 1e-12)]
        return times[-max((measure.last_samples or len(times) for measure in self.measures), default=1) :]

    def run(self, chosen: Integers) -> Outcome:
        """Simulate and measure a chunk's points: all of them, or those that a store wants again."""
        outcome = Outcome()
        if self.carried_axis:
            self._run_lines(chosen, self.grid.places(chosen)[self.carried_axis], outcome)
        else:
            Running(self, outcome).run(chosen)
        outcome.results = [joined(outcome.results)] if outcome.results else []
        return outcome

    def _run_lines(self, chosen: Integers, places: Integers, outcome: Outcome) -> None:
        """Each line from its beginning, as far as the last point that is wanted."""
        points = np.unique(chosen - places * self._stride)
        starts: dict[int, Ending] = {}
        for place in range(places.max() + 1):
            for point in points.tolist():
                if place and point not in starts:
                    outcome.failures[point] = (
                        f"An earlier point along {self.carry!r} failed, and left no state to go on from."
                    )
            running = Running(self, outcome, starts, place)
            running.run(np.array(sorted(starts), int) if place else points)
            starts = {point + self._stride: ending for point, ending in running.endings.items()}
            points = points + self._stride
