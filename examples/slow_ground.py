"""
A millipede crosses slow ground
===============================

A patch of soft ground slows each leg that stands on it. The body moves on at a steady pace, so the patch
passes along it from head to tail. That is a schedule of one natural frequency for each leg.

The coupling can move phase from leg to leg, but cannot make up for what is lost. So once the wave has healed,
the whole body lags an undisturbed walk by just what one leg alone would have lost.
"""

import attrs
import matplotlib.pyplot as plt
import numpy as np
from numpy import pi

from oscnet import Network
from oscnet.couplings import Millipede
from oscnet.schedules import Schedule
from oscnet.topologies import Chain

LEGS, OMEGA, GAP = 28, 2 * pi / 0.76, -0.68  # GAP is each leg's lead on the one behind it, in radians


@attrs.frozen
class Patch(Schedule):
    slowing: float  # rad/s, in the middle of the patch
    width: float = 2.0  # legs
    pace: float = 1.0  # legs a second
    arrival: float = 10.0  # s, of the first leg

    def __call__(self, time):
        distance = np.arange(LEGS) - self.pace * (time - self.arrival)
        return OMEGA - self.slowing * np.exp(-((distance / self.width) ** 2))


# %%
# The lags are chosen so that an even wave feels no pull: a leg then listens to both neighbours alike.

patch = Patch(slowing=0.4)
on_firm_ground = Network(Chain(LEGS), Millipede(alpha=-GAP, beta=GAP, strength=4), OMEGA)
firm, soft = (
    network.simulate(150, initial_phase=-GAP * np.arange(LEGS), sample_interval=0.25)
    for network in (on_firm_ground, on_firm_ground.replace(schedule={"omega": patch}))
)
lag = firm.phase - soft.phase
lost = patch.slowing * np.sqrt(pi) * patch.width / patch.pace
print(f"The body ends {lag[-1].mean():.4f} rad behind; theory gives {lost:.4f}.")

# %%
# The wave is squeezed where the patch is, and heals behind it.

squeeze = np.diff(lag.values, axis=1)
figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.5), layout="constrained")
reach = abs(squeeze).max()
between = np.arange(1.5, LEGS)
mesh = left.pcolormesh(lag.time, between, squeeze.T, cmap="RdBu_r", vmin=-reach, vmax=reach)
left.plot(patch.arrival + (between - 1) / patch.pace, between, "k--", lw=1, label="middle of the patch")
left.set(xlabel="time (s)", ylabel="leg, from the head", xlim=(0, 80), ylim=(LEGS, 1))
left.set_title("Change in each leg's lead on the next")
left.legend(loc="upper right")
figure.colorbar(mesh).ax.set_title("rad", fontsize="medium")
for leg in (1, 14, 28):
    right.plot(lag.time, lag[:, leg - 1], label=f"leg {leg}")
right.axhline(lost, color="k", ls=":", label="theory")
right.set(xlabel="time (s)", ylabel="lag (rad)", title="Lag behind a walk on firm ground")
right.legend()
plt.show()
