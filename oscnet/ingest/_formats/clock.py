"""The columns of a table that say when each row was recorded."""

import re
from collections.abc import Iterable

import attrs
import numpy as np

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.cells import keyword
from oscnet.ingest._formats.files import warn
from oscnet.ingest._formats.frames import whole_frames
from oscnet.ingest._formats.sheet import Row, Sheet, Table
from oscnet.ingest._formats.times import frames_at, rate_of, require_times

_FRAMES = (
    *("fnum", "frame", "frames", "frameidx", "frameindex", "framenumber", "framenum", "frameno"),
    *("frameid", "framenr"),
)
_ROW_NUMBERS = ("index", "idx", "sample", "samples", "row", "unnamed0", "")
_UNITS_A_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e9),
    **dict.fromkeys(("min", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hours"), 1 / 3600),
}
_TIME = re.compile(r"time(?:[_ ]?stamp)?s?[\W_]*(?:in[\W_]+)?(?P<unit>[^\W_]*)\W*")
_SHORT_TIME = re.compile(r"(?:t(?![a-z])[\W_]*|(?=\w*seconds))(?P<unit>\w*)\W*")
_TIME_OF_DAY = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d+:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)?")


@attrs.frozen
class Clock:
    """The column of frame numbers and that of times. A table may have either, both or none."""

    frame_column: int | None = None
    time_column: int | None = None
    time_unit: str = ""
    is_time_of_day: bool = False

    @property
    def number_columns(self) -> list[int]:
        columns = (self.frame_column, None if self.is_time_of_day else self.time_column)
        return [column for column in columns if column is not None]

    @property
    def text_columns(self) -> list[int]:
        return [self.time_column] if self.is_time_of_day and self.time_column is not None else []

    @property
    def exists(self) -> bool:
        return bool(self.number_columns or self.text_columns)

    def frames_and_rate(self, table: Table, *, shared: bool = False) -> tuple[Integers, float | None]:
        """The frame of each row, and the frames a second if known. With `shared`, a frame has many rows."""
        rows, times = len(table.lines), self._times(table)
        if self.frame_column is not None:
            frames = whole_frames(table.column(self.frame_column), rows, table.lines)
            rate = None if times is None else _rate_beside(frames, times, table.lines)
        elif times is None:
            _warn_of_empty_rows(table.lines)
            return np.arange(rows), None
        elif shared:
            require_times(times, table.lines)
            distinct, first_rows, places = np.unique(times, return_index=True, return_inverse=True)
            frames, rate = frames_at(distinct, table.lines[first_rows])
            frames = frames[places]
        else:
            frames, rate = frames_at(times, table.lines)
        return frames, None if rate is None else self._per_second(rate)

    def _times(self, table: Table) -> Floats | None:
        if self.time_column is None:
            return None
        if not self.is_time_of_day:
            return table.column(self.time_column)
        texts, codes = table.texts(self.time_column)
        return _seconds(texts)[codes]

    def _per_second(self, rate: float) -> float | None:
        # A bare "time" that takes steps of 1 or more may count frames or milliseconds as well as seconds.
        units = _UNITS_A_SECOND.get(self.time_unit or ("s" if rate > 1.01 else ""))
        return None if units is None else float(f"{rate * units:.12g}")


def clock_of(sheet: Sheet, headings: Row, columns: Iterable[int], *, by_rows: bool = True) -> Clock:
    """The clock among some columns. `by_rows` lets row numbers serve, where there is no better one."""
    counters, times = {}, []
    for column in columns:
        name = headings.cell(column)
        if (unit := _time_unit(name)) is None:
            if is_clock(name) and sheet.holds_numbers(headings, column):
                counters[column] = keyword(name)
        elif _holds_times_of_day(sheet, headings, column):
            times.append(Clock(None, column, "s", is_time_of_day=True))
        elif sheet.holds_numbers(headings, column):
            below = keyword(sheet.unit(headings, column))
            times.append(Clock(None, column, unit or (below if below in _UNITS_A_SECOND else "")))
    # Row numbers say nothing of skipped frames, so they come last.
    names = (*_FRAMES, *_ROW_NUMBERS) if by_rows and not times else _FRAMES
    frame_column = next((column for name in names for column in counters if counters[column] == name), None)
    timed = min(times, key=_doubtfulness, default=Clock())
    return attrs.evolve(timed, frame_column=frame_column)


def _doubtfulness(clock: Clock) -> tuple[bool, bool]:
    """Of several columns of times, time_in_stance is less likely the clock than time or time_ms."""
    return clock.time_unit not in ("", *_UNITS_A_SECOND), clock.is_time_of_day


def is_clock(heading: str) -> bool:
    """Whether a heading is that of frames, times or row numbers."""
    return (keyword(heading) or heading) in (*_FRAMES, *_ROW_NUMBERS) or _time_unit(heading) is not None


def _time_unit(heading: str) -> str | None:
    """The unit that a heading of times states, if only "". None for any other heading."""
    if match := _TIME.fullmatch(heading.casefold()):
        return match["unit"]
    # After a mere t, only a known unit will do: T1 and t_left may well be legs.
    match = _SHORT_TIME.fullmatch(heading.casefold())
    return match["unit"] if match and match["unit"] in ("", *_UNITS_A_SECOND) else None


def _holds_times_of_day(sheet: Sheet, headings: Row, column: int) -> bool:
    """Whether the cells are like 14:03:07.25. Those in whole seconds cannot tell frames apart."""
    cells = sheet.first_cells(headings, column)
    return all(map(_TIME_OF_DAY.fullmatch, cells)) and any("." in cell for cell in cells)


def _seconds(texts: list[str]) -> Floats:
    """The seconds from the first of some times of day, with or without dates. NaN for other text."""
    import pandas as pd

    if "-" in texts[0][:5]:
        moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    else:
        moments = pd.to_timedelta(texts, errors="coerce")
    return (moments - moments.min()).total_seconds().to_numpy()


def _rate_beside(frames: Integers, times: Floats, lines: Integers) -> float | None:
    """The rate of numbered frames, or None where too few have times, or those are at odds with them."""
    timed = np.isfinite(times)
    frames, times, lines = frames[timed], times[timed], lines[timed]
    if not len(frames) or not np.ptp(frames) or not np.ptp(times):
        return None
    step, start = np.polyfit(frames - frames[0], times - times[0], 1)
    residuals = np.abs(start + step * (frames - frames[0]) - (times - times[0]))
    if residuals.max() < 2 * step:
        return rate_of(frames, times)
    warn(
        f"The times do not keep pace with the frames, least of all in line {lines[residuals.argmax()]}, so "
        "they give no rate. Correct or delete the column that is wrong."
    )
    return None


def _warn_of_empty_rows(lines: Integers) -> None:
    steps = np.diff(lines)
    if len(set(steps)) > 1:
        warn(
            f"Empty rows, the first at line {lines[np.argmax(steps > 1)] + 1}, were skipped. "
            "If they are missing samples, add a column of frame numbers to keep the timing."
        )
