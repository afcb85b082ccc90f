import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy import pi

from oscnet import Forcing, Network, load, save, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Fourier, Kuramoto, Millipede
from oscnet.topologies import AllToAll, Chain, Graph, Groups, Lattice, SmallWorld

FORMAT_1 = Path(__file__).parent / "format_1"


@pytest.mark.parametrize(
    "network",
    [
        Network(
            Lattice((2, 3)), Fourier(sin=[1, 0.1]) + Kuramoto(), noise=0.1, forcing=Forcing(np.ones(6), 2)
        ),
        Network(Graph(2, [0, 1], [1, 0], [1, 2], names=["Bein ü", "=1+1"]), Kuramoto(), delay=[0.1, 0.3]),
        Network(Groups((2, 1), [[1, 2], [3, 4]], rows="sources"), Kuramoto(), normalize="size"),
        Network(SmallWorld(9, 1, 0.5), Millipede(0.1, 0.2)),
        Network(AllToAll(30_000), Kuramoto(), np.random.default_rng(0).normal(size=30_000)),
    ],
)
def test_a_saved_run_opens_whole_and_can_be_made_again(network, tmp_path):
    run = network.simulate(1, sample_interval=0.25)
    run.to_netcdf(tmp_path / "plain.nc")
    save(run, tmp_path / "run.nc")
    opened = load(tmp_path / "run.nc")
    xr.testing.assert_identical(opened, run)
    rebuilt = Network.from_dataset(KuramotoOrder()(opened))
    assert rebuilt == network
    assert rebuilt.simulate(1, sample_interval=0.25, seed=opened.attrs["seed"]).phase.equals(run.phase)


NAMES = st.text("a /-%2F\n\0e\u0301ヤ\udce9", max_size=4) | st.sampled_from(["ri", "x" * 300])
DTYPES = st.sampled_from(["?", "i1", "u8", "f2", "f4", "f8", "c8", "c16"])
ATTRIBUTES = st.none() | st.booleans() | st.integers() | NAMES | st.lists(st.booleans(), min_size=2)


@given(
    st.lists(NAMES, min_size=4, max_size=4, unique=True),
    arrays.arrays(DTYPES, (2, 1)),
    st.dictionaries(NAMES, ATTRIBUTES, max_size=2),
)
def test_any_names_numbers_and_attributes_come_back(names, values, notes):
    rows, columns, table, one = names
    variables = {table: ((rows, columns), values, notes), one: values[0, 0]}
    data = xr.Dataset(variables, {rows: [1j, 2j]}, notes | {"oscnet_format": 1})
    with tempfile.TemporaryDirectory() as folder:
        save(data, f"{folder}/data.nc")
        opened = load(f"{folder}/data.nc")
    xr.testing.assert_identical(opened, data)
    assert opened[table].dtype == values.dtype


@pytest.mark.parametrize("folder", ["ヤスデ é", "a#mode=x"])
@pytest.mark.parametrize("holds_temporary_files", [False, True])
def test_netcdf_is_never_given_an_unusual_path(tmp_path, monkeypatch, folder, holds_temporary_files):
    real = netCDF4.Dataset

    class Fussy(type):
        def __call__(cls, path, *arguments, **options):
            assert folder not in str(path)
            return real(path, *arguments, **options)

        def __instancecheck__(cls, instance):
            return isinstance(instance, real)

    (tmp_path / folder).mkdir()
    monkeypatch.chdir(tmp_path / folder)
    monkeypatch.setattr(netCDF4, "Dataset", Fussy("Dataset", (), {}))
    if holds_temporary_files:
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / folder))
    data = xr.Dataset({"z": ("x", [1.0, 2.0]), "a": ("x", ["ü", "v"])}, attrs={"oscnet_format": 1})
    save(data, "data.nc")
    xr.testing.assert_identical(load("data.nc"), data)
    assert list(load("data.nc")) == ["z", "a"]
    assert [file.name for file in Path().iterdir()] == ["data.nc"]


THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np, oscnet

def trip(number):
    run = oscnet.phase_dataset(np.full((3, 2), number), range(3))
    oscnet.save(run, f"{sys.argv[1]}/{number}.nc")
    return oscnet.load(f"{sys.argv[1]}/{number}.nc").identical(run)

assert trip(0) and all(ThreadPoolExecutor(4).map(trip, range(40)))
"""


def test_threads_may_save_and_load_at_once(tmp_path):
    assert subprocess.run([sys.executable, "-c", THREADS, tmp_path]).returncode == 0  # it was a crash


def test_a_failed_save_keeps_the_earlier_file(tmp_path):
    run = Network(Chain(2), Kuramoto()).simulate(1)
    save(run, tmp_path / "run.nc")
    with pytest.raises(TypeError):
        save(run.assign_attrs(unwritable={}), tmp_path / "run.nc")
    assert [file.name for file in tmp_path.iterdir()] == ["run.nc"]
    assert load(tmp_path / "run.nc").identical(run)


def test_ctrl_c_waits_until_netcdf_has_let_go_of_the_file(tmp_path, monkeypatch, ctrl_c):
    write, finished = xr.Dataset.to_netcdf, []

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        finished.append(write(*arguments, **options))

    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(xr.Dataset(), tmp_path / "run.nc")
    assert finished
    assert not list(tmp_path.iterdir())


def test_files_that_cannot_be_opened_say_why(tmp_path):
    save(Network(Chain(2), Kuramoto()).simulate(1).assign_attrs(oscnet_format=9), tmp_path / "newer.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "newer.nc").read_bytes()[:2000])
    for name, message in [
        ("newer.nc", "format 9.*Upgrade"),
        ("cut.nc", "not a whole netCDF"),
        ("no.nc", "no file"),
    ]:
        with pytest.raises((ValueError, FileNotFoundError), match=message):
            load(tmp_path / name)


# The files in format_1 stand for what users have stored. Never write them again: migrate on opening.


def test_a_run_of_format_1_opens():
    run = load(FORMAT_1 / "run.nc")
    assert Network.from_dataset(run) == Network(Chain(2), Millipede(0.0, 0.0, 0.5), omega=[pi, pi])
    gap = 2 * np.arctan(np.tan(0.5) * np.exp(-np.arange(5)))
    np.testing.assert_allclose(run.phase[:, 0] - run.phase[:, 1], gap, atol=1e-6)


def test_a_store_of_format_1_resumes(tmp_path):
    store = shutil.copytree(FORMAT_1 / "store", tmp_path / "store")
    stored = {file: file.stat().st_mtime_ns for file in store.iterdir()}
    strengths = np.array([0.25, 0.5, 0.75, 1.0])
    grid = sweep(
        Network(AllToAll(2), Kuramoto(), forcing=Forcing(0, 0)),
        {"strength": strengths},
        duration=2,
        initial_phase=[1, 0],
        measure=KuramotoOrder(),
        store=store,
    )
    np.testing.assert_allclose(grid.r, np.cos(np.arctan(np.tan(0.5) * np.exp(-2 * strengths))), atol=1e-6)
    assert {file: file.stat().st_mtime_ns for file in stored} == stored
    assert len(list(store.iterdir())) == len(stored) + 1
