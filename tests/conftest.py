import contextlib
import signal
from pathlib import Path
from typing import NamedTuple

import matplotlib
import pytest
from hypothesis import settings

from oscnet._cli import main

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# Hypothesis would also draw constants from the modules imported so far, which differ from run to run.
with contextlib.suppress(ImportError):
    from hypothesis.internal.conjecture import providers

    providers.is_local_module_file = lambda _: False

TRACKS = Path(__file__).resolve().parents[2] / "shared" / "tracks"


@pytest.fixture(scope="session")
def tracks():
    if not TRACKS.is_dir():
        pytest.skip("the public recordings are not in ../shared/tracks; they cannot be redistributed")
    return TRACKS


@pytest.fixture
def ctrl_c():
    """Let SIGINT raise, here and in child processes, even where the tests were started with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def oscnet_command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def client():
    """Of a cluster within this process, whose one worker has one thread."""
    distributed = pytest.importorskip("distributed")
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected
