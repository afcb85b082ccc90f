"""What `oscnet gait` measures in one recording."""

from typing import Any

import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of, time_units_of
from oscnet.analysis import Frequency, PhaseLags, Wavenumber
from oscnet.ingest._read_phases import FEWEST_LEGS_FOR_A_WAVE

WAVE = ("k", "k_lower", "k_upper", "r_wavy", "p_value", "direction")

_PER_LEG = ("method", "repaired", "quality")


def with_measures(phases: xr.Dataset) -> xr.Dataset:
    """The phases with their periods and lags, and the wave if there are legs enough."""
    phase = phase_of(phases)
    if phase.ndim > 2:
        raise ValueError(f"This file holds many runs, along {phase.dims[0]!r}. Select one, and save it.")
    if phase.isnull().all():
        raise ValueError("No phase is known here. Choose other legs or frames.")
    walk = phases[[name for name in ("phase", "orbit", *_PER_LEG) if name in phases]]
    measures = [Frequency()(walk), PhaseLags()(walk)]
    if phase.notnull().any("time").sum() >= FEWEST_LEGS_FOR_A_WAVE:
        measures.append(Wavenumber()(walk))
    return walk.assign({name: values for measure in measures for name, values in measure.items()})


def summary_of(walk: xr.Dataset) -> dict[str, Any]:
    """The results as plain data: the legs' median period, and lags in cycles from the first leg."""
    known = walk["phase"].notnull().mean("time")
    reference = int((known.values > 0).argmax())
    columns = {
        "name": walk["oscillator"],
        "period": walk["period"],
        "lag": walk["lag"].isel(reference=reference) / (2 * np.pi),
        "locking": walk["locking"].isel(reference=reference),
        "known": known,
    } | {name: walk[name] for name in _PER_LEG if name in walk}
    rows = zip(*(column.values.tolist() for column in columns.values()), strict=True)
    return {
        "stepping_legs": int((known > 0).sum()),
        "period": float(walk["period"].to_series().median()),
        "time_units": time_units_of(walk),
        **{name: walk[name].item() if name in walk else None for name in WAVE},
        "reference": walk["oscillator"].values.tolist()[reference],
        "legs": [dict(zip(columns, row, strict=True)) for row in rows],
    }
