import contextlib
import os
import subprocess
import sys
import threading
import time

import attrs
import numpy as np
import pytest
import xarray as xr
from models import TwoLegsPerSegment

from oscnet import Network, sweep
from oscnet._run.sweeps import workers
from oscnet.analysis import KuramotoOrder
from oscnet.topologies import Chain

NETWORK = Network(Chain(6), TwoLegsPerSegment(1.0, 0.5, 0.0), noise=0.1)
OPTIONS = {"axes": {"lag": np.linspace(0, 1, 32)}, "duration": 2, "seed": 0}


@attrs.frozen
class Dawdler:
    """Leaves the cores idle while in the first process. `baggage` is there to be pickled."""

    parent: int
    pause: float
    baggage: object = None

    def __call__(self, run):
        if os.getpid() == self.parent and run.time[-1] == OPTIONS["duration"]:
            time.sleep(self.pause)
        return xr.Dataset({"pid": os.getpid()})


@pytest.fixture
def short_trial(monkeypatch):
    monkeypatch.setattr(workers, "_TRIAL", 0.05)
    monkeypatch.setattr(workers, "core_count", lambda: 2)
    monkeypatch.setattr(workers, "_WELL_USED", 2)  # whatever else this process is doing


def test_processes_take_over_from_threads_that_leave_cores_idle(short_trial):
    options = OPTIONS | {"axes": {"lag": np.linspace(0, 1, 64)}}  # over a minute for them to start in
    grid = sweep(NETWORK, measure=[KuramotoOrder(), Dawdler(os.getpid(), 2)], workers=2, **options)
    assert set(grid.pid.values) - {os.getpid()}
    assert grid.r.equals(sweep(NETWORK, measure=KuramotoOrder(), workers=1, **options).r)


def test_what_cannot_be_pickled_stays_on_threads(short_trial):
    grid = sweep(NETWORK, measure=Dawdler(os.getpid(), 0.02, threading.Lock()), workers=2, **OPTIONS)
    assert set(grid.pid.values) == {os.getpid()}


@pytest.mark.parametrize(("allotted", "expected"), [("3", 3), ("99", 8), ("", 8), ("0", 8), ("2(x4)", 8)])
def test_workers_heed_slurm(monkeypatch, allotted, expected):
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 8)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", allotted)
    assert workers.core_count() == expected


def test_one_allotted_core_means_one_thread(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    grid = sweep(NETWORK, measure=lambda _: xr.Dataset({"thread": threading.get_ident()}), **OPTIONS)
    assert set(grid.thread.values) == {threading.get_ident()}


@attrs.frozen
class Assassin:
    """Kills the worker that makes the ninth call, once some work is stored. There are 16 chunks."""

    parent: int
    folder: object

    def __call__(self, run):
        if os.getpid() != self.parent and self.count_call() > 8:
            while len(list(self.folder.glob("store/chunk-*.nc"))) < 3:
                time.sleep(0.01)
            with contextlib.suppress(FileExistsError):
                (self.folder / "killed").touch(exist_ok=False)
                os._exit(1)
        return KuramotoOrder()(run)

    def count_call(self):
        with (self.folder / "tally").open("ab", buffering=0) as tally:
            tally.write(b".")
            return tally.tell()


def test_a_cluster_survives_losing_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        grid = sweep(
            NETWORK,
            measure=Assassin(os.getpid(), tmp_path),
            client=client,
            store=tmp_path / "store",
            **OPTIONS,
        )
    assert (tmp_path / "killed").exists()
    assert grid.r.equals(sweep(NETWORK, measure=lambda run: KuramotoOrder()(run), **OPTIONS).r)


WATCHED_IMPORTS = """
import sys, threading
import numpy as np, oscnet

class Watcher:
    def find_spec(self, name, *_):
        if name.startswith("dask") and threading.current_thread() is not threading.main_thread():
            print(name)

sys.meta_path.insert(0, Watcher())
network = oscnet.Network(oscnet.topologies.Chain(3), oscnet.couplings.Kuramoto(), noise=0.1)
measure = oscnet.analysis.KuramotoOrder()
oscnet.sweep(network, {"normalize": ["none", "size"]}, duration=1, average_from=0, measure=measure, workers=2)

pair = oscnet.Network(oscnet.topologies.Chain(2), oscnet.couplings.Kuramoto(0.5))
run = pair.simulate(1, initial_phase=[1, 0])
assert run.attrs["path"] == "compiled"
assert abs(measure(run).r[-1] - np.cos(np.arctan(np.tan(0.5) * np.exp(-1)))) < 1e-5
assert abs(oscnet.analysis.Lyapunov(pair, duration=40)(run).exponent + 1) < 1e-3
assert "numba" not in sys.modules
"""


def test_a_fresh_process_imports_dask_in_no_thread_and_numba_not_at_all():
    """Threads that race to import dask leave it broken. Release 1 heeded numba's switch."""
    command, environment = [sys.executable, "-c", WATCHED_IMPORTS], os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
