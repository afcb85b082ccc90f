"""The spans of time in which an animal walks."""

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of, time_units_of
from oscnet._support.values import Floats
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._ragged import padded
from oscnet.ingest._series import known_mean, runs_of


@attrs.frozen
class Bouts(Analysis):
    """The bouts of walking: the spans in which some phase is known.

    `read_phases` leaves the phases NaN while an animal rests, fidgets or is out of sight. A gap of under half
    a cycle does not end a bout.

    Returns
    -------
    xarray.Dataset
        By `bout`, in the units of time: `start` and `stop`, its first and last samples; and `period`, its
        mean stride over all oscillators.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import Bouts
    >>> time = np.arange(100) / 10
    >>> phase = np.where((time < 3) | (time > 7), 2 * np.pi * time, np.nan)
    >>> bouts = Bouts()(phase_dataset(phase[:, None], time))
    >>> bouts.start.values, bouts.stop.values
    (array([0. , 7.1]), array([2.9, 9.9]))
    """

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        time, runs = phase["time"].values, phase.values.reshape(-1, *phase.shape[-2:])
        columns = padded([_bouts(run, time) for run in runs], phase.shape[:-2])
        dims, units = (*phase.dims[:-2], "bout"), {"units": time_units_of(phase)}
        result = xr.Dataset(
            {
                name: (dims, values, units)
                for name, values in zip(("start", "stop", "period"), columns, strict=True)
            },
            phase.isel(time=0, oscillator=0, drop=True).coords,
        )
        return stamped(result.assign_coords(bout=np.arange(columns.shape[-1])), self, data)


def _bouts(phase: Floats, time: Floats) -> Floats:
    """`[(start, stop, period), bout]`."""
    steps = np.diff(phase, axis=0)
    known = np.count_nonzero(~np.isnan(phase), axis=1) > 0
    usual = np.abs(known_mean(steps, axis=(0, 1)))
    for gap in runs_of(~known):
        known[gap] = gap.start > 0 and gap.stop < len(known) and (gap.stop - gap.start) * usual < np.pi
    bouts = []
    for run in runs_of(known):
        within = steps[run.start : run.stop - 1]
        gained = np.abs(np.nansum(within, axis=0)).sum()
        taken = np.diff(time[run]) @ np.sum(~np.isnan(within), axis=1)
        bouts.append((time[run.start], time[run.stop - 1], 2 * np.pi * taken / gained if gained else np.nan))
    return np.reshape(bouts, (-1, 3)).T
