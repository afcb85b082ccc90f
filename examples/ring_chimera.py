"""
A chimera on a ring
===================

Identical oscillators on a ring, each coupled to all the others but more strongly to those near it, can split
in two. One arc locks to a common frequency, and the rest drifts.

For a large ring, the self-consistent local field gives the locked arc the frequency −0.7320 rad/s, and the
fastest drifter −0.1735 rad/s.
"""

import matplotlib.pyplot as plt
import numpy as np
from numpy import pi

from oscnet import Network
from oscnet.couplings import Kuramoto
from oscnet.topologies import KernelRing

SIZE, LOCKED, FASTEST = 512, -0.73201, -0.17348

kernel = 1 + 0.995 * np.cos(2 * pi * np.arange(SIZE) / SIZE)
network = Network(KernelRing(kernel), Kuramoto(lag=pi / 2 - 0.18), normalize="size")

# %%
# The chimera coexists with full synchrony, so the start must be near it: disordered about x = 0.

x = np.linspace(-pi, pi, SIZE, endpoint=False)
start = 6 * np.exp(-0.76 * x**2) * np.random.default_rng(0).uniform(-0.5, 0.5, SIZE)
run = network.simulate(600, initial_phase=start, sample_interval=200)
frequency = (run.phase.sel(time=600) - run.phase.sel(time=200)) / 400
print(f"The locked arc turns at {frequency.min():.4f} rad/s; theory gives {LOCKED:.4f}.")

# %%
# The locked arc is a smooth curve, and the drifting one a cloud.

figure, (left, right) = plt.subplots(1, 2, sharex=True, figsize=(9.5, 3.5), layout="constrained")
left.plot(x, np.angle(np.exp(1j * (run.phase[-1] - run.phase[-1, 0]))), ".", ms=3)
left.set(xlabel="place on the ring, x", ylabel="phase, from that at x = −π (rad)", title="At 600 s")
left.set_xticks([-pi, 0, pi], ["−π", "0", "π"])
left.set_yticks([-pi, 0, pi], ["−π", "0", "π"])
right.plot(x, frequency, ".", ms=3)
right.hlines([LOCKED, FASTEST], -pi, pi, color="k", ls=":", label="theory: least and greatest")
right.set(xlabel="place on the ring, x", ylabel="frequency (rad/s)", title="Mean from 200 to 600 s")
right.set_ylim(top=-0.05)
right.legend(loc="upper left", frameon=False)
plt.show()
