import numpy as np
import pytest
import xarray as xr
from numpy import pi
from numpy.testing import assert_allclose

from oscnet import Forcing, Network, sweep
from oscnet.analysis import LinearStability, Lyapunov, follow_locked_state, stability_map
from oscnet.couplings import Kuramoto, Millipede
from oscnet.topologies import AllToAll, Chain, Ring

PAIR = Network(Chain(2), Kuramoto(), [0.0, 1.0])
DRIVEN = Network(Chain(1), Kuramoto(), 1.0, forcing=Forcing(0.5, 1.0))


def test_a_map_finds_the_arnold_tongue():
    axes = {"forcing.omega": [0, 2 / 3, 1, 5 / 3], "forcing.strength": [0.2, 0.9]}
    grid = stability_map(DRIVEN, axes)
    room = (grid["forcing.strength"] ** 2 - (grid["forcing.omega"] - 1) ** 2).transpose(*axes)
    assert (grid.stability == xr.where(room > 0, "stable", "no locked state")).all()
    assert_allclose(grid.eigenvalue_real, -np.sqrt(room.where(room > 0)))


def test_a_map_keeps_to_the_state_of_the_run_that_it_is_given():
    network = Network(Ring(12), Kuramoto())
    run = network.simulate(1.0, initial_phase=2 * pi * np.arange(12) / 12)
    grid = stability_map(network, {"lag": [0, 1, pi / 2, 2]}, initial_phase=run)
    assert grid.stability.values.tolist() == ["stable", "stable", "neutral", "unstable"]
    assert grid.eigenvalue_real[1] == pytest.approx(np.cos(1) * np.cos(pi / 6) * (np.cos(pi / 6) - 1))


def test_a_sweep_analyses_each_point_with_its_own_network():
    strengths = np.array([0.6, 1.0, 2.0])
    measure = [LinearStability(PAIR), Lyapunov(PAIR)]
    grid = sweep(PAIR, {"strength": strengths}, duration=50, initial_phase=0.0, measure=measure, workers=1)
    assert_allclose(grid.eigenvalue_real.squeeze(), -np.sqrt(4 * strengths**2 - 1))
    assert_allclose(grid.exponent, grid.eigenvalue_real, rtol=1e-3)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({}, "axes must map"),
        ({"strenght": [1]}, "Did you mean 'strength'"),
        ({"strength": [np.nan]}, "finite"),
        ({"strength": []}, "one or more"),
        ({"noise": [0, 1]}, "under noise"),
        ({"topology.n": [3, 4]}, "number of oscillators"),
    ],
)
def test_bad_axes(axes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stability_map(Network(Chain(3), Kuramoto()), axes)


@pytest.fixture(scope="module")
def folded():
    return follow_locked_state(PAIR, "strength", 0.0, steps=10)


def test_a_branch_turns_at_the_fold_and_comes_back_unstable(folded):
    branch = folded
    assert branch.event_kind.values.tolist() == ["fold"]
    assert_allclose(branch.event_value, 0.5, rtol=1e-9)
    gap = branch.phase.diff("oscillator").squeeze()
    assert_allclose(2 * branch.strength * np.sin(gap), 1, atol=1e-10)
    assert_allclose(branch.eigenvalue_real, -2 * branch.strength * np.cos(gap), atol=1e-5)
    assert (branch.strength[-1], gap[-1]) == (1.0, pytest.approx(5 * pi / 6))
    assert list(dict.fromkeys(branch.stability.values)) == ["stable", "neutral", "unstable"]


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_open_chain_folds_at_its_threshold(unit):
    network = Network(Chain(10), Kuramoto(30 * unit), unit * np.arange(10), normalize="none")
    branch = follow_locked_state(network, "strength", unit, steps=5)
    assert branch.event_kind[0] == "fold"
    assert branch.event_value[0] == pytest.approx(unit * 10**2 / 8, rel=1e-9)


def test_all_to_all_folds_at_its_threshold():
    network = Network(AllToAll(100), Kuramoto(1.3), np.linspace(-1, 1, 100))
    branch = follow_locked_state(network, "strength", 1.2, steps=5)
    assert branch.event_kind.values.tolist() == ["fold"]
    assert 1 / branch.event_value == pytest.approx(0.777916, abs=1e-6)


@pytest.mark.parametrize(("first", "last", "kind"), [(0.0, 3.0, "loses"), (3.0, 0.0, "gains")])
def test_the_wave_changes_stability_on_the_neutral_line(first, last, kind):
    network = Network(Chain(12), Millipede(first, 0.8))
    wave = (first - 0.8) / 2 * np.arange(12)
    branch = follow_locked_state(network, "alpha", last, initial_phase=wave, steps=10)
    assert branch.event_kind.values.tolist() == [f"{kind} stability"]
    assert_allclose(branch.event_value, pi - 0.8, atol=1e-8)
    assert branch.alpha[-1] == last
    assert_allclose(branch.phase.diff("oscillator") - (branch.alpha - 0.8) / 2, 0, atol=1e-8)


def test_a_range_that_ends_just_short_of_the_fold_has_no_event():
    branch = follow_locked_state(DRIVEN, "forcing.omega", 1.4999, steps=5)
    assert branch.sizes["event"] == 0
    assert branch.phase[-1] == pytest.approx(-np.arcsin(0.4999 / 0.5))


@pytest.mark.parametrize(
    ("network", "parameter", "to", "message"),
    [
        (PAIR.replace(strength=0.1), "strength", 1, "no locked state near"),
        (PAIR, "strength", 1, "already 1"),
        (PAIR, "omega", 1, "one number"),
        (PAIR, "delay", 1, "under delay"),
    ],
)
def test_a_branch_that_cannot_start(network, parameter, to, message):
    with pytest.raises(ValueError, match=message):
        follow_locked_state(network, parameter, to)


def test_results_survive_netcdf(folded, tmp_path):
    results = [
        stability_map(PAIR, {"strength": [0.1, 1]}, initial_phase=lambda network: 0.0),
        follow_locked_state(PAIR, "strength", 2, steps=2),
        folded,
    ]
    for result in results:
        result.to_netcdf(tmp_path / "result.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / "result.nc", decode_timedelta=False), result)
