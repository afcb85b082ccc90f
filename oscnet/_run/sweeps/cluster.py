"""Running chunks on a Dask cluster."""

import functools
import hashlib
import itertools
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.outcome import Finishing, Outcome
from oscnet._run.sweeps.pickling import pickled, unpickled
from oscnet._support.cancellation import Cancelled, cancellable
from oscnet._support.values import Integers
from oscnet._version import __version__

_MOST_SUBMITTED = 4096  # a choice: enough to keep any cluster busy, and few enough to cancel quickly


def require_client(client: Any) -> None:
    if not (hasattr(client, "submit") and hasattr(client, "scheduler_info")):
        raise TypeError(f"client must be a dask.distributed.Client, not {client!r:.60}.")


def on_cluster(job: Job, tasks: Mapping[int, Integers], client: Any) -> Finishing:
    from distributed import as_completed

    check, run = _worker_functions(__version__, source_digest())
    client.run(check)
    # A task, unlike scattered data, is made again if the worker that held it dies.
    payload = client.submit(bytes, pickled(job), pure=False)
    waiting, running, finishing = iter(tasks.items()), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for chunk, points in itertools.islice(waiting, count):
            future = client.submit(run, payload, points, pure=False)
            running[future] = chunk
            finishing.add(future)

    try:
        submit(_MOST_SUBMITTED)
        for future in finishing:
            yield running.pop(future), future.result()
            submit(1)
    finally:
        client.cancel([*running, payload])


@functools.cache
def source_digest() -> str:
    """Two checkouts may differ though they bear one version."""
    root = Path(__file__).parents[2]
    sources = sorted(
        file.read_text(encoding="utf-8") for file in root.rglob("[!.]*.py") if file.parent.name[0] != "."
    )
    return hashlib.sha256("".join(sources).encode()).hexdigest()


def _worker_functions(version: str, source: str) -> tuple[Callable[..., None], Callable[..., Outcome]]:
    """Inner functions travel by value, so that a worker can run them whatever oscnet it has."""

    def check(dask_worker: Any) -> None:
        found = "no oscnet"
        try:
            import oscnet

            found = f"oscnet {oscnet.__version__}"
            if oscnet.__version__ == version:
                found += " built from other source"
                from oscnet._run.sweeps import cluster

                if cluster.source_digest() == source:
                    return
        except ImportError:
            pass
        raise ValueError(
            f"The Dask worker {dask_worker.name!r} at {dask_worker.address} has {found}, but this process "
            f"has oscnet {version}. Install the same oscnet on both, and restart the worker."
        )

    def run(payload: bytes, points: Any) -> Any:
        from distributed import get_worker

        check(get_worker())  # it may have joined since the sweep began
        from oscnet._run.sweeps import cluster

        return cluster.run_on_worker(payload, points)

    return check, run


def run_on_worker(payload: bytes, points: Integers) -> Outcome:
    """Dask only marks a running task as cancelled, and leaves it to run."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    try:
        with cancellable(threading.Event(), lambda: task.state == "cancelled"):
            return unpickled(payload).run(points)
    except Cancelled:
        raise Reschedule from None  # in case the scheduler has since wanted it again
