"""Before a sweep runs: what its measures need, and how large its chunks should be."""

import math

import attrs
import numpy as np

from oscnet._kernels.packing import LANES
from oscnet._run.batch import Batch
from oscnet._run.measuring import Measure, prefixes_and_analyses
from oscnet._run.sweeps.grid import Grid
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.measures import MeasurePlan
from oscnet._run.sweeps.running import MOST_HELD
from oscnet._support.errors import suggest
from oscnet.integrators._choice import suits_lanes

# Choices. They decide how the work is cut up, and no result.
_LARGEST_CHUNK, _LARGE_CHUNK = 8192, 2048  # points
_WORK_PER_CHUNK = 1e9  # updates of one oscillator or edge: about a second
_LEAST_WORK_PER_CHUNK = 2e7  # beside which the Python round a chunk is little
_EVALUATIONS_PER_RADIAN = 20  # of the fastest frequency: what an explicit method takes at a usual tolerance
_EVALUATIONS_TO_LOCK, _NARROW_BAND = 600, 4  # where implicit steps take over
_TRIED_POINTS, _EXAMPLES = 64, 4


def plan(grid: Grid, measure: Measure, average_from: float | None, carry: str | None) -> Job:
    """A fault that all the points share is raised here, before any work."""
    names = [axis.name for axis in grid.axes]
    if carry is not None and carry not in names:
        raise ValueError(f"carry must name one of the axes, not {carry!r}. {suggest(str(carry), names)}")
    if carry and carry.startswith("initial_"):
        raise ValueError(
            f"The state cannot be carried along {carry!r}, since that sets it. Carry another axis."
        )
    prefixes, analyses = prefixes_and_analyses(measure)
    measures = [MeasurePlan.of(analysis, grid.network, average_from is not None) for analysis in analyses]
    job = Job(grid, prefixes, measures, average_from, carry=carry)
    examples = _examples(job)
    reasons = dict.fromkeys(example.system.reason for example in examples)
    size = min(_chunk_size(job, example) for example in examples)
    return attrs.evolve(job, chunk_size=size, path_reason="; ".join(reasons))


def _examples(job: Job) -> list[Batch]:
    """Sound points from over the grid; just one where the others would cost about the same."""
    grid, examples, errors = job.grid, [], []
    for point in grid.spread(_TRIED_POINTS):
        try:
            batch = Batch(grid.network_at(point), grid.settings_at(point), wirings=job.wirings)
            batch.states = batch.first_state(batch.settings)[None]
            examples.append(batch)
        except Exception as error:  # the point fails again in its turn, and says why then
            errors.append(error)
        if len(examples) == (1 if job.inputs.issuperset(grid.axes) else _EXAMPLES):
            break
    if not examples:
        raise errors[0]
    return examples


def _chunk_size(job: Job, example: Batch) -> int:
    """The same for any workers: small enough to share out and to lose, large enough to batch."""
    lines, size = job.line_count, example.layout.size
    samples = len(job.sample_times(size))
    in_lanes = bool(job.inputs) and suits_lanes(example.integrator, example.system)
    work = job.line_length * _work_of_a_run(example, samples, in_lanes)
    if in_lanes and job.measures_in_batches:
        wanted = max(min(lines // 4, _LARGE_CHUNK), lines // 12, int(_LEAST_WORK_PER_CHUNK / work))
        multiple = LANES
    else:
        wanted, multiple = max(min(lines // 16, 16), lines // 256), 1
    most = min(_LARGEST_CHUNK, np.nan_to_num(_WORK_PER_CHUNK / work), MOST_HELD // (size * samples))
    return multiple * max(1, math.ceil(int(min(wanted, most)) / multiple))


def _work_of_a_run(example: Batch, samples: int, in_lanes: bool) -> float:
    system, scales = example.system, example.system.scales(example.states)
    frequency = float(np.max(scales.fastest_frequency(np.max(system.network.noise))))
    evaluations = _EVALUATIONS_PER_RADIAN * example.settings.duration * frequency
    if in_lanes and not example.is_noisy and np.all(scales.may_lock) and system.band(_NARROW_BAND):
        evaluations = min(evaluations, _EVALUATIONS_TO_LOCK + 4 * samples)
    return (1 + np.nan_to_num(evaluations)) * system.work
