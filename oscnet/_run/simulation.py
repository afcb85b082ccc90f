"""One run, from a network and its settings to a Dataset."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from oscnet._compile.fourier.series import lower
from oscnet._compile.layout import Layout
from oscnet._io.dataset import phase_dataset, stamp
from oscnet._run.measuring import (
    Measure,
    apply,
    is_instantaneous,
    measured_in_blocks,
    merged,
    prefixes_and_analyses,
)
from oscnet._run.settings import Settings
from oscnet._support.errors import IntegrationError
from oscnet._support.memory import require_room
from oscnet._support.values import Floats
from oscnet.integrators import Integrator, Problem
from oscnet.integrators._choice import integrator_for, name_of

if TYPE_CHECKING:
    from oscnet._model.network import Network


def simulate(network: "Network", settings: Settings, measure: Measure | None) -> xr.Dataset:
    size, labels = network.size, network.topology.labels
    require_room(20 * float(size), f"A run of {size} oscillators", "Use fewer.")
    prefixes, analyses = ([], []) if measure is None else prefixes_and_analyses(measure)
    streaming = bool(analyses) and all(is_instantaneous(analysis, size, labels) for analysis in analyses)
    times = settings.sample_times(size)
    if not streaming:
        require_room(
            float(size) * len(times),
            f"{len(times)} samples of {size} oscillators",
            "Lengthen sample_interval, "
            "or pass a measure such as KuramotoOrder() that needs one sample at a time.",
        )
    layout = Layout(network.topology, network.normalize)
    problem = Problem(network, settings, layout, lower(network.coupling, layout), times[1:])
    integrator = integrator_for(problem)
    blocks = run(problem, integrator, from_start=True)
    if streaming:
        blocks = regrouped(blocks, problem._rows_per_block, size)
        result = merged(prefixes, measured_in_blocks(blocks, times, labels, analyses))
    else:
        result = phase_dataset(next(regrouped(blocks, len(times), size)), times, oscillators=labels)
        if analyses:
            result = merged(prefixes, [apply(analysis, result) for analysis in analyses])
    result.attrs = stamp(network=network, settings=settings, measure=measure)
    return result.assign_attrs(
        path="compiled" if problem._compiled else "numpy",
        integrator=name_of(integrator),
        seed=settings.seed,
    )


def run(problem: Problem, integrator: Integrator, from_start: bool) -> Iterator[Floats]:
    """Checked blocks of samples, some of them empty; first the initial phases, if `from_start`."""
    size, remaining, name = len(problem.initial_phase), len(problem.times), type(integrator).__name__
    if from_start:
        yield problem.initial_phase[None].copy()
    for yielded in integrator.integrate(problem) if remaining else ():
        block = np.atleast_2d(np.asarray(yielded, dtype=np.float64))
        if block.shape[1:] != (size,) or len(block) > remaining:
            raise IntegrationError(
                f"{name}.integrate yielded shape {block.shape}, "
                f"with {remaining} rows of {size} phases to go. "
                "Yield one row for each of problem.times."
            )
        if not np.isfinite(block).all():
            raise IntegrationError(problem._stalled(problem.times[-remaining]))
        remaining -= len(block)
        yield block
        if not remaining:
            return
    if remaining:
        raise IntegrationError(f"{name}.integrate stopped {remaining} samples short of problem.times.")


def regrouped(blocks: Iterator[Floats], rows: int, size: int) -> Iterator[Floats]:
    """The same samples in blocks of `rows`, the last perhaps shorter."""
    group, filled = np.empty((rows, size)), 0
    for block in blocks:
        while len(block):
            taken = min(len(block), rows - filled)
            group[filled : filled + taken], block = block[:taken], block[taken:]
            filled += taken
            if filled == rows:
                yield group
                group, filled = np.empty((rows, size)), 0
    if filled:
        yield group[:filled]
