"""Drawn couplings, topologies and measures, on every path, against a plain SciPy run with capped steps.

Set OSCNET_DIFFERENTIAL to a range of seeds, such as 100:600, to run it wide.
"""

import os

import attrs
import numpy as np
import pytest
import xarray as xr
from numpy import cos, pi, sin
from scipy.integrate import solve_ivp

from oscnet import Forcing, Network, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Coupling
from oscnet.topologies import AllToAll, Chain, Graph, Groups, KernelRing, Ladder, Lattice, Ring

SEEDS = range(*map(int, os.environ.get("OSCNET_DIFFERENTIAL", "0:10").split(":")))
DURATION, INTERVAL = 2.0, 0.25


def wrap(angle):
    return (angle + pi) % (2 * pi) - pi


# Each takes the two phases, the edges, and a number between 0 and 1.
KINDS = {
    "smooth": [
        lambda s, t, e, p: sin(s - t - p) + 0.3 * cos(2 * (s - t)),
        lambda s, t, e, p: np.exp(p * sin(s - t)) - 1,
        lambda s, t, e, p: sin(s - t) / (1.5 - p * cos(s - t)),
        lambda s, t, e, p: -(1 + p * cos(s)) * sin(t),
        lambda s, t, e, p: np.tanh(2 * sin(s - t + p * e.offset)),
        lambda s, t, e, p: (np.exp(1j * (s - t - p)) * (1 + e.source % 2)).imag,
    ],
    "kinked": [
        lambda s, t, e, p: np.abs(sin(s - t - p)),
        lambda s, t, e, p: np.clip(2 * sin(s - t), -p, 1),
        lambda s, t, e, p: np.maximum(0, cos(s) - p) * -sin(t),
        lambda s, t, e, p: np.where(sin(s - t) > 0, 1, p) * sin(s - t),
        lambda s, t, e, p: np.arcsin(0.99 * sin(s - t)) + p * np.abs(wrap(s - t)),
    ],
    "pulsed": [
        lambda s, t, e, p: (s % (2 * pi) < 0.1 + 0.2 * p) * 3.0 + 0.2 * sin(s - t),
        lambda s, t, e, p: -4 * np.exp(600 * p * (cos(s) - 1)) * sin(t),
        lambda s, t, e, p: 3 * ((1 + cos(s - p)) / 2) ** 400 * cos(t),
        lambda s, t, e, p: 2.0 * (cos(s) > 0.995 - 0.01 * p) * (1 + 0.5 * sin(t)),
        lambda s, t, e, p: 3 * np.exp(-((wrap(s - p) / 0.05) ** 2)) + 0 * t,
    ],
    "not periodic": [
        lambda s, t, e, p: 0.3 * p * (s - t),
        lambda s, t, e, p: sin((s - t) * (0.5 + p)),
        lambda s, t, e, p: np.where((t > 9 + p) & (t < 10 + p), 0.5, 1) * 0.5 * sin(s - t),
        lambda s, t, e, p: np.tanh(s - t) * np.exp(-p * t / 20),
    ],
    "mixing edges": [
        lambda s, t, e, p: (p + cos(s - t).mean()) * sin(s - t),
        lambda s, t, e, p: sin(s - t) - p * np.roll(sin(s - t), 1),
        lambda s, t, e, p: sin(s - t) / (1 + p * np.bincount(e.target, cos(s - t) ** 2)[e.target]),
    ],
}


@attrs.frozen
class Drawn(Coupling):
    function: object
    strength: float
    shape: float

    def influence(self, source, target, edges):
        return self.strength * self.function(source, target, edges, self.shape)


def draw_topology(random):
    size = int(random.integers(3, 12))
    source, target = random.integers(size, size=(2, 2 * size))
    kernel = random.uniform(0.2, 1, 2 * size) * (random.random(2 * size) < 0.8)
    choices = [
        lambda: Chain(size),
        lambda: Ring(2 * size + 1, int(random.integers(1, size))),
        lambda: AllToAll(size),
        lambda: Ladder(size // 2 + 1, rung_weight=-0.5),
        lambda: Lattice((3, 4), periodic=bool(random.integers(2))),
        lambda: Groups((size, 3), [[1, 0.4], [0, 0.7]], rows="targets"),
        lambda: Graph.from_edges(source, target, size=size, weight=random.uniform(0.2, 1.5, 2 * size)),
        lambda: Graph.from_adjacency(random.uniform(0.1, 1, (size + 8, size + 8)), rows="targets"),
        lambda: KernelRing(np.append(kernel, 1)),
    ]
    return choices[random.integers(len(choices))]()


def plain_velocity(network):
    edges, size, drawn, forcing = network.topology.edges(), network.size, network.coupling, network.forcing
    degree = np.maximum(np.bincount(edges.target, minlength=size), 1)

    def velocity(time, phase):
        pulls = drawn.function(phase[edges.source], phase[edges.target], edges, drawn.shape)
        drive = np.bincount(edges.target, drawn.strength * edges.weight * pulls, size) / degree
        return (
            network.omega + drive + (forcing.strength * sin(forcing.omega * time - phase) if forcing else 0)
        )

    return velocity


def plain_run(network, start):
    times = np.arange(0, DURATION + INTERVAL / 2, INTERVAL)
    options = {"t_eval": times, "rtol": 1e-12, "atol": 1e-9, "max_step": 0.005}
    return solve_ivp(plain_velocity(network), (0, DURATION), start, "RK45", **options).y.T


def gained(run):
    """A measure that needs the whole run."""
    return xr.Dataset({"gained": (run.phase - run.phase[0]).mean("oscillator").cumsum("time")})


MEASURES = [
    (KuramotoOrder(), "r", lambda phase: abs(np.exp(1j * phase).mean(axis=1))),
    (gained, "gained", lambda phase: (phase - phase[0]).mean(axis=1).cumsum()),
]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_path_agrees_with_scipy(seed):
    random, kind = np.random.default_rng([1, seed]), list(KINDS)[seed % len(KINDS)]
    function, topology = KINDS[kind][random.integers(len(KINDS[kind]))], draw_topology(random)
    coupling = Drawn(function, random.uniform(0.5, 1.5), random.uniform(0.1, 0.9))
    forcing = Forcing(0.5, 5.0) if random.random() < 0.25 else None
    network = Network(topology, coupling, random.normal(6, 0.7, topology.size), forcing=forcing)
    start = random.uniform(-pi, pi, topology.size)
    options = {"initial_phase": start, "sample_interval": INTERVAL, "tolerance": 1e-8}

    expected = plain_run(network, start)
    paths = {True: "numpy"} if kind == "mixing edges" else {True: "compiled", False: "numpy"}
    for compiled, path in paths.items():
        run = network.simulate(DURATION, compiled=compiled, **options)
        assert run.attrs["path"] == path
        np.testing.assert_allclose(run.phase, expected, rtol=0, atol=1e-5)
    default = network.simulate(DURATION, initial_phase=start, sample_interval=INTERVAL)
    np.testing.assert_allclose(default.phase, expected, rtol=0, atol=1e-3)

    measure, name, plain_measure = MEASURES[random.integers(len(MEASURES))]
    measured = network.simulate(DURATION, measure=measure, **options)
    np.testing.assert_allclose(measured[name], plain_measure(expected), rtol=0, atol=1e-5)
    other = random.uniform(0.1, 0.9)
    axes = {"shape": [other, coupling.shape], "seed": range(32 if kind != "mixing edges" and seed % 2 else 1)}
    grid = sweep(network, axes, duration=DURATION, measure=measure, workers=1, **options)[name].isel(seed=-1)
    finals = [plain_measure(each)[-1] for each in (plain_run(network.replace(shape=other), start), expected)]
    np.testing.assert_allclose(grid, finals, rtol=0, atol=1e-5)

    velocity, displacements = plain_velocity(network), 1e-6 * np.eye(topology.size)
    slopes = [(velocity(0.3, start + each) - velocity(0.3, start - each)) / 2e-6 for each in displacements]
    np.testing.assert_allclose(network.jacobian(start, 0.3), np.transpose(slopes), rtol=1e-6, atol=1e-7)
