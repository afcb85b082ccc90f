"""What is too large is refused before it is begun."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from oscnet import Network, sweep
from oscnet._support import memory
from oscnet.analysis import Frequency, KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll

CAPPED = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import oscnet
from oscnet._cli.model_file import read_model

network = oscnet.Network(oscnet.topologies.Chain(2), oscnet.couplings.Kuramoto())
MODEL = 'topology = {name = "chain", n = 2}\\ncoupling.name = "kuramoto"\\nsimulate.duration = 1\\n'

def swept(**axes):
    oscnet.sweep(network, axes, duration=1, measure=oscnet.analysis.KuramotoOrder())

def read(text):
    pathlib.Path(sys.argv[1]).write_text(MODEL + text)
    read_model(pathlib.Path(sys.argv[1]))

messages = {}
for name, attempt in {
    "range": lambda: swept(seed=range(10**10)),
    "longer than len": lambda: swept(seed=range(10**30)),
    "product": lambda: swept(seed=range(10**7), lag=range(10**7)),
    "samples": lambda: network.simulate(2e8, sample_interval=1),
    "count": lambda: read("sweep.axes.lag = {from = 0, to = 1, count = 200000000}"),
    "lists": lambda: read("network.omega = " + "[" * 2000 + "]" * 2000),
    "tables": lambda: read("network.omega = " + "{a = " * 2000 + "1" + "}" * 2000),
    "dots": lambda: read("[network" + ".a" * 2000 + "]"),
}.items():
    try:
        attempt()
    except (MemoryError, ValueError) as error:
        messages[name] = str(error)
print(json.dumps(messages))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="sets ulimit -v")
def test_under_a_cap_of_4_gb_each_gets_a_clear_refusal(tmp_path):
    messages = json.loads(subprocess.check_output([sys.executable, "-c", CAPPED, tmp_path / "model.toml"]))
    for name in ("range", "longer than len", "product", "samples", "count"):
        assert float(messages[name].split("too large for the ")[1].split()[0]) < 3
    assert "axis 'seed'" in messages["range"]
    assert "axis 'lag'" in messages["count"]
    for name in ("lists", "tables", "dots"):
        assert "nested more than 32 deep" in messages[name]


@pytest.mark.skipif(sys.platform == "win32", reason="has no cgroups")
@pytest.mark.parametrize(
    ("line", "folder", "name"),
    [("0:", "", "memory.max"), ("4:cpu,memory", "memory", "memory.limit_in_bytes")],
)
def test_the_limit_of_a_jobs_cgroup_is_found_from_its_step(tmp_path, monkeypatch, line, folder, name):
    (tmp_path / "own").write_text(f"1:name=systemd:/other\n{line}:/slurm/job_7/step_0\n")
    for group, limit in [
        ("slurm/job_7/step_0", "max"),
        ("slurm/job_7", 10**6),
        ("slurm", 10**9),
        ("other", 1),
    ]:
        (tmp_path / folder / group).mkdir(parents=True, exist_ok=True)
        (tmp_path / folder / group / name).write_text(f"{limit}\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    assert memory._memory.__wrapped__() == 10**6


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(memory, "_memory", lambda: 2e8)


def test_results_by_oscillator_are_counted_before_any_work(tmp_path, small_machine):
    axes = {"strength": np.linspace(0, 2, 1000), "seed": range(100)}
    with pytest.raises(MemoryError, match=r"1e\+05 points, at 2e\+03 numbers each"):  # omega and period
        network = Network(AllToAll(1000), Kuramoto())
        sweep(network, axes, duration=0.1, measure=Frequency(), store=tmp_path / "store")
    assert not (tmp_path / "store").exists()


def test_results_that_no_trial_foresaw_are_counted_from_the_first_chunk(small_machine):
    def table(_):
        return xr.Dataset({"table": ("row", np.zeros(100_000))})

    options = {"duration": 1, "compiled": False, "workers": 1}
    with pytest.raises(MemoryError, match=r"200 points, at 1e\+05 numbers each"):
        sweep(Network(AllToAll(2), Kuramoto()), {"seed": range(200)}, measure=table, **options)


def test_an_endless_axis_is_refused(small_machine):
    with pytest.raises(MemoryError, match="axis 'lag'"):
        sweep(Network(AllToAll(2), Kuramoto()), {"lag": iter(int, 1)}, duration=1, measure=KuramotoOrder())
