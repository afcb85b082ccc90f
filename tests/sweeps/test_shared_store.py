"""Several sweeps on one store. The lock is one of an open file, so threads contend as processes do."""

import errno
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from oscnet import Network, sweep
from oscnet._run.sweeps import store as stores
from oscnet.analysis import Frequency
from oscnet.couplings import Kuramoto
from oscnet.topologies import Chain


def swept(store, omega=1.0, **changes):
    """Uncoupled, so the measured frequency is omega."""
    options = {"duration": 1, "measure": Frequency(), "workers": 1, "compiled": False} | changes
    return sweep(Network(Chain(2), Kuramoto(0.0), omega), {"lag": range(4)}, store=store, **options)


@pytest.fixture
def writes(monkeypatch):
    """The chunks written, once two sweeps have both found the store new."""
    together, written = threading.Barrier(2, timeout=60), []
    begin, write = stores.Store._begin, stores.Store.write
    monkeypatch.setattr(stores.Store, "_begin", lambda self: (together.wait(), begin(self)))
    monkeypatch.setattr(stores.Store, "write", lambda *given: (written.append(given[1]), write(*given)))
    return written


def test_of_two_sweeps_that_start_together_one_is_refused(tmp_path, writes):
    with ThreadPoolExecutor(2) as pool:
        futures = {omega: pool.submit(swept, tmp_path, omega, seed=1) for omega in (1.0, 5.0)}
    (winner,) = (omega for omega, future in futures.items() if not future.exception())
    np.testing.assert_allclose(futures.pop(winner).result().omega, winner)
    with pytest.raises(ValueError, match="what has changed: omega"):
        futures.popitem()[1].result()
    np.testing.assert_allclose(swept(tmp_path, winner).omega, winner)
    assert writes == [0, 1, 2, 3]


def test_the_same_call_twice_draws_one_seed_and_works_once(tmp_path, writes):
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(swept, [tmp_path] * 2)
    xr.testing.assert_identical(one, other)
    assert writes == [0, 1, 2, 3]


@pytest.mark.skipif(os.name != "posix", reason="patches flock")
def test_without_locks_or_hard_links_sweeps_still_keep_apart(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr(os, "link", unsupported)
    (tmp_path / ".partial-1-chunk-000000.nc").touch()  # another process may be writing it
    np.testing.assert_allclose(swept(tmp_path).omega, 1)
    assert (tmp_path / ".partial-1-chunk-000000.nc").exists()
    with pytest.raises(ValueError, match="what has changed: omega"):
        swept(tmp_path, 5.0)


def test_a_working_sweep_makes_its_twin_wait_and_another_leave(tmp_path, monkeypatch):
    writing, waiting, write = threading.Event(), threading.Event(), stores.Store.write
    monkeypatch.setattr(stores, "notify", lambda _: waiting.set())
    monkeypatch.setattr(stores.Store, "write", lambda *given: (writing.set(), go.wait(60), write(*given)))
    go, partial = threading.Event(), tmp_path / ".partial-1-chunk-000000.nc"
    with ThreadPoolExecutor(2) as pool:
        try:
            first = pool.submit(swept, tmp_path)
            assert writing.wait(60)
            partial.touch()
            (tmp_path / ".partial-2-result.nc").touch()
            twin = pool.submit(swept, tmp_path)
            assert waiting.wait(60)
            with pytest.raises(ValueError, match="what has changed: omega"):
                swept(tmp_path, 5.0)
            assert partial.exists()
        finally:
            go.set()
    xr.testing.assert_identical(first.result(), twin.result())
    assert [file.name for file in tmp_path.glob(".*")] == [".partial-2-result.nc"]


def test_a_chunk_of_another_sweep_is_not_taken(tmp_path):
    swept(tmp_path / "one", 1.0, seed=1)
    swept(tmp_path / "other", 5.0, seed=1)
    shutil.copy(tmp_path / "other" / "chunk-000002.nc", tmp_path / "one")
    np.testing.assert_allclose(swept(tmp_path / "one").omega, 1)
