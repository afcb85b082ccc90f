"""Varied workloads drawn from a seed, and each one as a user would give it to oscnet."""

import functools
from typing import Any

import attrs
import numpy as np

from oscnet import Forcing, Layer, Network, analysis, couplings, dynamics, sweep, topologies
from oscnet.schedules import Ramp, Steps

DURATION, INTERVAL, SETTLED = 10.0, 0.5, 5.0
NOISE, DELAY_UNIT = 0.05, 0.125
FORCING_STRENGTH, FORCING_OMEGA = 0.5, 2.5
LAG, HARMONICS, CLIP, SHARPNESS = 0.3, (1.0, 0.4, -0.2), 0.5, 20.0
SHEAR, LOAD, LEARNING_RATE, THREE_BODY = 0.5, 0.6, 0.2, 0.5
# Numbers that NumPy handles in one evaluation, over all points; this keeps a workload to about a second.
MOST_WORK = 100_000

SPARSE = ("chain", "ring", "ladder", "lattice", "torus", "random", "small world", "scale-free")
DENSE = ("all-to-all", "groups", "matrix", "wide ring", "kernel ring")
OF_PHASES = ("sine", "harmonics", "kinked", "pulsed")
NEW_MODELS = ("inertia", "Stuart-Landau", "load feedback", "adaptive", "three-body")


@attrs.frozen
class Clipped(couplings.Coupling):
    strength: float

    def interaction(self, difference: Any, edges: Any) -> Any:
        return self.strength * np.clip(np.sin(difference), -CLIP, CLIP)


@attrs.frozen
class Harmonics(couplings.Coupling):
    strength: float

    def interaction(self, difference: Any, edges: Any) -> Any:
        return self.strength * sum(gain * np.sin(m * difference) for m, gain in enumerate(HARMONICS, 1))


@attrs.frozen
class Pulsed(couplings.Coupling):
    strength: float

    def influence(self, source: Any, target: Any, edges: Any) -> Any:
        return -self.strength * np.exp(SHARPNESS * (np.cos(source) - 1)) * np.sin(target)


@attrs.frozen
class Hebbian(couplings.StateCoupling):
    strength: float
    variables = {"gain": 1.0}

    def output(self, source: Any, target: Any, edges: Any, time: Any) -> Any:
        return self.strength * edges.gain * np.sin(source.phase - target.phase)

    def rates(self, source: Any, target: Any, edges: Any, time: Any) -> dict[str, Any]:
        return {"gain": LEARNING_RATE * (np.cos(source.phase - target.phase) - edges.gain)}


@attrs.frozen
class LoadFeedback(dynamics.Dynamics):
    def rates(self, state: Any, omega: Any, drive: Any, time: Any) -> dict[str, Any]:
        load = np.maximum(-np.sin(state.phase), 0)
        return {"phase": omega + drive - LOAD * load * np.cos(state.phase)}


COUPLINGS = {
    "harmonics": Harmonics,
    "kinked": Clipped,
    "pulsed": Pulsed,
    "adaptive": Hebbian,
    "Stuart-Landau": couplings.Diffusive,
}
DYNAMICS = {
    "inertia": dynamics.Inertia(),
    "Stuart-Landau": dynamics.StuartLandau(shear=SHEAR),
    "load feedback": LoadFeedback(),
}
SCHEDULES = {"ramp": Ramp([2, 8], [1, 2]), "steps": Steps([0, SETTLED], [1, 2])}  # factors of omega
MEASURES = {
    "r": (analysis.KuramotoOrder(), "r"),
    "mean r": (analysis.KuramotoOrder(), "r"),
    "second harmonic": (analysis.KuramotoOrder(harmonic=2), "r"),
    "frequency": (analysis.Frequency(), "omega"),
    "metastability": (analysis.Metastability(), "metastability"),
    "phases": (None, "phase"),
}
AVERAGED = ("mean r", "frequency", "metastability")


@attrs.frozen(slots=False)
class Workload:
    number: int
    seed: int
    graph: str
    size: int
    reach: int  # neighbours a side, or half the mean degree
    model: str
    schedule: str
    noise: float
    delay: str
    forced: bool
    measure: str
    points: int

    def __str__(self) -> str:
        has_reach = self.graph in ("ring", "wide ring", "random", "small world", "scale-free")
        words = (
            f"{self.graph} of {self.size:,}",
            has_reach and f"degree {2 * self.reach}",
            self.model,
            self.schedule,
            self.noise and "noise",
            self.delay,
            self.forced and "forcing",
            self.measure,
            self.points > 1 and f"{self.points} points",
        )
        return ", ".join(filter(None, words))

    def random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, purpose])

    @functools.cached_property
    def omega(self) -> np.ndarray:
        return self.random(1).normal(2, 0.3, self.size)

    @functools.cached_property
    def start(self) -> np.ndarray:
        return self.random(2).normal(0, 1, self.size)

    @property
    def strength(self) -> Any:
        return np.linspace(0.2, 2, self.points) if self.points > 1 else 1.5

    @functools.cached_property
    def given(self) -> Any:
        """The arrays that describe the graph. Neither side is timed for drawing them."""
        random, size = self.random(3), self.size
        match self.graph:
            case "matrix":
                return random.uniform(0.1, 1.9, (size, size))
            case "kernel ring":
                return 2 * np.exp(-4 * np.minimum(np.arange(size), size - np.arange(size)) / size)
            case "groups":
                return [size // 2, size - size // 2], np.array([[1.2, 0.8], [0.8, 1.2]])
            case "random" | "small world" | "scale-free":
                target = np.repeat(np.arange(size), self.reach)
                steps = np.tile(np.arange(1, self.reach + 1), size)
                rewired = random.random(len(target)) < (0.1 if self.graph == "small world" else 1)
                hubs = 2 if self.graph == "scale-free" else 1  # the square gives degrees a tail of k⁻³
                anywhere = (size * random.random(len(target)) ** hubs).astype(int)
                source = np.where(rewired, anywhere, (target + steps) % size)
                pairs = np.unique(np.concatenate([target * size + source, source * size + target]))
                return pairs % size, pairs // size
        return None

    def topology(self) -> topologies.Topology:
        size, side = self.size, round(self.size**0.5)
        match self.graph:
            case "chain":
                return topologies.Chain(size)
            case "ring" | "wide ring":
                return topologies.Ring(size, self.reach)
            case "ladder":
                return topologies.Ladder(size // 2)
            case "lattice" | "torus":
                return topologies.Lattice((side, side), periodic=self.graph == "torus")
            case "all-to-all":
                return topologies.AllToAll(size)
            case "groups":
                return topologies.Groups(*self.given)
            case "matrix":
                return topologies.Graph.from_adjacency(self.given, rows="targets")
            case "kernel ring":
                return topologies.KernelRing(self.given)
        return topologies.Graph.from_edges(*self.given, size=size)

    @functools.cached_property
    def edges(self) -> topologies.Edges:
        return self.topology().edges()

    @functools.cached_property
    def delays(self) -> Any:
        """They are whole numbers of the peer's steps, so that it need not interpolate."""
        if self.delay == "a delay per edge":
            return DELAY_UNIT * self.random(4).integers(1, 9, len(self.edges))
        return 4 * DELAY_UNIT if self.delay else 0.0

    def in_oscnet(self) -> np.ndarray:
        """Build the network and run it, at the default settings on one core."""
        coupling = COUPLINGS.get(self.model, functools.partial(couplings.Kuramoto, lag=LAG))
        schedule, layers = {}, []
        if self.schedule:
            factors = SCHEDULES[self.schedule]
            schedule["omega"] = type(factors)(factors.times, np.outer(factors.values, self.omega))
        if self.model == "three-body":
            layers.append(Layer(topologies.AllTriplets(self.size), couplings.Simplicial(THREE_BODY)))
        network = Network(
            self.topology(),
            coupling(np.max(self.strength)),
            self.omega,
            noise=self.noise,
            delay=self.delays,
            forcing=Forcing(FORCING_STRENGTH, FORCING_OMEGA) if self.forced else None,
            dynamics=DYNAMICS.get(self.model),
            layers=layers,
            schedule=schedule,
        )
        measure, name = MEASURES[self.measure]
        options: dict[str, Any] = {"initial_phase": self.start, "sample_interval": INTERVAL, "seed": 0}
        options |= {"duration": DURATION, "measure": measure, "workers": 1, "progress": False}
        if self.points == 1:
            return network.simulate(**options)[name].values
        since = SETTLED if self.measure in AVERAGED else None
        return sweep(network, {"coupling.strength": self.strength}, average_from=since, **options)[
            name
        ].values


def draw(seed: int, number: int) -> Workload:
    """Graphs are taken in turn, so that each kind comes up; all else is random."""
    random = np.random.default_rng([seed, number])

    def log_uniform(least: float, most: float) -> int:
        return round(np.exp(random.uniform(np.log(least), np.log(max(least, most)))))

    def sometimes(chance: float, *choices: str) -> str:
        return str(random.choice(choices)) if random.random() < chance else ""

    graph = (SPARSE + DENSE)[number % len(SPARSE + DENSE)]
    model = sometimes(0.4, *NEW_MODELS) or sometimes(1, *OF_PHASES)
    delay = sometimes(0.3 * (model in OF_PHASES), "one delay", "a delay per edge")
    by_edge = model in ("kinked", "adaptive") or delay == "a delay per edge"
    reach = log_uniform(1, 16) if graph in ("ring", "random", "small world", "scale-free") else 1
    if graph in DENSE:
        largest = MOST_WORK**0.5 / 2 if by_edge else 2000 if graph == "matrix" else MOST_WORK
    else:
        largest = MOST_WORK / (8 * reach if by_edge else 1 + reach / 4)
    smallest = {"ring": 2 * reach + 1, "wide ring": 12, "lattice": 4, "torus": 9, "ladder": 4}.get(graph, 2)
    size = log_uniform(max(smallest, reach + 1), largest)
    if graph in ("lattice", "torus", "ladder"):
        size = size // 2 * 2 if graph == "ladder" else round(size**0.5) ** 2
    if graph == "wide ring":
        reach = round(size * random.uniform(0.1, 0.4))
    share = (size / largest) ** (2 if graph in DENSE and by_edge else 1)
    points = log_uniform(4, min(4096, 0.3 / share)) if share < 0.07 and random.random() < 0.55 else 1
    measures = ("r", "second harmonic", "frequency", "metastability", "mean r" if points > 1 else "phases")
    return Workload(
        number,
        seed,
        graph,
        size,
        reach,
        model,
        schedule=sometimes(0.2, *SCHEDULES),
        noise=NOISE * (random.random() < 0.3),
        delay=delay,
        forced=model != "Stuart-Landau" and random.random() < 0.2,
        measure=sometimes(1, *measures, measures[-1]),
        points=points,
    )
