"""Models with node dynamics, state on edges, layers and three-body edges, against theory and SciPy."""

import attrs
import numpy as np
import pytest
import xarray as xr
from numpy import pi
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, linear_sum_assignment

from oscnet import Forcing, Kick, Layer, Network, OscnetWarning, phase_dataset, sweep
from oscnet.analysis import (
    LinearStability,
    LockedState,
    Lyapunov,
    PhaseResponse,
    follow_locked_state,
    stability_map,
)
from oscnet.couplings import Coupling, Diffusive, Kuramoto, Simplicial, StateCoupling, Winfree
from oscnet.dynamics import Dynamics, Inertia, StuartLandau
from oscnet.schedules import Ramp, Steps
from oscnet.topologies import AllToAll, AllTriplets, Chain, Graph, Ring

TWO_PAIRS = Graph.from_edges([0, 1, 2, 3], [1, 0, 3, 2])


def sample(phase, time=0.0, **others):
    data = phase_dataset([phase], [time])
    dims = {name: ("time", "edge" if name == "gain" else "oscillator") for name in others}
    return data.assign({name: (dims[name], np.array([values], float)) for name, values in others.items()})


def eigenvalues(result):
    return result.eigenvalue_real.values + 1j * result.eigenvalue_imag.values


def assert_spectrum(result, expected, atol=1e-9):
    distances = np.abs(np.subtract.outer(eigenvalues(result), np.asarray(expected)))
    assert distances.shape[0] == distances.shape[1]
    assert distances[linear_sum_assignment(distances)].max() < atol


def slopes(rates, state):
    return np.transpose([(rates(state + h) - rates(state - h)) / 2e-6 for h in 1e-6 * np.eye(len(state))])


def but_zeros(values, count=1):
    return np.delete(values, np.argsort(np.abs(values))[:count])


@attrs.frozen(eq=False)
class Adler(Dynamics):
    pull: object

    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive - self.pull * np.sin(state.phase)}


@attrs.frozen
class LoadFeedback(Dynamics):
    gain: float

    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive - self.gain * (np.sin(state.phase) < 0) * np.cos(state.phase)}


@attrs.frozen
class Hopf(Dynamics):
    """Its phase runs clockwise."""

    variables = {"u": 1.0, "v": 0.0}

    def rates(self, state, omega, drive, time):
        growth = 4 - state.u**2 - state.v**2
        return {"u": growth * state.u + omega * state.v, "v": growth * state.v - omega * state.u}

    def phase_of(self, state):
        return np.arctan2(-state.v, state.u)


@attrs.frozen
class FitzHugh(Dynamics):
    variables = {"x": -1.0, "y": -0.5}

    def rates(self, state, omega, drive, time):
        return {"x": state.x - state.x**3 / 3 - state.y + omega, "y": 0.08 * (state.x + 0.7 - 0.8 * state.y)}

    def phase_of(self, state):
        return np.arctan2(state.y, state.x)


@attrs.frozen
class Adaptive(StateCoupling):
    rate: float
    alpha: float = 0.0
    beta: float = -pi / 2
    variables = {"gain": 1.0}

    def output(self, source, target, edges, time):
        return -edges.gain * np.sin(target.phase - source.phase + self.alpha)

    def rates(self, source, target, edges, time):
        return {"gain": -self.rate * (edges.gain + np.sin(target.phase - source.phase + self.beta))}


@attrs.frozen
class Shaped(Coupling):
    shape: object

    def interaction(self, difference, edges):
        return self.shape(difference)


MEAN_FIELD = Shaped(lambda gap: 1.6 * np.cos(gap).mean(-1, keepdims=True) * np.sin(gap))


def alone(dynamics, omega, **more):
    return Network(Chain(1), Kuramoto(), omega, dynamics=dynamics, **more)


def test_an_adler_oscillator_rests_until_its_fold():
    network = alone(Adler(1.25), 0.75)
    result = LinearStability(network)(sample([0.3], time=7.0))
    assert_allclose([result.phase.item(), result.frequency.item()], [0.6435011, 0], atol=1e-7)
    assert_spectrum(result, [-1.0])
    assert Lyapunov(network)(result).exponent == pytest.approx(-1, rel=1e-3)
    assert follow_locked_state(network, "pull", 0, steps=5).event_value == pytest.approx(0.75)
    with pytest.warns(OscnetWarning, match="only a state at rest"):
        assert not LockedState(alone(Adler(0.75), 1.25))(sample([0.3])).locked


def test_a_loaded_leg_has_a_spectrum_where_it_stalls_and_no_exponent_where_it_steps():
    stalled = alone(LoadFeedback(5), 3)
    result = LinearStability(stalled)(sample([5.0]))
    assert result.phase == pytest.approx(5.3558901)
    assert_spectrum(result, [-4.0])
    assert Lyapunov(stalled, duration=20)(result).exponent == pytest.approx(-4, rel=1e-3)
    with pytest.raises(ValueError, match="across a jump"):
        Lyapunov(alone(LoadFeedback(3), 5))(sample([1.0]))


def test_a_kink_written_with_where_is_no_jump():
    kinked = Shaped(lambda gap: np.where(np.sin(gap) > 0, np.sin(gap), 0.5 * np.sin(gap)))
    result = Lyapunov(Network(Chain(2), kinked, [0, 3.0]), duration=40)(sample([0, 0.0]))
    assert abs(result.exponent) < np.log(5 / 1.5) / 20  # its speed stays between 1.5 and 5


def test_a_pulse_too_narrow_to_be_sampled_still_breaks_the_symmetry():
    @attrs.frozen
    class Notch(Dynamics):
        def rates(self, state, omega, drive, time):
            return {"phase": omega + drive + np.exp(1e6 * (np.cos(state.phase - 2) - 1))}

    with pytest.warns(OscnetWarning, match="only a state at rest"):
        assert not LockedState(alone(Notch(), 1))(sample([0.0])).locked


def test_one_part_rests_one_turns_freely_and_one_turns_with_the_forcing():
    network = Network(
        Graph.from_edges([0, 1], [1, 0], size=4),
        Kuramoto(),
        [1, 2, 0.75, 5.3],
        dynamics=Adler(np.array([0, 0, 1.25, 0])),
        forcing=Forcing([0, 0, 0, 0.5], 5.0),
    )
    result = LinearStability(network)(sample([0, 0, 0, 15.0], time=3.0))
    assert_allclose(result.frequency, [1.5, 1.5, 0, 5], atol=1e-12)
    assert_allclose(result.phase[2:], [np.arcsin(0.6), 15 + np.arcsin(0.6)])
    assert_spectrum(result, [-(3**0.5), -1, -0.4])
    assert_allclose(Lyapunov(network, 3)(result).exponent, result.eigenvalue_real, rtol=2e-3)
    assert_allclose(PhaseResponse(network)(result).response, [0.5, 0.5, 0, 0], atol=1e-9)


def test_a_ring_with_inertia():
    network = Network(Ring(6), Kuramoto(2), 20.0, normalize="none", dynamics=Inertia(damping=0.5))
    result = LinearStability(network, modes=True)(sample(np.zeros(6)))
    heights = np.array([1.3919411, 1.3919411, 2.4366986, 2.4366986, 2.8173569])
    assert_spectrum(result, [-0.5, *(-0.25 + 1j * heights), *(-0.25 - 1j * heights)], atol=1e-7)
    assert_allclose([result.velocity, result.frequency], 40)
    phase = result.mode_real + 1j * result.mode_imag
    velocity = result.mode_velocity_real + 1j * result.mode_velocity_imag
    assert_allclose(velocity, eigenvalues(result)[:, None] * phase, atol=1e-8)


def test_inertia_without_damping_is_neutral():
    network = Network(Ring(5), Kuramoto(2), dynamics=Inertia(damping=0))
    result = LinearStability(network)(sample(np.zeros(5)))
    assert result.stability == "neutral"
    assert (result.eigenvalue_real == 0).all()


def test_a_forced_pendulum_turns_with_the_forcing():
    network = alone(Inertia(damping=0.5), 1.6, forcing=Forcing(1.0, 2.0))
    result = LinearStability(network)(sample([20.0], time=10.0))
    assert_allclose([result.phase.item(), result.velocity.item()], [20 + np.arcsin(0.6), 2])
    assert_spectrum(result, np.roots([1, 0.5, 0.8]))


def test_a_long_biased_chain_with_inertia_keeps_its_digits():
    strength = np.where(Chain(60).edges().offset > 0, 0.1, 1.0)
    network = Network(Chain(60), Kuramoto(strength), normalize="none", dynamics=Inertia())
    stiffness = 1.1 - 2 * 0.1**0.5 * np.cos(pi * np.arange(1, 60) / 60)
    expected = [-1, *np.concatenate([np.roots([1, 1, each]) for each in stiffness])]
    assert_spectrum(LinearStability(network)(sample(np.zeros(60))), expected)


def landau_pair(strength, detuning):
    return Network(
        Chain(2), Diffusive(strength), [3 + detuning / 2, 3 - detuning / 2], dynamics=StuartLandau()
    )


def test_a_locked_pair_with_amplitude():
    network = landau_pair(1, 1.2)
    result = LinearStability(network)(sample([40.0, 40.0]))
    assert_allclose(result.amplitude**2, 0.8)
    assert_allclose(result.phase, 40 + np.array([0.5, -0.5]) * 0.6435011, atol=1e-7)
    assert_allclose(result.frequency, 3)
    assert_allclose(Lyapunov(network, 3)(result).exponent, result.eigenvalue_real, rtol=3e-3)


def test_amplitude_death_has_both_its_boundaries():
    strengths = np.array([0.95, 1.05, 4.9, 5.1])
    grid = stability_map(landau_pair(1, 6), {"strength": strengths}, initial_state={"amplitude": 0})
    assert grid.stability.values.tolist() == ["unstable", "stable", "stable", "unstable"]
    assert_allclose(grid.eigenvalue_real, 1 - strengths + np.sqrt(strengths**2 - 9 + 0j).real)
    for to, boundary in [(0.5, 1), (6, 5)]:
        branch = follow_locked_state(landau_pair(2, 6), "strength", to, steps=4)
        assert (branch.amplitude == 0).all()
        assert branch.event_kind == "loses stability"
        assert branch.event_value == pytest.approx(boundary, abs=1e-7)


def test_a_dead_pair_has_no_zero_to_lose_and_a_drifting_one_is_not_dead():
    dead, drifting = landau_pair(2, 6), landau_pair(0.2, 6)
    run = dead.simulate(8, seed=0)
    result = LinearStability(dead)(run)
    assert_spectrum(result, -1 + 1j * np.outer([1, -1], [3 + 5**0.5, 3 - 5**0.5]).ravel())
    assert_allclose(Lyapunov(dead, 3, duration=200)(run).exponent, -1, atol=0.02)
    with pytest.warns(OscnetWarning, match="No locked state"):
        assert not LockedState(drifting)(drifting.simulate(8, seed=0)).locked


def test_a_branch_along_a_field_of_the_dynamics():
    branch = follow_locked_state(landau_pair(1, 1.2), "growth", 3, steps=4)
    assert_allclose(branch.amplitude**2 - branch.growth, -0.2, atol=1e-9)
    assert_allclose(branch.phase.diff("oscillator"), -np.arcsin(0.6), atol=1e-9)


def test_a_users_own_plane_turns_the_way_that_its_phase_does():
    network = alone(Hopf(), 3.0)
    result = LinearStability(network)(network.simulate(1))
    assert_allclose([result.frequency.item(), result.phase.item()], 3, atol=1e-4)
    assert np.hypot(result.u, result.v) == pytest.approx(2)
    assert_spectrum(result, [-8])
    assert Lyapunov(network)(result).exponent == pytest.approx(-8, rel=1e-3)


def test_a_users_own_model_loses_its_rest_in_a_hopf_bifurcation():
    branch = follow_locked_state(alone(FitzHugh(), 0.0), "omega", 0.5, steps=4)
    x = -np.sqrt(1 - 0.08 * 0.8)
    assert branch.event_kind == "loses stability"
    assert branch.event_value == pytest.approx((x + 0.7) / 0.8 - x + x**3 / 3, abs=1e-7)


def test_the_exponents_of_a_chaotic_model_sum_to_its_divergence():
    @attrs.frozen
    class Lorenz(Dynamics):
        variables = {"x": 1.0, "y": 5.0, "height": 20.0}

        def rates(self, state, omega, drive, time):
            x, y, height = state.x, state.y, state.height
            return {"x": 10 * (y - x), "y": x * (28 - height) - y, "height": x * y - 8 / 3 * height}

        def phase_of(self, state):
            return np.arctan2(state.height - 27, np.hypot(state.x, state.y) - 12)

    exponents = Lyapunov(alone(Lorenz(), 0), 3, duration=300)(sample([0.0])).exponent
    assert exponents.sum() == pytest.approx(-10 - 1 - 8 / 3, rel=1e-4)
    assert exponents[0] > 0.7 > 0.05 > abs(exponents[1])


@pytest.mark.parametrize("analysis", [LockedState, Lyapunov])
def test_a_symmetry_that_breaks_only_at_speed_is_not_relied_on(analysis):
    @attrs.frozen
    class Rattling(Dynamics):
        variables = {"velocity": 9.0}

        def rates(self, state, omega, drive, time):
            rattle = np.maximum(state.velocity - 5, 0) * np.sin(state.phase)
            return {"phase": state.velocity, "velocity": omega - state.velocity + rattle}

    with pytest.raises(ValueError, match="at some values of its other variables"):
        analysis(alone(Rattling(), 9.0))(sample([0.0]))


def test_a_hebbian_pair():
    network = Network(Chain(2), Adaptive(0.1), [0, 0.3], normalize="size")
    result = LinearStability(network)(sample([0, 0.2]))
    gap = 0.3217506
    assert_allclose([result.phase.diff("oscillator").item(), *result.gain], [gap, 0.9486833, 0.9486833], 1e-6)
    reduced = [[-(np.cos(gap) ** 2), -np.sin(gap)], [-0.1 * np.sin(gap), -0.1]]
    assert_spectrum(result, [*np.linalg.eigvals(reduced), -0.1], atol=1e-6)
    assert Lyapunov(network)(result).exponent == pytest.approx(result.eigenvalue_real[0].item(), rel=2e-3)


def test_an_adaptive_network_in_phase():
    everyone = Graph.from_edges(*np.indices((5, 5)).reshape(2, -1))
    network = Network(everyone, Adaptive(0.1, 0.2 * pi, -0.6 * pi), normalize="size")
    result = LinearStability(network)(sample(np.zeros(5)))
    assert_allclose(result.frequency, -0.5590170, atol=1e-7)
    assert_allclose(result.gain, 0.9510565, atol=1e-7)
    assert_spectrum(result, [-0.7410885, -0.1283324] * 4 + [-0.1] * 21, atol=1e-6)


def test_three_body_coupling_as_a_layer():
    network = Network(
        AllToAll(6), Kuramoto(1.5), normalize="size", layers=[Layer(AllTriplets(6), Simplicial(5))]
    )
    assert_spectrum(LinearStability(network)(sample(0.05 * np.arange(6))), [-6.5] * 5)
    grid = stability_map(network, {"layers.0.strength": [-2, 1]})
    assert_allclose(grid.eigenvalue_real, [0.5, -2.5])


def test_a_star_unlocks_at_its_fold():
    hub, leaves = np.zeros(10, int), np.arange(1, 11)
    star = Graph.from_edges(np.append(hub, leaves), np.append(leaves, hub))
    branch = follow_locked_state(
        Network(star, Kuramoto(), [10] + [1] * 10, normalize="none"), "strength", 0.5, steps=4
    )
    assert (branch.event_kind[0], branch.event_value[0]) == ("fold", pytest.approx(9 / 11))


def test_winfree_oscillators_at_rest():
    network = Network(AllToAll(5), Winfree(1), np.linspace(0.9, 1.1, 5))
    result = LinearStability(network)(network.simulate(5, initial_phase=0))
    assert_allclose(network.velocity(result.phase.values), 0, atol=1e-12)
    assert_spectrum(result, np.linalg.eigvals(slopes(network.velocity, result.phase.values)), atol=1e-8)


@pytest.mark.parametrize("bracket", [(0, pi / 3), (pi / 3, pi)])
def test_a_coupling_that_mixes_edges(bracket):
    gap = brentq(lambda gap: 1 - 0.8 * (1 + np.cos(gap)) * np.sin(gap), *bracket)
    result = LinearStability(Network(AllToAll(2), MEAN_FIELD, [-0.5, 0.5]))(sample([0, gap]))
    assert_spectrum(result, [-0.8 * (np.cos(gap) + np.cos(2 * gap))])


def test_a_coupling_that_joins_parts_without_edges():
    lagged = Shaped(lambda gap: np.cos(gap).mean(-1, keepdims=True) * np.sin(gap - 0.4))
    network = Network(TWO_PAIRS, lagged, [0, 0.5, 3, 3.8])
    result = LinearStability(network)(sample(np.zeros(4)))
    assert_allclose(network.velocity(result.phase.values), result.frequency, atol=1e-10)
    assert_spectrum(
        result, but_zeros(np.linalg.eigvals(slopes(network.velocity, result.phase.values)), 2), 1e-8
    )
    kicked = result.phase.values + 1e-5 * np.eye(4)
    ends = [
        solve_ivp(
            lambda _, x: network.velocity(x), (0, 15), start, rtol=1e-12, atol=1e-12, method="DOP853"
        ).y[:, -1]
        for start in kicked[:2]
    ]
    shifts = (np.array(ends)[:, 0] - result.phase.values[0] - 15 * result.frequency.values[0]) / 1e-5
    assert_allclose(PhaseResponse(network)(result).response[:2], shifts, atol=1e-3)


def test_a_coupling_that_is_not_periodic_is_not_wrapped():
    result = LinearStability(Network(Chain(2), Shaped(lambda gap: 0.1 * gap), [0, 2.0]))(sample([0, 9.5]))
    assert result.phase.diff("oscillator") == pytest.approx(10)
    assert_spectrum(result, [-0.2])


def test_a_state_on_a_jump_is_not_called_neutral_without_a_word():
    with pytest.warns(OscnetWarning, match="kink or a jump"):
        LinearStability(Network(Chain(2), Shaped(lambda gap: np.sign(np.sin(gap)))))(sample([0, 0.0]))


@pytest.mark.parametrize("seed", range(6))
def test_random_networks_with_amplitude_agree_with_a_dense_solution_in_polar_coordinates(seed):
    rng = np.random.default_rng(seed)
    size, shear = rng.integers(3, 8), rng.uniform(-1, 1)
    weights = rng.uniform(0.3, 1, (size, size)) * (
        (rng.random((size, size)) < 0.3) | np.eye(size, k=1, dtype=bool)
    )
    np.fill_diagonal(weights, 0)
    radius, phase = rng.uniform(0.5, 2, size), rng.uniform(-0.7, 0.7, size)

    def without_own_terms(radius, phase):
        z = radius * np.exp(1j * phase)
        return (weights @ z - weights.sum(axis=1) * z) / z - (1 + 1j * shear) * radius**2

    own = 2j - without_own_terms(radius, phase)  # so that this state turns at 2 rad/s

    def rates(state):
        relative = own + without_own_terms(state[:size], state[size:])
        return np.append(state[:size] * relative.real, relative.imag)

    target, source = np.nonzero(weights)
    graph = Graph.from_edges(source, target, weight=weights[target, source])
    network = Network(graph, Diffusive(1), own.imag, normalize="none", dynamics=StuartLandau(own.real, shear))
    result = LinearStability(network)(sample(phase + rng.normal(0, 1e-3, size), amplitude=radius * 1.001))
    assert_allclose([result.frequency, result.amplitude], [np.full(size, 2), radius])
    jacobian = slopes(rates, np.append(radius, phase))
    assert_spectrum(result, but_zeros(np.linalg.eigvals(jacobian)), atol=1e-6)
    if result.stability == "stable":
        left = np.linalg.svd(jacobian)[0][size:, -1]
        assert_allclose(PhaseResponse(network)(result).response, left / left.sum(), atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_random_layers_with_inertia_and_adaptation_agree_with_a_dense_solution(seed):
    rng = np.random.default_rng(seed)
    size = 5
    ring, (source, target) = Ring(size).edges(), rng.integers(size, size=(2, 7))
    mass, damping, phase = rng.uniform(0.5, 2, size), rng.uniform(0.5, 2, size), rng.uniform(-pi, pi, size)
    gain = -np.sin(phase[target] - phase[source] + 0.7)

    def rates(state, omega=0):
        phase, velocity, gain = np.split(state, [size, 2 * size])
        gaps = phase[target] - phase[source]
        drive = np.bincount(ring.target, np.sin(phase[ring.source] - phase[ring.target] - 0.2))
        drive += np.bincount(target, -gain * np.sin(gaps + 0.3), size)
        return np.hstack(
            [velocity, (omega + drive - damping * velocity) / mass, -0.4 * (gain + np.sin(gaps + 0.7))]
        )

    state = np.hstack([phase, np.full(size, 1.5), gain])
    network = Network(
        Ring(size),
        Kuramoto(1, 0.2),
        -mass * rates(state)[size : 2 * size],
        normalize="none",
        dynamics=Inertia(mass, damping),
        layers=[Layer(Graph.from_edges(source, target), Adaptive(0.4, 0.3, 0.7), "none")],
    )
    result = LinearStability(network)(
        sample(phase + rng.normal(0, 1e-4, size), velocity=state[5:10], gain=gain)
    )
    assert_spectrum(result, but_zeros(np.linalg.eigvals(slopes(rates, state))), atol=1e-5)


def test_the_phase_response_of_a_chain_is_its_left_null_vector():
    strength = np.where(Chain(3).edges().offset < 0, 2.0, 1.0)
    network = Network(Chain(3), Kuramoto(strength), 1.0, normalize="none")
    assert_allclose(PhaseResponse(network)(sample(np.zeros(3))).response, np.array([4, 2, 1]) / 7)
    with pytest.warns(OscnetWarning, match="is unstable"):
        assert PhaseResponse(network)(sample([0, pi, 0])).response.isnull().all()


def test_the_phase_response_under_inertia_is_the_share_of_damping_and_a_kick_bears_it_out():
    network = Network(Chain(2), Kuramoto(), [0, 0.4], dynamics=Inertia(damping=[1, 3]))
    result = PhaseResponse(network)(sample([0, 0.0]))
    assert_allclose(result.response, [0.25, 0.75])
    run = network.simulate(40, initial_phase=result, kicks=[Kick(1, [0, 0.01])], tolerance=1e-10)
    assert_allclose(run.phase[-1] - result.phase - 40 * result.frequency, 0.0075, atol=1e-6)


def test_a_sweep_over_a_field_of_the_dynamics():
    network = Network(Chain(2), Kuramoto(), dynamics=Inertia())
    measure = {"linear": LinearStability(network), "kick": PhaseResponse(network)}
    grid = sweep(
        network, {"damping": [0.5, 1.0]}, duration=5, initial_phase=[0, 0.2], measure=measure, workers=1
    )
    assert_allclose(grid.linear_eigenvalue_real.isel(mode=0), [-0.25, -0.5])
    assert_allclose(grid.linear_velocity, 0, atol=1e-12)
    assert_allclose(grid.kick_response, 0.5)


def test_a_variable_makes_way_for_a_result_of_its_name(tmp_path):
    @attrs.frozen
    class Learning(Dynamics):
        variables = {"frequency": 0.0}

        def rates(self, state, omega, drive, time):
            return {"phase": 2 * state.frequency + drive, "frequency": omega - state.frequency}

    result = LinearStability(alone(Learning(), 3.0), modes=True)(sample([0.0]))
    assert_allclose([result.frequency.item(), result.state_frequency.item()], [6, 3])
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "result.nc", decode_timedelta=False), result)


def test_labelled_data_go_to_the_oscillators_that_they_name():
    network = Network(Graph(2, [0, 1], [1, 0], names=["a", "b"]), Kuramoto(), [0, 1.0])
    state = LockedState(network, within=0.01)(sample([pi / 6, 0]).assign_coords(oscillator=["b", "a"]))
    assert state.phase.sel(oscillator="b") - state.phase.sel(oscillator="a") == pytest.approx(pi / 6)
    with pytest.raises(ValueError, match=r"lacks \['a'\], and has \['c'\]"):
        LockedState(network)(sample([pi / 6, 0]).assign_coords(oscillator=["b", "c"]))


def test_numbered_data_in_another_order_go_by_their_numbers():
    network, turned_round = (
        Network(Chain(2), Kuramoto(), [0, 1.0]),
        sample([0, pi / 6]).isel(oscillator=[1, 0]),
    )
    state = LockedState(network)(turned_round)
    assert state.phase.sel(oscillator=1) - state.phase.sel(oscillator=0) == pytest.approx(pi / 6)


@pytest.mark.parametrize("analysis", [LockedState, LinearStability, PhaseResponse, Lyapunov])
def test_what_is_not_covered_is_refused_by_name(analysis):
    @attrs.frozen
    class Shaken(Dynamics):
        def rates(self, state, omega, drive, time):
            return {"phase": omega + drive + np.sin(time)}

    pair = Network(Chain(2), Kuramoto())
    for changes, message in [
        ({"layers": [Layer(Chain(2), Kuramoto(), delay=0.1)]}, "under delay"),
        ({"schedule": {"omega": Ramp([0, 9], [1, 2])}}, "schedule of omega goes on"),
        ({"schedule": {"weight": Steps([0.5], [0.0])}}, "schedule of weights"),
        ({"schedule": {"noise": Steps([0.5], [0.1])}}, "under noise"),
        ({"dynamics": Shaken()}, "read the time"),
    ]:
        with pytest.raises(ValueError, match=message):
            analysis(pair.replace(changes))(sample([0, 0.0], time=1.0))


def test_forcing_of_a_model_that_cannot_turn_with_it_is_refused():
    for dynamics in (Adler(1.0), StuartLandau()):
        with pytest.raises(ValueError, match="Use Lyapunov"):
            LockedState(alone(dynamics, 1.0, forcing=Forcing(0.5, 2.0)))(sample([0.0]))


def test_a_schedule_that_has_ended_gives_its_last_values():
    network = Network(Chain(2), Kuramoto(), schedule={"strength": Ramp([0, 1], [1, 3])})
    assert_spectrum(LinearStability(network)(sample([0, 0.1], time=2.0)), [-6])
    with pytest.raises(ValueError, match="under a schedule"):
        stability_map(network, {"lag": [0]})
    with pytest.raises(ValueError, match="under a schedule"):
        follow_locked_state(network, "lag", 1)
