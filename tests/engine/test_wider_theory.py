"""Known results for node dynamics, adaptive and three-body coupling, schedules, kicks and chimeras."""

import attrs
import numpy as np
import pytest
from models import Hebbian
from numpy import cos, exp, pi, sin, sqrt
from scipy import special

from oscnet import Forcing, Kick, Layer, Network, OscnetWarning, frequencies, sweep
from oscnet.analysis import Frequency, KuramotoOrder
from oscnet.couplings import Coupling, Diffusive, Kuramoto, Simplicial, StateCoupling
from oscnet.dynamics import Dynamics, Inertia, StuartLandau
from oscnet.schedules import Ramp, Schedule, Steps
from oscnet.topologies import AllToAll, AllTriplets, Chain, Graph, Groups, KernelRing, Ring

# test_wider_models.py runs each kind of model on both paths. Here, only what it has no case of does.
both_paths = pytest.mark.parametrize("compiled", [True, False])


def alone(dynamics, omega=0.0, size=1, **options):
    return Network(Graph.from_edges([], [], size=size), Kuramoto(), omega, dynamics=dynamics, **options)


def final(network, duration, start=0.0, **options):
    options = {"tolerance": 1e-10, "sample_interval": duration} | options
    return network.simulate(duration, initial_phase=start, **options).isel(time=-1)


@attrs.frozen
class NodeTerm(Dynamics):
    function: object

    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive + self.function(state.phase)}


def test_adlers_equation():
    turning = alone(NodeTerm(lambda phase: -0.75 * sin(phase)), 1.25)
    assert final(turning, 20 * pi).phase.item() == pytest.approx(20 * pi, abs=1e-7)
    resting = alone(NodeTerm(lambda phase: -1.25 * sin(phase)), 0.75)
    assert final(resting, 30).phase.item() == pytest.approx(np.arcsin(0.6), abs=1e-9)


def test_the_theta_neuron():
    neuron = alone(NodeTerm(lambda phase: 1 - cos(phase) + 0.25 * (1 + cos(phase))))
    assert final(neuron, 2 * pi).phase.item() == pytest.approx(2 * pi, abs=1e-8)


@both_paths
def test_load_feedback_with_its_jump(compiled):
    def leg(omega, gain):
        return alone(NodeTerm(lambda phase: -gain * (sin(phase) < 0) * cos(phase)), omega)

    period = pi / 5 + pi / 4
    assert final(leg(5, 3), 3 * period, compiled=compiled).phase.item() == pytest.approx(6 * pi, abs=1e-7)
    assert final(leg(3, 5), 9, compiled=compiled).phase.item() == pytest.approx(2 * pi - np.arccos(0.6))


def test_a_noisy_rotator_has_its_mean_speed():
    rotators = alone(NodeTerm(lambda phase: -sin(phase)), 0.8, size=4000, noise=0.3)
    phase = rotators.simulate(220, initial_phase=0, sample_interval=20, seed=0).phase
    assert (phase[-1] - phase[1]).mean() / 200 == pytest.approx(0.29987, abs=3e-3)


def test_a_node_term_is_neither_normalised_nor_delayed():
    term = NodeTerm(lambda phase: -1.25 * sin(phase))
    network = Network(AllToAll(5), Kuramoto(0.0), 0.75, dynamics=term, delay=3.0)
    np.testing.assert_allclose(final(network, 1).phase, final(alone(term, 0.75), 1).phase.item(), atol=1e-9)


def test_under_inertia_the_coupling_cancels_in_the_mean():
    power = 0.3 + np.linspace(-1, 1, 7)
    network = Network(Ring(7, 2), Kuramoto(2), power, normalize="none", dynamics=Inertia(damping=0.5))
    velocity = final(network, 3, None, seed=1).velocity
    assert velocity.mean() == pytest.approx(0.6 * (1 - exp(-1.5)), abs=1e-9)


def test_the_spectrum_of_a_ring_with_inertia():
    network = Network(Ring(6), Kuramoto(2), normalize="none", dynamics=Inertia(damping=0.5))
    expected = np.concatenate([np.roots([1, 0.5, 4 * (1 - cos(2 * pi * m / 6))]) for m in range(6)])
    found = np.linalg.eigvals(network.jacobian(np.zeros(6)))
    np.testing.assert_allclose(np.sort_complex(found.round(9)), np.sort_complex(expected.round(9)), atol=1e-8)


@attrs.frozen
class Pendulum(Dynamics):
    damping: float = 0.0
    gravity: float = 1.0
    variables = {"velocity": 0.0}

    def rates(self, state, omega, drive, time):
        torque = omega + drive - self.damping * state.velocity - self.gravity * sin(state.phase)
        return {"phase": state.velocity, "velocity": torque}


def test_a_pendulums_period():
    end = final(alone(Pendulum()), 4 * special.ellipk(sin(1) ** 2), 2.0)
    np.testing.assert_allclose([end.phase.item(), end.velocity.item()], [2, 0], atol=1e-8)


def test_a_driven_pendulum_keeps_running_above_its_threshold():
    axes = {"omega": 4 * 0.05 / pi + np.array([-3e-4, 3e-4])}
    options = {"initial_phase": 0, "initial_state": {"velocity": 3}, "average_from": 800}
    speed = sweep(alone(Pendulum(0.05)), axes, duration=1000, measure=Frequency(), **options).measured_omega
    assert abs(speed[0]) < 1e-3 < 0.3 < speed[1]


def test_stuart_landau_alone():
    end = final(alone(StuartLandau(shear=0.5), 3), 2, initial_state={"amplitude": 0.1})
    amplitude = (1 + 99 * exp(-4)) ** -0.5
    assert end.amplitude.item() == pytest.approx(amplitude, abs=1e-8)
    assert end.phase.item() == pytest.approx(5 + 0.5 * np.log(amplitude / 0.1), abs=1e-8)


def test_a_stuart_landau_pair_locks_or_dies():
    pair = Network(Chain(2), Diffusive(1), [0.6, -0.6], dynamics=StuartLandau())
    end = final(pair, 60)
    np.testing.assert_allclose(end.amplitude**2, 0.8, atol=1e-8)
    assert end.phase[0] - end.phase[1] == pytest.approx(np.arcsin(0.6), abs=1e-8)
    axes, measure = {"strength": [0.95, 1.05, 4.9, 5.1]}, lambda run: run[["amplitude"]]
    amplitude = sweep(pair.replace(omega=[3, -3]), axes, duration=600, seed=0, measure=measure).amplitude
    assert (amplitude.max("oscillator") > 1e-4).values.tolist() == [True, False, False, True]


@both_paths
def test_stuart_landau_passes_through_zero(compiled):
    # The second drives the first along the real axis, from −1 through 0 to the far side.
    network = Network(Graph.from_edges([1], [0]), Diffusive(3), dynamics=StuartLandau())
    run = network.simulate(10, initial_phase=[pi, 0], compiled=compiled)
    x = (run.amplitude * cos(run.phase))[:, 0]
    assert x[0] == -1 and x[-1] == pytest.approx(1, abs=1e-5) and (x.diff("time") > -1e-6).all()


def test_a_forcing_pushes_a_state_in_the_plane_along_the_real_axis():
    # On the imaginary axis, with nothing else to move z, the push is strength · sin(phase − π/2) = −1.
    network = alone(StuartLandau(growth=4), forcing=Forcing(1, omega=0))
    with pytest.warns(OscnetWarning, match="along the real axis"):
        end = final(network, 1e-4, pi / 2, initial_state={"amplitude": 2})
    assert (end.amplitude * exp(1j * end.phase)).item() == pytest.approx(2j - 1e-4, abs=1e-7)


@attrs.frozen
class SecondOrderAmplitude(Dynamics):
    rate: float
    variables = {"amplitude": 0.0, "growth": 0.0}

    def rates(self, state, omega, drive, time):
        change = self.rate * (self.rate * (1 - state.amplitude) / 4 - state.growth)
        return {"phase": omega + drive, "amplitude": state.growth, "growth": change}


def test_ijspeerts_amplitude():
    end = final(alone(SecondOrderAmplitude(20)), 0.2)
    assert end.amplitude.item() == pytest.approx(1 - 3 * exp(-2), abs=1e-9)


def test_a_pair_whose_coupling_grows_with_its_amplitude():
    @attrs.frozen
    class Growing(Dynamics):
        variables = {"amplitude": 0.0}

        def rates(self, state, omega, drive, time):
            return {"phase": omega + drive, "amplitude": 20 * (1 - state.amplitude)}

    @attrs.frozen
    class ByAmplitude(StateCoupling):
        def output(self, source, target, edges, time):
            return 10 * source.amplitude * sin(source.phase - target.phase - pi)

    end = final(Network(Chain(2), ByAmplitude(), 12, dynamics=Growing()), 0.1, [0, 2 + pi])
    expected = 2 * np.arctan(np.tan(1) * exp(-20 * (0.1 - (1 - exp(-2)) / 20)))
    assert end.phase[1] - end.phase[0] - pi == pytest.approx(expected, abs=1e-8)


def test_a_hebbian_pair():
    end = final(Network(Chain(2), Hebbian(0.1), [0.3, -0.3]), 250, [0.2, 0])
    gap = np.arcsin(0.6) / 2
    assert end.phase[0] - end.phase[1] == pytest.approx(gap, abs=1e-8)
    np.testing.assert_allclose(end.gain, cos(gap), atol=1e-8)


@attrs.frozen
class Adaptive(StateCoupling):
    alpha: float
    beta: float
    variables = {"gain": 0.0}

    def output(self, source, target, edges, time):
        return -edges.gain * sin(target.phase - source.phase + self.alpha)

    def rates(self, source, target, edges, time):
        return {"gain": -0.1 * (edges.gain + sin(target.phase - source.phase + self.beta))}


def test_an_adaptive_network_in_phase():
    alpha, beta = 0.2 * pi, -0.6 * pi
    network, state = Network(AllToAll(5), Adaptive(alpha, beta)), {"gain": -sin(beta)}
    np.testing.assert_allclose(final(network, 10, initial_state=state).phase, 10 * sin(alpha) * sin(beta))
    roots = np.roots([1, 0.1 - cos(alpha) * sin(beta), -0.1 * sin(alpha + beta)])
    found = np.linalg.eigvals(network.jacobian(np.zeros(5), state=state))
    np.testing.assert_allclose(np.sort(found.real), np.sort([0, *roots.repeat(4), *[-0.1] * 21]), atol=1e-7)


def test_an_adaptive_splay_state():
    start, edges, alpha, beta = 2 * pi * np.arange(5) / 5, AllToAll(5).edges(), 0.3 * pi, 0.1 * pi
    state = {"gain": -sin(start[edges.target] - start[edges.source] + beta)}
    end = final(Network(AllToAll(5), Adaptive(alpha, beta)), 10, start, initial_state=state)
    np.testing.assert_allclose(end.phase - start, 10 * cos(alpha - beta) / 2, atol=1e-8)


def with_triplets(size, pairwise, omega=0.0):
    return Network(
        AllToAll(size), Kuramoto(pairwise), omega, layers=[Layer(AllTriplets(size), Simplicial(5))]
    )


def test_three_body_sums_and_their_spectrum():
    phase, network = np.random.default_rng(0).uniform(-pi, pi, 6), with_triplets(6, 1.5)
    first, second = exp(1j * phase).mean(), exp(2j * phase).mean()
    expected = ((1.5 * first + 5 * second * first.conjugate()) * exp(-1j * phase)).imag
    np.testing.assert_allclose(network.velocity(phase), expected, atol=1e-13)
    found = np.sort(np.linalg.eigvals(network.jacobian(np.zeros(6))).real)
    np.testing.assert_allclose(found, [-6.5] * 5 + [0], atol=1e-12)


@pytest.mark.parametrize(
    ("pairwise", "start", "ordered"), [(1.5, 0, 1), (1.5, None, 0), (1.2, 0, 0), (2.4, None, 1)]
)
def test_three_body_coupling_makes_order_bistable(pairwise, start, ordered):
    network = with_triplets(2000, pairwise, frequencies.lorentzian(2000))
    order = network.simulate(40, initial_phase=start, seed=0, tolerance=1e-4, measure=KuramotoOrder()).r
    expected = sqrt((5 - pairwise + sqrt((pairwise + 5) ** 2 - 40)) / 10) if ordered else 0
    assert order.sel(time=slice(20, None)).mean() == pytest.approx(expected, abs=3e-3 if ordered else 0.07)


@attrs.frozen
class Window(Schedule):
    def __call__(self, time):
        return 50.0 if 30 <= time < 30.01 else 0.0


@both_paths
@pytest.mark.parametrize(
    ("schedule", "duration"), [(Ramp([0, 2], [0, 0.5]), 2), (Steps([30, 30.01], [50, 0]), 60), (Window(), 60)]
)
def test_a_pair_feels_the_integral_of_its_strength(schedule, duration, compiled):
    network = Network(Chain(2), Kuramoto(0), schedule={"strength": schedule})
    end = final(network, duration, [2, 0], compiled=compiled, tolerance=1e-9)
    assert end.phase[0] - end.phase[1] == pytest.approx(2 * np.arctan(np.tan(1) / np.e), abs=1e-7)


def test_the_mean_phase_gains_the_integral_of_omega():
    network = Network(Chain(2), Kuramoto(), schedule={"omega": Ramp([0, 4], [7, 9])})
    assert final(network, 4, [0, 2]).phase.mean() == pytest.approx(33, abs=1e-10)


@pytest.mark.parametrize(
    ("compiled", "integrator"), [(True, None), (True, "scipy"), (True, "rosenbrock"), (False, None)]
)
def test_a_narrow_smooth_pulse_is_not_stepped_over(compiled, integrator):
    @attrs.frozen
    class VonMises(Coupling):
        def influence(self, source, target, edges):
            return exp(400 * (cos(source) - 1))

    network = Network(Graph.from_edges([0], [1]), VonMises(), [2 * pi, 1])
    end = final(network, 3, [pi, 0], compiled=compiled, integrator=integrator, tolerance=None)
    assert end.phase[1] - 3 == pytest.approx(3 * special.i0e(400), abs=2e-5)


def test_a_kick_shifts_a_locked_whole_by_the_left_null_vector():
    chain = Graph.from_edges([0, 1, 1, 2], [1, 2, 0, 1], weight=[2, 2, 1, 1])
    network = Network(chain, Kuramoto(), normalize="none")
    shifts = [final(network, 30, kicks=[Kick(1, by)]).phase.mean() / 1e-3 for by in 1e-3 * np.eye(3)]
    np.testing.assert_allclose(shifts, np.array([4, 2, 1]) / 7, atol=1e-6)


def test_a_fault_must_be_cleared_in_time():
    start = np.arcsin(0.5)
    critical = sqrt(4 * (np.arccos((pi - 2 * start) * 0.5 - cos(start)) - start))
    for clearing, slips in ((critical - 1e-4, False), (critical + 1e-4, True)):
        machine = alone(Pendulum(gravity=0), 0.5, schedule={"gravity": Steps([clearing], [1])})
        assert (machine.simulate(30, initial_phase=start).phase.max() > pi) == slips


def test_periodic_kicks_through_resume():
    network = alone(None, 2 * pi + 0.3)
    run = network.simulate(1, initial_phase=0, sample_interval=1)
    for second in range(1, 40):
        run = network.resume(
            run, 1, sample_interval=1, kicks=[Kick(second, -0.5 * sin(run.phase[-1].item()))]
        )
    assert run.phase[-1].item() - 80 * pi == pytest.approx(np.arcsin(0.6), abs=1e-8)


@both_paths
def test_each_piece_of_a_cut_chain_turns_at_its_own_mean(compiled):
    edges = Chain(6).edges()
    cut = Steps([100], [(edges.source != 2) & (edges.target != 2)])
    network = Network(
        Chain(6), Kuramoto(), np.linspace(1, 1.5, 6), normalize="none", schedule={"weight": cut}
    )
    speed = network.simulate(200, initial_phase=0, sample_interval=1, compiled=compiled).phase.diff("time")
    np.testing.assert_allclose(speed.sel(time=100), 1.25, atol=1e-6)
    np.testing.assert_allclose(speed[-1], [1.05, 1.05, 1.2, 1.4, 1.4, 1.4], atol=1e-6)


@pytest.mark.parametrize(("angle", "order"), [(0.2, 0.7291471), (-0.2, 1)])
def test_a_chimera_of_two_populations(angle, order):
    even, centre = exp(2j * pi * np.arange(64) / 64), 0.7 * exp(1j * angle)
    start = np.append(np.zeros(64), np.angle((even + centre) / (1 + centre.conjugate() * even)))
    groups = Groups((64, 64), np.array([[0.6, 0.4], [0.4, 0.6]]) / 64)
    end = final(Network(groups, Kuramoto(lag=pi / 2 - 0.1), normalize="none"), 3000, start, tolerance=1e-9)
    first, second = exp(1j * end.phase.values).reshape(2, -1).mean(axis=1)
    np.testing.assert_allclose(np.abs([first, second]), [1, order], atol=1e-5)
    assert np.angle(first / second) == pytest.approx(-0.209408 if order < 1 else 0, abs=1e-5)


def test_a_chimera_on_a_ring():
    place = np.linspace(-pi, pi, 1024, endpoint=False)
    ring = KernelRing(1 + 0.995 * cos(place + pi))
    start = 6 * exp(-0.76 * place**2) * np.random.default_rng(0).uniform(-0.5, 0.5, 1024)
    network = Network(ring, Kuramoto(lag=pi / 2 - 0.18), normalize="size")
    phase = network.simulate(600, initial_phase=start, sample_interval=200, tolerance=1e-5).phase
    speed = (phase[-1] - phase[1]) / 400
    assert speed.min() == pytest.approx(-0.73201, abs=0.01)
    assert speed.max() == pytest.approx(-0.17348, abs=0.02)


def test_a_stars_hysteresis():
    leaves = np.arange(1, 11)
    star = Graph.from_edges([*leaves, *[0] * 10], [*[0] * 10, *leaves])
    network = Network(star, Kuramoto(), [10] + [1] * 10, normalize="none")
    options = {
        "duration": 30,
        "average_from": 20,
        "carry": "strength",
        "measure": [KuramotoOrder(), Frequency()],
    }

    def locked(strengths, start):
        grid = sweep(network, {"strength": strengths}, initial_phase=start, **options)
        return grid, grid.strength[np.ptp(grid.omega.values, axis=1) < 0.02]

    down, strengths = locked(np.arange(1, 0.78, -0.005), 0)
    assert down.r[0] == pytest.approx(0.9642331, abs=1e-6)
    assert strengths.min() == pytest.approx(9 / 11, abs=0.005)
    _, strengths = locked(np.arange(0, 2.1, 0.02), np.append(0, 2 * pi * leaves / 10))
    assert strengths.min() == pytest.approx(9 / sqrt(21), abs=0.03)
