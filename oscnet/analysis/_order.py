"""Order parameters: how near the oscillators are to one phase, or to one wave."""

from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of
from oscnet._support.values import Floats, checked, number
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._row import phases_in_a_row


def _mean_phasor(phase: Floats, shift: Floats) -> np.ndarray:
    from oscnet._kernels.order import mean_phasors

    rows = np.ascontiguousarray(phase, dtype=np.float64).reshape(-1, phase.shape[-1])
    means = np.empty(len(rows), dtype=np.complex128)
    mean_phasors(rows, shift, means)
    return means.reshape(phase.shape[:-1])


def _per_sample(phase: xr.DataArray, **variables: tuple[Floats, str]) -> xr.Dataset:
    coords = phase.coords.to_dataset().drop_dims("oscillator", errors="ignore")
    return coords.assign(
        {
            name: xr.Variable(phase.dims[:-1], values, {"units": units}, fastpath=True)
            for name, (values, units) in variables.items()
        }
    )


@attrs.frozen
class KuramotoOrder(Analysis):
    """`r` and `mean_phase`: the length and angle (within ±π) of the mean of exp(iθ), over known phases."""

    instantaneous: ClassVar[bool] = True

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        mean = _mean_phasor(phase.values, np.zeros(phase.shape[-1]))
        result = _per_sample(phase, r=(np.abs(mean), "1"), mean_phase=(np.angle(mean), "rad"))
        result["mean_phase"].attrs["modulo"] = 2 * np.pi  # so that a sweep averages it on the circle
        return stamped(result, self, data)


@attrs.frozen
class WavyOrder(Analysis):
    """`r_wavy`, the paper's equation 2, over known phases: 1 on a perfect wave of wavenumber `k`."""

    instantaneous: ClassVar[bool] = True

    k: float = checked(number, "k")

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phases_in_a_row(data)
        count = phase.shape[-1]
        mean = _mean_phasor(phase.values, 2 * np.pi * self.k * np.arange(count) / (count - 1))
        return stamped(_per_sample(phase, r_wavy=(np.abs(mean), "1")), self, data)
