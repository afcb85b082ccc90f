"""Each kind of model against a plain SciPy run: on both paths, under every integrator, swept and stepped."""

import functools

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from models import Hebbian
from numpy import cos, exp, sin
from scipy.integrate import solve_ivp

from oscnet import Forcing, IntegrationError, Kick, Layer, Network, OscnetWarning, sweep
from oscnet.analysis import Analysis, Frequency, KuramotoOrder, PhaseLags, Wavenumber
from oscnet.couplings import Diffusive, Kuramoto, Simplicial, StateCoupling
from oscnet.dynamics import Dynamics, Inertia, StuartLandau
from oscnet.integrators import RK4, Heun
from oscnet.schedules import Ramp, Schedule, Steps
from oscnet.topologies import AllToAll, AllTriplets, Chain, Graph, Ladder, Ring, Triangles

N = 5
OMEGA, START = np.random.default_rng(0).normal([[2], [0]], 1, (2, N))
RING = np.roll(np.eye(N), 1, 0) + np.roll(np.eye(N), -1, 0)
CHAIN = np.eye(N, k=1) + np.eye(N, k=-1)


def pulls(weights, phase, lag=0.0):
    return (weights * sin(phase - phase[:, None] - lag)).sum(axis=1)


@attrs.frozen
class VanDerPol(Dynamics):
    mu: float
    variables = {"x": 1.0, "y": 0.0}

    def phase_of(self, state):
        return np.arctan2(-state.y, state.x)

    def turned(self, state, angle):
        return {
            "x": state.x * cos(angle) + state.y * sin(angle),
            "y": state.y * cos(angle) - state.x * sin(angle),
        }

    def rates(self, state, omega, drive, time):
        return {
            "x": state.y + drive.x,
            "y": self.mu * (1 - state.x**2) * state.y - omega**2 * state.x + drive.y,
        }


@attrs.frozen
class Spring(StateCoupling):
    def output(self, source, target, edges, time):
        return {"x": 0.1 * sin(source.phase - target.phase), "y": 0.5 * (source.x - target.x)}


@attrs.frozen
class Saturating(Dynamics):
    """A kink that depends on the drive."""

    limit: float

    def rates(self, state, omega, drive, time):
        return {"phase": omega + np.clip(drive, -self.limit, self.limit) + 0.3 * cos(2 * time)}


@attrs.frozen
class Breathing(Schedule):
    def __call__(self, time):
        return 1 + 0.5 * np.sin(3 * time)


def swing(mass):
    def rates(time, y):
        phase, velocity = y.reshape(2, N)
        return [*velocity, *(OMEGA + pulls(RING / 2, phase) - 0.3 * velocity) / mass]

    return rates, [*START, *np.zeros(N)], lambda y: {"phase": y[:, :N], "velocity": y[:, N:]}


def stuart_landau(shear):
    def rates(time, z):
        return (1 + 1j * OMEGA - (1 + 1j * shear) * abs(z) ** 2) * z + 0.4 * (z.mean() - z)

    return rates, exp(1j * START), lambda z: {"amplitude": abs(z), "phase": unwrapped(np.angle(z))}


def unwrapped(angles):
    phase = np.unwrap(angles, axis=0)
    return phase - phase[0] + START


def van_der_pol(mu):
    def rates(time, state):
        x, y = state.reshape(2, N)
        along_y = mu * (1 - x**2) * y - OMEGA**2 * x + 0.5 * (RING / 2 @ x - x)
        return [*y + 0.1 * pulls(RING / 2, np.arctan2(-y, x)), *along_y]

    def shown(y):
        return {"x": y[:, :N], "y": y[:, N:], "phase": unwrapped(np.arctan2(-y[:, N:], y[:, :N]))}

    return rates, [*cos(START), *-sin(START)], shown


def hebbian(rate):
    def rates(time, y):
        phase, gain = y[:N], y[N:].reshape(N, N)
        return [*OMEGA + pulls(gain / N, phase), *(rate * (cos(phase - phase[:, None]) - gain)).ravel()]

    return rates, [*START, *np.ones(N * N)], lambda y: {"phase": y[:, :N], "gain": y[:, N:]}


def of_phases(velocity):
    return lambda value: (lambda time, phase: velocity(value, time, phase), START, lambda y: {"phase": y})


def triplets(weights, phase):
    return (weights * sin(2 * phase[:, None] - phase - phase[:, None, None])).sum(axis=(1, 2))


DISTINCT = np.einsum("ij,jk,ik->ijk", *[1 - np.eye(N)] * 3)
EDGES = Ring(N).edges()
UNEVEN = np.linspace(0, 2, len(EDGES))
UNEVEN_RING = np.zeros((N, N))
UNEVEN_RING[EDGES.target, EDGES.source] = UNEVEN

# The network, a parameter of it, and a function from its value to plain equations.
MODELS = {
    "inertia": (Network(Ring(N), Kuramoto(), OMEGA, dynamics=Inertia(0.5, 0.3)), "mass", swing),
    "stuart-landau": (
        Network(AllToAll(N), Diffusive(0.4), OMEGA, dynamics=StuartLandau(shear=0.5)),
        "shear",
        stuart_landau,
    ),
    "x and y": (Network(Ring(N), Spring(), OMEGA, dynamics=VanDerPol(0.5)), "mu", van_der_pol),
    "edge state": (Network(AllToAll(N), Hebbian(0.5), OMEGA), "rate", hebbian),
    "kink in the drive": (
        Network(Ring(N), Kuramoto(), OMEGA, dynamics=Saturating(0.5)),
        "limit",
        of_phases(lambda a, t, y: OMEGA + np.clip(pulls(RING / 2, y), -a, a) + 0.3 * cos(2 * t)),
    ),
    "layers": (
        Network(Ring(N), Kuramoto(), OMEGA, layers=[Layer(Chain(N), Kuramoto(2, 0.5), "none")]),
        "layers.0.lag",
        of_phases(lambda a, t, y: OMEGA + pulls(RING / 2, y) + pulls(2 * CHAIN, y, a)),
    ),
    "all triplets": (
        Network(AllTriplets(N), Simplicial(0.5), OMEGA),
        "strength",
        of_phases(lambda a, t, y: OMEGA + triplets(a / N**2, y)),
    ),
    "triangles": (
        Network(Triangles(Ring(N, 2)), Simplicial(0.5), OMEGA),
        "strength",
        of_phases(lambda a, t, y: OMEGA + triplets(a * DISTINCT / 12, y)),
    ),
    "ramps": (
        Network(
            Ring(N),
            Kuramoto(0.5),
            schedule={"omega": Ramp([0.5, 1.5], [OMEGA, 3]), "weight": Ramp([1, 2], [1, UNEVEN])},
        ),
        "strength",
        of_phases(
            lambda a, t, y: (
                OMEGA
                + np.clip(t - 0.5, 0, 1) * (3 - OMEGA)
                + a * pulls((RING + np.clip(t - 1, 0, 1) * (UNEVEN_RING - RING)) / 2, y)
            )
        ),
    ),
    "own schedule": (
        Network(Ring(N), Kuramoto(lag=0.5), OMEGA, schedule={"strength": Breathing()}),
        "lag",
        of_phases(lambda a, t, y: OMEGA + (1 + 0.5 * sin(3 * t)) * pulls(RING / 2, y, a)),
    ),
    "chirp": (
        Network(
            Ring(N),
            Kuramoto(0.5),
            OMEGA,
            forcing=Forcing(1, 1),
            schedule={"forcing.omega": Ramp([1, 3], [1, 5])},
        ),
        "strength",
        of_phases(lambda a, t, y: OMEGA + a * pulls(RING / 2, y) + sin(t + max(t - 1, 0) ** 2 - y)),
    ),
}
TIMES = np.linspace(0, 2, 101)


@functools.cache
def expected(name, value):
    rates, start, shown = MODELS[name][2](value)
    options = {"t_eval": TIMES, "rtol": 1e-11, "atol": 1e-11, "max_step": 0.05}
    return shown(solve_ivp(rates, (0, 2), start, "DOP853", **options).y.T)


def assert_agrees(result, values, rows, within=1e-6):
    for name, samples in values.items():
        np.testing.assert_allclose(result[name], samples[rows], rtol=0, atol=within, err_msg=name)


@pytest.mark.parametrize("name", MODELS)
def test_both_paths_and_each_integrator(name):
    network, values = MODELS[name][0], expected(name, 0.5)
    ways = [(True, None), (False, None), (True, RK4(0.001)), (True, "rosenbrock"), (True, "scipy")]
    for compiled, integrator in ways:
        options = {"compiled": compiled, "integrator": integrator, "tolerance": 1e-9, "sample_interval": 1}
        run = network.simulate(2, initial_phase=START, **options)
        assert run.attrs["path"] == ("compiled" if compiled else "numpy")
        assert_agrees(run, values, slice(None, None, 50))


@attrs.frozen
class Last(Analysis):
    instantaneous = batched = True

    def __call__(self, data):
        return data


@pytest.mark.parametrize("name", MODELS)
def test_its_fields_are_axes(name):
    network, parameter, _ = MODELS[name]
    grid = sweep(
        network, {parameter: [0.5, 0.8]}, duration=2, initial_phase=START, measure=Last(), tolerance=1e-9
    )
    for place, value in enumerate([0.5, 0.8]):
        assert_agrees(grid.isel({parameter: place}), expected(name, value), -1)


@pytest.mark.parametrize("name", MODELS)
def test_resuming_and_stepping(name):
    network, values = MODELS[name][0], expected(name, 0.5)
    first = network.simulate(0.7, initial_phase=START, tolerance=1e-9)
    later = network.resume(first, 1.3, tolerance=1e-9)
    xr.testing.assert_allclose(later.isel(time=0), first.isel(time=-1), rtol=0, atol=1e-14)
    assert later.time[-1] == 2
    assert_agrees(later.isel(time=-1), values, -1)
    stepper = network.stepper(2 / 1234, initial_phase=START)
    for _ in range(1234):
        phase = stepper.advance()
    assert stepper.time == pytest.approx(2) and np.array_equal(phase, stepper.state.phase)
    assert_agrees(stepper.state, values, -1)


@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("stuart-landau", "x and y")])
def test_the_jacobian_of_the_whole_state(name):
    rates, start, _ = MODELS[name][2](0.5)
    start, displacements = np.array(start), 1e-6 * np.eye(len(start))
    slopes = [
        np.subtract(rates(1.2, start + each), rates(1.2, start - each)) / 2e-6 for each in displacements
    ]
    np.testing.assert_allclose(MODELS[name][0].jacobian(START, 1.2), np.transpose(slopes), atol=1e-8)


def with_delay(rates, start, duration, step):
    """Heun's method on a fine grid; `rates(time, now, past)` gets `past(delay)` as a function."""
    states = [np.asarray(start)]
    for count in range(round(duration / step)):

        def slope(state, ahead, count=count):
            time = (count + ahead) * step
            return rates(time, state, lambda delay: states[max(0, count + ahead - round(delay / step))])

        first = slope(states[-1], 0)
        states.append(states[-1] + step / 2 * (first + slope(states[-1] + step * first, 1)))
    return states[-1]


@pytest.mark.parametrize("compiled", [True, False])
def test_delay_reaches_the_whole_state_of_a_source_and_each_layer(compiled):
    def rates(time, z, past):
        coupled = 0.4 * (RING / 2 @ past(0.3) - z) + 0.2 * (past(0.1).mean() - z)
        return (1 + 1j * OMEGA - abs(z) ** 2) * z + coupled

    layer = Layer(AllToAll(N), Diffusive(0.2), delay=0.1)
    network = Network(Ring(N), Diffusive(0.4), OMEGA, dynamics=StuartLandau(), delay=0.3, layers=[layer])
    first = network.simulate(0.5, initial_phase=START, sample_interval=0.5, tolerance=1e-9, compiled=compiled)
    end = network.resume(first, 0.5, tolerance=1e-9, compiled=compiled).isel(time=-1)
    z = with_delay(rates, exp(1j * START), 1, 5e-4)
    np.testing.assert_allclose(end.amplitude * exp(1j * end.phase), z, atol=3e-6)
    stepper = network.stepper(0.01, initial_phase=START, compiled=compiled)
    for _ in range(100):
        stepper.advance()
    np.testing.assert_allclose(stepper.state.phase, end.phase, atol=1e-6)


@pytest.mark.parametrize("schedule", [Steps([2], [0.25]), Ramp([1, 3], [1.0, 0.0])])
def test_a_delay_on_a_schedule(schedule):
    # A free source at 2 rad/s arrives 2 · delay behind.
    network = Network(Graph.from_edges([0], [1]), Kuramoto(), 2.0, delay=1.0, schedule={"delay": schedule})
    run = network.simulate(4, initial_phase=0, history="rotating", tolerance=1e-9)

    def rate(time, phase):
        return 2 + sin(2 * (time - (1.0 if schedule(time) is None else schedule(time))) - phase)

    plain = solve_ivp(rate, (0, 4), [0.0], rtol=1e-11, atol=1e-11, max_step=0.05).y[0, -1]
    assert run.phase[-1, 1] == pytest.approx(plain, abs=1e-6)


@pytest.mark.parametrize("integrator", [None, RK4(0.07)])
def test_a_kick_is_heard_after_the_delay(integrator):
    network = Network(Graph.from_edges([0], [1]), Kuramoto(), delay=1.0)
    phase = network.simulate(
        3, initial_phase=0, kicks=[Kick(0.5, [1, 0])], sample_interval=0.1, integrator=integrator
    ).phase
    assert phase.sel(time=0.5)[0] == 1 and abs(phase.sel(time=1.5)[1]) < 1e-9
    assert 1 - phase[-1, 1] == pytest.approx(2 * np.arctan(np.tan(0.5) * exp(-1.5)), abs=1e-5)


def test_a_sample_beside_a_kick_by_rounding_shows_the_state_after_it():
    kicks = [Kick(time, 1) for time in (0, 0.3, 0.7, 1)]
    run = Network(Chain(1), Kuramoto()).simulate(1, initial_phase=0, kicks=kicks, sample_interval=0.1)
    assert run.phase[:, 0].values.tolist() == [1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 4]


def test_kicks_are_on_the_runs_clock():
    network, kicks = Network(Chain(1), Kuramoto()), [Kick(1, 1.0)]
    run = network.simulate(1, initial_phase=0, kicks=kicks)
    assert network.resume(run, 1, kicks=kicks).phase[-1] == 1
    with pytest.warns(OscnetWarning, match="kick at t = 0.5 is left out"):
        network.resume(run, 1, kicks=[Kick(0.5, 1.0)])


def test_noise_on_a_velocity_obeys_equipartition():
    network = Network(Ring(500), Kuramoto(), dynamics=Inertia(mass=2, damping=0.5), noise=0.1)
    velocity = network.simulate(400, initial_phase=0, seed=0).velocity.sel(time=slice(40, None))
    assert (velocity**2).mean() == pytest.approx(0.1 / (2 * 0.5), rel=0.02)


def test_noise_in_the_plane_gives_a_damped_oscillator_its_variance():
    # Far below the bifurcation the cubic term is negligible, and each part has variance D/|growth|.
    network = Network(Chain(400), Diffusive(0), 40.0, dynamics=StuartLandau(-1), noise=1e-4)
    amplitude = network.simulate(100, initial_state={"amplitude": 0}, seed=0).amplitude
    assert (amplitude.sel(time=slice(10, None)) ** 2).mean() == pytest.approx(2e-4, rel=0.03)


def test_noise_on_a_schedule_and_across_pieces_is_fresh():
    network = Network(Chain(8000), Kuramoto(0), schedule={"noise": Ramp([1, 2, 3], [0, 1, 1])})
    run = network.simulate(3, initial_phase=0, seed=1, sample_interval=1)
    np.testing.assert_allclose(run.phase.var("oscillator"), [0, 0, 1, 3], rtol=0.05)
    assert network.resume(network.resume(run, 1), 1).phase[-1].var() == pytest.approx(7, rel=0.05)


@pytest.mark.parametrize("name", ["inertia", "stuart-landau", "edge state", "ramps", "layers"])
def test_a_seeds_noise_is_the_same_on_each_path_and_in_a_sweep(name):
    network, parameter, _ = MODELS[name]
    network, options = network.replace(noise=0.05), {"initial_phase": START, "sample_interval": 0.5}
    grid = sweep(network, {parameter: [0.5, 0.8], "seed": [3, 4]}, duration=2, measure=Last(), **options)
    for compiled in (True, False):
        run = network.replace({parameter: 0.8}).simulate(2, seed=4, compiled=compiled, **options)
        np.testing.assert_allclose(grid.phase[1, 1], run.phase[-1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("delay", [0, 0.4])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_carried_sweep_is_one_run_on_a_schedule(delay, workers):
    network = Network(Ring(N), Kuramoto(), OMEGA, dynamics=Inertia(), forcing=Forcing(1, 3), delay=delay)
    axes, options = (
        {"mass": [0.5, 2.0], "forcing.omega": [3, 1, 2.5]},
        {"initial_phase": START, "tolerance": 1e-9},
    )
    grid = sweep(network, axes, duration=2, carry="forcing.omega", measure=Last(), workers=workers, **options)
    for row, mass in enumerate(axes["mass"]):
        stepped = network.replace(mass=mass, schedule={"forcing.omega": Steps([2, 4], [1, 2.5])})
        run = stepped.simulate(6, sample_interval=2, **options)
        np.testing.assert_allclose(grid.phase[row], run.phase[1:], atol=1e-6)
        np.testing.assert_allclose(grid.velocity[row], run.velocity[1:], atol=1e-6)


def test_steps_may_swap_any_part():
    schedule = {"topology": Steps([1], [Chain(N)]), "normalize": Steps([1], ["none"])}
    run = Network(Ring(N), Kuramoto(), OMEGA, schedule=schedule).simulate(
        2, initial_phase=START, tolerance=1e-9
    )
    plain = START
    for weights in (RING / 2, CHAIN):
        plain = solve_ivp(
            lambda _, y, w=weights: OMEGA + pulls(w, y), (0, 1), plain, rtol=1e-11, atol=1e-11
        ).y[:, -1]
    np.testing.assert_allclose(run.phase[-1], plain, atol=1e-7)


def test_a_ramp_reaches_a_field_that_is_derived_and_one_of_the_topology():
    @attrs.frozen
    class Doubled(Dynamics):
        half: float
        whole: float = attrs.field(
            init=False, default=attrs.Factory(lambda self: 2 * self.half, takes_self=True)
        )

        def rates(self, state, omega, drive, time):
            return {"phase": self.whole + drive}

    schedule = {"half": Ramp([0, 1], [0, 1]), "topology.rung_weight": Ramp([0, 1], [0.25, 0.75])}
    phase = (
        Network(Ladder(1), Kuramoto(), dynamics=Doubled(0), schedule=schedule)
        .simulate(1, initial_phase=[2, 0])
        .phase[-1]
    )
    assert phase.mean() == pytest.approx(2)
    assert phase[0] - phase[1] == pytest.approx(2 * np.arctan(np.tan(1) / np.e), abs=1e-5)


def test_the_stepper_takes_a_drive_and_new_parameters():
    stepper = Network(Chain(2), Kuramoto(0.0), 1.0, forcing=Forcing(0, 2)).stepper(0.5, initial_phase=0)
    np.testing.assert_allclose(stepper.advance(np.array([1.0, 3.0])), [1, 2])
    np.testing.assert_allclose(stepper.advance(), [1.5, 2.5])
    stepper.set(omega=[0, 2])
    np.testing.assert_allclose(stepper.advance([1, -1]), [2, 3])
    for drive, words in (([1, 2, 3], "3 values"), (np.array([np.nan, 0]), "finite"), (1j, "no part 'imag'")):
        with pytest.raises(ValueError, match=words):
            stepper.advance(drive)
    assert stepper.time == 1.5
    np.testing.assert_allclose(stepper.advance(0.0), [2, 4])


def test_the_stepper_has_noise_and_warns_of_a_step_that_is_too_long():
    stepper = Network(Chain(4000), Kuramoto(0), noise=0.5).stepper(0.01, initial_phase=0, seed=0)
    assert [stepper.advance() for _ in range(100)][-1].var() == pytest.approx(1, rel=0.07)
    with pytest.warns(OscnetWarning, match="too long"):
        Network(Chain(2), Kuramoto(100)).stepper(0.01, initial_phase=[0.1, 0]).advance()


@pytest.mark.parametrize("integrator", [None, Heun(0.01), "scipy"])
def test_a_state_that_blows_up_is_named(integrator):
    @attrs.frozen
    class Runaway(Dynamics):
        variables = {"heat": 1.0}

        def rates(self, state, omega, drive, time):
            return {"phase": omega, "heat": state.heat**2}

    with pytest.raises(IntegrationError, match=r"blows up.*heat of oscillator 1"):
        Network(Chain(2), Kuramoto(), dynamics=Runaway()).simulate(
            3, initial_state={"heat": [0, 1]}, integrator=integrator
        )


def test_labelled_values_go_to_the_oscillators_that_they_name():
    named = Graph(3, [], [], names=["b", "a", "c"])
    values = pd.Series({"a": 1.0, "b": 2.0, "c": 3.0})
    network = Network(named, Kuramoto(), values, dynamics=Inertia(mass=values.to_xarray(), damping=0))
    run = network.simulate(
        2, initial_phase=values, initial_state={"velocity": dict(values)}, kicks=[Kick(1, values)]
    )
    np.testing.assert_allclose(run.phase[-1].sel(oscillator=["a", "b", "c"]), 4 * values + 2)
    reordered = network.replace(topology=Graph(3, [], [], names=["c", "b", "a"]))
    np.testing.assert_allclose(reordered.resume(run, 1).phase[-1], (5 * values + 4.5)[::-1])
    with pytest.raises(ValueError, match=r"lacks \['c'\], and has \['d'\]"):
        network.replace(omega=values.rename({"c": "d"}))
    assert Network(Chain(3), Kuramoto(), values).omega.tolist() == [1, 2, 3]


def test_a_name_that_fits_two_parts_is_ambiguous_but_an_old_field_keeps_its_own():
    @attrs.frozen
    class Old(Kuramoto):
        layers: int = 2
        mass: float = 1.0

    assert Network(Chain(2), Old()).replace(layers=3).coupling.layers == 3
    with pytest.raises(ValueError, match=r"'coupling\.mass' or 'dynamics\.mass'"):
        Network(Chain(2), Old(), dynamics=Inertia()).replace(mass=2)


def test_a_coupling_of_phases_on_a_state_in_the_plane_is_pointed_out():
    with pytest.warns(OscnetWarning, match="Diffusive"):
        Network(Chain(2), Kuramoto(), dynamics=StuartLandau()).simulate(1, measure=KuramotoOrder())
    Network(Chain(2), Kuramoto(0), dynamics=StuartLandau()).simulate(1)


def test_starts_and_kicks_are_axes():
    network = Network(Chain(1), Kuramoto(), dynamics=Inertia())
    axes = {"initial_state.velocity": [1e-4, 2], "kicks": {"none": [], "one": Kick(1, 0.5)}}
    grid = sweep(network, axes, duration=2, initial_phase=0, measure=Last())
    np.testing.assert_allclose(
        grid.phase[..., 0], np.add.outer((1 - exp(-2)) * np.array([1e-4, 2]), [0, 0.5]), rtol=1e-5
    )
    assert grid.attrs["path_reason"] == "the model was traced"


@pytest.mark.parametrize("measure", [Frequency(), PhaseLags(), Wavenumber(), KuramotoOrder()])
def test_a_batched_measure_gives_each_run_what_it_gives_alone(measure):
    network, options = Network(Chain(9), Kuramoto(), np.linspace(1, 2, 9)), {"seed": 0, "average_from": 3}
    together, alone = (
        sweep(network, {"strength": [0.1, 1, 9]}, duration=9, measure=each, **options)
        for each in (measure, lambda run: measure(run))
    )
    assert measure.batched
    xr.testing.assert_allclose(together.drop_vars("failure"), alone.drop_vars("failure"), atol=1e-4)


def test_breaks_that_differ_by_rounding_alone():
    network = Network(Chain(1), Kuramoto(), schedule={"omega": Steps([0.1 + 0.2, 0.7 + 0.1], [1, 2])})
    run = network.simulate(0.8, initial_phase=0, kicks=[Kick(0.3, 1)], sample_interval=0.1)
    np.testing.assert_allclose(run.phase[:, 0], [0, 0, 0, 1, 1.1, 1.2, 1.3, 1.4, 1.5])
