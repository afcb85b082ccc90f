"""How long a new process takes to give its first result, and how long a user's new model takes to compile."""

import tempfile

from harness import Process, at_most, duration, in_new_process, row, run_cases, table

EXAMPLE = """
from math import pi
from oscnet import Network, sweep
from oscnet.analysis import WavyOrder
from oscnet.couplings import Millipede
from oscnet.topologies import Chain
network = Network(Chain(28), Millipede(0.679 * pi, 0.26 * pi), omega=2 * pi / 0.76)
"""
SIMULATE = EXAMPLE + "network.simulate(2000, initial_phase=-pi / 2)"
SWEEP = EXAMPLE + "sweep(network, {'alpha': [0, 1]}, duration=2000, measure=WavyOrder(-2.93))"

# Each compiled routine leaves one file in the cache, so the files count the compilations.
NEW_MODEL = """
import os, time
import attrs
import numpy as np
from oscnet import Network, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto, StateCoupling
from oscnet.dynamics import Dynamics
from oscnet.topologies import Chain

@attrs.frozen
class GrowingStep(Dynamics):
    rate: float
    variables = {"amplitude": 0.0}

    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive, "amplitude": self.rate * (1 - state.amplitude)}

@attrs.frozen
class Hebbian(StateCoupling):
    learning: float
    variables = {"gain": 1.0}

    def output(self, source, target, edges, time):
        return edges.gain * source.amplitude * np.sin(source.phase - target.phase)

    def rates(self, source, target, edges, time):
        return {"gain": self.learning * (np.cos(source.phase - target.phase) - edges.gain)}

def run(network):
    network.simulate(1, seed=0, measure=KuramotoOrder())

def swept(network, **axes):
    sweep(network, axes, duration=1, seed=0, measure=KuramotoOrder(), workers=1, progress=False)

def twice(work):
    files, began = len(os.listdir(os.environ["OSCNET_CACHE_DIR"])), time.perf_counter()
    work()
    between = time.perf_counter()
    work()
    print(2 * between - began - time.perf_counter(), len(os.listdir(os.environ["OSCNET_CACHE_DIR"])) - files)

built_in = Network(Chain(28), Kuramoto(), omega=8)
run(built_in), swept(built_in, strength=range(32))
own = Network(Chain(28), Hebbian(0.1), omega=8, dynamics=GrowingStep(20))
twice(lambda: run(own))
twice(lambda: swept(own, rate=np.linspace(0, 20, 32), learning=np.linspace(0, 1, 32)))
twice(lambda: swept(own, rate=np.linspace(1, 9, 50), learning=np.linspace(2, 3, 50)))
"""


def with_cache(code: str, folder: str) -> Process:
    return in_new_process(code, OSCNET_CACHE_DIR=folder, NUMBA_CACHE_DIR=folder)


def first_run() -> None:
    table("A new process", "work", "with empty caches", "target, s", "later")
    for name, code in (("import, and simulate the paper's example", SIMULATE), ("import, and sweep", SWEEP)):
        with tempfile.TemporaryDirectory() as folder:
            first, *later = (with_cache(code, folder).seconds for _ in range(3))
        row(name, duration(first), at_most(first, 5), duration(min(later)))


def new_model() -> None:
    """Compiling takes as long as a first call exceeds a second, once a built-in model has run."""
    with tempfile.TemporaryDirectory() as folder:
        printed = with_cache(NEW_MODEL, folder).printed
    table(
        "A user's model with state on nodes and edges", "work", "compiling", "target, s", "routines compiled"
    )
    works = "one run", "then a sweep of 1,024 points", "then one of 2,500 other points"
    for work, seconds, routines in zip(works, map(float, printed[::2]), printed[1::2], strict=True):
        row(work, f"{max(seconds, 0):.2f} s", at_most(seconds, 2), routines)


if __name__ == "__main__":
    run_cases(__doc__, {"first_run": first_run, "new_model": new_model})
