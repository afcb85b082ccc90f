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
from oscnet.ingest._formats.sheet import Table
from oscnet.ingest._formats.sheets import has_sheet_with, sheets_with
from oscnet.ingest._formats.signal_layout import SignalLayout, as_long_table, signal_layout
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
        layout = signal_layout(chosen_table(sheets, table))
        assert layout is not None
        layout, cells = _layout_and_cells(layout)
        names, frames, own_fps, signals = _columns(layout, cells)
        if layout.text_columns:
            warn(f"Left out as text, not signals: {', '.join(map(repr, layout.text_columns.values()))}.")
    fps = fps or own_fps
    return xr.DataArray(
        signals,
        dims=("time", "oscillator"),
        coords=time_coordinates(frames, fps) | {"oscillator": names},
        name="signal",
        attrs=stamp(source=file, table=table, fps=fps) | ({} if fps is None else {"fps": fps}),
    )


def _layout_and_cells(wide: SignalLayout) -> tuple[SignalLayout, Table]:
    """Only all of its rows show whether a table is long."""
    long = as_long_table(wide)
    if long is not None:
        cells = _cells(long)
        ticks = cells.column([*long.clock.number_columns, *long.clock.text_columns][0])
        if len(np.unique(ticks)) < len(ticks):
            return long, cells
    return wide, _cells(wide)


def _cells(layout: SignalLayout) -> Table:
    clock, names = layout.clock, [] if layout.name_column is None else [layout.name_column]
    return layout.sheet.table(
        layout.headings, [*clock.number_columns, *layout.signals], [*clock.text_columns, *names]
    )


def _columns(layout: SignalLayout, cells: Table) -> tuple[list[str], Integers, float | None, Floats]:
    """The names of the signals, the frames and their rate, and the signals as `[time, oscillator]`."""
    names, keys = list(layout.signals.values()), []
    if layout.name_column is not None:
        owners, codes = cells.names(layout.name_column)
        names = owners if len(names) == 1 else [f"{owner} {name}" for owner in owners for name in names]
        keys.append(codes)
    names = distinct_names(names, "signal")
    frames, fps = layout.clock.frames_and_rate(cells, shared=bool(keys))
    values = cells.columns(layout.signals)
    frames, signals = gridded(frames, keys, np.where(np.isinf(values), np.nan, values), cells.lines)
    return names, frames, fps, signals.reshape(len(frames), -1)
