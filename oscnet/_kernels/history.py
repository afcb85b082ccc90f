"""The recent past of each run under delay, as one polynomial a step in a ring buffer.

Piece k of a run lies in slot k mod capacity. `spans[run, slot]` is its start and the inverse of its length,
and `pieces[run, slot, power, value]` its coefficients in the fraction of that length. `counts[run]` holds
the number of pieces that are written for good, and the newest that may be read.
"""

from collections.abc import Sequence

from oscnet._kernels.builder import INDEX, INTEGER, Array, Code, Value
from oscnet._kernels.lanes import Clock, Lane, Lanes, Pause
from oscnet._kernels.routines import kernel

WRITTEN, NEWEST = range(2)
# A moment within this share of the time after a piece's start is read from the piece before. So a step that
# ends where a jump is heard sees none of it, whatever the rounding.
ROUNDING = 1e-14


def _buffers(code: Code, run: Value, degree: int) -> tuple[Array, Array, Array]:
    capacity = code.integer("capacity")
    return (
        code.array("counts", INTEGER).at(run * 2),
        code.array("spans").at(run * capacity * 2),
        code.array("pieces").at(run * capacity * code.integer("node values") * (degree + 1)),
    )


@kernel
def interpolate(code: Code, lanes: int, degree: int) -> None:
    """(time, state, runs): write each tap, one value at one delay, after the state.

    Taps are grouped by delay. Beyond the newest piece, that piece is extrapolated.
    """
    groups, size, mask = code.integer("tap groups"), code.integer("node values"), code.integer("capacity") - 1
    starts, sources = code.array("tap starts", INDEX), code.array("tap sources", INDEX)
    destinations = code.array("tap destinations", INDEX)
    runs = Array(code.argument(2).pointer, INTEGER)
    with code.loop(0, lanes) as lane, code.when(runs[lane] >= 0):
        run, time, state = runs[lane], code.argument(0)[lane], code.argument(1).at(lane).view(stride=lanes)
        counts, spans, pieces = _buffers(code, run, degree)
        newest = counts[NEWEST]
        oldest = code.maximum(newest - mask, 0)
        delays = code.array("delays").at(run * code.integer("delay stride"))
        cursors, elapsed = code.array("cursors", INTEGER).at(run * groups), time - code.real("delay origin")
        with code.loop(0, groups) as group:
            delay = delays[group] + code.array("delay slopes")[group] * elapsed
            with code.when(delay <= 0.0), code.loop(starts[group], starts[group + 1]) as tap:
                state[destinations[tap]] = state[code.array("tap rows", INDEX)[tap]]
            with code.when(delay > 0.0):
                moment = time - delay
                sought = moment - abs(time) * ROUNDING
                piece = code.variable(code.minimum(code.maximum(cursors[group], oldest), newest))
                with code.repeat() as stop_if:
                    stop_if(~((piece.value < newest) & (spans[((piece.value + 1) & mask) * 2] < sought)))
                    piece.value += 1
                with code.repeat() as stop_if:
                    stop_if(~((piece.value > oldest) & (spans[(piece.value & mask) * 2] >= sought)))
                    piece.value -= 1
                cursors[group], slot = piece.value, piece.value & mask
                fraction = (moment - spans[slot * 2]) * spans[slot * 2 + 1]
                powers = [pieces.at((slot * (degree + 1) + power) * size) for power in range(degree + 1)]
                with code.loop(starts[group], starts[group + 1]) as tap:
                    source = sources[tap]
                    value = powers[-1][source]
                    for coefficients in powers[-2::-1]:
                        value = value * fraction + coefficients[source]
                    state[destinations[tap]] = value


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
