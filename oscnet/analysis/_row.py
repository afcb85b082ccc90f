"""The phases of oscillators that stand in an evenly spaced row, as a wave requires."""

import warnings

import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of
from oscnet._support.errors import OscnetWarning


def phases_in_a_row(data: xr.Dataset) -> xr.DataArray:
    """As `phase_of`. A place in the row is counted from the order, so a dropped oscillator closes it up."""
    phase = phase_of(data)
    labels = phase["oscillator"].values
    if len(labels) < 2:
        raise ValueError("A wave needs at least two oscillators, but there is one.")
    if labels.dtype.kind in "iu" and np.ptp(np.diff(labels)) and np.ptp(np.diff(np.sort(labels))):
        warnings.warn(
            "Some oscillators are missing from the row, going by their numbers, which distorts the wave. "
            "Keep them in place with NaN phases, as Dataset.reindex does.",
            OscnetWarning,
            stacklevel=3,
        )
    return phase
