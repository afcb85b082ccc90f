"""How fast each oscillator turns, on average."""

import warnings
from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import looks_wrapped, phase_of, time_units_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.analysis._base import Analysis, stamped


@attrs.frozen
class Frequency(Analysis):
    """How fast each oscillator turns: the phase gained over the time taken.

    ``omega = Δθ / Δt`` and ``period = 2π / |omega|``. A gap of half a cycle or more is left out, since the
    turns made in it are unknown. The period is thus the mean stride; `Strides` gives each one.

    Returns
    -------
    xarray.Dataset
        By `oscillator`: `omega`, in radians per unit of time, and `period`, in the units of time.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import Frequency
    >>> Frequency()(phase_dataset([[0], [4 * np.pi]], [0, 1])).period.item()
    0.5
    """

    final_samples: ClassVar[int] = 2
    batched: ClassVar[bool] = True

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data).transpose(..., "oscillator", "time")
        time, values = phase["time"].values, phase.values
        if len(time) < 2:
            raise ValueError("A frequency needs at least two samples in time. Select a range of times.")
        if looks_wrapped(values.swapaxes(-1, -2)):
            warnings.warn(
                "The phases jump by whole turns, so they look wrapped, and then their frequency is wrong. "
                "Unwrap them along time.",
                OscnetWarning,
                stacklevel=2,
            )
        omega = (values[..., -1] - values[..., 0]) / (time[-1] - time[0])
        for series in map(tuple, np.argwhere(np.isnan(values).any(axis=-1))):
            omega[series] = _rate_between_gaps(values[series], time)
        with np.errstate(divide="ignore"):
            period = 2 * np.pi / np.abs(omega)
        dims, units = phase.dims[:-1], time_units_of(phase)
        result = xr.Dataset(
            {
                "omega": (dims, omega, {"units": f"rad/{units.removesuffix('s') or units}"}),
                "period": (dims, period, {"units": units}),
            },
            phase.isel(time=0, drop=True).coords,
        )
        return stamped(result, self, data)


def _rate_between_gaps(phase: Floats, time: Floats) -> float:
    known = np.flatnonzero(~np.isnan(phase))
    if len(known) < 2:
        return np.nan
    gained, taken, skipped = np.diff(phase[known]), np.diff(time[known]), np.diff(known)
    closest = skipped == skipped.min()
    first_guess = gained[closest].sum() / taken[closest].sum()
    counted = closest | (np.maximum(np.abs(first_guess * taken), np.abs(gained)) < np.pi)
    return float(gained[counted].sum() / taken[counted].sum())
