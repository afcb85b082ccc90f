"""Sweep the lag between segments, and find the two gaps that alternate along the body."""

import numpy as np
import xarray as xr
from numpy import pi
from oscnet_diplosegment import Diplosegment

from oscnet import Network, sweep
from oscnet.topologies import Chain


def gaps(run: xr.Dataset) -> xr.Dataset:
    gap = -run.phase.diff("oscillator")
    within, between = (gap.isel(oscillator=slice(first, None, 2)).mean("oscillator") for first in (0, 1))
    return xr.Dataset({"within": within, "between": between})


coupling = Diplosegment(alpha_within=0.2 * pi, beta_within=0, alpha_between=0.4 * pi, beta_between=-0.2 * pi)
network = Network(Chain(28), coupling, omega=2 * pi / 0.76)
axes = {"alpha_between": np.linspace(0.3, 0.5, 5) * pi}
found = sweep(network, axes, duration=5000, initial_phase=-pi / 2, measure=gaps)

print("α between   gap within   gap between   (in π)")
for row in zip(found.alpha_between.values, found.within.values, found.between.values, strict=True):
    print("{:9.3f}   {:10.4f}   {:11.4f}".format(*np.array(row) / pi))
