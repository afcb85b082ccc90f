import numpy as np

from oscnet import plots
from oscnet.millipede import estimate_parameters, steady_wave

angles = np.linspace(-np.pi, np.pi, 201)
plots.sweep_map(steady_wave(angles, angles), "k")

line = estimate_parameters(k=-2.93, period=0.76)
quickest = line.isel(point=int(np.argmin(line.relaxation_time.values)))
print(quickest.alpha.item() / np.pi, quickest.beta.item() / np.pi)  # 0.217, -0.217

from oscnet import read_phases
from oscnet.analysis import Wavenumber
from oscnet.millipede import synthetic_walk, write_deeplabcut

write_deeplabcut(synthetic_walk(legs=20, idle=0, k=2.0, duration=5), "walk.csv")
print(Wavenumber()(read_phases("walk.csv", fps=60)).k.item())  # 2.0
