"""What can be traced runs compiled, what cannot still runs rightly, and steps see pulses either way."""

import math

import attrs
import numpy as np
import pytest
import xarray as xr
from models import Formula, solve
from numpy import cos, pi, sin
from scipy import special

from oscnet import Network, OscnetWarning, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Coupling, Kuramoto, Millipede, Winfree
from oscnet.dynamics import Dynamics
from oscnet.integrators import RK4, Heun, Integrator
from oscnet.topologies import AllToAll, Chain, Graph, Groups, KernelRing, Lattice, Ring

OMEGA, START = np.random.default_rng(0).normal(1, 1, (2, 6))


def by_mask(x, edges):
    pulls = np.zeros_like(x)
    ahead = sin(x) > 0
    pulls[ahead] = 2 * sin(x[ahead])
    pulls[edges.offset > 0] += np.arange(5.0)
    return pulls


def in_place(x, _):
    pulls = alias = sin(x)
    pulls *= 3
    return alias


TRACED = [
    by_mask,
    in_place,
    lambda x, _: sin(x) / x.shape[-1],
    lambda x, _: special.expit(3 * sin(x)) + special.erf(cos(x)) + special.ndtr(x),
    lambda x, _: np.angle(np.exp(1j * x)) * 0.1 + abs(1 + np.exp(2j * x)) ** 2,
    lambda x, _: np.select([x < -1, x < 1], [-1, x], 1) + np.polyval([0.1, 0, 0.2], sin(x)),
    lambda x, _: np.sinc(x) + np.arctan(x) + np.log1p(x**2) + np.sqrt(2 + cos(x)) ** 1.5 + np.cosh(sin(x)),
    lambda x, _: np.heaviside(cos(x) + 2, 0) * np.tan(sin(x)) + np.arccos(cos(x) / 2) + np.cbrt(3 + sin(x)),
    lambda x, _: ((x > 9) + (x < 20)).astype(float) * np.minimum(np.hypot(x, 1), 2) + np.round(x / 99),
    lambda x, e: np.where(e.offset != 1, sin(x) / (e.offset - 1), 0) * special.i0(e.offset),
    lambda x, e: np.array([1.0, 2.0, 3.0])[e.offset] * sin(x) * e.weight,
]
UNTRACED = {
    ".mean": lambda x, _: sin(x) - sin(x).mean(),
    "numpy.interp": lambda x, _: np.interp(x, [-9, 9], [-1, 1]),
    "by their place": lambda x, _: sin(x)[::-1],
    "has no compiled form": lambda x, _: special.j0(x),
}


def assert_runs_rightly(network, path):
    run = network.simulate(1, initial_phase=START, tolerance=1e-10)
    assert run.attrs["path"] == path
    edges, function = network.topology.edges(), network.coupling.interaction

    def velocity(_, phase):
        with np.errstate(all="ignore"):
            pulls = function(phase[edges.source] - phase[edges.target], edges)
        return OMEGA + np.bincount(edges.target, pulls)

    np.testing.assert_allclose(run.phase[-1], solve(velocity, START, 1), rtol=0, atol=1e-7)
    slopes = [(velocity(0, START + each) - velocity(0, START - each)) / 2e-6 for each in 1e-6 * np.eye(6)]
    np.testing.assert_allclose(network.jacobian(START), np.transpose(slopes), atol=1e-7)
    return run


@pytest.mark.parametrize("function", TRACED)
def test_element_wise_numpy_runs_compiled(function):
    assert_runs_rightly(Network(Chain(6), Formula(function), OMEGA, normalize="none"), "compiled")


@pytest.mark.parametrize("reason", UNTRACED)
def test_other_code_runs_in_numpy_and_the_result_says_why(reason):
    run = assert_runs_rightly(Network(Chain(6), Formula(UNTRACED[reason]), OMEGA, normalize="none"), "numpy")
    assert run.attrs["path_reason"].startswith("Formula.interaction cannot be traced")
    assert reason in run.attrs["path_reason"]


def helper(x):
    return np.asarray(x, dtype=float) * math.cos(0.3)


def test_asarray_and_zeros_are_traced_at_the_second_try():
    @attrs.frozen
    class Careful(Coupling):
        def interaction(self, difference, edges):
            total = np.zeros(len(edges))
            total += np.sin(helper(difference))
            return total

    assert_runs_rightly(Network(Chain(6), Careful(), OMEGA, normalize="none"), "compiled")


def test_a_method_that_hides_the_refusal_or_keeps_state_is_not_compiled():
    def sly(x, _):
        try:
            return sin(x) * (1 + (x.max() > 50))
        except Exception:
            return sin(x)

    calls = iter(range(10**9))
    for function in (sly, lambda x, _: sin(x) * (1 + 1e-3 * (next(calls) == 0))):
        assert Network(Chain(6), Formula(function)).simulate(0.1).attrs["path"] == "numpy"


def test_a_batch_of_states_is_not_mixed_by_a_mean_over_every_axis():
    network = Network(Chain(6), Formula(lambda x, _: sin(x) * cos(x).mean()))
    states = np.random.default_rng(0).normal(size=(10, 6))
    np.testing.assert_array_equal(network.velocity(states), [network.velocity(state) for state in states])


RANDOM = np.random.default_rng(1)
LARGE = {
    "all": AllToAll(203),
    "groups": Groups((101, 3, 99), RANDOM.normal(size=(3, 3)), rows="sources"),
    "matrix": Graph.from_adjacency(RANDOM.normal(size=(203, 203)), rows="targets"),
    "threads": Graph.from_adjacency(RANDOM.normal(size=(1203, 1203)), rows="targets"),
    "window": Ring(203, 40),
    "kernel as a matrix": KernelRing(RANDOM.normal(size=203)),
    "fft": KernelRing(RANDOM.normal(size=403)),
    "narrow ring": Ring(4099, 2),
    "torus": Lattice((3, 2051), periodic=True),
}


@pytest.mark.parametrize("name", LARGE)
def test_each_way_of_summing_agrees_with_the_listed_edges(name):
    couplings = [
        Kuramoto(1, 0.4) + Winfree(0.3, 2),
        Millipede(0.9, -0.2),
        Formula(lambda x, _: np.exp(sin(x))),
    ]
    for coupling in couplings[:1] if name == "threads" else couplings:
        network, options = Network(LARGE[name], coupling, 1.0), {"seed": 0, "integrator": RK4(0.1)}
        ours, plain = (
            network.simulate(0.1, sample_interval=1, compiled=path, **options) for path in (True, False)
        )
        np.testing.assert_allclose(ours.phase, plain.phase, rtol=0, atol=1e-11)
    if LARGE[name].size < 1000:
        network = network.replace(coupling=Kuramoto())
        grid = sweep(
            network, {"lag": [0.1, 0.2]}, duration=0.1, sample_interval=1, measure=KuramotoOrder(), **options
        )
        plain = network.replace(lag=0.2).simulate(
            0.1, sample_interval=1, compiled=False, measure=KuramotoOrder(), **options
        )
        assert grid.r[1] == pytest.approx(plain.r[-1].item(), abs=1e-12)


@pytest.mark.parametrize("function", [lambda x, _: np.tanh(sin(x)), lambda x, _: sin(x + 0.5 * sin(x))])
def test_a_smooth_periodic_coupling_keeps_a_mean_field_linear(function):
    run = Network(AllToAll(10**5), Formula(function), 1.0).simulate(
        0.1, initial_phase=np.arange(10**5) % 2, sample_interval=1
    )
    pair = Network(AllToAll(2), Formula(function), 1.0).simulate(0.1, initial_phase=[0, 1], compiled=False)
    np.testing.assert_allclose(run.phase[-1, :2], pair.phase[-1], atol=1e-6)


def test_a_narrow_bump_is_not_lost_in_a_fourier_series():
    bump = Formula(lambda x, _: sin(x) + np.exp(1e9 * (cos(x - 1) - 1)))
    start = np.arange(200) % 2 * 1.0
    network = Network(AllToAll(200), bump)
    run = network.simulate(1e-6, initial_phase=start, sample_interval=1)
    assert run.phase[-1, 0] / 1e-6 == pytest.approx((sin(1) + 1) / 2, abs=1e-3)


@pytest.mark.parametrize("topology", [AllToAll(150_000), Chain(150_000)])
def test_results_do_not_depend_on_the_number_of_threads(topology):
    network = Network(topology, Kuramoto(), np.linspace(0, 1, 150_000))
    one, three = (network.simulate(0.5, seed=0, sample_interval=0.25, workers=count) for count in (1, 3))
    assert one.equals(three)


@attrs.frozen
class Pulse(Coupling):
    """Advances its target by 0.1/2π in each cycle of a 1 Hz source, whatever its width."""

    width: float
    shape: object = lambda phase, width: phase % (2 * pi) < width

    def influence(self, source, target, edges):
        return self.shape(source, self.width) * 0.1 / self.width + 0 * target


def driven_by(pulse, **options):
    return Network(Graph.from_edges([0], [1]), pulse, [2 * pi, 0], **options)


def wrap(angle):
    return (angle + pi) % (2 * pi) - pi


SHAPES = [  # each has the area of its width
    lambda x, w: x % (2 * pi) < w,
    lambda x, w: cos(x) > cos(w / 2),
    lambda x, w: (wrap(x) > 1) & (wrap(x) < 1 + w),
    lambda x, w: np.maximum(0, 1 - abs(np.arctan2(sin(x), cos(x))) / w),
    lambda x, w: np.exp(-pi * (wrap(x) / w) ** 2),
    lambda x, w: np.exp(-2 * abs(wrap(x)) / w),
    lambda x, w: (np.tanh(20 * wrap(x) / w) - np.tanh(20 * (wrap(x) / w - 1))) / 2,
    lambda x, w: 1 / (1 + (wrap(x) / w * pi / np.sqrt(2)) ** 4),
]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_pulse_counts_whatever_its_shape_and_width(shape):
    widths, options = [0.5, 1e-2, 1e-4], {"initial_phase": [3, 0], "sample_interval": 5}
    grid = sweep(
        driven_by(Pulse(1, shape)),
        {"width": widths, "seed": range(22)},
        duration=5,
        measure=lambda run: run,
        **options,
    )
    np.testing.assert_allclose(grid.phase[..., 1], 0.5 / (2 * pi), rtol=2e-3)
    for compiled in (True, False):
        run = driven_by(Pulse(1e-3, shape)).simulate(1, compiled=compiled, **options)
        assert run.phase[-1, 1] == pytest.approx(0.1 / (2 * pi), rel=1e-3)


def rounded_abs(x):
    return np.sqrt(x**2 + 1e-6)


@pytest.mark.parametrize(
    "shape",
    [  # in units of the width, with an area of 1
        lambda u: np.e ** (-pi * u**2),
        lambda u: (np.arctan(20 * u) - np.arctan(20 * (u - 1))) / pi,
        lambda u: np.log(u**2 + 1 / pi**2) - np.log(u**2 + 1 / (2 * pi) ** 2),
        lambda u: (rounded_abs(u + 1) + rounded_abs(u - 1)) / 2 - rounded_abs(u),
        lambda u: special.expit(40 * u) * special.expit(40 * (1 - u)),
    ],
)
def test_a_pulse_counts_however_it_is_written(shape):
    # The target starts within the pulse and is driven through it, which the least step has to recover from.
    network = driven_by(Pulse(3e-5, lambda x, w: shape(wrap(x) / w)))
    run = network.simulate(3, initial_phase=[3, 0], sample_interval=3, tolerance=1e-7)
    assert run.phase[-1, 1] == pytest.approx(0.3 / (2 * pi), rel=2e-3)


def test_a_pulse_under_delay_and_under_scipy():
    for network, integrator in ((driven_by(Pulse(0.01), delay=0.3), None), (driven_by(Pulse(0.01)), "scipy")):
        run = network.simulate(3, initial_phase=[3, 0], history="rotating", integrator=integrator)
        assert run.phase[-1, 1] == pytest.approx(0.3 / (2 * pi), rel=5e-3)


def test_a_pulse_in_code_that_cannot_be_traced_is_resolved_or_pointed_out():
    def untraced(phase, width):
        return np.interp(phase % (2 * pi), [1, 1 + width, 1 + 2 * width], [0, 1, 0])

    run = driven_by(Pulse(0.1, untraced)).simulate(3, initial_phase=[3, 0])
    assert run.attrs["path"] == "numpy" and run.phase[-1, 1] == pytest.approx(0.3 / (2 * pi), rel=2e-3)
    with pytest.warns(OscnetWarning, match="max_step"):
        driven_by(Pulse(0.005, untraced)).simulate(0.1)


@attrs.frozen
class Euler(Integrator):
    def integrate(self, problem):
        time, state = 0.0, problem.initial_phase
        for goal in problem.times:
            time, state = goal, state + (goal - time) * problem.velocity(time, state)
            yield state


@pytest.mark.parametrize(
    ("integrator", "noise"), [(RK4(0.03), 0), (RK4(), 0), (Heun(0.03), 1e-3), (None, 1e-3), (Euler(), 0)]
)
def test_a_fixed_step_that_may_miss_a_pulse_says_so(integrator, noise):
    with pytest.warns(OscnetWarning, match="pulse.*step"):
        driven_by(Pulse(0.005), noise=noise).simulate(9, sample_interval=0.13, seed=0, integrator=integrator)


def test_a_pulse_under_noise_counts_at_the_default_step():
    pairs = Graph.from_edges(np.arange(500), 500 + np.arange(500))
    network = Network(pairs, Pulse(0.5), np.repeat([2 * pi, 0], 500), noise=np.repeat([0.01, 0], 500))
    phase = network.simulate(10, seed=0).phase
    assert (phase[-1] - phase[0])[500:].mean() == pytest.approx(1 / (2 * pi), rel=0.01)


def test_a_state_that_slides_along_a_jump_or_rests_on_a_kink():
    sliding = Network(Chain(2), Formula(lambda x, _: np.sign(sin(x))), [1, 1.5]).simulate(
        20, initial_phase=[1, 0]
    )
    np.testing.assert_allclose(sliding.phase[-1], 0.5 + 25, atol=2e-3)
    resting = Network(Chain(28), Formula(lambda x, _: np.maximum(sin(x), 0.5 * sin(x))), 8.0)
    assert np.ptp(resting.simulate(2e4, initial_phase=np.linspace(0, 1, 28)).phase[-1].values) < 1e-6


def test_a_window_in_time_written_with_if():
    @attrs.frozen
    class Stumble(Dynamics):
        def rates(self, state, omega, drive, time):
            return {"phase": omega + (math.cos(time) / 1e-3 if 30 < time < 30.001 else 0.0)}

    run = Network(Chain(1), Kuramoto(), dynamics=Stumble()).simulate(100, initial_phase=0)
    assert run.attrs["path"] == "compiled" and run.phase[-1].item() == pytest.approx(cos(30.0005), abs=1e-5)


def collective(run):
    z = np.exp(1j * run.phase).mean("oscillator")
    return xr.Dataset({"psi": z.real.copy(data=np.unwrap(np.angle(z.values)))})


def test_a_measure_is_given_the_whole_run_unless_that_cannot_fit(monkeypatch):
    network, options = Network(AllToAll(2000), Kuramoto(2), 1.0), {"initial_phase": 0, "sample_interval": 0.1}
    assert network.simulate(100, measure=collective, **options).psi[-1] == pytest.approx(100)
    assert sweep(
        network, {"strength": [2]}, duration=100, measure=collective, **options
    ).psi == pytest.approx(100)
    monkeypatch.setattr("oscnet._support.memory.room", lambda: 5e6)
    with pytest.warns(OscnetWarning, match="instantaneous = True"):
        run = network.simulate(100, measure=lambda run: run.mean("oscillator"), **options)
    np.testing.assert_allclose(run.phase, run.time)


def test_samples_that_strobe_a_rhythm():
    free, options = (
        Network(Chain(2), Kuramoto(0), 2 * pi * np.array([10, 12])),
        {"initial_phase": 0, "measure": KuramotoOrder()},
    )
    grid = sweep(free, {"strength": [0]}, duration=1000, average_from=100, **options)
    assert grid.r.item() == pytest.approx(2 / pi, abs=3e-3)
    with pytest.warns(OscnetWarning, match="strobe"):
        free.simulate(1000, **options)
    with pytest.warns(OscnetWarning, match="strobe"):
        sweep(free, {"strength": [0]}, duration=100, average_from=0, sample_interval=0.5, **options)


def test_a_continued_run_does_not_replay_its_noise():
    network, run = Network(Chain(2000), Kuramoto(0), noise=0.5), 0
    for _ in range(20):
        run = network.simulate(1, initial_phase=run, seed=1, sample_interval=1)
    assert run.phase[-1].var() == pytest.approx(20, rel=0.1)


def test_edges_of_weight_zero_that_weaken_the_others_are_pointed_out():
    graph = Graph.from_edges([0, 1, 2], [1, 0, 0], weight=[1, 1, 0])
    with pytest.warns(OscnetWarning, match="weight 0"):
        Network(graph, Kuramoto()).simulate(1)
    Network(graph, Kuramoto(), normalize="none").simulate(1)


@pytest.mark.parametrize(
    ("gap", "options"),
    [(-3e-3, {}), (1e-3, {}), (1e-2, {}), (-3e-3, {"compiled": False}), (1e-3, {"integrator": "scipy"})],
)
def test_a_pulse_that_starts_as_another_ends_leaves_its_notch(gap, options):
    network = Network(Graph.from_edges([0, 1], [2, 2]), Pulse(0.2), [2 * pi, 2 * pi, 0])
    run = network.simulate(3, initial_phase=[3, 3 - 0.2 - gap, 0], **options)
    assert run.phase[-1, 2] == pytest.approx(0.3 / (2 * pi), abs=3e-5)
