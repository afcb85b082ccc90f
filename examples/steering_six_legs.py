"""
Steering six legs in a closed loop
==================================

Each leg has a phase and an amplitude, the length of its step. The coupling holds the legs in two tripods,
half a cycle apart. A body outside oscnet moves with the legs, and steers by shortening the steps of one side.

The stepper takes one step at a time, so the loop is yours. Here the body is three lines of kinematics; it
could be a physics engine or a robot.
"""

import attrs
import matplotlib.pyplot as plt
import numpy as np
from numpy import pi

from oscnet import Network
from oscnet.couplings import StateCoupling
from oscnet.dynamics import Dynamics
from oscnet.topologies import Graph

NAMES = ["LF", "LM", "LH", "RF", "RM", "RH"]
SIDE, TRIPOD = np.repeat([1, -1], 3), np.array([0, 1, 0, 1, 0, 1])
STEP, RATE = 0.005, 10.0  # s, and 1/s
SPEED, TURNING, GAIN = 1.0, 3.0, 0.5  # body lengths a second, rad/s, and amplitude a radian of error


@attrs.frozen
class Leg(Dynamics):
    rate: float
    variables = {"amplitude": 0.0}

    def rates(self, state, omega, drive, time):
        goal = 1 + drive.amplitude
        return {"phase": omega + drive.phase, "amplitude": self.rate * (goal - state.amplitude)}


@attrs.frozen
class Alternate(StateCoupling):
    """A drive of two parts. The edges leave the amplitude to the loop."""

    strength: float

    def output(self, source, target, edges, time):
        pull = self.strength * source.amplitude * np.sin(source.phase - target.phase - pi)
        return {"phase": pull, "amplitude": 0 * pull}


# %%
# Each leg listens to the three of the other tripod. The body is to walk east, then north, then east again.

tripods = Graph.from_edges(*np.nonzero(TRIPOD[:, None] != TRIPOD))
legs = Network(tripods, Alternate(5), omega=2 * pi * 1.5, dynamics=Leg(RATE)).stepper(STEP, seed=1)

times = STEP * np.arange(1, 2001)
position, heading, log = 0j, 0.0, []
for time in times:
    wanted = pi / 2 if 3 < time < 6.5 else 0
    phase = legs.advance({"amplitude": -SIDE * np.clip(GAIN * (wanted - heading), -0.5, 0.5)})
    amplitude = legs.state.amplitude
    heading -= STEP * TURNING * np.mean(SIDE * amplitude)
    position += STEP * SPEED * amplitude.mean() * np.exp(1j * heading)
    log.append((position, amplitude * np.cos(phase)))
path, strokes = map(np.array, zip(*log, strict=True))

walked = abs(np.diff(path, prepend=0)).sum()
print(f"It walked {walked:.3f} body lengths; theory gives {SPEED * (times[-1] - 1 / RATE):.3f}.")

# %%
# In a turn, the inner legs take shorter steps, and the tripods keep their rhythm.

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.5), layout="constrained", width_ratios=[3, 2])
for leg in range(6):
    left.plot(times, strokes[:, leg] / 3.2 - leg, color=f"C{TRIPOD[leg]}", lw=1.2)
left.set_yticks(-np.arange(6), NAMES)
left.set(xlabel="time (s)", title="Stroke of each leg, coloured by tripod")
right.plot(path.real, path.imag, color="0.2")
right.plot(path.real[199::200], path.imag[199::200], "o", color="0.2", ms=4, label="each second")
right.set(xlabel="east (body lengths)", ylabel="north (body lengths)", title="Path")
right.set_aspect("equal", adjustable="datalim")
right.legend()
plt.show()
