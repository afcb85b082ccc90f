"""A plain table of signals: one column for each, and perhaps one of frames or times."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from oscnet._io.dataset import stamp
from oscnet._support.errors import OscnetWarning
from oscnet._support.files import PathLike
from oscnet._support.values import Floats, Integers, positive
from oscnet.ingest._formats.diagnosis import why_unreadable
from oscnet.ingest._formats.files import chosen_table, existing_file, naming_in_errors
from oscnet.ingest._formats.frames import on_every_frame, rate_of, steps_of, time_coordinates
from oscnet.ingest._formats.names import distinct_names
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_with
from oscnet.ingest._formats.signal_layout import SECONDS_PER_UNIT, SignalLayout, signal_layout
from oscnet.ingest._read_poses import readers_recognising


def is_signal_table(path: PathLike) -> bool:
    """Whether a file is a table of signals, and not of poses."""
    file = existing_file(path)
    return has_sheet_with(file, signal_layout) and not readers_recognising(file)


def read_signals(path: PathLike, *, fps: float | None = None, table: str | None = None) -> xr.DataArray:
    """The columns of a CSV file or a worksheet as `(time, oscillator)`, in their order, NaN where missing.

    A column of frames, times or row numbers places the rows and is no signal. `fps` outranks its times.
    """
    fps = None if fps is None else positive(fps, "fps")
    file = existing_file(path)
    with naming_in_errors(file):
        if readers_recognising(file):
            raise ValueError("This file holds poses, not signals. Read it with read_phases.")
        sheets = sheets_with(file, signal_layout)
        if not sheets:
            raise ValueError(why_unreadable(file))
        sheet = chosen_table(sheets, table)
        layout = signal_layout(sheet)
        assert layout is not None
        names = distinct_names(layout.signals.values(), "signal")
        clocks = [column for column in (layout.frame_column, layout.time_column) if column is not None]
        lines, numbers = sheet.numbers(layout.headings, [*clocks, *layout.signals])
        frames, own_fps = _frames_and_rate(layout, dict(zip(clocks, numbers.T, strict=False)), len(numbers))
        signals = numbers[:, len(clocks) :]
        frames, (signals,) = on_every_frame(frames, np.where(np.isfinite(signals), signals, np.nan))
    if layout.text_columns:
        _warn(file, f"Left out as text, not signals: {', '.join(map(repr, layout.text_columns))}.")
    if not clocks:
        _warn_of_empty_rows(file, lines)
    fps = fps or own_fps
    return xr.DataArray(
        signals,
        dims=("time", "oscillator"),
        coords=time_coordinates(frames, fps) | {"oscillator": names},
        name="signal",
        attrs=stamp(source=file, table=table, fps=fps) | ({} if fps is None else {"fps": fps}),
    )


def _frames_and_rate(
    layout: SignalLayout, clocks: dict[int, Floats], rows: int
) -> tuple[np.ndarray, float | None]:
    frames = None if layout.frame_column is None else clocks[layout.frame_column]
    if layout.time_column is None:
        return np.arange(rows) if frames is None else frames, None
    times = clocks[layout.time_column]
    if frames is None:
        counts, step = steps_of(times)
        frames = counts + np.round(times[0] / step)
    else:
        step = _step_per_frame(frames, times)
    # A bare "time" that takes steps of 1 or more may count frames or milliseconds as well as seconds.
    seconds = SECONDS_PER_UNIT.get(layout.time_unit or ("s" if step < 0.99 else ""))
    return frames, rate_of(step * seconds) if seconds and step else None


def _step_per_frame(frames: Floats, times: Floats) -> float:
    """The slope of the times over the frames, or 0 where too few are given."""
    timed = np.isfinite(times + frames)
    if len(np.unique(frames[timed])) < 2:
        return 0
    step, start = np.polyfit(frames[timed], times[timed], 1)
    if not np.abs(start + step * frames - times)[timed].max() < 2 * step:
        raise ValueError("The times do not keep pace with the frames. Delete the column that is wrong.")
    return float(step)


def _warn_of_empty_rows(file: Path, lines: Integers) -> None:
    steps = np.diff(lines)
    if len(set(steps)) > 1:
        _warn(
            file,
            f"Empty rows, the first at line {lines[np.argmax(steps > 1)] + 1}, were skipped. "
            "If they are missing samples, add a column of frame numbers to keep the timing.",
        )


def _warn(file: Path, message: str) -> None:
    warnings.warn(f"{file}: {message}", OscnetWarning, stacklevel=3)
