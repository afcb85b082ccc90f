"""Many runs of one network over a grid of parameters."""

from __future__ import annotations  # so that help() shows the signature as it is written

import contextlib
import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import stamp
from oscnet._model.kick import Kick
from oscnet._model.network import Network
from oscnet._run.history import History, warn_if_the_clock_matters
from oscnet._run.measuring import Measure
from oscnet._run.settings import Settings, may_set_a_delay
from oscnet._run.sweeps.assembly import (
    assemble,
    bytes_per_point,
    expected_bytes_per_point,
    require_room_for_results,
)
from oscnet._run.sweeps.cluster import require_client
from oscnet._run.sweeps.grid import Grid
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.outcome import Outcome
from oscnet._run.sweeps.planning import plan
from oscnet._run.sweeps.resuming import Runner, stored_outcomes
from oscnet._run.sweeps.store import Store
from oscnet._run.sweeps.workers import run_chunks
from oscnet._support.errors import OscnetWarning
from oscnet._support.files import PathLike
from oscnet._support.progress import progress_bar
from oscnet._support.values import number, whole
from oscnet.integrators import Integrator

_LONG_SWEEP = 10_000  # points; a choice


def sweep(
    network: Network,
    axes: Mapping[str, Any],
    *,
    duration: float,
    measure: Measure,
    initial_phase: ArrayLike | xr.Dataset | None = None,
    initial_state: Mapping[str, Any] | None = None,
    kicks: Sequence[Kick] = (),
    sample_interval: float | None = None,
    integrator: Integrator | str | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    history: History = None,
    compiled: bool = True,
    average_from: float | None = None,
    carry: str | None = None,
    workers: int | None = None,
    store: PathLike | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Simulate at every combination of some values, and keep only what is measured.

    Parameters
    ----------
    network : Network
        The model, with the values that no axis changes.
    axes : dict
        From a name to a list of values, or to a dict from labels to values. Each becomes a dimension. A name
        is one that `Network.replace` takes, or "seed", "initial_phase", "initial_state.NAME" or "kicks".
    duration : float
        Of each run, in seconds.
    measure : Analysis, or list or dict of them
        Taken at the final time, or from `average_from` on.
    initial_phase, initial_state, kicks, sample_interval, integrator, tolerance, seed, history, compiled
        As for `Network.simulate`.
    average_from : float, optional
        The time, in seconds, from which results over time are averaged.
    carry : str, optional
        An axis along which, in the order given, each point starts where the last one ended.
    workers : int, optional
        How many cores to use; all by default. Results do not depend on it.
    store : path, optional
        A folder for finished chunks. The same call resumes from it.
    client : dask.distributed.Client, optional
        A cluster to run on, in place of this machine.
    progress : bool, optional
        Whether to show a bar; by default on a terminal and in a notebook.

    Returns
    -------
    xarray.Dataset
        The measures' variables, over the axes. A point that fails is NaN, and `failure` says why.

    Examples
    --------
    >>> from oscnet import Network, sweep
    >>> from oscnet.analysis import KuramotoOrder
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(), omega=[0, 1])
    >>> grid = sweep(pair, {"strength": [1, 2, 4]}, duration=50, initial_phase=0, measure=KuramotoOrder())
    >>> grid.r.values.round(4)  # cos(asin(1/2K)/2)
    array([0.9659, 0.992 , 0.998 ])
    """
    if not isinstance(network, Network):
        raise TypeError(f"sweep takes a Network and then the axes, but got {network!r:.60} first.")
    storage = None if store is None else Store(store)
    settings = Settings.of(
        network,
        duration,
        initial_phase=initial_phase,
        initial_state=initial_state,
        kicks=kicks,
        sample_interval=sample_interval,
        integrator=integrator,
        tolerance=tolerance,
        seed=seed,
        history=history,
        compiled=compiled,
        delayed=may_set_a_delay(axes or ()),
    )
    if average_from is not None:
        average_from = number(average_from, "average_from")
        if not 0 <= average_from <= settings.duration:
            raise ValueError(f"average_from must lie between 0 and the duration, not at {average_from:g}.")
    workers = None if workers is None else whole(workers, "workers")
    if client is not None:
        require_client(client)
    grid = Grid.of(network, settings, axes)
    if isinstance(earlier := history if initial_phase is None else initial_phase, xr.Dataset):
        grid.require_whole_start(earlier)
        for axis in (axis for axis in grid.axes if axis.route in (("forcing",), ("schedule",))):
            for driven in grid.networks_along(axis):
                warn_if_the_clock_matters(earlier, driven, stacklevel=4)

    def planned(settings: Settings) -> Job:
        job = plan(attrs.evolve(grid, settings=settings), measure, average_from, carry)
        require_room_for_results(grid, expected_bytes_per_point(job))
        return job

    run = functools.partial(run_chunks, workers=workers, client=client)
    if storage is None:
        job = planned(settings)
        outcomes = _completed(job, {}, run, None, progress)
    else:
        with storage.opened(planned, settings, seed_is_drawn=seed is None) as job:
            outcomes = _completed(job, stored_outcomes(storage, run), run, storage, progress)
    settings = job.grid.settings
    paths = sorted(set().union(*(outcome.paths for outcome in outcomes.values())))
    result = assemble(grid, [outcomes[chunk] for chunk in sorted(outcomes)])
    swept = {axis.name: axis.values for axis in grid.axes}
    record = stamp(
        network=network,
        settings=settings,
        axes=swept,
        measure=measure,
        average_from=average_from,
        **({"carry": carry} if carry else {}),
    )
    return result.assign_attrs(
        record, path=" and ".join(paths), path_reason=job.path_reason, seed=settings.seed
    )


def _completed(
    job: Job, outcomes: dict[int, Outcome], run: Runner, storage: Store | None, progress: bool | None
) -> dict[int, Outcome]:
    """Run the chunks that have no outcome yet, and the failed points of those that have."""
    tasks = {
        chunk: np.array(sorted(outcomes[chunk].failures), int) if chunk in outcomes else job.points_of(chunk)
        for chunk in range(job.chunk_count)
        if chunk not in outcomes or outcomes[chunk].failures
    }
    done = job.grid.count - sum(map(len, tasks.values()))
    with (
        progress_bar("sweep", job.grid.count, done, progress) as advance,
        contextlib.closing(run(job, tasks)) as finishing,
    ):
        for chunk, outcome in finishing:
            before = outcomes.get(chunk)
            outcome = outcome if before is None else before.mended_by(outcome)
            if storage and (before is None or outcome.failures != before.failures):
                storage.write(chunk, outcome)
            if not outcomes:
                require_room_for_results(job.grid, bytes_per_point(outcome))
                _warn_of_a_bad_start(outcome, job.grid)
            outcomes[chunk] = outcome
            advance(len(tasks[chunk]))
    return outcomes


def _warn_of_a_bad_start(first: Outcome, grid: Grid) -> None:
    """A long sweep should not keep a fault in its measure to itself until the end."""
    if not first.results and grid.count > _LONG_SWEEP:
        reason = next(iter(first.failures.values()))
        warnings.warn(f"Every point so far has failed, the first with {reason}", OscnetWarning, stacklevel=4)
