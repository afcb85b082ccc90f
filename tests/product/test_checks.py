"""oscnet.testing passes sound components, and names the fault in others."""

import threading

import attrs
import numpy as np
import pytest
from models import Formula, TwoLegsPerSegment

from oscnet import plugins
from oscnet.couplings import Fourier, Kuramoto, Winfree
from oscnet.ingest import Reader
from oscnet.integrators import Integrator
from oscnet.millipede import synthetic_walk, write_deeplabcut
from oscnet.testing import check_coupling, check_integrator, check_reader, check_topology
from oscnet.topologies import AllToAll, Edges, Ladder, Lattice, Ring, SmallWorld, Topology


@pytest.mark.parametrize("coupling", [TwoLegsPerSegment(1, 2, 0.3), Winfree() + Fourier(sin=[1, 2])])
def test_sound_couplings_pass(coupling):
    check_coupling(coupling)


def in_place(difference, _):
    difference -= 1
    return np.sin(difference)


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda x, _: np.sin(x).sum(), "shape"),
        (lambda x, _: np.sin(x / 2), "not periodic"),
        (lambda x, _: np.sin(x) / x, "NaN"),
        (lambda x, _: np.sin(x) + np.random.default_rng().random(), "not pure"),
        (in_place, "changes its argument"),
        (lambda x, _: np.sin(x) - np.sin(x).mean(), "NumPy path"),
        (lambda x, _, lock=threading.Lock(): np.sin(x), "Pickling"),  # noqa: B008
    ],
)
def test_faulty_couplings(function, fault):
    with pytest.raises(AssertionError, match=fault):
        check_coupling(Formula(function))


@attrs.frozen
class Listed(Topology):
    size: int
    make: object

    def edges(self):
        return self.make()


@pytest.mark.parametrize(
    "topology",
    [
        Ring(5),
        Ladder(3),
        Lattice((3, 3), periodic=True),
        AllToAll(4),
        SmallWorld(9, 2, 0.3),
        Listed(2, lambda: Edges([0], [1])),
    ],
)
def test_sound_topologies_pass(topology):
    check_topology(topology)


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: Edges([0], [3]), "target 3"),
        (lambda: ([0], [1]), "Return oscnet.topologies.Edges"),
        (lambda: Edges([0, 0], [1, 1]), "twice"),
        (lambda: Edges([0], [1], np.random.default_rng().random()), "not pure"),
    ],
)
def test_faulty_topologies(make, fault):
    with pytest.raises(AssertionError, match=fault):
        check_topology(Listed(3, make))


@attrs.frozen
class Euler(Integrator):
    step: float = 0.01
    order: int = 1
    skipped: int = 0
    loudness: float = 2

    handles_noise = True

    def integrate(self, problem):
        time, phase = 0.0, problem.initial_phase
        for goal in problem.times[self.skipped :]:
            count = round((goal - time) / self.step)
            for moment in np.linspace(time, goal, count, endpoint=False):
                kick = np.sqrt(self.loudness * problem.noise * self.step) * problem.generator.normal(
                    size=len(phase)
                )
                phase = phase + self.step * problem.velocity(moment, phase) + kick
            time = goal
            yield phase


def test_an_outsiders_integrator_passes():
    check_integrator(Euler())


@pytest.mark.parametrize(
    ("faulty", "fault"),
    [
        (Euler(order=2), "falls with order 1.0"),
        (Euler(skipped=1), "1 samples short"),
        (Euler(loudness=1), "variance 0."),
    ],
)
def test_faulty_integrators(faulty, fault):
    with pytest.raises(AssertionError, match=fault):
        check_integrator(faulty)


def test_readers(tmp_path):
    class Greedy(Reader):
        def recognises(self, path):
            return path.suffix == ".csv"

        def read(self, path):
            return {}["position"]

    write_deeplabcut(synthetic_walk(duration=1), tmp_path / "walk.csv")
    check_reader(plugins.lookup("reader", "deeplabcut")(), tmp_path / "walk.csv")
    with pytest.raises(AssertionError, match=r"(?s)KeyError.*claims an empty file.*Raise a ValueError"):
        check_reader(Greedy(), tmp_path / "walk.csv")
    with pytest.raises(AssertionError, match="instance of a Reader"):
        check_reader(Kuramoto(), tmp_path / "walk.csv")
