import numpy as np
import pytest
import xarray as xr
from numpy import pi
from numpy.testing import assert_allclose

from oscnet import Forcing, Network, OscnetWarning, phase_dataset
from oscnet.analysis import LinearStability, LockedState, Lyapunov, Wavenumber
from oscnet.couplings import Kuramoto, Millipede, Winfree
from oscnet.topologies import AllToAll, Chain, Graph

ALPHA, BETA, OMEGA = 0.679 * pi, 0.260 * pi, 2 * pi / 0.76
PAPER = Network(Chain(28), Millipede(ALPHA, BETA), OMEGA)
WAVE = (ALPHA - BETA) / 2 * np.arange(28)


def sample(phase, time=0.0):
    return phase_dataset([phase], [time])


@pytest.mark.parametrize("duration", [0, 10, 100, 2000])
def test_a_run_that_has_not_settled_leads_to_the_wave(duration):
    state = LockedState(PAPER)(PAPER.simulate(duration, initial_phase=-pi / 2))
    assert state.locked
    assert_allclose(np.exp(1j * np.diff(state.phase)), np.exp(1j * np.diff(WAVE)), atol=1e-10)
    assert_allclose(state.frequency, OMEGA - np.sin((ALPHA + BETA) / 2), atol=1e-12)
    assert Wavenumber()(state).k == pytest.approx((BETA - ALPHA) / 2 * 27 / (2 * pi))


@pytest.mark.parametrize("seed", range(6))
def test_a_jittery_sample_leads_to_the_wave(seed):
    jittery = WAVE + np.random.default_rng(seed).normal(0, 0.1, 28)
    state = LockedState(PAPER)(sample(jittery))
    assert_allclose(np.diff(state.phase), np.diff(WAVE), atol=1e-10)
    assert state.distance == pytest.approx(np.abs(np.diff(jittery - WAVE)).max())


@pytest.mark.parametrize(("start", "gap"), [(0.2, pi / 6), (2.9, 5 * pi / 6)])
def test_the_nearer_of_a_stable_and_an_unstable_state_is_found(start, gap):
    state = LockedState(Network(Chain(2), Kuramoto(), [3.0, 4.0]))(sample([0, start]))
    assert np.diff(state.phase) == pytest.approx(gap)
    assert_allclose(state.frequency, 3.5)


def chain_with_step(step):
    return Network(Chain(10), Kuramoto(2.0), step * np.arange(10), normalize="none")


def evenly_spread(width):
    return Network(AllToAll(100), Kuramoto(), np.linspace(-width, width, 100))


@pytest.mark.parametrize(
    ("build", "threshold"), [(chain_with_step, 8 * 2 / 10**2), (evenly_spread, 0.777916)]
)
def test_locking_thresholds(build, threshold):
    below, above = build(threshold * (1 - 1e-5)), build(threshold * (1 + 1e-5))
    start = sample(np.zeros(below.size))
    assert LinearStability(below, within=pi)(start).stability == "stable"
    with pytest.warns(OscnetWarning, match="No locked state"):
        result = LinearStability(above, within=pi)(start)
    assert result.stability == "no locked state"
    assert result.eigenvalue_real.isnull().all()


def test_a_distant_state_is_not_called_nearby():
    network, start = Network(Chain(2), Kuramoto()), sample([0, 1.0])
    with pytest.warns(OscnetWarning, match="within 0.5 rad"):
        state = LockedState(network, within=0.5)(start)
    assert not state.locked
    assert state.phase.isnull().all()


def test_each_part_keeps_its_own_frequency():
    pairs_and_one = Graph.from_edges([0, 1, 2, 3], [1, 0, 3, 2], size=5)
    state = LockedState(Network(pairs_and_one, Kuramoto(), [1, 2, 5, 5.4, 9]))(sample(np.zeros(5)))
    assert_allclose(state.frequency, [1.5, 1.5, 5.2, 5.2, 9])


def test_two_roots_of_different_frequency_cannot_lock():
    network = Network(Graph.from_edges([0, 1], [2, 2]), Kuramoto(), [1.0, 1.1, 1.0])
    with pytest.warns(OscnetWarning):
        assert not LockedState(network)(sample(np.zeros(3))).locked


def test_a_forced_oscillator_locks_to_the_drive():
    network = Network(Chain(1), Kuramoto(), 2.3, forcing=Forcing(0.6, 2.0, 0.4))
    run = network.simulate(37.0, initial_phase=0.0)
    result = LinearStability(network)(run)
    assert result.phase == pytest.approx(2.0 * 37 + 0.4 + pi / 6)
    assert result.frequency == pytest.approx(2.0)
    assert_allclose(result.eigenvalue_real, [-0.6 * np.cos(pi / 6)])


def test_unknown_samples_are_passed_over_and_extra_dimensions_kept():
    frequency, time = OMEGA - np.sin((ALPHA + BETA) / 2), np.arange(4.0)
    whole = phase_dataset(WAVE + frequency * time[:, None], time)
    gappy = whole.copy(deep=True)
    gappy.phase[2:, 5] = np.nan
    runs = xr.concat([whole, gappy, whole * np.nan], "animal").assign_coords(animal=["a", "b", "c"])
    with pytest.warns(OscnetWarning, match="some runs"):
        result = LinearStability(PAPER)(runs)
    assert result.stability.values.tolist() == ["stable", "stable", "no locked state"]
    assert result.eigenvalue_real.dims == ("animal", "mode")
    assert_allclose(result.phase.sel(animal="b"), whole.phase[-1], atol=1e-9)


@pytest.mark.parametrize("analysis", [LockedState, LinearStability, Lyapunov])
def test_refusals(analysis):
    for name in ("noise", "delay"):
        with pytest.raises(ValueError, match=f"under {name}"):
            analysis(PAPER.replace({name: 0.1}))
    with pytest.raises(TypeError, match="Expected a Network"):
        analysis(Chain(28))
    with pytest.raises(ValueError, match="3 oscillators, but the network has 28"):
        analysis(PAPER)(sample(np.zeros(3)))
    with pytest.raises(ValueError, match="No sample has a phase for every"):
        analysis(PAPER)(sample(np.where(WAVE == 0, np.nan, WAVE)))


def test_a_coupling_of_both_phases_has_no_locked_state_while_it_turns():
    with pytest.warns(OscnetWarning, match="only a state at rest"):
        assert not LockedState(Network(Chain(3), Winfree(0.1), 2.0))(sample(np.zeros(3))).locked


@pytest.mark.parametrize("analysis", [LockedState(PAPER), LinearStability(PAPER, modes=True)])
def test_results_survive_netcdf(analysis, tmp_path):
    result = analysis(sample(WAVE))
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "result.nc", decode_timedelta=False), result)
