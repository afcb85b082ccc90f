import attrs
import numpy as np
import xarray as xr

from oscnet import Network, plugins, sweep
from oscnet.analysis import Analysis
from oscnet.couplings import Coupling
from oscnet.integrators import Integrator
from oscnet.testing import check_coupling, check_integrator, check_topology
from oscnet.topologies import Chain, Edges, Topology


@attrs.frozen
class TwoLegsPerSegment(Coupling):
    within: float
    between: float
    lag: float

    def interaction(self, difference, edges):
        same_segment = edges.source // 2 == edges.target // 2
        return np.where(same_segment, self.within, self.between) * np.sin(difference - self.lag)


coupling = TwoLegsPerSegment(within=2.0, between=0.5, lag=0.3)
check_coupling(coupling)
network = Network(Chain(28), coupling, omega=8)
assert network.simulate(100).attrs["path"] == "compiled"

@attrs.frozen
class Star(Topology):
    size: int

    def edges(self):
        return Edges(source=np.zeros(self.size - 1), target=np.arange(1, self.size))


@attrs.frozen
class Spread(Analysis):
    def __call__(self, data):
        return xr.Dataset({"spread": data.phase.std("oscillator")})


@attrs.frozen
class Euler(Integrator):
    step: float = 0.01
    order = 1

    def integrate(self, problem):
        time, phase = 0.0, problem.initial_phase
        for goal in problem.times:
            moments = np.linspace(time, goal, 1 + int(np.ceil((goal - time) / self.step)))
            for moment, step in zip(moments, np.diff(moments)):
                phase = phase + step * problem.velocity(moment, phase)
            time = goal
            yield phase


check_topology(Star(5))
check_integrator(Euler())
sweep(network, {"topology": {"star": Star(5)}}, duration=5, integrator=Euler(), measure=Spread())

class MyLab:
    @plugins.hookimpl
    def oscnet_couplings(self):
        return {"two_legs": TwoLegsPerSegment}


plugins.register(MyLab)
assert plugins.lookup("coupling", "two_legs") is TwoLegsPerSegment
plugins.unregister(MyLab)
