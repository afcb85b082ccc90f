"""From times, which may be rounded or skip rows, to frame numbers and a rate."""

import numpy as np

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.files import warn
from oscnet.ingest._formats.frames import in_lines, whole_frames

_ROUNDING = 0.35  # of a step; derived: a skipped row moves some time by about half a step or more
_MOST_DIGITS = 10  # of a rate; a fit leaves noise in the later ones


def frames_at(times: Floats, lines: Integers | None = None) -> tuple[Integers, float]:
    """The frame number of each of some rising times, and the frames in one unit of time."""
    _require_rising(times, lines)
    gaps, elapsed = np.diff(times), times - times[0]
    usual = gaps[gaps < 1.5 * np.quantile(gaps, 0.5, method="lower")].mean()
    by_gaps = whole_frames(np.cumsum([0, *np.maximum(np.round(gaps / usual), 1)]), len(times), lines)
    for counts in (np.arange(len(times)), by_gaps):
        step, start = np.polyfit(counts, elapsed, 1)
        drift = np.abs(start + step * counts - elapsed) / step
        if drift.max() < _ROUNDING:
            break
    else:
        _require_even_gaps(times, usual, np.diff(by_gaps), lines)
        warn(
            f"The rate wanders. Its mean is used, from which the time {times[drift.argmax()]:.10g}"
            f"{in_lines(lines, drift.argmax())} strays most, by {drift.max():.2g} frames. For exact timing, "
            "resample the recording at a steady rate."
        )
    rate = rate_of(counts, times) if drift.max() < _ROUNDING else float(1 / step)
    return whole_frames(counts + np.round(times[0] * rate), len(times), lines), rate


def _require_even_gaps(times: Floats, usual: float, steps: Integers, lines: Integers | None) -> None:
    errors = np.abs(np.diff(times) / usual - steps)
    if errors.max() >= _ROUNDING:
        row = errors.argmax() + 1
        raise ValueError(
            f"The times are not evenly spaced: {times[row]:.10g}{in_lines(lines, row)} comes "
            f"{times[row] - times[row - 1]:.3g} after the last, where the usual step is {usual:.3g}. "
            "Resample the recording at a steady rate, or number its frames."
        )


def _require_rising(times: Floats, lines: Integers | None) -> None:
    require_times(times, lines)
    if len(times) < 2:
        raise ValueError("One time gives no rate. The recording needs two frames or more.")
    early = np.diff(times) <= 0
    if early.any():
        row = early.argmax() + 1
        raise ValueError(
            f"Each time must be later than the last, but {times[row]:.10g}{in_lines(lines, row)} follows "
            f"{times[row - 1]:.10g}. Sort the rows or delete the stray one; if the times have too few "
            "digits, number the frames."
        )


def require_times(times: Floats, lines: Integers | None) -> None:
    """Refuse a row that has no time."""
    if not np.isfinite(times).all():
        row = np.isfinite(times).argmin()
        raise ValueError(
            f"The time is missing in row {row + 1} of the data{in_lines(lines, row)}. "
            "Fill it in, or delete the row."
        )


def rate_of(frames: np.ndarray, times: Floats) -> float:
    """Frames in one unit of time: the roundest rate that fits as well as any, so 60 and not 59.9998."""
    precision = max(2 * np.spacing(np.abs(times).max()), 1e-12 * np.ptp(times))
    frames, times = frames - frames.min(), times - times.min()
    best = 1 / np.polyfit(frames, times, 1)[0]
    allowed = np.ptp(times - frames / best) + precision
    rounded = [float(f"{best:.{digits}g}") for digits in range(1, _MOST_DIGITS + 1)]
    return next((rate for rate in rounded if np.ptp(times - frames / rate) <= allowed), rounded[-1])
