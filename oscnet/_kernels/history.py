"""The recent past of each run under delay, as one polynomial a step in a ring buffer.

Piece k of a run lies in slot k mod capacity. `spans[run, slot]` is its start and the inverse of its length,
and `pieces[run, slot, power, value]` its coefficients in the fraction of that length. `counts[run]` holds
the number of pieces that are written for good, and the newest that may be read.
"""

import math
from collections.abc import Sequence

from oscnet._kernels.builder import INDEX, INTEGER, Array, Code, Value
from oscnet._kernels.lanes import Clock, Lane, Lanes, Pause
from oscnet._kernels.routines import kernel

WRITTEN, NEWEST = range(2)
# A moment within this share of the time after a piece's start is read from the piece before. So a step that
# ends where a jump arrives sees none of it, whatever the rounding. At the start of a stretch, it is the
# other way round.
ROUNDING = 1e-14


def _buffers(code: Code, run: Value, degree: int) -> tuple[Array, Array, Array]:
    capacity = code.integer("capacity")
    return (
        code.array("counts", INTEGER).at(run * 2),
        code.array("spans").at(run * capacity * 2),
        code.array("pieces").at(run * capacity * code.integer("node values") * (degree + 1)),
    )


@kernel
def interpolate(code: Code, lanes: int, degree: int, ramped: bool) -> None:
    """(time, state, runs): write each tap, one value at one delay, after the state.

    Taps are sorted by delay, so that many in a row read one piece. The newest piece is extrapolated.
    """
    taps, size, mask = code.integer("taps"), code.integer("node values"), code.integer("capacity") - 1
    sources, destinations = code.array("tap sources", INDEX), code.array("tap destinations", INDEX)
    runs = Array(code.argument(2).pointer, INTEGER)
    with code.loop(0, lanes) as lane, code.when(runs[lane] >= 0):
        run, time, state = runs[lane], code.argument(0)[lane], code.argument(1).at(lane).view(stride=lanes)
        with code.loop(taps, taps + code.integer("instant taps")) as instant:
            state[destinations[instant]] = state[sources[instant]]
        counts, spans, pieces = _buffers(code, run, degree)
        delays = code.array("delays").at(run * code.integer("delay stride"))
        elapsed = time - code.real("delay origin")
        cursors = code.array("cursors", INTEGER).at(run * taps)
        latest = time + abs(time) * code.where(elapsed > abs(time) * ROUNDING, -ROUNDING, ROUNDING)
        tap, ranges = code.variable(0, INTEGER), code.variable(0, INTEGER)

        def delay() -> Value:
            at_origin = delays[tap.value]
            return at_origin + code.array("delay slopes")[tap.value] * elapsed if ramped else at_origin

        with code.repeat() as stop_if:
            stop_if(tap.value >= taps)
            piece, shortest, longest = _find(code, spans, counts, cursors[ranges.value], latest, delay())
            cursors[ranges.value], slot = piece, piece & mask
            ranges.value += 1
            since_start, inverse_length = time - spans[slot * 2], spans[slot * 2 + 1]
            powers = [pieces.at((slot * (degree + 1) + power) * size) for power in range(degree + 1)]
            with code.repeat() as end_range_if:
                source, fraction = sources[tap.value], (since_start - delay()) * inverse_length
                value = powers[-1][source]
                for coefficients in powers[-2::-1]:
                    value = value * fraction + coefficients[source]
                state[destinations[tap.value]] = value
                tap.value += 1
                end_range_if(tap.value >= taps)
                end_range_if(~((delay() >= shortest) & (delay() < longest)))


def _find(
    code: Code, spans: Array, counts: Array, guess: Value, latest: Value, delay: Value
) -> tuple[Value, ...]:
    """The piece that a delay reads, and the least and the greatest delay that would read it too."""
    mask, newest = code.integer("capacity") - 1, counts[NEWEST]
    oldest = code.maximum(newest - mask, 0)
    piece = code.variable(code.minimum(code.maximum(guess, oldest), newest))

    def age(number: Value) -> Value:
        return latest - spans[(number & mask) * 2]

    with code.repeat() as stop_if:
        stop_if(~((piece.value < newest) & (delay < age(piece.value + 1))))
        piece.value += 1
    with code.repeat() as stop_if:
        stop_if(~((piece.value > oldest) & (delay >= age(piece.value))))
        piece.value -= 1
    found = piece.value
    return (
        found,
        code.where(found < newest, age(found + 1), -math.inf),
        code.where(found > oldest, age(found), math.inf),
    )


def append(
    lanes: Lanes, chosen: Value, time: Value, step: Value, powers: Sequence[Sequence[tuple[Value, Array]]]
) -> None:
    """Write the step that starts at `lanes.state`, given the terms of each power's coefficient.

    It can be read at once, but is replaced by the next unless `keep` is called.
    """
    code, degree, size = lanes.code, lanes.traits.history_degree, lanes.code.integer("node values")

    def place(lane: Lane) -> tuple[Array, Array, Array]:
        counts, spans, pieces = _buffers(code, lane.run, degree)
        slot = counts[WRITTEN] & (code.integer("capacity") - 1)
        return counts, spans.at(slot * 2), pieces.at(slot * size * (degree + 1))

    for power in range(degree + 1):
        if power:
            terms = powers[power - 1] if power <= len(powers) else [(step * 0.0, lanes.state)]
            lanes.combine(lanes.scratch, None, terms)
        with lanes.each_lane(chosen) as lane:
            counts, span, piece = place(lane)
            lanes.export(lanes.scratch if power else lanes.state, lane, piece.at(size * power), size)
            if not power:
                span[0], span[1] = code.element(time, lane.number), 1.0 / code.element(step, lane.number)
                counts[NEWEST] = counts[WRITTEN]


def keep(lanes: Lanes, accepted: Value) -> None:
    """Keep the accepted lanes' last pieces, and forget those of the others."""
    with lanes.each_lane(lanes.running) as lane:
        counts = _buffers(lanes.code, lane.run, 0)[0]
        counts[WRITTEN] += lanes.code.element(accepted, lane.number).cast("zext", INTEGER)
        counts[NEWEST] = counts[WRITTEN] - 1


def pause_if_full(lanes: Lanes) -> None:
    """Return where one more piece would overwrite one that is still needed."""
    code, capacity = lanes.code, lanes.code.integer("capacity")
    with lanes.each_lane(lanes.running) as lane:
        counts, spans, _ = _buffers(code, lane.run, 0)
        second_oldest = spans[((counts[WRITTEN] + 1) & (capacity - 1)) * 2]
        needed = second_oldest >= lane.clock[Clock.TIME] - code.real("longest delay")
        with code.when((counts[WRITTEN] >= capacity) & needed):
            code.leave(Pause.HISTORY_FULL)
