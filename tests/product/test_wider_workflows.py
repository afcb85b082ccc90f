"""Each wider model through sweeps, stores, a cluster, files, pickles and `resume`."""

import pickle

import numpy as np
import pytest
import xarray as xr
from product.wider import GrowingStep, Hebbian, Hopf, Symmetric, Tiring

from oscnet import Kick, Layer, Network, load, save, sweep
from oscnet.couplings import Diffusive, Kuramoto, Simplicial
from oscnet.dynamics import Inertia, StuartLandau
from oscnet.schedules import Ramp, Steps
from oscnet.topologies import AllTriplets, Chain, Graph, KernelRing, Ring, Triangles

BASE = Network(Ring(4), Kuramoto(), omega=[1, 1.5, 2, 3])
# Each network, with a parameter of its new part.
MODELS = {
    "inertia": (BASE.replace(dynamics=Inertia(damping=[1, 2, 3, 4])), "mass"),
    "plane": (BASE.replace(coupling=Diffusive(), dynamics=StuartLandau(shear=0.5)), "growth"),
    "own dynamics": (BASE.replace(dynamics=GrowingStep(1.0), delay=0.3), "rate"),
    "derived phase": (BASE.replace(dynamics=Hopf(1.0)), "growth"),
    "edge state": (BASE.replace(coupling=Hebbian(1.0)), "learning"),
    "layer": (BASE.replace(layers=[Layer(KernelRing([0, 1, 2, 0]), Hebbian(1.0), delay=0.2)]), "learning"),
    "triplets": (BASE.replace(layers=[Layer(AllTriplets(4), Simplicial())]), "layers.0.strength"),
    "triangles": (Network(Triangles(Ring(3)), Symmetric(1.0), [1, 2, 3]), "pull"),
    "own schedule": (BASE.replace(schedule={"omega": Tiring(1.0)}), "schedule.omega.lifetime"),
    "tables": (
        BASE.replace(schedule={"strength": Ramp([0.5, 1.5], [0, 2]), "weight": Steps([1.2], [np.arange(8)])}),
        "lag",
    ),
}
RUN = {"seed": 1, "kicks": [Kick(0.5, 1.0)], "sample_interval": 0.5, "tolerance": 1e-8}
VALUES = [0.5, 2.0]

each_model = pytest.mark.parametrize(("network", "parameter"), MODELS.values(), ids=MODELS)


def last_state(run):
    return run.isel(time=-1, drop=True)


def swept(network, parameter, **options):
    return sweep(network, {parameter: VALUES}, duration=2, measure=last_state, workers=1, **RUN | options)


def assert_same_state(found, expected, atol=1e-6):
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=atol, err_msg=name)


@each_model
def test_a_sweep_gives_single_runs_and_its_store_resumes(network, parameter, tmp_path):
    grid = swept(network, parameter, store=tmp_path)
    for value in VALUES:
        single = network.replace({parameter: value}).simulate(2, **RUN)
        assert_same_state(grid.sel({parameter: value}), last_state(single))
    min(tmp_path.glob("chunk-*.nc")).unlink()
    xr.testing.assert_equal(swept(network, parameter, store=tmp_path), grid)
    with pytest.raises(ValueError, match="what has changed"):
        swept(network, parameter, store=tmp_path, kicks=[Kick(0.5, 2.0)])


@each_model
def test_a_cluster_gives_the_same_noisy_sweep(network, parameter, client):
    noisy = network.replace(noise=0.01)
    xr.testing.assert_equal(
        *(swept(noisy, parameter, client=each, tolerance=None) for each in (client, None))
    )


@each_model
def test_a_saved_run_rebuilds_its_network_and_goes_on(network, parameter, tmp_path, wider_plugin):
    first = network.simulate(1, **RUN)
    save(first, tmp_path / "run.nc")
    loaded = load(tmp_path / "run.nc")
    xr.testing.assert_identical(loaded, first)
    rebuilt = Network.from_dataset(loaded)
    assert rebuilt == network == pickle.loads(pickle.dumps(network))
    assert_same_state(rebuilt.resume(loaded, 1, **RUN), network.simulate(2, **RUN).sel(time=slice(1, None)))


def test_a_carried_sweep_is_the_same_from_a_store_and_a_cluster(client, tmp_path):
    """Each point takes 1 − amplitude down by a further exp(−rate)."""
    network, rates = BASE.replace(dynamics=GrowingStep(1.0)), np.array([0.1, 0.5, 0.2])
    options = {"duration": 1, "measure": last_state, "carry": "rate", "seed": 0}
    for where in ({"client": client, "store": tmp_path}, {"store": tmp_path}, {}):
        grid = sweep(network, {"rate": rates, "strength": VALUES}, **options, **where)
        np.testing.assert_allclose(
            grid.amplitude.T, np.tile(1 - np.exp(-rates.cumsum()), (4, 2, 1)), atol=1e-6
        )
        next(tmp_path.glob("chunk-*.nc"), tmp_path / "none").unlink(missing_ok=True)
    with pytest.raises(ValueError, match="what has changed"):
        sweep(network, {"rate": rates, "strength": VALUES}, **options | {"carry": None}, store=tmp_path)


SCRIPT = """
import attrs, numpy as np
from oscnet import Layer, Network
from oscnet.couplings import Kuramoto, StateCoupling
from oscnet.dynamics import Dynamics
from oscnet.schedules import Schedule
from oscnet.topologies import Chain

LOAD, PACE, FADING = 1.0, 2.0, {"time": 3.0}

@attrs.frozen
class Loaded(Dynamics):
    variables = {"load": 0.25}
    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive - state.load, "load": LOAD * np.sin(state.phase)}

@attrs.frozen
class Pace(Schedule):
    def __call__(self, time, rate=1.25):
        return PACE * np.cos(rate * time)

@attrs.frozen
class Fading(StateCoupling):
    variables = {"gain": 0.75}
    def output(self, source, target, edges, time):
        return edges.gain * source.load
    def rates(self, source, target, edges, time):
        return {"gain": -FADING["time"] * edges.gain}

layers = [Layer(Chain(2), Fading())]
network = Network(Chain(2), Kuramoto(), dynamics=Loaded(), layers=layers, schedule={"omega": Pace()})
"""


EDITS = [
    *(("np.sin", "np.cos"), ("np.cos", "np.sin"), ("* source.load", "* target.load")),
    *(("= 1.0,", "= 1.5,"), ("2.0,", "2.5,"), ('"time": 3.0', '"time": 3.5'), ("rate=1.25", "rate=1.5")),
    *(("0.25", "0.5"), ("0.75", "0.5")),
]


def test_an_edit_to_a_model_or_its_constants_refuses_the_store(tmp_path):
    def run(text):
        names = {"__name__": "script"}
        exec(text, names)
        return swept(names["network"], "lag", store=tmp_path, compiled=False, tolerance=1e-5)

    first = run(SCRIPT)
    for edit in EDITS:
        with pytest.raises(ValueError, match="what has changed: code"):
            run(SCRIPT.replace(*edit))
    xr.testing.assert_equal(run(SCRIPT), first)


def test_starts_and_kicks_are_axes():
    network = Network(Chain(1), Kuramoto(), dynamics=Inertia(damping=0))
    axes = {"initial_state.velocity": [1, 2], "kicks": {"none": [], "one": [Kick(1, 10)]}}
    grid = sweep(network, axes, duration=2, initial_phase=0, measure=last_state)
    np.testing.assert_allclose(grid.phase.squeeze(), [[2, 12], [4, 14]], atol=1e-6)


LEADER = Graph.from_edges([0], [1])
DELAYED, SILENT = Layer(LEADER, Kuramoto(), delay=1.0), Layer(LEADER, Kuramoto(0.0))
LED = Network(LEADER, Kuramoto(0.0), omega=1.0, layers=[SILENT])


@pytest.mark.parametrize(
    ("network", "parameter", "value"),
    [
        (LED, "layers", [DELAYED]),
        (LED, "layers.0", DELAYED),
        (LED.replace({"coupling.strength": 1}), "schedule", {"delay": Steps([0], [1.0])}),
        (LED, "schedule", {"layers.0": Steps([0], [DELAYED])}),
    ],
)
def test_a_delay_within_a_whole_part_reads_the_history(network, parameter, value):
    """The leader has always turned, so the follower's gap to its delayed phase obeys ẋ = −sin x from 1."""
    options = {"duration": 2, "initial_phase": 0, "history": "rotating"}
    expected = [2, 1 + 2 * np.arctan(np.tan(0.5) * np.exp(-2))]
    grid = sweep(network, {parameter: {"delayed": value}}, measure=last_state, **options)
    np.testing.assert_allclose(grid.phase[0], expected, atol=1e-5)
    run = network.replace({parameter: value}).simulate(**options)
    np.testing.assert_allclose(run.phase[-1], expected, atol=1e-5)


def test_a_layer_that_is_scheduled_in_later_brings_its_delay():
    network = LED.replace(schedule={"layers.0": Steps([0.5], [DELAYED])})
    run = network.simulate(2.5, initial_phase=0, history="rotating")
    assert run.phase[-1, 1] == pytest.approx(1.5 + 2 * np.arctan(np.tan(0.5) * np.exp(-2)), abs=1e-5)


def test_an_earlier_runs_variable_is_never_dropped_along_an_axis():
    plain = Network(Chain(1), Kuramoto())
    coasting = plain.replace(dynamics=Inertia(damping=0))
    run = coasting.simulate(1, initial_phase=0, initial_state={"velocity": 3})
    options = {"axes": {"dynamics": [coasting.dynamics]}, "duration": 1, "measure": last_state}
    with pytest.raises(ValueError, match="'velocity' would not reach the points along 'dynamics'"):
        sweep(plain, initial_phase=run, **options)
    assert sweep(coasting, initial_phase=run, **options).phase.item() == pytest.approx(6)
    assert sweep(plain, initial_phase=run.drop_vars("velocity"), **options).phase.item() == pytest.approx(3)
