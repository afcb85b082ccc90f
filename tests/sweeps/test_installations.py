"""Where libraries lie, and which oscnet a worker has."""

import importlib
import os
import pickle
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import oscnet
from oscnet import Network, sweep
from oscnet._run.sweeps import cluster
from oscnet._run.sweeps.fingerprint import Fingerprint
from oscnet._run.sweeps.libraries import is_library
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import Chain

OUTSIDE = """
import sys
import numpy as np, oscnet, xarray as xr
from distributed import Client, LocalCluster
from oscnet._run.sweeps.fingerprint import Fingerprint

def spread(data):
    return xr.Dataset({"spread": np.cos(data.phase).mean("oscillator")})

assert not xr.__file__.startswith(sys.prefix)
assert Fingerprint(spread).modules == {"__main__"}
network = oscnet.Network(oscnet.topologies.Chain(2), oscnet.couplings.Kuramoto())
options = dict(duration=1, initial_phase=0, measure=spread, store=sys.argv[1], compiled=False)
loopback = dict(protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0")
with LocalCluster(n_workers=1, processes=False, **loopback) as workers:
    with Client(workers) as client:
        for where in (client, None):
            grid = oscnet.sweep(network, {"omega": [1, 2]}, client=where, **options)
            assert np.allclose(grid.spread, np.cos([1, 2]))
"""


@pytest.mark.skipif(sys.prefix == sys.base_prefix, reason="needs a Python without these libraries")
def test_a_store_and_a_cluster_work_with_libraries_on_pythonpath(tmp_path):
    pytest.importorskip("distributed")
    path = os.pathsep.join([str(Path(oscnet.__file__).parents[1]), sysconfig.get_path("purelib")])
    command = [sys._base_executable, "-c", OUTSIDE, tmp_path]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_library_is_known_by_its_record_and_a_plugin_counts_as_own_code(tmp_path, monkeypatch):
    sources = {"a_library": "", "a_plugin": "from oscnet import Network\n", "a_script": ""}
    for name, source in sources.items():
        (tmp_path / f"{name}.py").write_text(f"{source}def measure(data): pass")
    (tmp_path / "some-1.dist-info").mkdir()
    (tmp_path / "some-1.dist-info" / "RECORD").write_text("a_library.py,,\na_plugin.py,,\n")
    monkeypatch.syspath_prepend(tmp_path)
    measures = [importlib.import_module(name).measure for name in sources]
    assert all(map(is_library, ["a_library", "a_plugin", "json", "numpy.linalg"]))
    assert not is_library("a_script")
    assert Fingerprint(measures).modules == {"a_plugin", "a_script"}


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("__version__", "9.9", "this process has oscnet 9.9"), ("source", "0", "built from other source")],
)
def test_a_worker_with_another_oscnet_is_refused_by_name(monkeypatch, client, name, value, message):
    own = {"__version__": oscnet.__version__, "source": cluster.source_digest()} | {name: value}
    functions = cluster._worker_functions(*own.values())
    with pytest.raises((AttributeError, pickle.PicklingError)):  # so they travel by value
        pickle.dumps(functions)
    for check in (functions[0], lambda: None):  # a worker may join after the first check
        monkeypatch.setattr(cluster, "_worker_functions", lambda *_, check=check: (check, functions[1]))
        with pytest.raises(ValueError, match=rf"worker 0 at \S+ has oscnet .*{message}"):
            sweep(
                Network(Chain(2), Kuramoto()),
                {"lag": [0]},
                duration=1,
                measure=KuramotoOrder(),
                client=client,
            )
