"""The computations: the sweep of the lags, and the paper's example with its stability."""

from pathlib import Path

import attrs
import numpy as np
import xarray as xr

from oscnet import Network, sweep
from oscnet._paper import published
from oscnet._paper.walk import Walk
from oscnet.analysis import LinearStability, WavyOrder
from oscnet.couplings import Millipede
from oscnet.topologies import Chain

# The paper gives neither duration.
SWEEP_DURATION = 2000.0
EXAMPLE_DURATION = 30_000.0


def paper_model(legs: int = published.STEPPING_LEGS) -> Network:
    """The chain at the paper's example, with ω from the observed period."""
    coupling = Millipede(published.EXAMPLE_ALPHA, published.EXAMPLE_BETA)
    return Network(Chain(legs), coupling, omega=2 * np.pi / published.PERIOD)


def sweep_lags(points: int, store: Path) -> xr.Dataset:
    """`r_wavy(k, alpha, beta)` from a standing start, for the paper's wavenumber and its other two."""
    angles, wavenumbers = np.linspace(-np.pi, np.pi, points), [*published.OTHER_WAVENUMBERS, published.K]
    measures = {f"k{place}": WavyOrder(k) for place, k in enumerate(wavenumbers)}
    grid = sweep(
        paper_model(),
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
        longer = paper_model(published.STEPPING_LEGS + 1)
        return cls(walk, grid, Example.of(paper_model()), Example.of(longer))
