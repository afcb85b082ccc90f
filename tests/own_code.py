"""A user's script, in which each number can be edited. `format_1/store_with_code` was made from it."""

SCRIPT = """
import functools, types
import attrs, numpy as np, xarray as xr
from oscnet import Network
from oscnet.couplings import Coupling
from oscnet.integrators import Integrator
from oscnet.topologies import Edges, Topology

HARMONIC, REACH, SUBSTEPS, TRANSIENT, GAIN = 1, 1, 2, 0, 1.0
CONFIG = {"power": 1, "calls": 0, "verbose": False}
PAST = types.SimpleNamespace(spread=[1])
calls = []

@attrs.frozen
class Harmonic(Coupling):
    strength: float
    def interaction(self, difference, edges):
        return GAIN * self.strength * np.sin(HARMONIC * difference)

@attrs.frozen
class Loop(Topology):
    size: int
    def edges(self):
        return Edges(source=np.arange(self.size), target=(np.arange(self.size) + REACH) % self.size)

@attrs.frozen
class Euler(Integrator):
    def integrate(self, problem):
        time, phase = 0.0, problem.initial_phase
        for goal in problem.times:
            for _ in range(SUBSTEPS):
                phase = phase + (goal - time) / SUBSTEPS * problem.velocity(time, phase)
            time = goal
            yield phase

def past(time):
    return PAST.spread[0] * np.arange(5) + time

@functools.cache
def offset():
    return 0

def order(data, *, scale=1):
    calls.append(data.phase[..., 0, 0].size * (data.time.values[-1] == 2))  # points, but not trials
    CONFIG["calls"] += 1
    if CONFIG["verbose"]:
        print("measuring")
    late = data.phase.sel(time=slice(TRANSIENT, None))
    r = abs(np.exp(1j * late).mean("oscillator")).mean("time")
    return xr.Dataset({"r": scale * r ** CONFIG["power"] + offset()})

network = Network(Loop(5), Harmonic(1.0))
options = dict(axes={"strength": [0.2, 0.4, 0.6]}, duration=2, sample_interval=0.5, seed=1, measure=order)
options["compiled"] = False
"""


def script(old="", new=""):
    """The script's names, after one edit."""
    assert old in SCRIPT
    names = {"__name__": "script"}
    exec(SCRIPT.replace(old, new, 1), names)
    return names
