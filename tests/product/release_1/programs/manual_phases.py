from oscnet import read_phases
from oscnet.analysis import Frequency, PhaseLags, Wavenumber

walk = read_phases("walk.csv", fps=60, head="head", tail="telson", legs="leg*")
wave = Wavenumber()(walk)
print(wave.k.item(), wave.direction.item(), Frequency()(walk).period.median().item())
print(PhaseLags()(walk).lag.sel(oscillator="leg5", reference="leg4").item())

import numpy as np
import xarray as xr
from oscnet import phases_from_signals

time = np.arange(600) / 100
angles = 90 + 20 * np.cos(2 * np.pi * (time[:, None] / 0.5 - [0, 0.25]))
joints = phases_from_signals(xr.DataArray(angles, {"time": time, "oscillator": ["hip", "knee"]}))

from oscnet import plots

plots.orbits(walk.sel(oscillator="leg20")).figure.savefig("orbit.png")

from oscnet.millipede import synthetic_walk, write_deeplabcut

poses = synthetic_walk(legs=30, k=-3.03, direction="left", noise=2.0, seed=1)
write_deeplabcut(poses, "male.csv")
