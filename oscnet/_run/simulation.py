"""One run, from a network and its settings to a Dataset."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from oscnet._io.dataset import stamp
from oscnet._model.flat_state import edge_ends
from oscnet._model.network import Network
from oscnet._run.batch import Batch
from oscnet._run.history import kept_buffer
from oscnet._run.measuring import (
    Measure,
    OneMeasure,
    along_time,
    apply,
    is_streamed,
    merged,
    prefixes_and_analyses,
    state_dataset,
)
from oscnet._run.settings import Settings
from oscnet._run.strobing import sampling_biases_means, strobe_warning
from oscnet._support.cores import core_count
from oscnet._support.errors import OscnetWarning
from oscnet._support.progress import progress_in_time
from oscnet._support.values import Floats, whole
from oscnet.integrators._runs import Samples

_BLOCK_NUMBERS = 2**18  # of samples that are measured at a time: they stay in the cache


def simulate(
    network: Network, settings: Settings, measure: Measure | None, workers: int | None, progress: bool | None
) -> xr.Dataset:
    prefixes, analyses = ([], []) if measure is None else prefixes_and_analyses(measure)
    workers = None if workers is None else whole(workers, "workers")
    batch = Batch(network, settings)
    layout, times = batch.layout, settings.sample_times(batch.layout.size)
    streamed = is_streamed(analyses, layout, len(times))
    batch.start(batch.first_state(settings)[None])
    first = batch.states[0, : layout.nodes].copy()
    with progress_in_time("simulate", settings.start_time, settings.duration, progress) as report:
        threads = (lambda: workers) if workers else core_count
        if streamed:
            result = merged(prefixes, measured_in_blocks(batch, times, analyses, threads, report)[0])
        else:
            samples = Samples(times, 1, layout.size, len(times))
            _run(batch, samples, threads, report)
            result = state_dataset(samples.buffer[0], times, layout)
            for name, ends in edge_ends(network).items():
                result.coords.update({end: (result[name].dims[-1], names) for end, names in ends.items()})
            if analyses:
                result = merged(prefixes, [apply(analysis, result) for analysis in analyses])
    last = batch.states[0, : layout.nodes]
    if settings.sample_interval is None and sampling_biases_means(first, last, times):
        warnings.warn(strobe_warning(times[1] - times[0]), OscnetWarning, stacklevel=3)
    result.attrs = stamp(network=network, settings=settings, measure=measure) | {
        "path": " and ".join(sorted(batch.reasons)),
        "path_reason": batch.reasons[max(batch.reasons)],
        "integrator": batch.integrator_name,
        "seed": settings.seed,
    }
    if batch.history and not analyses:
        result.attrs |= kept_buffer(batch.history, layout, settings.end_time, batch.states[0])
    return result


def _run(batch: Batch, samples: Samples, threads: Callable[[], int], report: Callable[[float], None]) -> None:
    batch.run(samples, threads=threads, report=report)
    if batch.failures:
        raise batch.failures[0]


def measured_in_blocks(
    batch: Batch,
    times: Floats,
    analyses: Sequence[OneMeasure],
    threads: Callable[[], int] = lambda: 1,
    report: Callable[[float], None] = lambda _: None,
) -> tuple[list[xr.Dataset], Floats]:
    """The results of instantaneous analyses, with no more than one block of samples held at a time.

    Beside them are the first sample and the last, `[1, 2, number]`.
    """
    size = batch.layout.size
    parts: list[list[xr.Dataset]] = []
    ends = np.empty((1, 2, size))

    def measure(block: Floats) -> None:
        ends[:, 0], ends[:, 1] = ends[:, 0] if parts else block[:, 0], block[:, -1]
        data = state_dataset(block[0], times[samples.first :][: block.shape[1]], batch.layout)
        # Copies, since a view into the block would change with it.
        parts.append([apply(analysis, data).copy(deep=True) for analysis in analyses])

    samples = Samples(times, 1, size, int(np.clip(_BLOCK_NUMBERS // size, 1, len(times))), measure)
    _run(batch, samples, threads, report)
    samples.flush(len(times) - samples.first)
    return [along_time(list(column)) for column in zip(*parts, strict=True)], ends
