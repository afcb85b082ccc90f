"""A synthetic walk that comes from the model, and what the paper's method and `Fit` make of it."""

from pathlib import Path

import attrs
import numpy as np
import xarray as xr

from oscnet import Network, read_phases
from oscnet._paper import published
from oscnet.analysis import Fit, Frequency, Wavenumber, WavyOrder
from oscnet.couplings import Millipede
from oscnet.integrators import Heun
from oscnet.millipede import synthetic_walk, write_deeplabcut
from oscnet.topologies import Chain

DURATION = 120

_GAP = 2 * np.pi * published.K / (published.STEPPING_LEGS - 1)
_ALPHA = 0.4 * np.pi  # a choice on the stable line. The paper's example attracts too weakly to bear noise
_NOISE = 0.055  # tuned, for the median r_wavy of a stretch to be that of the animals
_HOUR, _SHIFT = 3600, 20  # seconds: the whole run, and from one candidate stretch to the next

TRUTH = Network(
    Chain(published.STEPPING_LEGS),
    Millipede(_ALPHA, _ALPHA + 2 * _GAP),
    omega=2 * np.pi / published.PERIOD + np.sin(_ALPHA + _GAP),
    noise=_NOISE,
)


def _stretch_like_the_animals() -> xr.Dataset:
    """Of an hour's steady walk, the two minutes whose k and r_wavy are nearest to those of the paper.

    Both wander from one stretch to the next, k about as much as it does between the paper's animals.
    """
    start = -_GAP * np.arange(TRUTH.size)
    run = TRUTH.simulate(
        _HOUR,
        initial_phase=start,
        sample_interval=1 / published.FPS,
        integrator=Heun(1 / published.FPS),
        seed=0,
    )
    each_second = run.isel(time=slice(None, None, published.FPS))

    def unlikeness(begin: int) -> float:
        wave = Wavenumber(shuffles=0)(each_second.isel(time=slice(begin, begin + DURATION)))
        off_k = (wave["k"].item() - published.K) / published.K_SPREAD
        return np.hypot(off_k, (wave["r_wavy"].item() - published.R_WAVY) / published.R_WAVY_SPREAD)

    begin = min(range(0, _HOUR - DURATION, _SHIFT), key=unlikeness)
    return run.isel(time=slice(begin * published.FPS, (begin + DURATION) * published.FPS))


@attrs.frozen
class Walk:
    """The phases read from a tracking file, and what was measured on them."""

    phases: xr.Dataset
    wave: xr.Dataset
    period: float
    fit: xr.Dataset

    @classmethod
    def through_file(cls, path: Path) -> "Walk":
        """Write a synthetic walk as a DeepLabCut file, and measure it as one would a real recording."""
        idle = published.LEGS - published.STEPPING_LEGS
        write_deeplabcut(synthetic_walk(_stretch_like_the_animals(), idle=idle), path)
        phases = read_phases(path, fps=published.FPS, head="head", tail="telson", legs="leg*", method="orbit")
        period = float(Frequency()(phases)["period"].median())
        guess = Network(Chain(phases.sizes["oscillator"]), Millipede(0, 0), omega=2 * np.pi / period)
        fit = Fit(guess, ["alpha", "beta", "strength", "omega"])(phases)
        return cls(phases, Wavenumber(published.K_BOUNDS)(phases), period, fit)

    @property
    def legs(self) -> int:
        return self.phases.sizes["oscillator"]

    @property
    def k(self) -> float:
        """To two decimals, as in the paper."""
        return round(float(self.wave["k"]), 2)

    @property
    def typical_time(self) -> float:
        """When every leg is seen, and r_wavy is at its median."""
        r_wavy = WavyOrder(self.k)(self.phases[["phase"]].dropna("time"))["r_wavy"]
        return float(abs(r_wavy - r_wavy.median()).idxmin("time"))
