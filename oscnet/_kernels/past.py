"""The recent past of a run under delay, as one polynomial a step in a ring buffer."""

from typing import NamedTuple

import numpy as np

from oscnet._kernels.compiling import kernel
from oscnet._support.values import Floats, Integers

DEGREE = 4


class Past(NamedTuple):
    """A tap is one oscillator heard with one delay. With no delay there are no taps."""

    tap_sources: Integers
    tap_delays: Floats
    tap_pieces: Integers  # where each tap last read, which is where its next search starts
    heard: Floats
    shortest: float  # of the delays above zero
    longest: float
    written: Integers  # one number: the pieces so far. Piece k lies in slot k mod capacity.
    spans: Floats  # [slot] → (start, 1/length)
    pieces: Floats  # [slot, power, oscillator], in the fraction of the span. The capacity is a power of two.


@kernel
def recall(past: Past, time: float, phase: Floats) -> None:
    """Fill `past.heard`. Beyond the last piece, that piece is extrapolated."""
    mask, newest = len(past.spans) - 1, past.written[0] - 1
    oldest = max(newest - mask, 0)
    slot, fraction = 0, 0.0
    for tap in range(len(past.heard)):
        source, delay = past.tap_sources[tap], past.tap_delays[tap]
        if delay == 0:
            past.heard[tap] = phase[source]
            continue
        if tap == 0 or delay != past.tap_delays[tap - 1]:
            moment, piece = time - delay, min(max(past.tap_pieces[tap], oldest), newest)
            while piece < newest and past.spans[(piece + 1) & mask, 0] < moment:
                piece += 1
            while piece > oldest and past.spans[piece & mask, 0] >= moment:
                piece -= 1
            past.tap_pieces[tap], slot = piece, piece & mask
            fraction = (moment - past.spans[slot, 0]) * past.spans[slot, 1]
        value = 0.0
        for power in range(DEGREE, -1, -1):
            value = value * fraction + past.pieces[slot, power, source]
        past.heard[tap] = value


@kernel
def remember(past: Past, time: float, step: float, phase: Floats, dense: Floats, stages: Floats) -> None:
    """Append a Runge–Kutta step that starts at `time`, by its method's dense output."""
    slot = past.written[0] & (len(past.spans) - 1)
    past.written[0] += 1
    past.spans[slot, 0], past.spans[slot, 1] = time, 1 / step
    piece = past.pieces[slot]
    for i in range(len(phase)):
        piece[0, i] = phase[i]
    for power in range(1, DEGREE + 1):
        for i in range(len(phase)):
            piece[power, i] = 0.0
        for stage in range(len(stages)):
            weight = step * dense[power - 1, stage]
            for i in range(len(phase)):
                piece[power, i] += weight * stages[stage, i]


@kernel
def is_full(past: Past, time: float) -> bool:
    """Whether one more piece would overwrite one that is still needed at `time`."""
    capacity = len(past.spans)
    if not len(past.heard) or past.written[0] < capacity:
        return False
    return bool(past.spans[(past.written[0] + 1) & (capacity - 1), 0] >= time - past.longest)


def enlarged(past: Past) -> Past:
    """A full past with twice the room."""
    capacity, count = len(past.spans), past.written[0]
    order = np.arange(count - capacity, count) % capacity
    spans, pieces = (np.concatenate([part[order], np.zeros_like(part)]) for part in (past.spans, past.pieces))
    return past._replace(
        spans=spans, pieces=pieces, written=np.array([capacity]), tap_pieces=np.zeros_like(past.tap_pieces)
    )
