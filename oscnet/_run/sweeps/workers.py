"""Where chunks run: in this thread, in several, in processes, or on a Dask cluster."""

import contextlib
import importlib
import math
import os
import queue
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

import loky

from oscnet._run.sweeps.cluster import on_cluster
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.outcome import Finishing, Outcome
from oscnet._run.sweeps.pickling import pickled, unpickled
from oscnet._support.cancellation import GRACE, cancellable
from oscnet._support.cores import core_count
from oscnet._support.memory import room
from oscnet._support.values import Integers

_TRIAL = 2.0  # seconds on threads before they are judged; about what starting processes takes
_WELL_USED = 0.8  # of the cores; a choice, well above the half that the GIL leaves two threads
_BYTES_PER_PROCESS = 4e8  # a worker's libraries and samples, rounded up
_POLL = 0.2  # seconds; on Windows, Ctrl-C is not heard during a wait


def run_chunks(job: Job, tasks: Mapping[int, Integers], workers: int | None, client: Any) -> Finishing:
    """`tasks` gives the points to run of each chunk."""
    count = min(workers or core_count(), len(tasks))
    if tasks and client is not None:
        yield from on_cluster(job, tasks, client)
    elif count > 1:
        yield from _on_this_machine(job, dict(tasks), count)
    else:
        yield from ((chunk, job.run(points)) for chunk, points in tasks.items())


def _on_this_machine(job: Job, left: dict[int, Integers], workers: int) -> Finishing:
    """Threads start at once, and kernels release the GIL. A long sweep that it holds up needs processes."""
    with contextlib.suppress(ImportError):
        # xarray imports dask on first use, by several routes. Threads that take two at once leave it broken.
        importlib.import_module("dask.array")
    total, began, processor = len(left), time.monotonic(), time.process_time()
    with contextlib.ExitStack() as stack:
        threads = stack.enter_context(contextlib.closing(_Threads(job, left, workers)))
        threads.start()  # only now, so that a Ctrl-C between two starts still closes them
        yield from threads.finishing(until=began + _TRIAL)
        cores_used = (time.process_time() - processor) / max(time.monotonic() - began, _TRIAL)
        count = int(min(workers, len(left), core_count(), room() / _BYTES_PER_PROCESS))
        is_long = len(left) > 2 * (total - len(left))  # what is left would take over two more trials
        pool = _pool(job, count, stack) if count > 1 and is_long and cores_used < _WELL_USED * count else None
        yield from threads.finishing(until=0 if pool else math.inf)
        if pool:
            threads.stop()
            yield from _in_processes(pool, left, count)


class _Threads:
    """They are daemons, so that even a call that cannot be interrupted does not hold the process."""

    def __init__(self, job: Job, left: dict[int, Integers], count: int) -> None:
        self._job, self._left, self._waiting = job, left, list(reversed(left.items()))
        self._finished: queue.SimpleQueue[tuple[int, Outcome] | BaseException] = queue.SimpleQueue()
        self._stopped, self._closed = threading.Event(), threading.Event()
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(count)]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def _work(self) -> None:
        try:
            with cancellable(self._stopped, self._closed.is_set):
                while not self._stopped.is_set() and (task := self._next_task()):
                    self._finished.put((task[0], self._job.run(task[1])))
        except BaseException as error:
            self._finished.put(error)

    def _next_task(self) -> tuple[int, Integers] | None:
        try:
            return self._waiting.pop()
        except IndexError:
            return None

    def finishing(self, until: float) -> Iterator[tuple[int, Outcome]]:
        """What is finished by that time. Each chunk is taken off those that are left."""
        while self._left and (time.monotonic() < until or not self._finished.empty()):
            try:
                finished = self._finished.get(timeout=_POLL)
            except queue.Empty:
                continue
            if isinstance(finished, BaseException):
                raise finished
            del self._left[finished[0]]
            yield finished

    def stop(self) -> None:
        """Have the threads leave when they next check in."""
        self._stopped.set()

    def close(self) -> None:
        """Have them leave now."""
        self.stop()
        self._closed.set()
        deadline = time.monotonic() + 2 * GRACE
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(0, deadline - time.monotonic()))


def _pool(job: Job, count: int, stack: contextlib.ExitStack) -> Any:
    """Processes that have loaded the job; or None, where it cannot be pickled or they cannot start."""
    with contextlib.suppress(Exception):
        pool = loky.ProcessPoolExecutor(
            count, initializer=_start_worker, initargs=(os.getpid(), pickled(job))
        )
        stack.callback(pool.shutdown, kill_workers=True)
        pool.submit(_load_job).result()
        return pool
    return None


def _in_processes(pool: Any, left: dict[int, Integers], count: int) -> Finishing:
    running: dict[Any, int] = {}
    waiting = list(reversed(left.items()))
    while waiting or running:
        while waiting and len(running) < 2 * count:
            chunk, points = waiting.pop()
            running[pool.submit(_run_in_worker, points)] = chunk
        for future in wait(running, timeout=_POLL, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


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
    unpickled(_worker_payload[0])


def _run_in_worker(points: Integers) -> Outcome:
    return unpickled(_worker_payload[0]).run(points)
