"""Known results for mean fields, noise and delay. The ring's spectrum and locking are under stability/."""

import numpy as np
import pytest
from numpy import pi
from scipy import special, stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from oscnet import Network, OscnetWarning, frequencies
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.integrators import RK4, Heun
from oscnet.topologies import AllToAll, Chain, Graph, Groups, Ring


@pytest.mark.parametrize("lag", [0, 0.5])
def test_lorentzian_order_and_its_frequency(lag):
    strength, width, centre = 2.0, 0.3, 1.0
    network = Network(
        AllToAll(1000), Kuramoto(strength, lag), frequencies.lorentzian(1000, centre=centre, half_width=width)
    )
    late = network.simulate(80, initial_phase=0, measure=KuramotoOrder(), tolerance=1e-5).sel(
        time=slice(30, None)
    )
    assert late.r.mean() == pytest.approx(np.sqrt(1 - 2 * width / (strength * np.cos(lag))), abs=2e-3)
    turning = np.polyfit(late.time, np.unwrap(late.mean_phase), 1)[0]
    assert turning == pytest.approx(centre - strength * np.sin(lag) + width * np.tan(lag), abs=5e-3)


def test_noisy_order_is_a_ratio_of_bessel_functions():
    expected = brentq(lambda r: r - special.i1(4 * r) / special.i0(4 * r), 0.1, 1)
    assert expected == pytest.approx(0.8315, abs=1e-4)
    run = Network(AllToAll(2000), Kuramoto(2), noise=0.5).simulate(
        50, initial_phase=0, seed=0, measure=KuramotoOrder()
    )
    assert run.r.sel(time=slice(10, None)).mean() == pytest.approx(expected, abs=3e-3)


def test_delay_shifts_the_frequency_or_breaks_synchrony():
    network = Network(AllToAll(50), Kuramoto(0.3), pi / 2, delay=0.5)
    start = np.linspace(-0.5, 0.5, 50)
    run = network.simulate(150, initial_phase=start, sample_interval=1)
    assert run.attrs["path"] == "compiled"
    np.testing.assert_allclose(run.phase[-1] - run.phase[-2], 1.37985, atol=1e-5)
    lost = network.replace(delay=2).simulate(
        300, initial_phase=start, history="rotating", measure=KuramotoOrder()
    )
    assert lost.r[-1] < 0.01


def test_two_groups_hold_a_chimera():
    size, disparity, lag, order = 200, 0.2, pi / 2 - 0.1, 0.729147
    weights = np.array([[1 + disparity, 1 - disparity], [1 - disparity, 1 + disparity]]) / 2 / size
    even = np.exp(2j * pi * (np.arange(size) + 0.5) / size)
    poisson = np.angle((even + 0.72) / (1 + 0.72 * even))
    network = Network(Groups((size, size), weights), Kuramoto(lag=lag), normalize="none")
    final = network.simulate(
        4000, initial_phase=np.r_[np.zeros(size), poisson + 0.2], sample_interval=4000
    ).phase[-1]
    np.testing.assert_allclose(
        abs(np.exp(1j * final.values).reshape(2, -1).mean(axis=1)), [1, order], atol=1e-4
    )


def test_frequencies_follow_their_distributions():
    quantiles = (np.arange(9) + 0.5) / 9
    np.testing.assert_allclose(frequencies.normal(9, mean=2, std=3), stats.norm(2, 3).ppf(quantiles))
    drawn = frequencies.lorentzian(5000, centre=1, half_width=2, seed=0)
    assert stats.kstest(drawn, stats.cauchy(1, 2).cdf).pvalue > 0.01


@pytest.mark.parametrize("compiled", [True, False])
def test_free_phases_diffuse_each_at_its_own_rate(compiled):
    network = Network(Graph.from_edges([], [], size=3), Kuramoto(), 1, noise=[0, 0.1, 2])
    steps = network.simulate(500, sample_interval=0.1, seed=0, compiled=compiled).phase.diff("time")
    np.testing.assert_allclose(steps.var("time") / 0.2, [0, 0.1, 2], rtol=0.06, atol=1e-12)


def test_a_noisy_chain_follows_the_gibbs_distribution():
    run = Network(Chain(2000), Kuramoto(), normalize="none", noise=0.4).simulate(400, initial_phase=0, seed=0)
    mean = np.cos(run.phase.sel(time=slice(20, None)).diff("oscillator")).mean()
    assert mean == pytest.approx(special.i1(2.5) / special.i0(2.5), abs=4e-3)


def test_a_seed_fixes_a_run_and_a_drawn_one_is_recorded():
    network = Network(Ring(5), Kuramoto(), noise=0.2, delay=0.3)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    run = network.simulate(5)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    assert run.identical(network.simulate(5, seed=run.attrs["seed"]))
    assert not run.phase.equals(network.simulate(5).phase)
    np.testing.assert_allclose(
        network.simulate(5, seed=run.attrs["seed"], compiled=False).phase, run.phase, atol=1e-9
    )


def method_of_steps(edges, delays, omega, history, duration):
    """SciPy, over spans no longer than the shortest delay, each of which hears only earlier ones."""
    span, pieces, phase = delays[delays > 0].min(), [], history(0.0)

    def past(time):
        return history(time) if time <= 0 else pieces[min(int(time / span), len(pieces) - 1)](time)

    def velocity(time, now):
        slope = omega.copy()
        for j, i, delay in zip(edges.source, edges.target, delays, strict=True):
            slope[i] += np.sin((past(time - delay) if delay else now)[j] - now[i] - 0.3)
        return slope

    for start in np.arange(0, duration, span):
        found = solve_ivp(velocity, (start, start + span), phase, rtol=1e-10, atol=1e-10, dense_output=True)
        pieces.append(found.sol)
        phase = found.y[:, -1]
    return past(duration)


OMEGA, START = np.array([1.0, 2.0, 1.4]), np.array([0.0, 2.0, -1.0])
HISTORIES = {
    "constant": lambda t: START,
    "rotating": lambda t: START + OMEGA * t,
    "given": lambda t: START + np.sin(7 * t) * OMEGA,
}


@pytest.mark.parametrize(
    ("delays", "history"),
    [
        ([0.7] * 4, "rotating"),
        ([0.5, 0, 1.3, 0.8], "constant"),
        ([0.5, 0, 1.3, 0.8], "given"),
        ([0.02, 0.9, 0.03, 0.9], "given"),
    ],
)
def test_delays_against_the_method_of_steps(delays, history):
    network = Network(Chain(3), Kuramoto(lag=0.3), OMEGA, delay=delays, normalize="none")
    expected = method_of_steps(Chain(3).edges(), np.array(delays), OMEGA, HISTORIES[history], 3)
    options = {"initial_phase": START, "history": HISTORIES[history] if history == "given" else history}
    for how, margin in [({}, 2e-7), ({"compiled": False}, 2e-7), ({"integrator": RK4(0.002)}, 2e-6)]:
        run = network.simulate(3, sample_interval=3, tolerance=1e-9, **options, **how)
        np.testing.assert_allclose(run.phase[-1], expected, rtol=0, atol=margin)
    faint = network.replace(noise=1e-14).simulate(3, integrator=Heun(0.002), **options)
    np.testing.assert_allclose(faint.phase[-1], expected, rtol=0, atol=1e-4)


def test_a_tiny_delay_needs_no_tiny_steps():
    network = Network(Ring(5), Kuramoto(), np.linspace(1, 1.5, 5))
    delayed, prompt = (network.replace(delay=delay).simulate(20, seed=0).phase for delay in (1e-9, 0))
    np.testing.assert_allclose(delayed, prompt, rtol=0, atol=1e-4)


def test_a_delayed_run_goes_on_from_its_own_history():
    network = Network(Ring(5), Kuramoto(), np.linspace(1, 4, 5), delay=1.5)
    options = {"sample_interval": 0.02, "tolerance": 1e-8}
    whole, first = (network.simulate(duration, seed=0, **options) for duration in (10, 4))
    rest = network.simulate(6, initial_phase=first, **options)
    np.testing.assert_allclose(rest.phase[-1], whole.phase[-1], rtol=0, atol=1e-5)
    with pytest.warns(OscnetWarning, match="too coarsely"):
        network.simulate(1, initial_phase=first.isel(time=slice(None, None, 50)))
    with pytest.raises(ValueError, match="less than the delay"):
        network.simulate(1, history=first.isel(time=slice(-3, None)))
