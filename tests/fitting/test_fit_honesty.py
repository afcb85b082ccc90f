import attrs
import numpy as np
import pytest
import xarray as xr
from numpy import pi
from scipy.ndimage import gaussian_filter1d

from oscnet import Network, OscnetWarning, load
from oscnet.analysis import Fit
from oscnet.couplings import Coupling, Kuramoto, Winfree
from oscnet.topologies import AllToAll, Chain

FREE = ["alpha", "beta", "strength", "omega"]


@pytest.mark.parametrize(("jitter", "tolerance"), [(0.0, 1e-5), (0.1, 0.04)])
@pytest.mark.parametrize("free", [FREE, FREE[:3], FREE[:2]], ids=len)
def test_a_steady_wave_fixes_only_beta_minus_alpha(short_chain, steady_wave, free, jitter, tolerance):
    with pytest.warns(OscnetWarning, match="alpha.* beta.* undetermined.* fix only beta - alpha = -1.[34]"):
        result = Fit(short_chain.replace(alpha=2.0, beta=2.5), free)(steady_wave(-0.68, jitter))
    assert not result.determined.any()
    assert np.isinf([result.lower, result.upper]).all()
    assert result.combination.values.tolist() == ["beta - alpha"]
    assert result.combination_estimate.item() == pytest.approx(-1.36, abs=tolerance)
    assert result.combination_lower <= -1.36 <= result.combination_upper


def test_an_omega_that_no_steady_wave_allows_leaves_beta_minus_alpha_right(short_chain, steady_wave):
    with pytest.warns(OscnetWarning, match="undetermined"):
        result = Fit(short_chain.replace(omega=0.0), ["alpha", "beta"])(steady_wave(0.5))
    assert result.combination_estimate.item() == pytest.approx(1.0, abs=1e-5)


def test_smoothed_jitter_on_a_steady_wave_is_not_a_strong_coupling(short_chain, steady_wave):
    wave = steady_wave(-0.68)
    error = gaussian_filter1d(np.random.default_rng(0).normal(0, 0.2, wave.phase.shape), 2, axis=0)
    with pytest.warns(OscnetWarning):
        result = Fit(short_chain, FREE)(wave.assign(phase=wave.phase + error))
    assert not result.determined.any()
    assert "fit them unsmoothed" in result.notes.item()


def test_two_terms_that_only_add_give_their_sum(observe):
    truth = Network(Chain(3), Kuramoto(0.3) + Kuramoto(0.6), [3.0, 5.0, 7.5], noise=0.01)
    with pytest.warns(OscnetWarning, match="undetermined"):
        result = Fit(truth, ["0.strength", "1.strength", "omega"])(observe(truth, 30))
    assert result.determined.values.tolist() == [False, False, True, True, True]
    assert result.combination.item() == "1.strength + 0.strength"
    assert result.combination_estimate.item() == pytest.approx(0.9, abs=0.1)


def test_without_coupling_a_lag_means_nothing(observe):
    free_running = Network(Chain(6), Kuramoto(0.0), 8.0, noise=0.02)
    with pytest.warns(OscnetWarning, match="lag undetermined"):
        result = Fit(free_running.replace(strength=1.0), ["strength", "lag", "omega"])(observe(free_running))
    assert abs(result.estimate.sel(parameter="strength")) < 0.1


def test_a_wrong_fixed_omega_is_contradicted(short_chain, observe):
    with pytest.warns(OscnetWarning, match=r"contradict the fixed omega: they ask for -(0\.[89]|1\.[01])"):
        Fit(short_chain.replace(omega=short_chain.omega + 1), FREE[:3])(observe(short_chain))


def test_leaning_on_a_fixed_omega_is_noted(short_chain, observe):
    result = Fit(short_chain, ["alpha", "beta"])(observe(short_chain))
    assert "The fixed omega, more than the data, narrows" in result.notes.item()


def test_unequal_frequencies_under_one_omega_are_noticed(short_chain, observe):
    run = observe(short_chain.replace(omega=8 + 0.2 * (-1) ** np.arange(8)))
    with pytest.warns(OscnetWarning, match="one value per oscillator"):
        Fit(short_chain, FREE)(run)


def test_half_a_second_is_too_short(short_chain, observe):
    with pytest.warns(OscnetWarning) as caught:
        Fit(short_chain, FREE)(observe(short_chain, 0.5))
    assert any("too short" in str(warning.message) for warning in caught)


@attrs.frozen
class Bounded(Coupling):
    gain: float = attrs.field(validator=[attrs.validators.ge(0), attrs.validators.le(0.8)])

    def interaction(self, difference, edges):
        return self.gain * np.sin(difference)


def test_a_validator_bounds_the_estimate(observe):
    truth = Network(Chain(2), Kuramoto(1.0), [3.0, 6.0], noise=0.02)
    with pytest.warns(OscnetWarning) as caught:
        result = Fit(attrs.evolve(truth, coupling=Bounded(0.0)), ["gain", "omega"])(observe(truth, 30))
    assert any("gain stopped at the limit" in str(warning.message) for warning in caught)
    assert result.estimate[0] == pytest.approx(0.8, abs=1e-4)
    assert result.upper[0] <= 0.8


def test_the_strength_keeps_the_sign_of_its_guess(short_chain, observe):
    run = observe(short_chain, 30)
    plus, minus = (Fit(short_chain.replace(strength=sign), FREE)(run).estimate.values for sign in (1, -1))
    assert minus[2] == pytest.approx(-plus[2], abs=0.01)
    np.testing.assert_allclose(np.abs(minus[:2] - plus[:2]), pi, atol=0.01)


def test_mixed_results_survive_netcdf(short_chain, observe, steady_wave, tmp_path):
    wave = steady_wave(0.5)
    both = xr.concat(
        [wave, observe(short_chain, 10, jitter=0.01).isel(time=slice(600)).assign_coords(time=wave.time)],
        "run",
    )
    fit = Fit(short_chain, FREE)
    with pytest.warns(OscnetWarning, match="undetermined"):
        result = fit(both)
    assert result.combination_estimate.notnull().values.tolist() == [[True], [False]]
    for name, part in {"both": result, "none": fit(both.isel(run=1))}.items():
        part.to_netcdf(tmp_path / f"{name}.nc")
        xr.testing.assert_equal(load(tmp_path / f"{name}.nc"), part)
    with pytest.raises(ValueError, match="a fit for each run"):
        fit.fitted_network(result)


@pytest.mark.parametrize(
    ("free", "message"),
    [
        (["alpa"], "Did you mean 'alpha'"),
        ([], "free is empty"),
        (["alpha", "coupling.alpha"], "twice"),
        (["noise"], "measures the noise"),
        (["delay"], "cannot be fitted"),
        (["topology.n"], "cannot be fitted"),
    ],
)
def test_bad_names_are_refused(short_chain, free, message):
    with pytest.raises(ValueError, match=message):
        Fit(short_chain, free)


def test_delay_is_refused(short_chain):
    with pytest.raises(ValueError, match="delay=0"):
        Fit(short_chain.replace(delay=0.1), FREE)


def test_a_whole_number_is_refused(steady_wave):
    with pytest.raises(ValueError, match=r"sharpness.* cannot be fitted"):
        Fit(Network(AllToAll(8), Winfree()), "sharpness")(steady_wave(0.5))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda wave: wave.isel(oscillator=slice(5)), "8 oscillators, but the data have 5"),
        (lambda wave: wave.isel(time=slice(5)), "too few samples"),
        (lambda wave: wave.isel(time=0), "too few samples"),
        (lambda wave: wave * np.nan, "Too few phases are known"),
        (lambda wave: wave.where(wave.oscillator % 2 == 0), "Too few phases are known"),
        (lambda wave: wave % (2 * pi), "look wrapped"),
        (lambda wave: xr.concat([wave, wave], "time"), "as a list"),
        (lambda wave: [], "empty"),
        (
            lambda wave: [wave, wave.assign_coords(time=wave.time.assign_attrs(units="frames"))],
            "frames and s",
        ),
    ],
)
def test_bad_data_are_refused(short_chain, steady_wave, spoil, message):
    with pytest.raises(ValueError, match=message):
        Fit(short_chain, FREE)(spoil(steady_wave(0.5)))
