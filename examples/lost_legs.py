"""
A millipede loses a pair of legs
================================

Each oscillator is a pair of legs, and those in front are a little quicker. Coupled, they all keep one pace.
Then a pair is lost: a schedule sets the weights of its edges to 0.

The chain falls into two pieces. Each keeps its wave, and turns at the mean of its own natural frequencies.
"""

import matplotlib.pyplot as plt
import numpy as np
from numpy import pi

from oscnet import Network, plots
from oscnet.couplings import Millipede
from oscnet.schedules import Steps
from oscnet.topologies import Chain

PAIRS, LOST, WHEN, GAP = 28, 10, 150, -0.68  # GAP is each pair's lead on the one behind it, in radians

body = Chain(PAIRS)
edges = body.edges()
intact = (edges.source != LOST) & (edges.target != LOST)
omega = 2 * pi / 0.76 + np.linspace(0.15, -0.15, PAIRS)

# %%
# With ``normalize="none"``, the pulls along an edge are equal and opposite, and cancel in the mean.

coupling = Millipede(alpha=-GAP, beta=GAP, strength=4)
network = Network(body, coupling, omega, normalize="none", schedule={"weight": Steps([WHEN], [1.0 * intact])})
run = network.simulate(WHEN + 60, initial_phase=-GAP * np.arange(PAIRS), sample_interval=0.02)
frequency = run.phase.differentiate("time")

pieces = {"front": slice(0, LOST), "rear": slice(LOST + 1, None)}
for name, piece in pieces.items():
    print(
        f"The {name} is at {frequency[-1, piece].mean():.4f} rad/s; theory gives {omega[piece].mean():.4f}."
    )

# %%
# The front pulls ahead, so the two waves slide past each other.

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.5), layout="constrained")
walking = run.where(run.oscillator != LOST)
plots.phase_map(walking.sel(time=slice(WHEN + 15, WHEN + 18)), ax=left)
left.set(title="15 s after the loss", ylabel="pair of legs, from the head")
for (name, piece), colour in zip(pieces.items(), ("C1", "C0"), strict=True):
    right.plot(run.time - WHEN, frequency[:, piece], color=colour, lw=0.7)[0].set_label(f"{name} pairs")
    theory = right.axhline(omega[piece].mean(), color="k", ls=":")
theory.set_label("theory")
right.set(xlabel="time since the loss (s)", ylabel="frequency (rad/s)", title="Each piece finds its own pace")
right.set(xlim=(-10, 40))
right.legend()
plt.show()
