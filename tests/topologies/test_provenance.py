import json

import attrs
import numpy as np
import pytest
import xarray as xr
from scipy.stats import spearmanr

from oscnet import Network, frequencies, load, phase_dataset, save, sweep
from oscnet._io.dataset import phase_of, provenance_of, stamp, unchecked_dataset
from oscnet._io.description import describe
from oscnet.analysis import Frequency, KuramotoOrder, LocalOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll, Chain, Graph, KernelRing
from oscnet.topologies._structure import structure_of

MATRIX = np.random.default_rng(0).random((130, 130))
DENSE = Network(Graph.from_adjacency(MATRIX, rows="targets"), Kuramoto())
KERNEL = Network(KernelRing(np.linspace(0, 1, 300) * (np.arange(300) < 5)), Kuramoto())


@pytest.fixture(scope="module")
def run():
    return DENSE.simulate(0.1, seed=0, sample_interval=0.05)


def arrays_of(data):
    return [value for value in data.attrs.values() if isinstance(value, np.ndarray)]


@pytest.mark.parametrize("write", [save, xr.Dataset.to_netcdf])
@pytest.mark.parametrize("network", [DENSE, KERNEL], ids=["matrix", "kernel"])
def test_a_saved_result_rebuilds_its_large_array(network, write, tmp_path, monkeypatch):
    monkeypatch.setattr("oscnet._io.attachments._PIECE", 7000)
    run = network.simulate(0.1, seed=0, sample_interval=0.05)
    assert run.attrs["oscnet_format"] == 2 and len(run.attrs["provenance"]) < 2000
    write(run, tmp_path / "run.nc")
    write(KuramotoOrder()(load(tmp_path / "run.nc")), tmp_path / "order.nc")
    for name in ("run.nc", "order.nc"):
        rebuilt = Network.from_dataset(load(tmp_path / name))
        assert rebuilt == network and structure_of(rebuilt.topology) is not None


def test_the_array_is_shared_and_out_of_the_way(run):
    local = LocalOrder(DENSE.topology)(run)
    for data in (run, run.copy(deep=True), local, xr.concat([run, run], "trial"), run.mean(keep_attrs=True)):
        (array,) = arrays_of(data)
        assert np.shares_memory(array, structure_of(DENSE.topology).weights) and not array.flags.writeable
        assert Network.from_dataset(data) == DENSE
    assert run.to_dataframe().shape == (3 * 130, 1)


def test_a_sweep_keeps_its_matrix(tmp_path):
    for _ in range(2):
        result = sweep(
            DENSE, {"strength": [1, 2]}, duration=0.1, measure=KuramotoOrder(), workers=1, store=tmp_path
        )
        assert Network.from_dataset(result) == DENSE and len(result.attrs["provenance"]) < 2000


def test_a_lost_array_is_named(run):
    bare = run.copy()
    del bare.attrs["provenance_array_0"]
    other = Graph.from_adjacency(MATRIX, rows="sources")
    for data in (bare, LocalOrder(other)(bare)):
        with pytest.raises(ValueError, match="no longer hold"):
            Network.from_dataset(data)


def test_long_lists_of_edges_are_attached_too(tmp_path):
    ends = np.random.default_rng(0).integers(5000, size=(2, 2**20 + 1))
    network = Network(Graph(5000, *ends), Kuramoto())
    save(xr.Dataset(attrs=stamp(network=network)), tmp_path / "run.nc")
    loaded = load(tmp_path / "run.nc")
    assert len(loaded.attrs["provenance"]) < 2000 and Network.from_dataset(loaded) == network


def test_other_results_stay_in_format_1():
    run = Network(Chain(1000), Kuramoto(), omega=np.linspace(0, 1, 1000)).simulate(0.1, sample_interval=0.1)
    order = KuramotoOrder()(run)
    assert run.attrs["oscnet_format"] == order.attrs["oscnet_format"] == 1 and not arrays_of(order)
    analysis = {"$kind": "analysis", "$name": "kuramoto_order"}
    assert order.attrs["provenance"] == json.dumps({"analysis": analysis, "data": provenance_of(run)})


def test_an_added_field_is_described_only_when_set():
    @attrs.frozen
    class Part:
        old: int = 1
        new: tuple = attrs.field(default=None, converter=lambda x: tuple(x or ()), metadata={"added": True})
        table: dict = attrs.field(factory=dict, metadata={"added": True})

    assert describe(Part()) == {"old": 1}
    assert describe(Part(new=[2], table={"a": 3})) == {"old": 1, "new": [2], "table": {"a": 3}}


@pytest.mark.parametrize("labels", [None, ("a", "bc"), np.array([3, 1]), np.array(["x", "y"], dtype=object)])
def test_the_quick_dataset_is_the_one_that_xarray_builds(labels):
    phase, time = np.ones((4, 3, 2)), np.arange(3.0)
    quick = unchecked_dataset(phase, time, labels, leading=("run",), node_variables={"x": -phase})
    dims = ("run", "time", "oscillator")
    plain = xr.Dataset(
        {
            "phase": (dims, phase, {"units": "rad"}),
            "x": (dims, -phase),
        },
        {
            "time": ("time", time, {"units": "s"}),
            "oscillator": np.asarray([0, 1] if labels is None else labels),
        },
    )
    xr.testing.assert_identical(quick, plain)
    assert quick.oscillator.dtype == plain.oscillator.dtype and quick.sizes == plain.sizes


def test_too_few_labels_are_refused():
    with pytest.raises(ValueError, match="2 oscillators"):
        phase_dataset([[0, 1]], [0], oscillators=["a"])


def turning(start, stop):
    time = np.linspace(start, stop, 11)
    return phase_dataset(np.column_stack([8 * time, np.full(11, np.nan)]), time)


def test_runs_that_share_a_clock_can_be_joined():
    joined = xr.concat([turning(0, 1), turning(1, 2), turning(2, 3)], "time")
    assert phase_of(joined).time.values == pytest.approx(np.linspace(0, 3, 31))
    assert Frequency()(joined.isel(oscillator=[0])).omega.item() == pytest.approx(8)


@pytest.mark.parametrize(
    "parts",
    [[turning(0, 1), turning(0, 1)], [turning(0, 1), turning(1, 2) + 1], [turning(1, 2), turning(0, 1)]],
)
def test_time_that_does_not_rise_is_refused(parts):
    with pytest.raises(ValueError, match=r"time must rise.*network\.resume"):
        Frequency()(xr.concat(parts, "time"))


@pytest.mark.parametrize("draw", [frequencies.normal, frequencies.lorentzian])
def test_drawn_frequencies_are_independent_of_the_start(draw):
    omega = draw(4000, seed=1)
    start = Network(AllToAll(4000), Kuramoto(0)).simulate(0.1, seed=1, sample_interval=0.1).phase[0]
    assert abs(spearmanr(omega, start)[0]) < 4 / np.sqrt(4000)
    assert np.array_equal(omega, draw(4000, seed=1))


@pytest.mark.parametrize("text", ["exported by the lab's script", "3"])
def test_free_text_from_other_software_is_kept_as_a_note(text):
    time = np.arange(50.0)
    foreign = phase_dataset(0.5 * time[:, None], time).assign_attrs(provenance=text)
    result = Frequency()(foreign)
    assert result.omega.item() == pytest.approx(0.5)
    assert text in result.attrs["provenance"]
