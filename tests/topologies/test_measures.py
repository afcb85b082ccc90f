import pickle

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from oscnet import Network, phase_dataset, plots
from oscnet.analysis import Analysis, KuramotoOrder, LocalOrder, Metastability, WavyOrder, WindingNumber
from oscnet.couplings import Kuramoto
from oscnet.topologies import (
    AllToAll,
    AllTriplets,
    Graph,
    Groups,
    KernelRing,
    Ladder,
    Lattice,
    Ring,
    Triangles,
)

RANDOM = np.random.default_rng(0)


def scattered(size, samples=4, seed=0):
    return phase_dataset(np.random.default_rng(seed).normal(0, 20, (samples, size)), np.arange(samples))


def twisted(q, size=64):
    return phase_dataset([2 * np.pi * q * np.arange(size) / size], [0])


def test_local_order_of_a_twisted_ring_is_the_dirichlet_kernel():
    assert LocalOrder(Ring(64, 4))(twisted(3)).r_local.values == pytest.approx(0.7345526, abs=1e-7)


@pytest.mark.parametrize("gaps", [0, 0.6])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "topology",
    [
        AllToAll(5),
        AllTriplets(4),
        Groups([2, 1, 3], [[0, -2, 0], [0, 0, 0], [1, 0.5, 3]], rows="targets"),
        KernelRing([0, 2, -1, 0, 0, 0, 0.5]),
        KernelRing([3, 0, 1, 0]),
        Lattice((3, 5), periodic=True),
        Lattice((3, 5)),
        Ladder(4, rung_weight=0),
        Triangles(Ring(8, 2)),
        Graph(4, [0, 0, 1, 2], [1, 1, 1, 1], [1, -1, 2, 3]),
        Graph.from_adjacency(
            RANDOM.normal(size=(260, 260)).round() * RANDOM.random(260).round(), rows="sources"
        ),
    ],
    ids=lambda topology: type(topology).__name__,
)
def test_local_order_is_the_mean_over_a_node_and_its_sources(topology, weighted, gaps):
    data, edges = scattered(topology.size), topology.edges()
    data.phase.values[np.random.default_rng(1).random(data.phase.shape) < gaps] = np.nan
    shares = np.zeros((topology.size, topology.size))
    for source in (edges.source, getattr(edges, "second", edges.source)):
        np.add.at(shares, (edges.target, source), abs(edges.weight))
    if not weighted:
        shares = 1.0 * (shares + np.eye(topology.size) > 0)
    phasors = np.nan_to_num(np.exp(1j * data.phase.values))
    with np.errstate(invalid="ignore"):
        expected = abs(phasors @ shares.T) / (abs(phasors) @ shares.T)
    measure = LocalOrder(topology, weighted=weighted)
    np.testing.assert_allclose(measure(data).r_local, expected, atol=1e-10)
    assert pickle.loads(pickle.dumps(measure)) == measure


@pytest.mark.parametrize("names", [None, list("abcde")])
def test_local_order_goes_by_label(names):
    data = scattered(5) if names is None else scattered(5).assign_coords(oscillator=names)
    measure, order = LocalOrder(Graph(5, [0, 1, 3], [1, 2, 2], names=names)), [3, 0, 4, 2, 1]
    xr.testing.assert_allclose(measure(data.isel(oscillator=order)), measure(data).isel(oscillator=order))


def test_local_order_refuses_other_oscillators():
    with pytest.raises(ValueError, match="has 6 oscillators"):
        LocalOrder(Ring(6))(scattered(5))
    with pytest.raises(ValueError, match="no such label"):
        LocalOrder(Graph(2, [0], [1], names="ab"))(scattered(2).assign_coords(oscillator=["a", "c"]))


@pytest.mark.parametrize("harmonic", [1, 2, 5])
def test_a_harmonic_is_the_mean_of_that_power(harmonic):
    data = scattered(7)
    order = KuramotoOrder(harmonic)(data)
    mean = (np.exp(1j * data.phase.values) ** harmonic).mean(axis=1)
    assert (order.r * np.exp(1j * order.mean_phase)).values == pytest.approx(mean)


def test_metastability_of_a_beating_pair():
    time = np.linspace(0, 2 * np.pi, 4001)[:-1]
    pair = phase_dataset(np.column_stack([3 * time, 4 * time]), time)  # r = |cos(t/2)|
    expected = np.sqrt(1 / 2 - 4 / np.pi**2)
    assert Metastability()(pair).metastability.item() == pytest.approx(expected, abs=1e-6)
    pair.phase[::2] = np.nan
    assert Metastability()(pair).metastability.item() == pytest.approx(expected, abs=1e-6)
    pair.phase[2:] = np.nan
    assert np.isnan(Metastability()(pair).metastability.item())
    with pytest.raises(ValueError, match="one sample"):
        Metastability()(pair.isel(time=1))


@pytest.mark.parametrize("q", [-20, -1, 0, 3, 25])
def test_winding_ignores_whole_turns_and_jitter(q):
    random = np.random.default_rng(abs(q))
    data = twisted(q) + 2 * np.pi * random.integers(-50, 50, 64) + random.uniform(-0.3, 0.3, 64)
    assert WindingNumber()(data).winding.item() == q
    data.phase[0, 5] = np.nan
    assert np.isnan(WindingNumber()(data).winding.item())


@pytest.mark.parametrize(
    "measure",
    [KuramotoOrder(2), WavyOrder(1), Metastability(), WindingNumber(), LocalOrder(Ring(6))],
    ids=repr,
)
def test_what_a_measure_declares_is_so(measure):
    runs = xr.concat([scattered(6, seed=seed) for seed in range(3)], "run").assign_coords(run=list("abc"))
    together = measure(runs.transpose("time", "run", "oscillator"))
    assert measure.batched
    xr.testing.assert_allclose(together.sel(run="b"), measure(runs.sel(run="b")))
    if measure.instantaneous:
        xr.testing.assert_allclose(together.isel(time=[2]), measure(runs.isel(time=[2])))


def test_a_new_call_does_not_inherit_declarations():
    class MeanOrder(KuramotoOrder):
        def __call__(self, data):
            return super().__call__(data).mean()

    class Streaming(Analysis):
        instantaneous = True

    class Spread(Streaming):
        def __call__(self, data):
            return data.std("oscillator")

    assert not MeanOrder.instantaneous and not MeanOrder.batched and Spread.instantaneous


def axes():
    return Figure().add_subplot()


def test_a_lattice_is_drawn_row_by_row():
    start = np.linspace(-3, 3, 12)
    run = Network(Lattice((3, 4)), Kuramoto(0), omega=2 * np.pi).simulate(1.5, initial_phase=start)
    image = plots.lattice_snapshot(run, 1, ax=axes()).images[0]
    assert np.asarray(image.get_array()) == pytest.approx(start.reshape(3, 4), abs=0.02)
    for data, options, message in [
        (scattered(12), {}, "shape="),
        (run, {"shape": (2, 5)}, "12"),
        (run, {"time": 9}, "outside"),
    ]:
        with pytest.raises(ValueError, match=message):
            plots.lattice_snapshot(data, **options, ax=axes())


def swept(strength, r):
    return xr.Dataset({"r": ("strength", r)}, {"strength": strength})


@pytest.mark.parametrize(
    "sweeps",
    [
        [swept([0, 1, 2, 1, 0], [0, 0.1, 1, 0.9, 0.2])],
        [swept([0, 1, 2, 2, 1, 0], [0, 0.1, 1, 1, 0.9, 0.2]).expand_dims(seed=[0])],
        [swept([2, 1, 0], [1, 0.9, 0.2]), swept([0, 1, 2], [0, 0.1, 1])],
    ],
)
def test_a_loop_keeps_its_branches_apart(sweeps):
    drawn = {
        line.get_label(): dict(line.get_xydata()) for line in plots.hysteresis_loop(*sweeps, ax=axes()).lines
    }
    assert drawn == {"rising": {0: 0, 1: 0.1, 2: 1}, "falling": {2: 1, 1: 0.9, 0: 0.2}}


def test_a_loop_needs_one_axis():
    with pytest.raises(ValueError, match="one axis"):
        plots.hysteresis_loop(swept([0, 1], [0, 1]).expand_dims(seed=[0, 1]), ax=axes())
