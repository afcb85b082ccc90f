import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy import pi
from numpy.testing import assert_allclose

from oscnet import Network
from oscnet.analysis import Frequency, Wavenumber, stability_map
from oscnet.couplings import Millipede
from oscnet.millipede import equilibrium_lines, estimate_parameters, gap_jacobian, steady_wave
from oscnet.topologies import Chain

wavenumbers, sizes, strengths = st.floats(-4, 4), st.integers(2, 31), st.sampled_from([1.0, 0.3, -2.0])


def test_the_papers_example():
    wave = steady_wave(0.679 * pi, 0.260 * pi, omega=2 * pi / 0.76)
    assert wave.k == pytest.approx(-2.828, abs=5e-4)
    assert 2 * pi / wave.frequency == pytest.approx(0.864, abs=5e-4)
    assert wave.eigenvalue_real == pytest.approx(-6.46900e-4, rel=1e-5)
    assert steady_wave(0.679 * pi, 0.260 * pi, legs=29).k == pytest.approx(-2.933)


def test_where_the_principal_wave_is_unstable_the_other_is_reached():
    assert steady_wave(0.8 * pi, 0.8 * pi, branch="principal").stability == "unstable"
    stable = steady_wave(0.8 * pi, 0.8 * pi, legs=6)
    run = Network(Chain(6), Millipede(0.8 * pi, 0.8 * pi)).simulate(
        200, initial_phase=0.01 * np.arange(6) ** 2
    )
    assert abs(stable.gap) == pytest.approx(pi)
    assert_allclose(np.cos(np.diff(run.phase[-1])), -1, atol=1e-6)


@given(wavenumbers, sizes, strengths, st.integers(0, 36), st.sampled_from(["wave", "neutral"]))
def test_both_lines_are_equilibria_with_the_matrices_a17_and_a18(k, legs, strength, index, line):
    point = equilibrium_lines(k, legs=legs, strength=strength, points=37).sel(line=line).isel(alpha=index)
    network = Network(Chain(legs), Millipede(float(point.alpha), float(point.beta), strength))
    phase = -2 * pi * k * np.linspace(0, 1, legs)
    assert np.ptp(network.velocity(phase)) < 1e-12
    to_gaps = -np.diff(np.eye(legs), axis=0)
    matrix = gap_jacobian(k, float(point.alpha), line=line, legs=legs, strength=strength)
    assert_allclose(matrix @ to_gaps, to_gaps @ network.jacobian(phase), atol=1e-10)
    assert np.linalg.eigvals(matrix).real.max() == pytest.approx(point.eigenvalue_real.item(), abs=1e-7)


@pytest.mark.parametrize("branch", ["stable", "principal"])
def test_the_closed_form_map_agrees_with_the_general_one(branch):
    angles = np.linspace(-pi, pi, 7)
    expected = steady_wave(angles, angles, legs=9, omega=3.0, branch=branch)

    def wave(network):
        return -expected.gap.sel(alpha=network.coupling.alpha, beta=network.coupling.beta).item() * np.arange(
            9
        )

    found = stability_map(
        Network(Chain(9), Millipede(0, 0), 3.0), {"alpha": angles, "beta": angles}, initial_phase=wave
    )
    assert (found.stability == expected.stability).all()
    assert ("unstable" in expected.stability.values) == (branch == "principal")
    assert_allclose(found.eigenvalue_real, expected.eigenvalue_real, atol=1e-10)
    assert_allclose(found.frequency.isel(oscillator=0), expected.frequency, atol=1e-10)


@pytest.mark.parametrize("strength", [1.0, -2.0])
def test_every_point_of_the_estimate_walks_as_measured(strength):
    line = estimate_parameters(-2.93, 0.76, strength=strength, points=4)
    assert_allclose(np.exp(1j * (line.beta - line.alpha)), np.exp(-0.434j * pi), atol=1e-3)
    for index in range(4):
        point = line.isel(point=index)
        network = Network(
            Chain(28), Millipede(float(point.alpha), float(point.beta), strength), float(point.omega)
        )
        duration = 20 * float(point.relaxation_time)
        late = network.simulate(duration, initial_phase=0.6 * np.arange(28)).isel(time=slice(-50, None))
        assert Wavenumber()(late).k == pytest.approx(-2.93, abs=1e-4)
        assert_allclose(Frequency()(late).period, 0.76, rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: steady_wave(0, 0, branch="both"), "branch must be"),
        (lambda: steady_wave(np.nan, 0), "alpha must be finite"),
        (lambda: equilibrium_lines(1, legs=1), "legs must be at least 2"),
        (lambda: gap_jacobian(1, 0, line="A17"), "line must be"),
        (lambda: estimate_parameters(1, 0), "period must be positive"),
        (lambda: estimate_parameters(1, 1, strength=0), "no wave is stable"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_results_survive_netcdf(tmp_path):
    for result in (
        steady_wave(0, [1, 2]),
        steady_wave(0, 1),
        equilibrium_lines(3),
        estimate_parameters(3, 1),
    ):
        result.to_netcdf(tmp_path / "result.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / "result.nc", decode_timedelta=False), result)
