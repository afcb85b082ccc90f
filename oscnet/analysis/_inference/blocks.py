"""Means over a few samples, which thin out jitter and bridge dropped frames."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.analysis._inference.series import PhaseSeries

# Tuned on synthetic chains of 28 legs at 60 fps.
_FEWEST_BLOCKS, _FEWEST_IN_A_ROW = 100, 20
_SHARE_OF_STRAIGHTEST = 0.6  # longer blocks lose more of the signal than of the jitter
_LONGEST_BRIDGE, _RARE_HOLES = 4, 0.005  # blocks grow to this many samples, until holes begin this seldom
_LARGEST_SWEEP = 0.35  # derived: radians in a block, at which the mean's sine is 0.5% off the mean sine


def averaged(series: PhaseSeries, length: int) -> PhaseSeries:
    """The means of the known phases in each block of `length` samples."""
    if length == 1:
        return series
    count = len(series.time) // length
    time = series.time[: count * length].reshape(count, length).mean(axis=1)
    detrended = series.detrended[: count * length].reshape(count, length, len(series.rate))
    known = np.isfinite(detrended).sum(axis=1)
    mean = np.nansum(detrended, axis=1) / np.where(known > 0, known, np.nan)
    return PhaseSeries(time, mean + np.outer(time, series.rate), series.rate)


def longest_length(pool: list[PhaseSeries], sweep_rate: float) -> int:
    """The most samples to a block, where the coupling's arguments turn at `sweep_rate`."""
    interval = max(float(np.median(np.diff(series.time))) for series in pool)
    longest = min(
        sum(len(series.time) for series in pool) / _FEWEST_BLOCKS,
        max(len(series.time) for series in pool) / _FEWEST_IN_A_ROW,
        _LARGEST_SWEEP / max(interval * sweep_rate, 1e-12),
    )
    return max(int(longest), 1)


def best_length(pool: list[PhaseSeries], longest: int) -> int:
    """The samples to a block: enough to tame the jitter and to close small gaps."""
    lengths = np.unique(np.geomspace(1, longest, 16).astype(int))
    # Averaging straightens a series until its true wandering outweighs what is left of the jitter.
    straightest = lengths[np.argmin([_roughness(pool, length) for length in lengths])]
    length = max(round(_SHARE_OF_STRAIGHTEST * straightest), 1)
    while length < min(_LONGEST_BRIDGE, longest) and _share_of_holes(pool, length) > _RARE_HOLES:
        length += 1
    return length


def _roughness(pool: list[PhaseSeries], length: int) -> float:
    bends = _pooled([np.diff(averaged(series, length).detrended, 2, axis=0) for series in pool])
    bends = bends[np.isfinite(bends)]
    return float(np.mean(bends**2)) if bends.size else np.inf


def _share_of_holes(pool: list[PhaseSeries], length: int) -> float:
    """How often a run of missing blocks begins."""
    missing = [np.isnan(averaged(series, length).phase) for series in pool]
    return float(_pooled([gap[1:] & ~gap[:-1] for gap in missing]).mean())


def _pooled(arrays: list[np.ndarray]) -> Floats:
    return np.concatenate([array.ravel() for array in arrays])
