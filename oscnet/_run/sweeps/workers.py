"""Where chunks run: in this thread, in several, in processes, or on a dask cluster."""

import contextlib
import functools
import importlib
import itertools
import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import cloudpickle
import loky

from oscnet._run.sweeps.fingerprint import user_modules
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.outcome import Outcome
from oscnet._support.cancellation import cancelled_by

_PATIENCE = 1.0  # seconds in one spell over which threads are judged


def run_chunks(
    job: Job, chunks: Sequence[int], workers: int | None, client: Any
) -> Generator[tuple[int, Outcome], None, None]:
    """Each chunk's number and outcome, as it finishes."""
    if client is not None:
        yield from _on_cluster(job, chunks, client)
        return
    count = min(workers or loky.cpu_count(), len(chunks))
    if count > 1:
        yield from _on_this_machine(job, chunks, count)
    else:
        yield from ((chunk, job.run(job.points_of(chunk))) for chunk in chunks)


def _on_this_machine(
    job: Job, chunks: Sequence[int], workers: int
) -> Generator[tuple[int, Outcome], None, None]:
    """Threads start at once, and kernels release the GIL. Processes take over if cores still lie idle."""
    with contextlib.suppress(ImportError):
        # xarray imports dask on first use, by several routes. Threads that take two at once leave it broken.
        importlib.import_module("dask.array")
    stop = threading.Event()

    def run(chunk: int) -> Outcome:
        with cancelled_by(stop):
            return job.run(job.points_of(chunk))

    waiting = deque(chunks)
    running: dict[Future[Outcome], int] = {}
    threads, processes = ThreadPoolExecutor(workers), _Processes(job, workers)
    try:
        while waiting or running:
            while waiting and len(running) <= workers:
                chunk = waiting.popleft()
                running[processes.submit(chunk) or threads.submit(run, chunk)] = chunk
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
                processes.start_if_useful(share_done=1 - (len(waiting) + len(running)) / len(chunks))
    finally:
        stop.set()
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()


class _Processes:
    """A pool that is started only when it would help, and used only once it has loaded the job."""

    def __init__(self, job: Job, workers: int) -> None:
        self._job, self._workers = job, workers
        self._began = self._wall = time.monotonic()
        self._processor, self._idle = time.process_time(), _idle_time()
        self._pool: Any = None
        self._ready: Future[None] | None = None
        self._idle_spells = 0
        self._tried = False

    def start_if_useful(self, share_done: float) -> None:
        wall = time.monotonic()
        if self._tried or wall - self._wall < _PATIENCE:
            return
        processor, idle, capacity = time.process_time(), _idle_time(), self._workers * (wall - self._wall)
        underused = processor - self._processor < 0.8 * capacity
        machine_is_full = idle - self._idle < 0.2 * capacity  # then processes would only cost memory
        self._wall, self._processor, self._idle = wall, processor, idle
        time_left = (wall - self._began) * (1 - share_done) / share_done
        # One idle spell proves little: a kernel may have been compiling.
        self._idle_spells = self._idle_spells + 1 if underused and not machine_is_full else 0
        if self._idle_spells >= 2 and time_left > 4 * _PATIENCE:
            self._tried = True
            with contextlib.suppress(Exception):  # what cannot be pickled stays on the threads
                self._pool = loky.ProcessPoolExecutor(
                    self._workers, initializer=_start_worker, initargs=(os.getpid(), _pickled(self._job))
                )
                self._ready = self._pool.submit(_load_job)

    def submit(self, chunk: int) -> Future[Outcome] | None:
        ready = self._ready is not None and self._ready.done() and self._ready.exception() is None
        return self._pool.submit(_run_in_worker, chunk) if ready else None

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _idle_time() -> float:
    """The seconds for which this machine's cores have lain idle; NaN where the system does not say."""
    try:
        ticks = Path("/proc/stat").read_text().split()[4:6]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") or math.nan
    except (OSError, ValueError):
        return math.nan


_worker_payload: list[bytes] = []


def _start_worker(parent: int, payload: bytes) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    _worker_payload.append(payload)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if os.getppid() == parent:
        threading.Thread(target=leave_with_parent, daemon=True).start()


def _load_job() -> None:
    _unpickled(_worker_payload[0])


def _run_in_worker(chunk: int) -> Outcome:
    return _run_chunk(_worker_payload[0], chunk)


def _on_cluster(job: Job, chunks: Sequence[int], client: Any) -> Generator[tuple[int, Outcome], None, None]:
    if not (hasattr(client, "submit") and hasattr(client, "scheduler_info")):
        raise TypeError(f"client must be a dask.distributed.Client, not {client!r:.60}.")
    from distributed import as_completed

    # A task, unlike scattered data, is made again if the worker that held it dies.
    payload = client.submit(bytes, _pickled(job), pure=False)
    waiting, running, finishing = iter(chunks), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for chunk in itertools.islice(waiting, count):
            future = client.submit(_run_chunk, payload, chunk, pure=False)
            running[future] = chunk
            finishing.add(future)

    try:
        submit(4096)
        for future in finishing:
            yield running.pop(future), future.result()
            submit(1)
    finally:
        client.cancel([*running, payload])


def _pickled(job: Job) -> bytes:
    """The job, with the user's own classes by value, since a worker may be unable to import them."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        sys.modules[name] for name in user_modules(job) - already - {"__main__"} if name in sys.modules
    ]
    with contextlib.ExitStack() as stack:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(job))


_unpickled = functools.lru_cache(maxsize=1)(cloudpickle.loads)


def _run_chunk(payload: bytes, chunk: int) -> Outcome:
    job = _unpickled(payload)
    return job.run(job.points_of(chunk))
