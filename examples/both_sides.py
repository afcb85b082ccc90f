"""
Both sides of a millipede, as layers
====================================

Along each side, legs keep a wave. Across each segment, the left leg and the right pull towards each other.
These are two sets of edges with different couplings, so the second is a layer.

The right side is made a little quicker. It then leads the left by asin(detuning / 2K), where K is the
strength across a segment.
"""

import matplotlib.pyplot as plt
import numpy as np
from numpy import pi

from oscnet import Layer, Network, plots, sweep
from oscnet.couplings import Kuramoto, Millipede
from oscnet.topologies import Graph

PAIRS, DETUNING, GAP = 28, 0.4, -0.68  # GAP is each leg's lead on the one behind it, in radians


def both_ways(one, other):
    return Graph.from_edges(np.append(one, other), np.append(other, one), size=2 * PAIRS)


left, right = np.arange(2 * PAIRS).reshape(2, PAIRS)
along = both_ways(np.append(left[:-1], right[:-1]), np.append(left[1:], right[1:]))
across = Layer(both_ways(left, right), Kuramoto(strength=0.5))
omega = 2 * pi / 0.76 + np.repeat([0, DETUNING], PAIRS)
network = Network(along, Millipede(alpha=-GAP, beta=GAP), omega, layers=[across])

# %%
# The sides start out of step. A field of the layer is an axis like any other.


def right_lead(run):
    last = run.phase.isel(time=-1, drop=True)
    lead = last.isel(oscillator=right).mean("oscillator") - last.isel(oscillator=left).mean("oscillator")
    return lead.to_dataset(name="lead")


start = np.tile(-GAP * np.arange(PAIRS), 2) - np.repeat([0, 2.0], PAIRS)
run = network.simulate(10, initial_phase=start, sample_interval=0.01)
strengths = np.linspace(0.22, 1, 14)
grid = sweep(network, {"layers.0.strength": strengths}, duration=100, initial_phase=start, measure=right_lead)
print(f"Largest gap to theory: {abs(grid.lead - np.arcsin(DETUNING / (2 * strengths))).max():.1e} rad.")

# %%
# Within a few strides, the two waves fall into step.

figure, (waves, course, leads) = plt.subplots(1, 3, figsize=(9.6, 3.3), layout="constrained")
plots.phase_map(run.sel(time=slice(8, None)), ax=waves)
waves.axhline(PAIRS - 0.5, color="w", lw=3)
waves.set_yticks([left.mean(), right.mean()], ["left", "right"], rotation=90, va="center")
waves.set(ylabel="legs, each side from the head", title="A wave on each side")
course.plot(run.time, (run.phase.values[:, right] - run.phase.values[:, left]).mean(axis=1))
course.set(xlabel="time (s)", ylabel="the right side's lead (rad)", title="The sides fall into step")
smooth = np.linspace(DETUNING / 2, 1, 300)
leads.plot(smooth, np.arcsin(DETUNING / (2 * smooth)), color="0.4", label="theory")
leads.plot(strengths, grid.lead, "o", label="simulated")
leads.set(xlabel="strength K across (rad/s)", ylabel="lead (rad)", title="The lead that remains")
leads.legend()
plt.show()
