"""What `oscnet gait` measures in one recording."""

from typing import Any

import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of, time_units_of
from oscnet.analysis import Bouts, Frequency, Gait, PhaseLags, Strides, Wavenumber
from oscnet.analysis._gait import NO_NAME
from oscnet.analysis._wavenumber import why_no_wave
from oscnet.ingest._body.named_rows import rows_by_name
from oscnet.ingest._series import known_mean, known_median

WAVE = ("k", "k_lower", "k_upper", "r_wavy", "p_value", "direction")
# The names of `Strides`, and those under which they stand beside the other results.
STRIDE = {name: name for name in ("touch_down", "lift_off")} | {
    "period": "stride_period",
    "duty_factor": "duty_factor",
    "length": "stride_length",
    "speed": "speed",
}

_PER_LEG = ("method", "repaired", "quality")
_RECORDED = ("phase", "orbit", "contact", "tip", "location", "swapped", *_PER_LEG)
_FEWEST_LEGS_FOR_A_WAVE = 7  # chosen: the patterns of six legs or fewer have names instead
_SURELY_A_WAVE = 0.01  # chosen: the p-value at which columns show by themselves that they are in order


def with_measures(phases: xr.Dataset, is_in_order: bool = False) -> xr.Dataset:
    """The phases with all their results. `is_in_order` says that a user listed them from head to tail."""
    phase = phase_of(phases)
    if phase.ndim > 2:
        raise ValueError(f"This file holds many runs, along {phase.dims[0]!r}. Select one, and save it.")
    steps = phase.notnull().any("time").values
    if not steps.any():
        raise ValueError("No phase is known here. Choose other legs or frames.")
    walk = phases[[name for name in _RECORDED if name in phases]]
    if "place" not in walk.coords and (rows := rows_by_name(walk["oscillator"].values, steps)):
        walk = walk.assign_coords(rows.as_coords())
    strides, bouts = Strides()(walk), Bouts()(walk)
    measures = [
        Frequency()(walk),
        PhaseLags()(walk),
        Gait()(walk),
        strides.rename({name: STRIDE[name] for name in map(str, strides)}),
        bouts.rename({name: f"bout_{name}" for name in bouts}),
    ]
    if steps.sum() >= _FEWEST_LEGS_FOR_A_WAVE:
        measures.append(_wave(walk, is_in_order))
    return walk.assign({name: values for measure in measures for name, values in measure.items()})


def _wave(walk: xr.Dataset, is_in_order: bool) -> xr.Dataset:
    reason = why_no_wave(walk)
    if not reason:
        wave = Wavenumber()(walk)
        is_a_row = is_in_order or "place" in walk.coords or walk["oscillator"].dtype.kind in "iuf"
        if is_a_row or wave["p_value"] <= _SURELY_A_WAVE:
            return wave.rename(side="row") if "side" in wave.dims else wave  # `side` is taken, by the legs
        reason = "nothing shows that these signals make a row; if they do, list them with --legs"
    return xr.Dataset({"no_wave": reason})


def summary_of(walk: xr.Dataset) -> dict[str, Any]:
    """The results as plain data: medians over the legs, and lags in cycles from the first leg."""
    known = walk["phase"].notnull().mean("time")
    reference = int((known.values > 0).argmax())
    means = {
        name: known_mean(walk[name].values, 1)
        for name in ("duty_factor", "stride_length", "speed")
        if name in walk
    }
    means = {name: values for name, values in means.items() if not np.isnan(values).all()}
    columns = {
        "name": walk["oscillator"].values,
        **{name: walk[name].values for name in ("side", "place") if name in walk.coords},
        "period": walk["period"].values,
        "lag": (walk["lag"].values[:, reference] / (2 * np.pi)).round(15) + 0.0,
        "locking": walk["locking"].values[:, reference],
        "known": known.values,
        "strides": walk["stride_period"].count("stride").values,
        **means,
        **{name: walk[name].values for name in _PER_LEG if name in walk},
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    bouts = zip(*(walk[f"bout_{name}"].values.tolist() for name in ("start", "stop", "period")), strict=True)
    two_rows = "k_by_side" in walk
    return {
        "stepping_legs": int((known > 0).sum()),
        "period": float(walk["period"].to_series().median()),
        "time_units": time_units_of(walk),
        **{name: walk[name].item() if name in walk else None for name in (*WAVE, "no_wave")},
        "k_by_side": walk["k_by_side"].to_series().to_dict() if two_rows else None,
        "side_lag": walk["side_lag"].item() / (2 * np.pi) if two_rows else None,
        "sides_assumed": walk["side"].attrs.get("assumed") if "side" in walk.coords else None,
        "gait": None if walk["gait"] == NO_NAME else walk["gait"].item(),
        "median_stride": float(known_median(walk["stride_period"].values, None)),
        **{name: float(known_median(values)) for name, values in means.items()},
        "known": float(walk["phase"].notnull().any("oscillator").mean()),
        "bouts": [{"start": start, "stop": stop, "period": period} for start, stop, period in bouts],
        "reference": walk["oscillator"].values.tolist()[reference],
        "legs": [dict(zip(columns, row, strict=True)) for row in rows],
    }
