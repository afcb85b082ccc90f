import dataclasses
import math

import attrs
import numpy as np
import pytest
import xarray as xr
from models import PAPER, TwoLegsPerSegment, solve
from numpy import pi

from oscnet import Forcing, IntegrationError, Network, OscnetWarning, load, save, sweep
from oscnet._run.strobing import sampling_biases_means
from oscnet.analysis import Analysis, Frequency, KuramotoOrder, LinearStability, Wavenumber, WavyOrder
from oscnet.analysis._strobing import is_strobed
from oscnet.couplings import Coupling, Kuramoto, Winfree
from oscnet.topologies import AllToAll, Chain, Ladder, Ring

SMALL = Network(Chain(5), Kuramoto(), np.linspace(1, 1.3, 5))
START = np.array([0, 1, -1, 2, 0.5])


def final_phase(run):
    return run[["phase"]]


@attrs.frozen
class ScalarOnly(Coupling):
    strength: float
    lag: float

    def interaction(self, difference, edges):
        return (2 if self.strength > 1 else 1) * math.cos(self.lag) * np.sin(difference)


@attrs.frozen
class Reducing(Coupling):
    """Runs without an error when its fields are arrays, and then gives something else."""

    strength: float
    lag: float

    def interaction(self, difference, edges):
        return np.max([self.strength]) * np.sin(difference - self.lag)


@attrs.frozen
class Derived(Coupling):
    strength: float
    lag: float
    doubled: float = attrs.field(
        init=False, default=attrs.Factory(lambda self: 2 * self.lag, takes_self=True)
    )

    def interaction(self, difference, edges):
        return self.strength * np.sin(difference - self.doubled)


@attrs.frozen
class KinkedWhenStrong(Coupling):
    strength: float
    lag: float

    def interaction(self, difference, edges):
        return np.minimum(self.strength * np.sin(difference - self.lag), 1.2)


@attrs.frozen
class SometimesByEdge(Coupling):
    """Treats all edges alike, except at one point of the grid."""

    strength: float
    lag: float

    def interaction(self, difference, edges):
        singled_out = (edges.target == 3) * (self.strength == 0.5) * (self.lag == 0.7)
        return self.strength * np.sin(difference - self.lag + singled_out)


@dataclasses.dataclass(frozen=True)
class AsDataclass(Coupling):
    strength: float
    lag: float

    def interaction(self, difference, edges):
        return self.strength * np.sin(difference - self.lag * (edges.source % 2))


def velocity_of(coupling, edges):
    def velocity(_, phase):
        pulls = coupling.interaction(phase[edges.source] - phase[edges.target], edges)
        return SMALL.omega + np.bincount(edges.target, pulls) / np.bincount(edges.target)

    return velocity


@pytest.mark.parametrize(
    "coupling", [Kuramoto, ScalarOnly, Reducing, Derived, KinkedWhenStrong, SometimesByEdge, AsDataclass]
)
@pytest.mark.parametrize("topology", [Chain(5), Ring(5, 2)])
def test_each_point_solves_its_own_equations(coupling, topology):
    axes = {"strength": [0.5, 2.0, 1.0], "lag": [0.1, 0.7]}
    network = SMALL.replace(topology=topology, coupling=coupling(1.0, 0.0))
    grid = sweep(network, axes, duration=2, initial_phase=START, measure=final_phase, tolerance=1e-10)
    assert grid.phase.dims == ("strength", "lag", "oscillator")
    assert grid.attrs["path"] == "compiled"
    for strength in axes["strength"]:
        for lag in axes["lag"]:
            expected = solve(velocity_of(coupling(strength, lag), topology.edges()), START, 2)
            np.testing.assert_allclose(
                grid.phase.sel(strength=strength, lag=lag), expected, rtol=0, atol=1e-6
            )


@pytest.mark.parametrize(
    ("network", "axes"),
    [
        (SMALL, {"omega": [0.5, 2]}),
        (SMALL, {"omega": {"even": 1.0, "graded": np.arange(5.0)}}),
        (SMALL, {"noise": [0, 0.3], "delay": [0, 0.4]}),
        (SMALL.replace(noise=0.2), {"seed": [4, 9]}),
        (SMALL, {"seed": [4, 9], "normalize": ["none", "size"]}),
        (SMALL.replace(forcing=Forcing(1, 1)), {"forcing.omega": [1, 3]}),
        (SMALL.replace(coupling=Kuramoto() + Winfree()), {"1.strength": [0, 1], "sharpness": [1, 3]}),
        (SMALL.replace(coupling=TwoLegsPerSegment(1, 1, 0)), {"within": [1, 3]}),
    ],
)
def test_every_kind_of_axis_agrees_with_simulate(network, axes):
    grid = sweep(network, axes, duration=3, seed=1, measure=final_phase, tolerance=1e-9)
    values = {name: list(axis.values() if isinstance(axis, dict) else axis) for name, axis in axes.items()}
    for place in np.ndindex(2, *(2,) * (len(axes) - 1)):
        changes = {name: values[name][index] for name, index in zip(axes, place, strict=True)}
        seed = changes.pop("seed", 1)
        run = network.replace(changes).simulate(3, seed=seed, tolerance=1e-9)
        np.testing.assert_allclose(grid.phase.values[place], run.phase[-1], rtol=0, atol=1e-6)


def test_a_plain_class_keeps_its_settings():
    class Plain(Coupling):
        def __init__(self, strength=1.0):
            self.strength = strength

        def interaction(self, difference, edges):
            return self.strength * np.sin(difference)

    options = {"duration": 1, "initial_phase": [1, 0], "measure": KuramotoOrder()}
    grid = sweep(Network(Chain(2), Plain(0.25)), {"omega": [1, 2]}, **options)
    np.testing.assert_allclose(grid.r, np.cos(np.arctan(np.tan(0.5) * np.exp(-0.5))), atol=1e-6)


def test_topologies_of_different_sizes_in_one_call(tmp_path):
    topologies = {"chain": Chain(3), "ladder": Ladder(2), "all": AllToAll(30)}
    network = Network(Chain(3), Kuramoto(lag=0.3))
    grid = sweep(
        network,
        {"topology": topologies, "omega": [1.0, 2.0]},
        duration=200,
        initial_phase=0,
        measure=[KuramotoOrder(), Frequency()],
    )
    assert list(grid.topology) == list(topologies)
    np.testing.assert_allclose(grid.r, 1)
    assert grid.measured_omega.count("oscillator").sel(omega=1).values.tolist() == [3, 4, 30]
    np.testing.assert_allclose(grid.measured_omega.mean("oscillator"), [np.array([1, 2]) - np.sin(0.3)] * 3)
    save(grid, tmp_path / "grid.nc")
    xr.testing.assert_identical(load(tmp_path / "grid.nc"), grid)


@pytest.mark.parametrize("labels", [(1, "1"), ("0.5", 0.5)])
def test_labels_that_read_alike_stay_apart(labels, tmp_path):
    axes = {"omega": dict(zip(labels, [2.0, 3.0], strict=True))}
    grid = sweep(SMALL, axes, duration=1, initial_phase=0, measure=final_phase)
    save(grid, tmp_path / "grid.nc")
    for result in (grid, load(tmp_path / "grid.nc")):
        assert [result.phase.sel(omega=label)[0] for label in labels] == pytest.approx([2, 3])


def test_the_ridge_lies_on_the_stable_line():
    gap = 2 * pi * -2.93 / 27
    betas = 0.4 * pi + 2 * gap + np.linspace(-0.1, 0.1, 21)
    grid = sweep(
        PAPER.replace(alpha=0.4 * pi),
        {"beta": betas},
        duration=20_000,
        initial_phase=-pi / 2,
        measure=[WavyOrder(-2.93), Wavenumber()],
    )
    assert grid.r_wavy.argmax("beta") == 10
    np.testing.assert_allclose(grid.k, (betas - 0.4 * pi) / 2 * 27 / (2 * pi), atol=1e-4)


def test_results_do_not_depend_on_workers_or_on_the_rest_of_the_grid():
    alphas, betas = np.random.default_rng(0).uniform(-pi, pi, (2, 40))
    options = {"duration": 300, "initial_phase": -pi / 2, "measure": WavyOrder(-2.93), "tolerance": 1e-4}
    one, three = (
        sweep(PAPER, {"alpha": alphas, "beta": betas}, workers=count, **options).r_wavy for count in (1, 3)
    )
    assert one.equals(three)
    assert sweep(PAPER, {"beta": betas[::-7], "alpha": alphas[5:8]}, **options).r_wavy.T.equals(
        one[5:8, ::-7]
    )
    assert sweep(PAPER, {"alpha": alphas[:1], "beta": betas[:1]}, **options).r_wavy.equals(one[:1, :1])


def test_noise_does_not_depend_on_workers_and_a_drawn_seed_is_recorded():
    options = {"duration": 2, "measure": KuramotoOrder(), "axes": {"noise": np.linspace(0.1, 1, 6)}}
    drawn = sweep(SMALL, workers=2, **options)
    assert drawn.identical(sweep(SMALL, workers=1, seed=drawn.attrs["seed"], **options))


@attrs.frozen
class Spread(Analysis):
    """Written for one run: given a batch, it would reduce the wrong axis."""

    def __call__(self, data):
        return xr.Dataset({"spread": ("time", np.ptp(data.phase.values, axis=1))}, {"time": data.time})


@attrs.frozen
class LeastOrder(Analysis):
    def __call__(self, data):
        return xr.Dataset({"least": KuramotoOrder()(data).r.min("time")})


@pytest.mark.parametrize("average_from", [None, 0, 1.5])
def test_users_measures_see_the_samples_that_they_need(average_from):
    options = {"initial_phase": START, "sample_interval": 0.1, "tolerance": 1e-9}
    grid = sweep(
        SMALL,
        {"lag": [0, 0.5]},
        duration=3,
        measure=[Spread(), LeastOrder()],
        average_from=average_from,
        **options,
    )
    for point, lag in enumerate([0, 0.5]):
        phase = SMALL.replace(lag=lag).simulate(3, **options).phase.sel(time=slice(average_from, None)).values
        spread = np.ptp(phase, axis=1)
        assert grid.spread[point] == pytest.approx(spread[-1] if average_from is None else spread.mean())
        assert grid.least[point] == pytest.approx(abs(np.exp(1j * phase).mean(axis=1)).min())


def test_an_angle_is_averaged_on_the_circle():
    grid = sweep(
        SMALL, {"omega": [0.2]}, duration=2, initial_phase=pi - 0.1, average_from=0, measure=KuramotoOrder()
    )
    assert grid.mean_phase.item() == pytest.approx(-pi + 0.1)


@pytest.mark.parametrize(("turns", "looks_locked"), [(1, True), (1 / 2, False), (2 / 3, False)])
def test_a_gap_seen_at_a_few_places_biases_a_mean_and_at_one_looks_locked(turns, looks_locked):
    """With so many turns from one sample to the next."""
    times, drift = np.arange(121.0), 2 * pi * turns
    assert abs(abs(np.cos(drift * times / 2)).mean() - 2 / pi) > 0.02  # the mean r of a drifting pair is 2/π
    assert sampling_biases_means(np.zeros(2), np.array([0, drift * times[-1]]), times)
    assert is_strobed(drift, len(times)) == looks_locked


def test_a_long_run_of_a_large_network_is_averaged_as_it_goes():
    # From a Poisson kernel, r² of identical oscillators follows the logistic curve.
    even = np.exp(2j * pi * (np.arange(20_000) + 0.5) / 20_000)
    options = {
        "initial_phase": np.angle((even + 0.5) / (1 + 0.5 * even)),
        "sample_interval": 0.01,
        "average_from": 0,
    }
    grid = sweep(
        Network(AllToAll(20_000), Kuramoto()),
        {"strength": [2]},
        duration=3,
        measure=KuramotoOrder(),
        **options,
    )
    assert grid.r.item() == pytest.approx(
        np.mean((1 + 3 * np.exp(-2 * np.linspace(0, 3, 301))) ** -0.5), abs=1e-5
    )


def test_an_analysis_of_the_swept_network_is_given_each_points_own():
    pair = Network(Chain(2), Kuramoto())
    grid = sweep(
        pair, {"strength": [1, 3]}, duration=20, initial_phase=[0, 1], measure={"pair": LinearStability(pair)}
    )
    np.testing.assert_allclose(grid.pair_eigenvalue_real.squeeze(), [-2, -6])


@attrs.frozen
class Touchy(Coupling):
    mood: float = attrs.field(validator=attrs.validators.le(4))

    def interaction(self, difference, edges):
        if np.any(self.mood == 2):
            raise RuntimeError("not at two")
        return np.where(self.mood < 0, np.nan, self.mood) * np.sin(difference)


def test_a_point_that_fails_is_nan_with_a_reason(tmp_path):
    network, options = (
        SMALL.replace(coupling=Touchy(1)),
        {"duration": 2, "seed": 0, "measure": KuramotoOrder()},
    )
    with pytest.warns(OscnetWarning, match="4 of 6 points failed"):
        grid = sweep(network, {"mood": [-1, 1, 2, np.nan, 3, 5]}, **options)
    assert grid.r.notnull().values.tolist() == [False, True, False, False, True, False]
    for reason, words in zip(
        grid.failure.values, ["finite", "", "not at two", "mood", "", "<= 4"], strict=True
    ):
        assert words in reason
        assert bool(words) == bool(reason)
    assert grid.r[[1, 4]].equals(sweep(network, {"mood": [1.0, 3.0]}, **options).r)
    grid.to_netcdf(tmp_path / "plain.nc")
    assert list(load(tmp_path / "plain.nc").failure.values) == list(grid.failure.values)


def test_a_point_too_fast_to_follow_fails_at_once():
    with pytest.warns(OscnetWarning, match="2 of 3 points.*rounding would swamp"):
        grid = sweep(
            PAPER, {"strength": [1e12, 1, 1e300]}, duration=100, initial_phase=0, measure=WavyOrder(-2.93)
        )
    np.testing.assert_allclose(grid.r_wavy, [np.nan, 0.33922, np.nan], atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"axes": {"strenght": [1]}}, "Did you mean 'strength'"),
        ({"axes": {"lag": []}}, "empty"),
        ({"axes": {"lag": 1}}, "needs a list"),
        ({"axes": [1, 2]}, "axes must be a dict"),
        ({"axes": {"lag": [1], "coupling.lag": [2]}}, "same parameter"),
        ({"axes": {"topology": {"short": Chain(2)}}}, "omega has 5 values"),
        ({"axes": {name: range(10**4) for name in ("lag", "strength", "omega")}}, "GB"),
        ({"initial_phase": [0, 1]}, "initial_phase has 2 values"),
        ({"average_from": 3}, "average_from must lie"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"client": "localhost"}, "client must be"),
        ({"measure": lambda run: run.nothing}, "Every point .* no attribute 'nothing'"),
    ],
)
def test_a_fault_of_the_whole_sweep_is_an_error(changes, message):
    with pytest.raises((TypeError, ValueError, MemoryError, IntegrationError), match=message):
        sweep(SMALL, **{"axes": {"lag": [0, 1]}, "duration": 1, "measure": KuramotoOrder()} | changes)


def test_a_long_sweep_warns_early_that_its_measure_fails():
    with pytest.raises(OscnetWarning, match=r"so far has failed.*nothing"):  # warnings are errors here
        sweep(SMALL, {"lag": np.linspace(0, 1, 20_000)}, duration=1, measure=lambda run: run.nothing)


def test_progress_is_shown_when_asked(capsys):
    options = {"duration": 1, "measure": KuramotoOrder()}
    sweep(SMALL, {"lag": [0, 1]}, **options)
    assert capsys.readouterr().err == ""
    sweep(SMALL, {"lag": [0, 1]}, progress=True, **options)
    assert "/2" in capsys.readouterr().err
