"""The computations: from a tracking file to a wavenumber, and from that to a model and its stability."""

from pathlib import Path

import attrs
import numpy as np
import xarray as xr

from oscnet import Network, read_phases, sweep
from oscnet._paper import published
from oscnet.analysis import Frequency, LinearStability, Wavenumber, WavyOrder
from oscnet.couplings import Millipede
from oscnet.millipede import synthetic_walk, write_deeplabcut
from oscnet.topologies import Chain

# The paper gives neither duration.
SWEEP_DURATION = 2000.0
EXAMPLE_DURATION = 30_000.0


@attrs.frozen
class Walk:
    """The phases read from a tracking file, and what was measured on them."""

    phases: xr.Dataset
    wave: xr.Dataset
    period: float

    @classmethod
    def through_file(cls, path: Path) -> "Walk":
        """Write a synthetic walk as a DeepLabCut file, and measure it as one would a real recording."""
        poses = synthetic_walk(legs=published.LEGS, k=published.K, period=published.PERIOD, fps=published.FPS)
        write_deeplabcut(poses, path)
        phases = read_phases(path, fps=published.FPS, head="head", tail="telson", legs="leg*", method="orbit")
        return cls(
            phases, Wavenumber(published.K_BOUNDS)(phases), float(Frequency()(phases)["period"].median())
        )

    @property
    def legs(self) -> int:
        return self.phases.sizes["oscillator"]

    @property
    def k(self) -> float:
        """The wavenumber that goes on into the model, to two decimals as in the paper."""
        return round(float(self.wave["k"]), 2)

    @property
    def model(self) -> Network:
        """The chain of these legs at the paper's example, with ω from the period to two decimals."""
        coupling = Millipede(published.EXAMPLE_ALPHA, published.EXAMPLE_BETA)
        return Network(Chain(self.legs), coupling, omega=2 * np.pi / round(self.period, 2))


def sweep_lags(walk: Walk, points: int, store: Path) -> xr.Dataset:
    """`r_wavy(k, alpha, beta)` from a standing start, for the walk's wavenumber and the paper's other two."""
    angles, wavenumbers = np.linspace(-np.pi, np.pi, points), [*published.OTHER_WAVENUMBERS, walk.k]
    measures = {f"k{place}": WavyOrder(k) for place, k in enumerate(wavenumbers)}
    grid = sweep(
        walk.model,
        {"alpha": angles, "beta": angles},
        duration=SWEEP_DURATION,
        initial_phase=published.STANDING,
        measure=measures,
        seed=0,
        store=store,
    )
    names = [f"{label}_r_wavy" for label in measures]
    r_wavy = xr.concat([grid[name] for name in names], xr.DataArray(wavenumbers, dims="k"))
    return grid.drop_vars(names).assign(r_wavy=r_wavy)


@attrs.frozen
class Example:
    """The paper's example from a standing start: the whole `run`, then a few `strides` frame by frame."""

    run: xr.Dataset
    strides: xr.Dataset
    stability: xr.Dataset

    @classmethod
    def of(cls, network: Network) -> "Example":
        run = network.simulate(
            EXAMPLE_DURATION, initial_phase=published.STANDING, sample_interval=10.0, seed=0
        )
        strides = network.simulate(3.0, initial_phase=run, sample_interval=1 / (4 * published.FPS), seed=0)
        return cls(run, strides, LinearStability(network)(run))


@attrs.frozen
class Reproduction:
    """Everything that the figures and the table are made from."""

    walk: Walk
    grid: xr.Dataset
    example: Example
    one_leg_more: Example  # the length at which the paper's example gives the paper's wavenumber

    @classmethod
    def of(cls, walk: Walk, grid: xr.Dataset) -> "Reproduction":
        return cls(
            walk, grid, Example.of(walk.model), Example.of(walk.model.replace(topology=Chain(walk.legs + 1)))
        )
