"""A plain table of signals: one column for each, and perhaps one of frames or times."""

import numpy as np
import xarray as xr

from oscnet._io.dataset import stamp
from oscnet._support.files import PathLike
from oscnet._support.values import Floats, Integers, positive
from oscnet.ingest._formats.diagnosis import why_unreadable
from oscnet.ingest._formats.files import chosen_table, existing_file, naming_in_errors, warn
from oscnet.ingest._formats.frames import gridded, time_coordinates
from oscnet.ingest._formats.names import distinct_names
from oscnet.ingest._formats.sheet import Sheet
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_with
from oscnet.ingest._formats.signal_layout import SignalLayout, signal_layout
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
        names, frames, own_fps, signals = _columns(sheet, layout)
        if layout.text_columns:
            warn(f"Left out as text, not signals: {', '.join(map(repr, layout.text_columns))}.")
    fps = fps or own_fps
    return xr.DataArray(
        signals,
        dims=("time", "oscillator"),
        coords=time_coordinates(frames, fps) | {"oscillator": names},
        name="signal",
        attrs=stamp(source=file, table=table, fps=fps) | ({} if fps is None else {"fps": fps}),
    )


def _columns(sheet: Sheet, layout: SignalLayout) -> tuple[list[str], Integers, float | None, Floats]:
    """The names of the signals, the frames and their rate, and the signals as `[time, oscillator]`."""
    clock, names = layout.clock, distinct_names(layout.signals.values(), "signal")
    keys = [] if layout.name_column is None else [layout.name_column]
    table = sheet.table(
        layout.headings, [*clock.number_columns, *layout.signals], [*clock.text_columns, *keys]
    )
    frames, fps = clock.frames_and_rate(table, shared=bool(keys))
    values = table.columns(layout.signals)
    values[np.isinf(values)] = np.nan
    frames, signals = gridded(frames, [table.names(key)[1] for key in keys], values, table.lines)
    if keys:
        owners = distinct_names(table.names(keys[0])[0], "signal")
        names = owners if len(names) == 1 else [f"{owner} {name}" for owner in owners for name in names]
    return names, frames, fps, signals.reshape(len(frames), -1)
