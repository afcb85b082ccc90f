"""Phases from any rhythmic signals, such as joint angles, contacts or EMG."""

import warnings

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, finite_array
from oscnet.ingest._body.named_rows import rows_by_name
from oscnet.ingest._conditioning import envelope, unwrapped
from oscnet.ingest._contacts import as_contact, contact_estimates
from oscnet.ingest._estimates import IDLE, Estimate, dataset_of, with_strides_counted
from oscnet.ingest._faults.jumps import filled, without_jumps
from oscnet.ingest._rhythm.evidence import which_step
from oscnet.ingest._rhythm.harmonics import stride_period
from oscnet.ingest._rhythm.hilbert import rhythm_of
from oscnet.ingest._rhythm.period import (
    NO_RHYTHM,
    Stepping,
    find_stepping,
    is_near,
    period_in_samples,
    required,
)
from oscnet.ingest._rhythm.spectrum import clearest_peak
from oscnet.ingest._series import is_known, runs_of

_ANOTHER_RHYTHM = 1.5  # derived: the ratio of periods beyond which the narrow band does not serve both
# Tuned on synthetic signals and noise.
_GOOD_QUALITY = 0.8  # smoothed noise and random walks have about 0.7
_MOST_SHARP_FEATURES = 3.5  # of a waveform, in a cycle
_CLEANING_MUST_GAIN = 0.03  # in quality


def phases_from_signals(
    data: xr.DataArray, *, period: float | None = None, kralemann: bool = False
) -> xr.Dataset:
    """The phase of one rhythmic signal for each oscillator: 0 at its peaks, and rising with time.

    A smooth signal gets its Hilbert phase. One with two levels is read as a foot's contact, with the higher
    level down, and gains a turn from each touch-down to the next. An angle that wraps is unwrapped, and raw
    EMG is rectified. Spikes, gaps, pauses and signals with no rhythm are treated as in `read_phases`.

    Parameters
    ----------
    data : xarray.DataArray
        By `time` and `oscillator`, evenly sampled, with NaN for missing. The signals may differ in units and
        in period. Names such as "LF" or "R2" give the coordinates `side` and `place`.
    period : float, optional
        A rough period in the units of time, to choose among several rhythms.
    kralemann : bool, default False
        Make each phase advance evenly, by Kralemann's correction.

    Returns
    -------
    xarray.Dataset
        `phase(time, oscillator)` in unwrapped radians; `method`, `repaired` and `quality` by oscillator; and
        `contact(time, oscillator)` if there are contacts.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> from oscnet import phases_from_signals
    >>> from oscnet.analysis import Frequency
    >>> time = np.arange(600) / 100
    >>> angles = 90 + 20 * np.cos(2 * np.pi * (time[:, None] / 0.5 - [0, 0.25]))
    >>> joints = phases_from_signals(xr.DataArray(angles, {"time": time, "oscillator": ["hip", "knee"]}))
    >>> Frequency()(joints).period.values.round(2)
    array([0.5, 0.5])
    """
    signals, time = _checked(data)
    names, hint = data["oscillator"].values, period_in_samples(period, time)
    signals[:, _counts_of_feet(signals)] = np.nan
    signals = np.column_stack([unwrapped(series) for series in signals.T])
    contacts = [as_contact(series) for series in signals.T]
    is_contact = np.array([contact is not None for contact in contacts])
    estimates: dict[int, Estimate] = {}
    if is_contact.any():
        found = contact_estimates(
            [contact for contact in contacts if contact is not None], on_trust=hint is not None
        )
        estimates |= dict(zip(np.flatnonzero(is_contact).tolist(), found, strict=True))
    if not is_contact.all():
        found = _smooth_estimates(_rectified(signals[:, ~is_contact], names[~is_contact]), hint)
        estimates |= dict(zip(np.flatnonzero(~is_contact).tolist(), found, strict=True))
    if all(estimate.method == IDLE for estimate in estimates.values()):
        raise ValueError(f"{NO_RHYTHM} If these are raw EMG, rectify and smooth them first.")
    provenance = {
        "source": provenance_of(xr.Dataset(attrs=data.attrs)) or "signals",
        "period": period,
        "kralemann": kralemann,
    }
    ordered = [estimates[place] for place in range(len(names))]
    rows = rows_by_name(names, np.array([estimate.method != IDLE for estimate in ordered]))
    return dataset_of(ordered, names, time, kralemann, provenance, rows)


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


def _counts_of_feet(signals: Floats) -> np.ndarray:
    """A column that adds up the contacts is no oscillator."""
    feet = np.isin(signals, [0, 1]).all(axis=0)
    is_sum = (signals == signals[:, feet].sum(axis=1, keepdims=True)).all(axis=0)
    return is_sum & ~feet


def _rectified(signals: Floats, names: np.ndarray) -> Floats:
    envelopes = [envelope(series) for series in signals.T]
    if rectified := [str(name) for name, found in zip(names, envelopes, strict=True) if found is not None]:
        warnings.warn(
            f"Rectified and smoothed, since they are bursts of noise like raw EMG: {', '.join(rectified)}.",
            OscnetWarning,
            stacklevel=3,
        )
    return np.column_stack(
        [raw if found is None else found for raw, found in zip(signals.T, envelopes, strict=True)]
    )


def _smooth_estimates(signals: Floats, hint: float | None) -> list[Estimate]:
    despiked = np.hstack([without_jumps(series[:, None]) for series in signals.T])
    shared = find_stepping(despiked, hint)
    if shared is None and (hint is None or np.isnan(signals).all()):
        nothing = Stepping(float(len(signals)), np.zeros(len(signals), dtype=bool))
        estimates = [_estimate(series, nothing) for series in signals.T]
    else:
        shared = required(shared, hint, len(signals))
        estimates = [_estimate(series, shared) for series in signals.T]
    for place in np.flatnonzero(~which_step([estimate.rhythm for estimate in estimates])):
        estimates[place] = estimates[place]._replace(method=IDLE)
    estimates = with_strides_counted(estimates, list(despiked.T))
    if hint is None and len(estimates) > 1:
        return list(map(_or_at_own_period, estimates, signals.T, despiked.T))
    return estimates


def _or_at_own_period(shared: Estimate, series: Floats, despiked: Floats) -> Estimate:
    """Signals need not share a period: one may have a stronger rhythm of its own."""
    peak = clearest_peak(despiked[:, None])
    if peak is None or not peak.stands_out:
        return shared
    is_idle = shared.method == IDLE
    if not is_idle and is_near(
        stride_period(despiked[:, None], peak.period), shared.rhythm.period, _ANOTHER_RHYTHM
    ):
        return shared
    stepping = find_stepping(despiked[:, None])
    if stepping is None:
        return shared
    own = _estimate(series, stepping)
    stronger = is_idle or own.rhythm.amplitude > shared.rhythm.amplitude
    return own if stronger and which_step([own.rhythm])[0] and own.rhythm.quality > _GOOD_QUALITY else shared


def _estimate(series: Floats, stepping: Stepping) -> Estimate:
    """A seeming jump that comes in every cycle may be the waveform: the quality decides."""
    rough, trusted = (without_jumps(series[:, None], period)[:, 0] for period in (0.0, stepping.period))
    cleaned = _hilbert_estimate(trusted, stepping)
    jumps = len(runs_of(np.isnan(trusted) & ~np.isnan(rough)))
    if not 1 / 2 < jumps * stepping.period / max(stepping.walking.sum(), 1) < _MOST_SHARP_FEATURES:
        return cleaned
    whole = _hilbert_estimate(rough, stepping)
    return cleaned if cleaned.rhythm.quality > whole.rhythm.quality + _CLEANING_MUST_GAIN else whole


def _hilbert_estimate(trusted: Floats, stepping: Stepping) -> Estimate:
    usable = filled(trusted, stepping.period)
    rhythm = rhythm_of(usable, stepping.period, stepping.walking)
    return Estimate(rhythm.phase, "hilbert", rhythm, is_known(trusted), is_known(usable))
