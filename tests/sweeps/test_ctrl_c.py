"""Each piece of work here would last for hours, so the tests need no stopwatch."""

import os
import signal
import subprocess
import sys
import threading
import time

import attrs
import numpy as np
import pytest
import xarray as xr

from oscnet import Network, sweep
from oscnet._support.cancellation import Cancelled, cancellable, check_in, uninterrupted
from oscnet.analysis import KuramotoOrder, Lyapunov
from oscnet.couplings import Kuramoto
from oscnet.integrators import SolveIvp
from oscnet.topologies import Chain

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")

NETWORK = Network(Chain(4), Kuramoto(), omega=np.arange(4.0) * 3)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@attrs.frozen
class Endless:
    """Never checks in. It leaves a file as it begins, and another as it is ended."""

    folder: object

    def __call__(self, run):
        if run.time[-1] == 1:  # and not on trial
            try:
                (self.folder / "begun").touch()
                while True:
                    time.sleep(0.01)
            finally:
                (self.folder / "ended").touch()
        return xr.Dataset({"nothing": 0})


def interrupted_sweep(has_begun, **options):
    def interrupt():
        wait_until(has_begun)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        sweep(NETWORK, {"normalize": ["degree", "size"]}, compiled=False, workers=2, **options)


def is_within(name):
    """Whether a thread besides the main one is in a file of that name."""
    for thread, frame in sys._current_frames().items():
        while frame and thread != threading.main_thread().ident:
            if frame.f_code.co_filename.endswith(name):
                return True
            frame = frame.f_back
    return False


@pytest.mark.parametrize("slow", ["_lyapunov.py", "ivp.py", "own"])
def test_ctrl_c_ends_the_threads(slow, tmp_path, ctrl_c, monkeypatch):
    monkeypatch.setattr("oscnet._run.sweeps.workers._TRIAL", 60)
    options = {
        "_lyapunov.py": {"duration": 1, "measure": Lyapunov(NETWORK, duration=1e9)},
        "ivp.py": {"duration": 1e8, "sample_interval": 1e8, "integrator": SolveIvp()},
        "own": {"duration": 1, "measure": Endless(tmp_path)},
    }[slow]
    file = {"ivp.py": "_scipy.py"}.get(slow, slow)
    interrupted_sweep(
        lambda: is_within(file) or (tmp_path / "begun").exists(), **{"measure": KuramotoOrder()} | options
    )
    wait_until(lambda: not is_within("job.py"))


def test_ctrl_c_ends_the_work_on_a_cluster(tmp_path, ctrl_c, client):
    interrupted_sweep((tmp_path / "begun").exists, duration=1, measure=Endless(tmp_path), client=client)
    wait_until((tmp_path / "ended").exists)
    assert client.submit(abs, -1).result(timeout=60) == 1  # its one thread is free


STUCK = """
import os, signal, time
import oscnet, xarray as xr

def stuck(run):
    if run.time[-1] == 1:
        if run.phase[-1, 0] > 1.5:
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(10_000)
    return xr.Dataset({"nothing": 0})

network = oscnet.Network(oscnet.topologies.Chain(2), oscnet.couplings.Kuramoto())
options = dict(duration=1, initial_phase=0, measure=stuck, compiled=False, workers=2)
oscnet.sweep(network, {"omega": [1, 2]}, **options)
"""


def test_a_call_that_cannot_be_interrupted_does_not_hold_the_process(ctrl_c):
    done = subprocess.run([sys.executable, "-c", STUCK], capture_output=True, text=True, timeout=120)
    assert done.stderr.endswith("KeyboardInterrupt\n")


def test_work_is_never_interrupted_within_a_file():
    ended, steps = threading.Event(), []

    def work():
        with pytest.raises(Cancelled), cancellable(ended, lambda: bool(steps)):
            with uninterrupted():
                steps.append("opened")
                ended.wait()
                time.sleep(0.6)
                steps.append("closed")
            wait_until(lambda: False)
        check_in()  # which does nothing outside
        steps.append("left")

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert steps == ["opened", "closed", "left"]


def test_ctrl_c_while_the_threads_are_starting(monkeypatch):
    start = threading.Thread.start

    def start_and_interrupt(thread):
        start(thread)
        if threading.current_thread() is threading.main_thread():
            wait_until(lambda: is_within("job.py"))
            raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", start_and_interrupt)
    options = {"duration": 1e8, "sample_interval": 1e8, "integrator": SolveIvp(), "progress": False}
    with pytest.raises(KeyboardInterrupt):
        sweep(NETWORK, {"normalize": ["degree", "size"]}, measure=KuramotoOrder(), workers=2, **options)
    wait_until(lambda: not is_within("job.py"))
