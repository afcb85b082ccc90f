"""
A salamander changes from walking to swimming
=============================================

A salamander walks with a standing wave in its body, and swims with a travelling one. In this small model, one
rising signal from the brain makes the change. The spine by itself keeps a travelling wave. The limbs are
slower, and while they move they hold the trunk in one phase and the tail in the opposite one. Above a
threshold the limbs fall still, and set the spine free.

The numbers are made up for the example, and not fitted to an animal.
"""

import attrs
import matplotlib.pyplot as plt
import numpy as np
from numpy import pi
from scipy.signal import find_peaks

from oscnet import Layer, Network
from oscnet.couplings import Millipede, StateCoupling
from oscnet.dynamics import Dynamics
from oscnet.schedules import Ramp
from oscnet.topologies import Graph

SEGMENTS, FORE, HIND = 8, 8, 9  # the spine's oscillators come first, and then the limbs'
IS_LIMB = np.arange(SEGMENTS + 2) >= SEGMENTS
LAG = 2 * pi / SEGMENTS  # one wave along the body


@attrs.frozen
class Driven(Dynamics):
    """It turns in proportion to the signal, and falls still above its threshold."""

    signal: float
    threshold: np.ndarray
    variables = {"amplitude": 1.0}

    def rates(self, state, omega, drive, time):
        goal = np.where(self.signal < self.threshold, 1.0, 0.0)
        return {"phase": omega * self.signal + drive, "amplitude": 5 * (goal - state.amplitude)}


@attrs.frozen
class Grip(StateCoupling):
    strength: float

    def output(self, source, target, edges, time):
        lag = np.where(edges.target == HIND, pi, 0)
        return self.strength * source.amplitude * np.sin(source.phase - target.phase - lag)


# %%
# The spine is the network's own edges. In a layer, the forelimbs act on the trunk and on the hind limbs, and
# the hind limbs on the tail.

ahead = np.arange(SEGMENTS - 1)
spine = Graph.from_edges(np.append(ahead, ahead + 1), np.append(ahead + 1, ahead), size=SEGMENTS + 2)
limbs = Graph.from_edges([FORE] * 5 + [HIND] * 4, [HIND, *range(SEGMENTS)])
network = Network(
    spine,
    Millipede(alpha=-LAG, beta=LAG, strength=10),
    omega=2 * pi * np.where(IS_LIMB, 0.2, 0.3),
    dynamics=Driven(signal=2, threshold=np.where(IS_LIMB, 3, 5)),
    layers=[Layer(limbs, Grip(60))],
    schedule={"signal": Ramp([0, 20], [2, 4])},
)
run = network.simulate(20, initial_phase=pi * np.array([0, 0, 0, 0, 1, 1, 1, 1, 0, 1]), sample_interval=0.01)

lags = np.angle(np.exp(-1j * run.phase[:, :SEGMENTS].diff("oscillator").values))
print(f"Walking, the trunk's first two segments are {abs(lags[500, 0]):.3f} rad apart.")
print(f"Swimming, each segment lags the one before by {lags[-1].mean():.3f} rad; theory gives {LAG:.3f}.")

# %%
# The limbs stop at 10 s. The spine then beats faster, and its crests (the dots) run from head to tail.

figure, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(9, 4.8), layout="constrained", height_ratios=[4, 1]
)
for row, bend in enumerate((run.amplitude * np.cos(run.phase)).values.T):
    top.plot(run.time, 0.45 * bend - row, color="C1" if IS_LIMB[row] else "C0", lw=1.2)
    crests = find_peaks(bend, height=0.5)[0]
    top.plot(run.time[crests], 0.45 * bend[crests] - row, "k.", ms=4)
top.set_yticks([0, -3, -4, -7, -8, -9], ["neck", "hip", "tail base", "tail tip", "forelimbs", "hind limbs"])
top.set_title("walking: a standing wave", loc="left")
top.set_title("swimming: a travelling wave", loc="right")
bottom.plot(run.time, [network.schedule["signal"](time) for time in run.time.values], color="0.2")
bottom.axhline(3, color="C1", ls=":", label="the limbs' threshold")
bottom.set(xlabel="time (s)", ylabel="signal", xlim=(0, 20))
bottom.legend(loc="upper left", frameon=False, borderpad=0)
plt.show()
