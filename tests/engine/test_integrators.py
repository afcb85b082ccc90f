import os
import signal
import threading

import numpy as np
import pytest
from models import PAPER
from numpy import pi

from oscnet import Forcing, Network, OscnetWarning, plugins
from oscnet.analysis import KuramotoOrder, WavyOrder
from oscnet.couplings import Kuramoto, Millipede
from oscnet.integrators import SolveIvp
from oscnet.testing import check_integrator
from oscnet.topologies import AllToAll, Chain, Ring

DETERMINISTIC = [None, "dormand_prince", "rk4", "rosenbrock", "scipy"]


@pytest.mark.parametrize("interval", [None, 100])
def test_the_papers_example(interval):
    for duration, expected in {100: 0.33922, 500: 0.91742, 2000: 0.97318, 30000: 0.98181}.items():
        run = PAPER.simulate(
            duration, initial_phase=-pi / 2, sample_interval=interval, measure=WavyOrder(-2.93)
        )
        assert run.attrs["path"] == "compiled"
        assert run.r_wavy[-1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["dormand_prince", "heun", "rk4", "rosenbrock"])
def test_declared_order_on_a_known_solution(name):
    check_integrator(plugins.lookup("integrator", name)())


@pytest.mark.parametrize("method", ["RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA"])
def test_scipys_methods(method):
    check_integrator(SolveIvp(method))


@pytest.mark.parametrize("integrator", DETERMINISTIC)
def test_a_continued_run_agrees_with_the_whole(integrator):
    options = {"sample_interval": 50, "integrator": integrator, "tolerance": 1e-8}
    whole = PAPER.simulate(400, initial_phase=-pi / 2, **options)
    first = PAPER.simulate(150, initial_phase=-pi / 2, **options)
    for start in (first, first.phase[-1]):
        rest = PAPER.simulate(250, initial_phase=start, **options)
        np.testing.assert_allclose(rest.phase, whole.phase[3:], rtol=0, atol=1e-5)


def test_a_forced_run_goes_on_smoothly_or_warns():
    network = Network(Chain(3), Kuramoto(), 2.0, forcing=Forcing(1, omega=2.5, phase=0.3))
    options = {"sample_interval": 1, "tolerance": 1e-9}
    whole, first = (network.simulate(duration, seed=0, **options) for duration in (7, 3))
    rest = network.replace({"forcing.phase": 0.3 + 2.5 * 3}).simulate(4, initial_phase=first, **options)
    np.testing.assert_allclose(rest.phase, whole.phase[3:], rtol=0, atol=1e-7)
    for keyword in ("initial_phase", "history"):
        with pytest.warns(OscnetWarning, match=r"forcing jumps.*add 2\.5 × 3 "):
            network.simulate(4, **{keyword: first})


@pytest.mark.parametrize("integrator", DETERMINISTIC)
@pytest.mark.parametrize("tolerance", [None, 1e-3])
def test_a_start_just_off_an_unstable_wave_leaves_it(integrator, tolerance):
    # In phase is an equilibrium here, and the stable state is anti-phase.
    network = Network(Chain(8), Millipede(0.8 * pi, 0.8 * pi), omega=8)
    start = 1e-8 * np.random.default_rng(0).normal(size=8)
    run = network.simulate(
        1000, initial_phase=start, sample_interval=1000, integrator=integrator, tolerance=tolerance
    )
    np.testing.assert_allclose(np.cos(np.diff(run.phase[-1])), -1, atol=1e-4)


@pytest.mark.parametrize("integrator", ["dormand_prince", "rosenbrock"])
def test_a_tiny_spiralling_disturbance_grows_at_its_rate(integrator):
    size, twist, lag = 12, 4, 0.5
    wave, mode = 2 * pi * twist * np.arange(size) / size, np.cos(2 * pi * np.arange(size) / size)
    run = Network(Ring(size), Kuramoto(lag=lag)).simulate(
        25, initial_phase=wave + 1e-8 * mode, sample_interval=25, integrator=integrator
    )
    rate = np.cos(lag) * np.cos(2 * pi * twist / size) * (np.cos(2 * pi / size) - 1)
    grown = abs(np.fft.rfft(run.phase[-1].values - wave)[1]) / (size / 2)
    assert grown == pytest.approx(1e-8 * np.exp(25 * rate), rel=0.02)


def test_the_default_suits_the_problem():
    def chosen(network, duration):
        return network.simulate(duration, sample_interval=duration, seed=0).attrs["integrator"]

    assert chosen(PAPER, 1e7) == chosen(Network(Ring(100, 3), Kuramoto()), 1e5) == "rosenbrock"
    assert chosen(PAPER, 10) == chosen(Network(AllToAll(300), Kuramoto()), 1000) == "dormand_prince"
    assert chosen(PAPER.replace(noise=0.1), 1) == "heun"


def test_the_default_turns_explicit_where_nothing_settles():
    # The gap of this pair obeys ẋ = 1.25 − sin x, and so gains a turn every 2π/0.75.
    period = 2 * pi / 0.75
    network = Network(Chain(2), Kuramoto(1, lag=pi / 3), [5.25, 4])
    run = network.simulate(1000 * period, initial_phase=0, sample_interval=50 * period, tolerance=1e-9)
    assert run.attrs["integrator"] == "rosenbrock, then dormand_prince"
    np.testing.assert_allclose(run.phase[:, 0] - run.phase[:, 1], 0.75 * run.time, rtol=0, atol=1e-4)


@pytest.mark.parametrize("integrator", DETERMINISTIC)
@pytest.mark.parametrize(
    ("duration", "interval", "times"),
    [(1, 0.3, [0, 0.3, 0.6, 3 * 0.3, 1]), (0.3, 0.1, [0, 0.1, 0.2, 0.3]), (2, 5, [0, 2]), (0, 1, [0])],
)
def test_samples_lie_on_multiples_and_include_the_end(duration, interval, times, integrator):
    run = Network(Chain(1), Kuramoto(), 2).simulate(
        duration, initial_phase=1, sample_interval=interval, integrator=integrator
    )
    assert run.time.values.tolist() == times
    np.testing.assert_allclose(run.phase[:, 0], 1 + 2 * run.time, atol=1e-12)


def test_measuring_in_blocks_equals_measuring_afterwards():
    network = Network(AllToAll(3000), Kuramoto(2), np.linspace(-1, 1, 3000))

    def running(data):
        return KuramotoOrder()(data)[["r"]].cumsum("time")

    run = network.simulate(3, seed=0, sample_interval=0.01)
    order = abs(np.exp(1j * run.phase).mean("oscillator"))
    streamed = network.simulate(3, seed=0, sample_interval=0.01, measure=KuramotoOrder())
    assert "phase" not in streamed
    np.testing.assert_allclose(streamed.r, order, atol=1e-13)
    both = network.simulate(3, seed=0, sample_interval=0.01, measure=[KuramotoOrder(), running])
    np.testing.assert_allclose(both.r_2, order.cumsum("time"), atol=1e-11)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("integrator", ["dormand_prince", "heun", "rosenbrock"])
def test_ctrl_c_stops_a_run_that_would_take_days(integrator, ctrl_c):
    drifting = Network(Chain(50), Kuramoto(), 3.0 * np.arange(50))
    drifting.simulate(1, integrator=integrator)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        drifting.simulate(1e9, sample_interval=1e9, integrator=integrator)
