"""A check of the legs' phases against a plain count of their full strokes."""

import warnings
from collections.abc import Sequence

import numpy as np

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, Integers
from oscnet.ingest._rhythm.pauses import stroke_turns
from oscnet.ingest._series import frame_ranges

# All are chosen.
_LEGS_COUNTED = 6
_MOST_STROKES_A_TURN = 1.7
_LONGEST_STROKE = 2.0  # periods
_MOST_LEFT_OUT = 0.25  # of the time spent in full strokes


def check_strokes(legs: Sequence[tuple[Floats, Floats]], period: float, frames: np.ndarray) -> None:
    """Each leg is a phase and a fore-aft movement. A few of them are enough to count by."""
    counted = [(phase, stroke_turns(stroke, ~np.isnan(phase))) for phase, stroke in legs[:_LEGS_COUNTED]]
    if not counted:
        return
    # An animal that stops at even intervals has a second, slower rhythm, which can pass for the stride.
    if (strokes := np.median([_strokes_a_turn(*leg) for leg in counted])) > _MOST_STROKES_A_TURN:
        warnings.warn(
            f"The legs make about {strokes:.1f} full strokes in each period that was found, so it is "
            "probably not the stride, but a cycle of stops. Give a rough stride as period (--period).",
            OscnetWarning,
            stacklevel=4,
        )
    stepping = np.mean([_in_strokes(turns, period, len(frames)) for _, turns in counted], axis=0) > 1 / 2
    left_out = stepping & np.isnan([phase for phase, _ in legs]).all(axis=0)
    if left_out.sum() > _MOST_LEFT_OUT * stepping.sum():
        warnings.warn(
            f"The legs also make full strokes in frames {frame_ranges(frames, left_out)}, which are too "
            f"uneven or broken to be given phases. So the results leave out {left_out[stepping].mean():.0%} "
            "of the stepping. Look at the tracks there, and choose those frames to measure them alone.",
            OscnetWarning,
            stacklevel=4,
        )


def _strokes_a_turn(phase: Floats, turns: Integers) -> float:
    cycles = abs(np.nansum(np.diff(phase))) / (2 * np.pi)
    return np.count_nonzero(~np.isnan(phase[turns])) / 2 / cycles if cycles >= 1 else 0.0


def _in_strokes(turns: Integers, period: float, samples: int) -> np.ndarray:
    inside = np.zeros(samples, dtype=bool)
    for start, stop in zip(turns, turns[2:], strict=False):
        inside[start:stop] |= stop - start < _LONGEST_STROKE * period
    return inside
