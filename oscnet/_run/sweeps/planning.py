"""Before a sweep runs: what its measures need, and how large its chunks should be."""

import attrs

from oscnet._run.measuring import Measure, prefixes_and_analyses
from oscnet._run.sweeps.grid import Grid
from oscnet._run.sweeps.job import MOST_HELD, Job
from oscnet._run.sweeps.lanes import suits_lanes
from oscnet._run.sweeps.measures import Gauge
from oscnet.integrators import Problem
from oscnet.integrators._choice import integrator_for

_LARGEST_CHUNK = 8192  # points
_WORK_PER_CHUNK = 200_000_000  # updates of one oscillator or edge: about a second


def plan(grid: Grid, measure: Measure, average_from: float | None) -> Job:
    """A fault that all the points share is raised here, before any work."""
    prefixes, analyses = prefixes_and_analyses(measure)
    job = Job(grid, prefixes, [], average_from)
    examples = _examples(job)
    averaged = average_from is not None
    gauges = [Gauge.of(analysis, grid.network, examples[0]._network, averaged) for analysis in analyses]
    job = attrs.evolve(job, gauges=gauges)
    return attrs.evolve(job, chunk_size=min(_chunk_size(job, example) for example in examples))


def _examples(job: Job) -> list[Problem]:
    """Sound points from over the grid; just one where the others would cost about the same."""
    wanted = 1 if all(axis.varies_within_batch for axis in job.grid.axes) else 4
    examples, errors = [], []
    for point in job.grid.spread(64):
        try:
            problem = job.problem_at(point)
            integrator_for(problem)
            examples.append(problem)
        except Exception as error:
            errors.append(error)
        if len(examples) == wanted:
            break
    if not examples:
        raise errors[0]
    return examples


def _chunk_size(job: Job, example: Problem) -> int:
    """The same for any workers: small enough to share out and to lose, large enough to batch."""
    count, size, samples = job.grid.count, example._layout.size, len(job.sample_times(example._layout.size))
    evaluations = 20 * example._settings.duration * example._pace
    wanted = max(min(count // 16, 16), count // 256)
    if example._series and suits_lanes(example._network, example._settings, example._layout):
        evaluations = 100 + samples + (0 if example._may_lock else evaluations / 10)
        wanted = max(16, wanted)
        if all(gauge.batched for gauge in job.gauges):  # a chunk's own Python costs as much as 500 runs
            wanted = max(min(max(count // 4, 64), 1024), count // 12)
    affordable = int(_WORK_PER_CHUNK / (1 + evaluations * example._work_per_evaluation))
    return max(1, min(wanted, _LARGEST_CHUNK, affordable, MOST_HELD // (size * samples)))
