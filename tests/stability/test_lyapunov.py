import numpy as np
import pytest
import xarray as xr
from numpy import pi
from numpy.testing import assert_allclose
from scipy.integrate import odeint

from oscnet import Forcing, Network, OscnetWarning, phase_dataset
from oscnet.analysis import Lyapunov
from oscnet.couplings import Kuramoto, Millipede, Winfree
from oscnet.topologies import AllToAll, Chain, Graph, Ring


def sample(phase, time=0.0):
    return phase_dataset([phase], [time])


def test_the_slow_chain_of_the_paper_gives_its_eigenvalues():
    network = Network(Chain(28), Millipede(0.679 * pi, 0.260 * pi), 2 * pi / 0.76)
    result = Lyapunov(network, count=3)(network.simulate(100, initial_phase=-pi / 2))
    expected = -2 * np.cos(0.4695 * pi) * np.sin(np.arange(1, 4) * pi / 54) ** 2
    assert_allclose(result.exponent, expected, rtol=2e-3)


@pytest.mark.parametrize("strength", [1e-8, 1.0, 1e6])
def test_complex_pairs_give_their_real_part_twice(strength):
    result = Lyapunov(Network(Ring(5), Kuramoto(strength, 0.5), 8.0), count=4)(sample(np.zeros(5)))
    expected = strength * np.cos(0.5) * (np.cos(2 * pi * np.array([1, 1, 2, 2]) / 5) - 1)
    assert_allclose(result.exponent, expected, rtol=2e-3)


def test_each_part_loses_its_zero():
    network = Network(Graph.from_edges([0, 1, 2, 3], [1, 0, 3, 2], size=5), Kuramoto(), [0, 1, 5, 5, 9])
    assert_allclose(Lyapunov(network, 2)(sample(np.zeros(5))).exponent, [-(3**0.5), -2], rtol=2e-3)
    with pytest.raises(ValueError, match="has 2 exponents"):
        Lyapunov(network, 3)(sample(np.zeros(5)))


def test_a_forced_oscillator_has_no_zero():
    network = Network(Chain(1), Kuramoto(), 2.3, forcing=Forcing(0.6, 2.0))
    assert Lyapunov(network)(sample([1.0], time=17.0)).exponent == pytest.approx(
        -0.6 * np.cos(pi / 6), rel=1e-3
    )


def test_a_slipping_pair_keeps_the_zero_along_its_path():
    result = Lyapunov(Network(Chain(2), Kuramoto(), [0, 3.0]), duration=2000)(sample([0, 0.0]))
    assert abs(result.exponent) < min(2e-3, result.uncertainty)


def test_winfree_oscillators_that_have_stopped():
    rest = pi / 6
    network = Network(AllToAll(2), Winfree(), (1 + np.cos(rest)) * np.sin(rest))
    apart = -(1 + np.cos(rest)) * np.cos(rest)
    result = Lyapunov(network, 2)(sample([0.1, 0.8]))
    assert_allclose(result.exponent, [apart + np.sin(rest) ** 2, apart], rtol=2e-3)


def test_a_drive_on_a_coupling_of_both_phases_keeps_its_clock():
    network = Network(Chain(2), Winfree(0.3), 2.1, forcing=Forcing(0.5, 2.0))
    settled = network.simulate(40 * pi, initial_phase=0.0, tolerance=1e-10).phase.values[-1]
    starts = settled + 1e-5 * np.vstack([np.eye(2), -np.eye(2)])
    ends = np.array([odeint(network.velocity, start, [0, pi], rtol=1e-12, atol=1e-12)[1] for start in starts])
    floquet = np.log(np.abs(np.linalg.eigvals((ends[:2] - ends[2:]) / 2e-5))) / pi
    result = Lyapunov(network, 2, duration=200 * pi)(sample([0.0, 0.0], time=1.0))
    assert_allclose(result.exponent, np.sort(floquet)[::-1], rtol=5e-3)


def separation_rate(omega, strength, pairs=24, legs=60, leg=10.0):
    """Benettin's method on pairs of nearby trajectories, with no Jacobian and none of the library."""

    def velocity(flat, _):
        z = np.exp(1j * flat.reshape(-1, len(omega)))
        return (omega + strength * (z.mean(axis=1, keepdims=True) / z).imag).ravel()

    rng = np.random.default_rng(0)
    base, apart = rng.uniform(-pi, pi, (2, pairs, len(omega)))
    growths = []
    for _ in range(legs):
        apart = apart - apart.mean(axis=1, keepdims=True)
        apart *= 1e-6 / np.linalg.norm(apart, axis=1, keepdims=True)
        starts = np.ravel([base, base + apart])
        ends = odeint(velocity, starts, [0, leg], rtol=1e-8, atol=1e-8, mxstep=5000)[1]
        base, other = ends.reshape(2, pairs, -1)
        apart = other - base
        growths.append(np.log(np.linalg.norm(apart - apart.mean(axis=1, keepdims=True), axis=1) / 1e-6))
    return np.mean(growths[legs // 4 :]) / leg


def test_chaos_agrees_with_the_parting_of_nearby_trajectories():
    omega = np.linspace(-1, 1, 10)
    result = Lyapunov(Network(AllToAll(10), Kuramoto(0.9), omega), duration=8000)(
        sample(np.sqrt(np.arange(10)))
    )
    assert result.exponent > 4 * result.uncertainty
    assert result.exponent == pytest.approx(separation_rate(omega, 0.9), rel=0.15)


def test_a_run_too_short_for_a_slow_chain_is_reported():
    with pytest.warns(OscnetWarning, match="still drifting"):
        result = Lyapunov(Network(Chain(200), Kuramoto()), duration=100)(sample(np.zeros(200)))
    assert abs(result.exponent + 2 * np.sin(pi / 398) ** 2) < 2 * result.uncertainty


def test_extra_dimensions_pass_through_and_survive_netcdf(tmp_path):
    runs = xr.concat([sample([0, 0.5]), sample([0, np.nan])], "trial").assign_coords(trial=[4, 5])
    result = Lyapunov(Network(Chain(2), Kuramoto()))(runs)
    assert_allclose(result.exponent.sel(trial=[4, 5]), [[-2], [np.nan]], rtol=1e-3)
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "result.nc"), result)
