"""oscnet.testing on the wider models, and an outsider's integrator on all of them."""

import attrs
import numpy as np
import pytest
import xarray as xr
from product.wider import GrowingStep, Hebbian, Hopf, Symmetric, Tiring
from scipy.special import i0e

from oscnet import Kick, Network
from oscnet.couplings import Coupling, Diffusive, Kuramoto, Simplicial, StateCoupling
from oscnet.dynamics import Dynamics, Inertia, StuartLandau
from oscnet.integrators import DormandPrince, Heun, Integrator, Rosenbrock, SolveIvp
from oscnet.schedules import Ramp, Schedule, Steps
from oscnet.testing import check_coupling, check_dynamics, check_integrator, check_schedule
from oscnet.topologies import Chain, Graph


@attrs.frozen
class Node(Dynamics):
    rate_of_load: object
    variables = {"load": 0.0}

    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive, "load": self.rate_of_load(state)}


@attrs.frozen
class Backwards(Hopf):
    def turned(self, state, angle):
        return Hopf.turned(self, state, -angle)


@attrs.frozen
class MisspeltNoise(GrowingStep):
    def noise_gains(self):
        return {"amplitdue": 1}


@attrs.frozen
class Edge(StateCoupling):
    function: object

    def output(self, source, target, edges, time):
        return self.function(source, target)


@attrs.frozen
class Course(Schedule):
    function: object

    def __call__(self, time):
        return self.function(time)


def draw(*_):
    return np.random.default_rng().random()


def in_place(state):
    load = state.load
    load -= 1
    return load


def check(component):
    if isinstance(component, Coupling):
        return check_coupling(component)
    return check_dynamics(component) if isinstance(component, Dynamics) else check_schedule(component)


@pytest.mark.parametrize(
    "component",
    [
        *(GrowingStep(2), Hopf(1), StuartLandau(), Hebbian(0.1) + Kuramoto(), Symmetric(1), Simplicial()),
        *(Tiring(3), Steps([1, 2], [3, [1, 2]]), Course(lambda time: 1.0 if time < 2 else 3.0)),
    ],
    ids=lambda component: type(component).__name__,
)
def test_sound_components_pass(component):
    check(component)


@pytest.mark.parametrize(
    ("component", "fault"),
    [
        (Node(lambda state: state.laod), "Did you mean 'load'"),
        (Node(lambda state: state.load[:3]), "shape"),
        (Node(lambda state: np.log(state.load)), "NaN or infinity"),
        (Node(lambda state: state.phase), "not periodic"),
        (Node(draw), "not pure"),
        (Node(in_place), "changes its argument|read-only"),
        (Node(lambda state: np.sort(np.sin(state.phase))), "NumPy path"),
        (Backwards(1), "turned misses the angle"),
        (MisspeltNoise(1), "amplitdue"),
        (Diffusive(), "pass dynamics="),
        (Edge(lambda source, target: source.phase - target.phase), "not periodic"),
        (Edge(lambda source, target: np.sin(source.phase) / target.phase), "NaN"),
        (Edge(lambda source, target: np.sin(source.phase) + draw()), "not pure"),
        (Course(np.log), "infinity at t = 0"),
        (Course(draw), "not pure"),
        (Course(lambda time: np.ones(2 + (time > 1))), "shapes"),
    ],
)
def test_faults_are_named(component, fault):
    with pytest.raises(AssertionError, match=fault):
        check(component)


@attrs.frozen
class Trapezoid(Integrator):
    """Heun's method, through the public members of Problem alone."""

    step: float = 0.01
    remembers: bool = True
    wraps: bool = False

    order = 2
    handles_noise = handles_delay = handles_pulses = True

    def integrate(self, problem):
        time, state = 0.0, problem.initial_phase
        for goal in problem.times:
            while time < goal - 1e-12:
                step, after = self.stepped(
                    problem, time, state, min(self.step, problem.shortest_delay, goal - time)
                )
                if self.remembers:
                    problem.append_history(time, step, [state, after - state])
                time, state = time + step, after % 2 if self.wraps else after
            yield state

    def stepped(self, problem, time, state, step):
        noise = np.sqrt(2 * problem.noise * step) * problem.generator.normal(size=len(state))
        slope = problem.velocity(time, state)
        after = (
            state + noise + step / 2 * (slope + problem.velocity(time + step, state + step * slope + noise))
        )
        if problem.resolves(time, state, time + step, after):
            return step, after
        return self.stepped(problem, time, state, step / 2)


@pytest.mark.parametrize(
    "integrator", [Trapezoid(), DormandPrince(), Heun(), Rosenbrock(), SolveIvp()], ids=repr
)
def test_sound_integrators_pass(integrator):
    check_integrator(integrator)


@pytest.mark.parametrize(
    ("faulty", "fault"),
    [
        (Trapezoid(0.05, remembers=False), "problem.append_history"),
        (Trapezoid(0.05, wraps=True), "more state"),
    ],
)
def test_faulty_integrators(faulty, fault):
    with pytest.raises(AssertionError, match=fault):
        check_integrator(faulty)


@pytest.mark.parametrize("dynamics", [Inertia(), StuartLandau(), Hopf(1)], ids=repr)
def test_an_outsider_matches_a_built_in_with_everything_at_once(dynamics):
    schedule = {"omega": Ramp([0.5, 1.5], [2, [4, 5, 6]]), "learning": Steps([1.25], [2])}
    network = Network(Chain(3), Hebbian(0.5), delay=0.3, dynamics=dynamics, schedule=schedule)
    options = {"initial_phase": [0, 1, 2], "kicks": [Kick(1, [1, 0, -4])], "sample_interval": 0.5}
    outside = network.simulate(3, integrator=Trapezoid(0.002), **options)
    xr.testing.assert_allclose(outside, network.simulate(3, tolerance=1e-9, **options), atol=1e-3)


@attrs.frozen
class Adaptive(Integrator):
    """Heun's method, with Euler's as its error estimate."""

    asks: bool

    handles_pulses = True

    def integrate(self, problem):
        time, state, step = 0.0, problem.initial_phase, 1 / 3
        for goal in problem.times:
            while time < goal - 1e-12:
                step, slope = min(step, goal - time), problem.velocity(time, state)
                error = step / 2 * (problem.velocity(time + step, state + step * slope) - slope)
                after = state + step * slope + error
                is_seen = not self.asks or problem.resolves(time, state, time + step, after)
                if is_seen and abs(error).max() < problem.tolerance:
                    time, state, step = time + step, after, min(2 * step, 1 / 3)
                else:
                    step /= 2
            yield state


@pytest.mark.parametrize(("asks", "gained"), [(True, 2 * i0e(400)), (False, 0)])
def test_resolves_shows_an_outsider_a_pulse_that_its_error_estimate_misses(asks, gained):
    pulse = Edge(lambda source, _: np.exp(400 * (np.cos(source.phase) - 1)))
    network = Network(Graph.from_edges([0], [1]), pulse, [2 * np.pi, 0])
    run = network.simulate(2, initial_phase=[np.pi, 0], sample_interval=2, integrator=Adaptive(asks))
    assert run.phase[-1, 1] == pytest.approx(gained, abs=1e-4)


def test_an_outsiders_noise_reaches_the_variable_that_the_model_names():
    masses = Network(
        Graph.from_edges([], [], size=4000), Kuramoto(), noise=0.5, dynamics=Inertia(mass=2, damping=4)
    )
    run = masses.simulate(3, initial_phase=0, sample_interval=3, seed=0, integrator=Trapezoid(0.05))
    assert run.velocity[-1].var() == pytest.approx(0.5 / (2 * 4), rel=0.1)  # equipartition
