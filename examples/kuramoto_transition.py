"""
The onset of synchrony
======================

Oscillators with Lorentzian frequencies of half width g start to lock at the strength K = 2g. Beyond it,
Kuramoto's theory gives r = √(1 − 2g/K).
"""

import matplotlib.pyplot as plt
import numpy as np

from oscnet import Network, frequencies, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll

HALF_WIDTH = 0.5


def theory(strength: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(0, 1 - 2 * HALF_WIDTH / strength))


# %%
# A loose tolerance spares the steps that the few fastest oscillators would ask for; r does not need them.

network = Network(AllToAll(2000), Kuramoto(), omega=frequencies.lorentzian(2000, half_width=HALF_WIDTH))
strengths = np.linspace(0.25, 3, 12)
grid = sweep(
    network,
    {"strength": strengths},
    duration=60,
    average_from=30,
    initial_phase=0,
    tolerance=1e-3,
    measure=KuramotoOrder(),
)
print(f"Largest gap to theory above the onset: {abs(grid.r - theory(strengths))[strengths > 1].max():.4f}")

# %%
# Below the onset, a finite network keeps a little order by chance.

smooth = np.linspace(0.25, 3, 500)
figure, ax = plt.subplots(figsize=(5, 3.4), layout="constrained")
ax.plot(smooth, theory(smooth), color="0.4", label="theory")
ax.plot(strengths, grid.r, "o", label="2000 oscillators")
ax.set(xlabel="coupling strength K (rad/s)", ylabel="order parameter r")
ax.legend()
plt.show()
