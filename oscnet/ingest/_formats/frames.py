"""Frame numbers: every row lands at its own frame, whatever the file skips."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.files import require_within_limit

_LARGEST_FRAME = 2**53  # beyond it a float no longer counts
# Chosen limits. Skipped frames may make a recording this many times as long as its rows, or this long.
_MOST_FRAMES_A_ROW, _FRAMES_ALWAYS_ALLOWED = 100, 100_000
# Derived: frames lost at random leave this many gaps all even less than once in 500 times.
_FEWEST_THINNED_GAPS = 9


def on_every_frame(
    frames: ArrayLike, *arrays: Floats, lines: Integers | None = None
) -> tuple[Integers, list[Floats]]:
    """All frame numbers from the first to the last, and each array with NaN rows where one was skipped.

    `lines` says where each row stands in its file, for errors.
    """
    numbers = whole_frames(frames, len(arrays[0]), lines)
    if (np.diff(numbers) == 1).all():
        return numbers, list(arrays)
    spread = [gridded(numbers, [], array, lines) for array in arrays]
    return spread[0][0], [array for _, array in spread]


def gridded(
    frames: Integers, keys: Sequence[Integers], values: Floats, lines: Integers | None
) -> tuple[Integers, Floats]:
    """Every frame number, and `values[row, ...]` as `[time, *keys, ...]`, NaN where there is no row.

    Each key numbers the rows from 0 along one more axis, such as that of the animals.
    """
    every = _every_frame(frames, lines)
    shape = (len(every), *(int(key.max()) + 1 for key in keys))
    require_within_limit(math.prod(shape) * values[0].size, values.size)
    slots = np.ravel_multi_index(((frames - every.start) // every.step, *keys), shape)
    repeated = np.bincount(slots)[slots] > 1
    if repeated.any():
        rows = np.flatnonzero(slots == slots[repeated.argmax()])[:2]
        raise ValueError(
            f"The frame number {frames[rows[0]]} is repeated{in_lines(lines, *rows)}. Delete one of the "
            "rows, or give each recording a file of its own. If the rows show different animals, head the "
            "column that names them individual."
        )
    grid = np.full((math.prod(shape), *values.shape[1:]), np.nan)
    grid[slots] = values
    return np.arange(every.start, every.stop, every.step), grid.reshape(*shape, *values.shape[1:])


def _every_frame(frames: Integers, lines: Integers | None) -> range:
    distinct = np.unique(frames)
    every = range(distinct[0], distinct[-1] + 1, frame_step(distinct))
    if len(every) > max(_MOST_FRAMES_A_ROW * len(distinct), _FRAMES_ALWAYS_ALLOWED):
        before, after = distinct[np.diff(distinct).argmax() :][:2]
        raise ValueError(
            f"The frame numbers jump from {before} to {after}{in_lines(lines, (frames == after).argmax())}, "
            f"in only {len(distinct)} rows. Correct them, or split the recording there."
        )
    return every


def frame_step(frames: Integers) -> int:
    """n where only every nth frame was kept, which is a slower recording and not one full of gaps."""
    gaps = np.diff(frames)
    return int(np.gcd.reduce(gaps)) if np.count_nonzero(gaps) >= _FEWEST_THINNED_GAPS else 1


def whole_frames(frames: ArrayLike, rows: int, lines: Integers | None = None) -> Integers:
    """The frame number of each row, checked."""
    numbers = np.asarray(frames)
    if numbers.dtype.kind not in "iuf" or numbers.shape != (rows,):
        raise ValueError(f"frames must be {rows} whole numbers, one a row, not {frames!r:.60}.")
    faulty = ~(np.abs(numbers) < _LARGEST_FRAME) | (numbers != np.round(numbers))
    if faulty.any():
        row = faulty.argmax()
        found = "none" if np.isnan(numbers[row]) else numbers[row]
        raise ValueError(
            f"Every row needs a whole frame number, but row {row + 1} of the data{in_lines(lines, row)} has "
            f"{found}. Restore the frame numbers, and remove any rows that are not frames."
        )
    return numbers.astype(np.int64)


def in_lines(lines: Integers | None, *rows: int | np.integer) -> str:
    """Where some rows stand in their file, as words to put in a message; none if that is unknown."""
    if lines is None:
        return ""
    return f" (line{'s' * (len(rows) > 1)} {' and '.join(str(lines[row]) for row in rows)})"


def time_coordinates(frames: Integers, fps: float | None) -> dict[str, Any]:
    """`time`, counted from frame 0, in seconds where a rate is known; and `frame` beside it."""
    return {
        "time": ("time", frames / (fps or 1.0), {"units": "frames" if fps is None else "s"}),
        "frame": ("time", frames),
    }
