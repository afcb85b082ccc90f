"""The work of a sweep, in chunks that can be run anywhere and in any order."""

import contextlib
import math
from collections.abc import Iterator

import attrs
import numpy as np
import xarray as xr

from oscnet._compile.fourier.series import lower
from oscnet._compile.layout import Layout
from oscnet._io.dataset import unchecked_dataset
from oscnet._model.network import Network
from oscnet._run.measuring import apply, measured_in_blocks, merged
from oscnet._run.simulation import regrouped, run
from oscnet._run.sweeps.grid import Grid
from oscnet._run.sweeps.lanes import run_batch, run_in_lanes, suits_lanes
from oscnet._run.sweeps.measures import POINT, Gauge, batch_dataset, joined
from oscnet._run.sweeps.outcome import Outcome
from oscnet._support.cancellation import check_in
from oscnet._support.errors import IntegrationError
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers, one_each
from oscnet.integrators import Problem
from oscnet.integrators._choice import integrator_for

MOST_HELD = 2**22  # phases in memory at a time, for each worker


@attrs.frozen(eq=False)
class Job:
    grid: Grid
    prefixes: list[str]
    gauges: list[Gauge]
    average_from: float | None
    chunk_size: int = 1
    _layouts: list[Layout] = attrs.field(factory=list, init=False)

    @property
    def chunk_count(self) -> int:
        return math.ceil(self.grid.count / self.chunk_size)

    def points_of(self, chunk: int) -> Integers:
        return np.arange(chunk * self.chunk_size, min((chunk + 1) * self.chunk_size, self.grid.count))

    def _layout(self, network: Network) -> Layout:
        for layout in tuple(self._layouts):
            if layout.topology is network.topology and layout.normalize == network.normalize:
                return layout
        layout = Layout(network.topology, network.normalize)
        self._layouts[:] = [layout, *self._layouts[:7]]
        return layout

    def sample_times(self, size: int) -> Floats:
        """The samples that some measure needs."""
        times = self.grid.settings.sample_times(size)
        if self.average_from is not None:
            return times[times >= self.average_from * (1 - 1e-12)]
        return times[-max((gauge.last_samples or len(times) for gauge in self.gauges), default=1) :]

    def problem_at(self, point: int) -> Problem:
        network = self.grid.network_at(point)
        layout, times = self._layout(network), self.sample_times(network.size)
        return Problem(
            network, self.grid.settings_at(point), layout, lower(network.coupling, layout), times[times > 0]
        )

    def run(self, chosen: Integers) -> Outcome:
        """Simulate and measure a chunk's points: all of them, or those that a store wants again."""
        outcome = Outcome()
        for points in self.grid.batches(chosen):
            left = self._run_together(points, outcome)
            finished = {}
            for point in left.tolist():
                check_in()
                with outcome.blaming(point):
                    problem = self.problem_at(point)
                    phase = self._run_alone(point, problem, outcome)
                    if phase is not None:
                        finished[point], network = phase, problem._network
                    outcome.paths.add("compiled" if problem._compiled else "numpy")
            if finished:
                self._measure(np.array(list(finished)), np.array(list(finished.values())), network, outcome)
        outcome.results = [joined(outcome.results)] if outcome.results else []
        return outcome

    def _run_together(self, points: Integers, outcome: Outcome) -> Integers:
        """Run what can be run in lanes, and return the other points."""
        try:
            network = self.grid.network_at(points[0])
            layout = self._layout(network)
            if not suits_lanes(network, self.grid.settings, layout):
                return points
        except Exception:
            return points
        done, phase = run_batch(self.grid, network, layout, points, self.sample_times(network.size), check_in)
        if len(done):
            outcome.paths.add("compiled")
            self._measure(done, phase, network, outcome)
        return np.setdiff1d(points, done, assume_unique=True)

    def _run_alone(self, point: int, problem: Problem, outcome: Outcome) -> Floats | None:
        """One point's samples; or None, where they were too many to hold and have been measured already."""
        network, settings, layout = problem._network, problem._settings, problem._layout
        times, size = self.sample_times(layout.size), layout.size
        integrator = integrator_for(problem)
        if problem._series and suits_lanes(network, settings, layout):  # the same arithmetic as in a batch
            omega, start = one_each(network.omega, size)[None], problem.initial_phase[None]
            phase = run_in_lanes(layout, problem._series, omega, start, settings, times, check_in)[0]
            if not np.isfinite(phase).all():
                raise IntegrationError(problem._stalled(times[np.isfinite(phase).all(axis=1)].max(initial=0)))
            return phase
        blocks = _checking_in(run(problem, integrator, from_start=times[0] == 0))
        if size * len(times) <= MOST_HELD or not all(gauge.instantaneous for gauge in self.gauges):
            require_room(
                3.0 * size * len(times), f"{len(times)} samples of a point", "Lengthen sample_interval."
            )
            return next(regrouped(blocks, len(times), size))
        analyses = [gauge.for_network(network) for gauge in self.gauges]
        blocks = regrouped(blocks, problem._rows_per_block, size)
        results = measured_in_blocks(blocks, times, network.topology.labels, analyses)
        outcome.results.append(self._combined(results).expand_dims({POINT: [point]}))
        return None

    def _measure(self, points: Integers, phase: Floats, network: Network, outcome: Outcome) -> None:
        times, labels = self.sample_times(network.size), network.topology.labels
        if all(gauge.batched for gauge in self.gauges):
            with contextlib.suppress(Exception):  # one point spoilt the batch; taking them singly shows which
                data = batch_dataset(phase, times, labels)
                results = [apply(gauge.analysis, gauge.window(data)) for gauge in self.gauges]
                outcome.results.append(self._combined(results).assign_coords({POINT: points}))
                return
        for point, samples in zip(points.tolist(), phase, strict=True):
            check_in()
            with outcome.blaming(point):
                data, own = unchecked_dataset(samples, times, labels), self.grid.network_at(point)
                results = [apply(gauge.for_network(own), gauge.window(data)) for gauge in self.gauges]
                outcome.results.append(self._combined(results).expand_dims({POINT: [point]}))

    def _combined(self, results: list[xr.Dataset]) -> xr.Dataset:
        reduced = [gauge.reduced(result) for gauge, result in zip(self.gauges, results, strict=True)]
        combined = merged(self.prefixes, reduced)
        combined.attrs = {}
        return combined


def _checking_in(blocks: Iterator[Floats]) -> Iterator[Floats]:
    for block in blocks:
        check_in()
        yield block
