"""A user's own components of each wider kind."""

import attrs
import numpy as np

from oscnet import plugins
from oscnet.couplings import StateCoupling, TripletCoupling
from oscnet.dynamics import Dynamics
from oscnet.schedules import Schedule


@attrs.frozen
class GrowingStep(Dynamics):
    rate: float
    variables = {"amplitude": 0.0}

    def rates(self, state, omega, drive, time):
        return {"phase": omega + drive, "amplitude": self.rate * (1 - state.amplitude)}


@attrs.frozen
class Hopf(Dynamics):
    growth: float
    variables = {"x": 1.0, "y": 0.0}

    def rates(self, state, omega, drive, time):
        gain = self.growth - state.x**2 - state.y**2
        return {"x": gain * state.x - omega * state.y + drive, "y": gain * state.y + omega * state.x}

    def phase_of(self, state):
        return np.arctan2(state.y, state.x)

    def turned(self, state, angle):
        z = state.z * np.exp(1j * angle)
        return {"x": z.real, "y": z.imag}


@attrs.frozen
class Hebbian(StateCoupling):
    learning: float
    variables = {"gain": 1.0}

    def output(self, source, target, edges, time):
        return edges.gain * np.sin(source.phase - target.phase)

    def rates(self, source, target, edges, time):
        return {"gain": self.learning * (np.cos(source.phase - target.phase) - edges.gain)}


@attrs.frozen
class Symmetric(TripletCoupling):
    pull: float

    def output(self, source, second, target, edges, time):
        return self.pull * np.sin(source.phase + second.phase - 2 * target.phase)


@attrs.frozen
class Tiring(Schedule):
    lifetime: float

    def __call__(self, time):
        return 8 * np.exp(-time / self.lifetime)


class Plugin:
    @plugins.hookimpl
    def oscnet_dynamics(self):
        return {"growing_step": GrowingStep, "hopf": Hopf}

    @plugins.hookimpl
    def oscnet_schedules(self):
        return {"tiring": Tiring}

    @plugins.hookimpl
    def oscnet_couplings(self):
        return {"hebbian": Hebbian, "symmetric": Symmetric}
