import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy import pi

from oscnet import Network, OscnetWarning, load, plots
from oscnet.analysis import CouplingFunction
from oscnet.couplings import Fourier, Kuramoto
from oscnet.topologies import AllToAll, Chain

DRIFTING = Network(AllToAll(4), Fourier(sin=[0.8, 0.0], cos=[0.2, 0.5]), [4.0, 5.5, 7.0, 9.0], noise=0.01)


@pytest.fixture(scope="module")
def of_drifting(observe):
    return CouplingFunction(AllToAll(4))(observe(DRIFTING))


@pytest.fixture(scope="module")
def of_millipede(millipede, observe):
    return CouplingFunction(Chain(28))(observe(millipede))


def test_the_evidence_finds_two_harmonics_through_jitter(of_drifting):
    angle = of_drifting.difference
    truth = 0.8 * np.sin(angle) + 0.2 * np.cos(angle) + 0.5 * np.cos(2 * angle)
    margin = (of_drifting.upper - of_drifting.lower) / 2
    assert of_drifting.order == 2
    assert of_drifting.log_evidence.idxmax() == 2
    assert of_drifting.covered.all()
    assert (margin < 0.2).all()
    assert (abs(of_drifting.coupling - truth) < 1.75 * margin).all()


def test_the_result_is_a_network(of_drifting):
    network = CouplingFunction(AllToAll(4)).fitted_network(of_drifting)
    states = np.random.default_rng(0).uniform(-pi, pi, (50, 4))
    assert network.coupling.sin.shape == (2,)
    np.testing.assert_allclose(network.velocity(states), DRIFTING.velocity(states), atol=0.15)


def test_each_neighbour_of_a_leg_gets_its_own_function(of_millipede):
    lag = xr.DataArray([-0.034 * pi, 0.4 * pi], {"offset": [-1, 1]})
    margin = (of_millipede.upper - of_millipede.lower) / 2
    assert not of_millipede.shared
    assert of_millipede.order == 1
    assert (abs(of_millipede.coupling - np.sin(of_millipede.difference - lag)) < 1.75 * margin).all()
    assert margin.where(of_millipede.covered).max() < 0.5

    edges, network = Chain(28).edges(), CouplingFunction(Chain(28)).fitted_network(of_millipede)
    expected = of_millipede.coupling.isel(difference=70).sel(offset=edges.offset)
    np.testing.assert_allclose(
        network.coupling.interaction(np.full(54, expected.difference), edges), expected
    )


def test_a_locked_gait_covers_a_narrow_band(of_millipede):
    behind = of_millipede.covered.sel(offset=1)
    assert behind.sel(difference=0.68, method="nearest")
    assert not behind.where(abs(behind.difference) > 2, False).any()


def test_symmetric_coupling_is_shared_unless_told_otherwise(observe):
    run = observe(Network(Chain(3), Kuramoto(0.8, 0.3), [4.0, 6.0, 8.5], noise=0.01), 30)
    assert CouplingFunction(Chain(3), max_order=2)(run).shared
    assert not CouplingFunction(Chain(3), max_order=2, by_offset=True)(run).shared


def test_noise_free_coarse_samples_give_the_coefficients(observe):
    result = CouplingFunction(AllToAll(4))(observe(DRIFTING.replace(noise=0), 30, jitter=0, interval=0.1))
    np.testing.assert_allclose(result.sin.sel(offset=1), [0.8, 0, 0, 0, 0], atol=3e-3)
    np.testing.assert_allclose(result.cos.sel(offset=1), [0.2, 0.5, 0, 0, 0], atol=3e-3)


@pytest.mark.parametrize("jitter", [0.0, 0.1])
def test_a_steady_wave_says_nothing_of_the_function(steady_wave, jitter):
    with pytest.warns(OscnetWarning, match="undetermined"):
        result = CouplingFunction(Chain(8))(steady_wave(0.5, jitter))
    assert np.isinf(result.upper).all()
    assert "undetermined" in plots.coupling_function(result, ax=Figure().subplots()).get_title()


def test_it_survives_netcdf(of_millipede, tmp_path):
    of_millipede.to_netcdf(tmp_path / "function.nc")
    xr.testing.assert_equal(load(tmp_path / "function.nc"), of_millipede)


def test_the_figure_is_solid_only_where_covered(of_millipede):
    ax = plots.coupling_function(of_millipede, ax=Figure().subplots())
    solid = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_array_equal(
        solid["offset +1"], of_millipede.coupling.where(of_millipede.covered).sel(offset=1)
    )


def test_bad_input_is_refused(millipede, steady_wave):
    with pytest.raises(TypeError, match="needs a Topology"):
        CouplingFunction(millipede)
    with pytest.raises(ValueError, match="no two oscillators"):
        CouplingFunction(Chain(1))
    with pytest.raises(ValueError, match="Pass the result of CouplingFunction"):
        plots.coupling_function(steady_wave(0.5))
