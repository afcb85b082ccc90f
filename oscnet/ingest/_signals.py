"""Phases from any rhythmic signals, such as joint angles."""

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of
from oscnet._support.values import Floats, finite_array
from oscnet.ingest._cleaning import filled, without_jumps
from oscnet.ingest._evidence import stands_alone, which_step
from oscnet.ingest._hilbert import rhythm_of
from oscnet.ingest._rhythm import clearest_peak
from oscnet.ingest._series import is_known
from oscnet.ingest._stepping import IDLE, Estimate, found_peak, given_peak, stepping_dataset

_ANOTHER_RHYTHM = 1.5  # the ratio of periods beyond which one band does not serve both


def phases_from_signals(
    data: xr.DataArray, *, period: float | None = None, kralemann: bool = False
) -> xr.Dataset:
    """The Hilbert phase of one rhythmic signal per oscillator, `data(time, oscillator)`; 0 at its peaks.

    Samples are evenly spaced, with NaN for missing. Spikes, gaps, pauses and signals with no rhythm are
    treated as in `read_phases`, which also explains `period` and `kralemann`.
    """
    signals, time = _checked(data)
    despiked = np.hstack([without_jumps(series[:, None]) for series in signals.T])
    shared = found_peak(despiked) if period is None else given_peak(period, time)
    estimates = [_estimate(series, shared.period) for series in signals.T]
    for place in np.flatnonzero(~which_step(shared, [estimate.rhythm for estimate in estimates])):
        estimates[place] = estimates[place]._replace(method=IDLE)
    if period is None:
        estimates = list(map(_or_at_own_period, estimates, signals.T, despiked.T))
    provenance = {
        "source": provenance_of(xr.Dataset(attrs=data.attrs)) or "signals",
        "period": period,
        "kralemann": kralemann,
    }
    return stepping_dataset(estimates, data["oscillator"].values, time, kralemann, provenance)


def _checked(data: xr.DataArray) -> tuple[Floats, xr.DataArray]:
    if not isinstance(data, xr.DataArray):
        raise TypeError(
            f"Expected a DataArray, not a {type(data).__name__}. "
            "Wrap the signals as xarray.DataArray(values, dims=('time', 'oscillator'))."
        )
    if set(data.dims) != {"time", "oscillator"} or not data.size:
        raise ValueError(f"The signals need the dimensions time and oscillator, but have {dict(data.sizes)}.")
    if data.dtype.kind not in "biuf":
        raise TypeError(f"The signals must be real numbers, with NaN for missing, not {data.dtype}.")
    if "time" not in data.coords:
        data = data.assign_coords(time=("time", np.arange(data.sizes["time"]), {"units": "frames"}))
    steps = np.diff(finite_array(data["time"].values, "time"))
    # Times that were rounded for a text file are a little uneven; a skipped sample is far more so.
    if len(steps) and (steps.min() <= 0 or steps.max() > 1.5 * steps.min()):
        raise ValueError(
            f"time must rise in even steps, but they range from {steps.min():g} to {steps.max():g}. "
            "Resample the signals, with NaN for missing samples."
        )
    values = data.transpose("time", "oscillator").values.astype(np.float64)
    return np.where(np.isfinite(values), values, np.nan), data["time"]


def _or_at_own_period(shared: Estimate, series: Floats, despiked: Floats) -> Estimate:
    """Signals need not share a period: one may have a stronger rhythm of its own."""
    peak = clearest_peak(despiked[:, None])
    if peak is None or not peak.stands_out:
        return shared
    is_idle = shared.method == IDLE
    if not is_idle and abs(np.log(peak.period / shared.rhythm.period)) < np.log(_ANOTHER_RHYTHM):
        return shared
    own = _estimate(series, peak.period)
    stronger = is_idle or own.rhythm.amplitude > shared.rhythm.amplitude
    return own if stronger and stands_alone(own.rhythm) else shared


def _estimate(series: Floats, period: float) -> Estimate:
    trusted = without_jumps(series[:, None], period)[:, 0]
    usable = filled(trusted, period)
    rhythm = rhythm_of(usable, period)
    return Estimate(rhythm.phase, "hilbert", rhythm, is_known(trusted), is_known(usable))
