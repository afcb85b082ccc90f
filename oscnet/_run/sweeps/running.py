"""Running and measuring some points of a sweep: side by side where they can be, or one by one."""

import copy
import math
import warnings
import zlib
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np
import xarray as xr

from oscnet._compile.delays import HistoryBuffer
from oscnet._kernels.packing import FEW_LANES, LANES
from oscnet._model.flat_state import StateLayout
from oscnet._model.network import Network
from oscnet._model.parameters import Route
from oscnet._run.batch import Batch, NeedsSingleRuns
from oscnet._run.measuring import apply, is_streamed, merged, state_dataset
from oscnet._run.simulation import measured_in_blocks
from oscnet._run.strobing import irregular, sampling_biases_means, strobe_warning
from oscnet._run.sweeps.batching import batches, swept_values
from oscnet._run.sweeps.grid import Axis
from oscnet._run.sweeps.measures import POINT, numbered
from oscnet._run.sweeps.outcome import Outcome
from oscnet._support.cancellation import check_in
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, Integers
from oscnet.integrators._base import Native
from oscnet.integrators._choice import suits_lanes
from oscnet.integrators._runs import Samples

if TYPE_CHECKING:
    from oscnet._run.sweeps.job import Job

MOST_HELD = 2**22  # numbers of samples in memory at a time, for each worker
_MOST_WORK_IN_ALL_LANES = 2500  # tuned on benchmarks/brain.py
_FORCING_PHASE = ("forcing", "phase")


class Ending(NamedTuple):
    """Where a point left off. The clock starts again, but the forcing and the past go on."""

    variables: tuple[str, ...]
    state: Floats
    forcing_turned: float
    history: HistoryBuffer | None
    edges: int  # a checksum of those that hold state


def _edge_checksum(batch: Batch) -> int:
    wirings = (batch.system.equations.wirings[each.layer] for each in batch.layout.edge_variables)
    return hash(tuple(zlib.crc32(np.array(wiring.ends, np.int64).data) for wiring in wirings))


class Running:
    """Adds the results of points to an outcome. With `carry`, `endings` then holds where each left off."""

    def __init__(
        self, job: "Job", outcome: Outcome, starts: dict[int, Ending] | None = None, place: int = 0
    ) -> None:
        """With `carry`, the points stand at one `place` along that axis, and have their `starts`."""
        self._job, self._grid, self._outcome = job, job.grid, outcome
        self._starts, self._place = starts or {}, place
        self.endings: dict[int, Ending] = {}

    def run(self, points: Integers, inputs: frozenset[Axis] | None = None) -> None:
        inputs = self._job.inputs if inputs is None else inputs
        for group in batches(self._grid, points, inputs):
            left, error = group, None
            try:
                if inputs and self._job.fills_lanes:
                    left = self._run_together(group, inputs)
            except NeedsSingleRuns:
                pass
            except Exception as raised:
                left, error = np.setdiff1d(group, [*self._outcome.succeeded, *self._outcome.failures]), raised
            for point in left.tolist():
                check_in()
                with self._outcome.blaming(point):
                    self._run_alone(point)
            self._warn_if_unexplained(error, left, "running them side by side")

    def _warn_if_unexplained(self, error: Exception | None, points: Integers, doing: str) -> None:
        """A fault of one point shows when it is taken alone. Any other must not pass as mere slowness."""
        if error and not any(point in self._outcome.failures for point in points.tolist()):
            warnings.warn(
                f"Points were taken one by one, since {doing} raised {error!r}.", OscnetWarning, stacklevel=2
            )

    def _first_sound(self, points: Integers) -> Network | None:
        for point in points.tolist():
            with Outcome().blaming(point):
                return self._grid.network_at(point)
        return None

    def _run_together(self, points: Integers, inputs: frozenset[Axis]) -> Integers:
        """Run what can be run in lanes, and return the other points."""
        job, grid, network = self._job, self._grid, self._first_sound(points)
        if network is None:
            return points
        swept = swept_values(grid, network, points, inputs, job.conversions)
        points, left = points[swept.sound], points[~swept.sound]
        if not len(points):
            return left
        values = {route: each[swept.sound] for route, each in swept.values.items()}
        if self._starts and network.forcing:
            turned = np.array([self._starts[point].forcing_turned for point in points.tolist()])
            own = values.get(_FORCING_PHASE, np.asarray(network.forcing.phase)[None])
            values[_FORCING_PHASE] = (own.T + turned).T
        batch = Batch(network, grid.settings_at(points[0]), values, job.wirings)
        pinned = {axis for route in batch.pinned for axis in swept.axes.get(route, inputs) if axis.route}
        if pinned:  # whole numbers first, since they are the likeliest to be needed as they are
            whole = {
                axis for axis in pinned if batch.system.traced is None and isinstance(axis.values[0], int)
            }
            self.run(points, inputs - (whole or pinned))
            return left
        carries_a_past = job.carry and self._longest_delay(batch)
        if batch.pinned or not suits_lanes(batch.integrator, batch.system) or carries_a_past:
            return np.concatenate([points, left])
        times = job.sample_times(batch.layout.size)
        if len(points) * len(times) * batch.layout.size > 2 * MOST_HELD:
            if len(points) <= LANES:
                return np.concatenate([points, left])
            for half in np.split(points, [math.ceil(len(points) / 2 / LANES) * LANES]):
                self.run(half, inputs)
            return left
        is_few = min(job.chunk_size, math.prod(len(axis.values) for axis in inputs)) <= 2 * FEW_LANES
        lanes = FEW_LANES if is_few or batch.system.work > _MOST_WORK_IN_ALL_LANES else LANES
        self._run_batch(batch, points, times, lanes, values)
        return left

    def _run_batch(
        self, batch: Batch, points: Integers, times: Floats, lanes: int, values: dict[Route, Any]
    ) -> None:
        buffer = self._sampled(batch, points, times, lanes)
        self._note_endings(batch, points, values)
        sound = np.setdiff1d(np.arange(len(points)), list(batch.failures))
        strobed = self._strobed(batch, buffer, times)
        if strobed.any():
            again = Batch(batch.network, batch.settings, values, self._job.wirings)
            buffer[strobed] = self._sampled(again, points, irregular(times), lanes)[strobed]
        if len(sound):
            self._measure(points[sound], buffer[sound] if batch.failures else buffer, times, batch.layout)

    def _sampled(self, batch: Batch, points: Integers, times: Floats, lanes: int) -> Floats:
        self._start(batch, points)
        samples = Samples(times, len(points), batch.layout.size, len(times))
        batch.run(samples, lanes)
        return samples.buffer

    def _strobed(self, batch: Batch, buffer: Floats, times: Floats) -> np.ndarray:
        """The runs to sample again at uneven times. Where that would change more than a mean, warn."""
        job, nodes = self._job, batch.layout.nodes
        averaging = [each for each in job.measures if each.last_samples is None]
        if not averaging or (job.average_from is None and batch.settings.sample_interval):
            return np.zeros(len(buffer), bool)
        with np.errstate(all="ignore"):
            strobed = sampling_biases_means(buffer[:, 0, :nodes], buffer[:, -1, :nodes], times)
        strobed[list(batch.failures)] = False
        may_resample = (
            job.average_from is not None
            and not (batch.settings.sample_interval or batch.is_noisy)
            and all(each.instantaneous for each in job.measures)
        )
        if may_resample:
            return strobed
        # Those that declare `final_samples` read lags or frequencies, and see to strobing themselves.
        if strobed.any() and not all(getattr(each.analysis, "final_samples", None) for each in averaging):
            warnings.warn(strobe_warning(times[1] - times[0]), OscnetWarning, stacklevel=2)
        return np.zeros(len(buffer), bool)

    def _longest_delay(self, batch: Batch) -> float:
        """The past has to reach as far as any later point of a line will read."""
        axis = self._job.carried_axis
        later = axis.values if axis and axis.route[-1:] == ("delay",) else ()
        return max([batch.longest_delay, *(float(np.max(value)) for value in later)])

    def _start(self, batch: Batch, points: Integers) -> None:
        grid, layout = self._grid, batch.layout
        keys = grid.keys(points, lambda axis: not axis.route)
        _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
        distinct = [grid.settings_at(point) for point in points[first]]
        batch.seeds = [distinct[kind].seed for kind in kinds.tolist()]
        batch.longest_delay = self._longest_delay(batch)
        degree = Native.history_degree if self._job.carry else None
        if not self._starts:
            batch.start(np.array([batch.first_state(settings) for settings in distinct])[kinds], degree)
            return
        endings = [self._starts[point] for point in points.tolist()]
        wanted = (layout.chart.integrated, layout.size, _edge_checksum(batch))
        if any((each.variables, len(each.state), each.edges) != wanted for each in endings):
            raise ValueError(
                f"The state cannot be carried along {self._job.carry!r}, since its size, its variables "
                "or the edges that hold it change."
            )
        batch.settings = attrs.evolve(batch.settings, noise_stream=batch.settings.noise_stream + self._place)
        batch.history = copy.deepcopy(endings[0].history)
        batch.start(np.array([each.state for each in endings]), degree)

    def _note_endings(self, batch: Batch, points: Integers, values: dict[Route, Any]) -> None:
        self._outcome.paths |= batch.reasons.keys()
        for run, error in batch.failures.items():
            with self._outcome.blaming(points[run]):
                raise error
        if not self._job.carry:
            return
        duration, history, edges = batch.settings.duration, batch.history, _edge_checksum(batch)
        turns = batch.timeline.forcing_turns(duration, values.get(("forcing", "omega")))
        turned = np.broadcast_to(turns, len(points))
        if history:
            history.spans[..., 0] -= duration
            history.jumps[:] = [time - duration for time in history.jumps]
        for run, point in enumerate(points.tolist()):
            if run not in batch.failures:
                before = self._starts[point].forcing_turned if self._starts else 0.0
                self.endings[point] = Ending(
                    batch.layout.chart.integrated, batch.states[run], before + turned[run], history, edges
                )

    def _run_alone(self, point: int) -> None:
        job, network, points = self._job, self._grid.network_at(point), np.array([point])
        if self._starts and network.forcing:
            phase = network.forcing.phase + self._starts[point].forcing_turned
            network = network.replace({"forcing.phase": phase})
        batch = Batch(network, self._grid.settings_at(point), wirings=job.wirings)
        times = job.sample_times(batch.layout.size)
        analyses = [each.for_network(network) for each in job.measures]
        if len(times) * batch.layout.size <= MOST_HELD or not is_streamed(analyses, batch.layout, len(times)):
            self._run_batch(batch, points, times, 1, {})
            return
        self._start(batch, points)
        results, ends = measured_in_blocks(batch, times, analyses)
        self._note_endings(batch, points, {})
        if self._strobed(batch, ends, times).any():
            again = Batch(network, self._grid.settings_at(point), wirings=job.wirings)
            self._start(again, points)
            results, _ = measured_in_blocks(again, irregular(times), analyses)
        self._outcome.results.append(self._combined(results).expand_dims({POINT: [point]}))

    def _measure(self, points: Integers, states: Floats, times: Floats, layout: StateLayout) -> None:
        measures, error = self._job.measures, None
        if self._job.measures_in_batches:
            try:
                data = state_dataset(states, times, layout, leading=(POINT,))
                results = [apply(measure.analysis, measure.window(data)) for measure in measures]
                self._outcome.results.append(numbered(self._combined(results), points))
                return
            except Exception as raised:
                error = raised
        follows_network = any(measure.follows_network for measure in measures)
        for point, samples in zip(points.tolist(), states, strict=True):
            check_in()
            with self._outcome.blaming(point):
                data = state_dataset(samples, times, layout)
                own = self._grid.network_at(point) if follows_network else self._grid.network
                results = [apply(measure.for_network(own), measure.window(data)) for measure in measures]
                self._outcome.results.append(self._combined(results).expand_dims({POINT: [point]}))
        self._warn_if_unexplained(error, points, "measuring them together")

    def _combined(self, results: list[xr.Dataset]) -> xr.Dataset:
        reduced = [
            measure.reduced(result) for measure, result in zip(self._job.measures, results, strict=True)
        ]
        combined = merged(self._job.prefixes, reduced)
        combined.attrs = {}
        return combined
