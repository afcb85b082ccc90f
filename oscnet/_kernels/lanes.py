"""What every driver shares: the queue of runs, their samples, and the calls to the model.

Each SIMD lane carries one run, with a clock of its own, and takes up the next run when it is done. No lane's
arithmetic involves another's, so a run's result does not depend on its company. A driver returns now and
then, so that Ctrl-C can act, and goes on from what it left in the lanes.
"""

import enum
import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from oscnet._kernels.builder import INDEX, INTEGER, TRUTH, Array, Code, Operand, Value
from oscnet._kernels.packing import Packing, RowLoop, over_rows

OWN_VECTORS = 4  # state, trial, spare and scratch, which come before a method's stages


class Clock(enum.IntEnum):
    """The numbers that a run keeps beside its state."""

    STATUS = 0
    TIME = enum.auto()
    REACHED = enum.auto()  # the end of the accepted step that starts at TIME, until it is committed
    STOP = enum.auto()  # the next time that no step may cross
    STOPS_PASSED = enum.auto()
    NEXT_SAMPLE = enum.auto()
    FILLED = enum.auto()  # samples written
    STEP = enum.auto()  # the length to try next
    MAX_STEP = enum.auto()
    STEPS_LEFT = enum.auto()  # fixed steps to the next stop, or attempts before a method gives way
    SHORTEST_DELAY = enum.auto()
    FRAME = enum.auto()  # the rate at which the frame turns in which Rosenbrock's method holds the phases
    # Where the model has switches or pulses:
    LEAST_STEP = enum.auto()  # a step so short is taken whatever it passes over
    CROWDING = enum.auto()  # the factor by which switches that coincide have lengthened it
    DISTRUST = enum.auto()  # the share of its surcharge that a switch now puts on the error estimate
    JUMP_STEP = enum.auto()  # the longest step that may cross a jump
    REJECTED = enum.auto()
    JUMPS = enum.auto()  # fixed steps that crossed a jump
    UNRESOLVED = enum.auto()  # fixed steps that may have missed a feature
    # Sums of squares of RK4's k₂ − k₁ and k₃ − k₂, whose ratio shows a step that is too long:
    FIRST_CHANGE = enum.auto()
    SECOND_CHANGE = enum.auto()


class Status(enum.IntEnum):
    IDLE = 0
    RUNNING = enum.auto()
    FINISHED = enum.auto()
    FAILED = enum.auto()
    GAVE_WAY = enum.auto()


class Pause(enum.IntEnum):
    """Why a driver returned."""

    TO_CHECK_IN = 0
    DONE = enum.auto()
    SAMPLES_FULL = enum.auto()
    HISTORY_FULL = enum.auto()
    GROUP_DONE = enum.auto()


class Traits(NamedTuple):
    """What a driver has to know of a model when it is compiled. Sizes are not among them."""

    packing: Packing
    history_degree: int = 0  # of the polynomials that hold the past; 0 without delay
    keeps_past: bool = False  # whether two stages at one time read the same past, and so can share it
    guarded: bool = False  # whether the model has switches or pulses that a step could pass over
    guards_read_rates: bool = False
    derives_phase: bool = False
    has_more_variables: bool = False
    reordered: bool = False  # whether the rows of a state are other than its values in order


class Lane(NamedTuple):
    number: Value
    run: Value
    clock: Array


class Lanes:
    def __init__(self, code: Code, traits: Traits) -> None:
        self.code, self.traits, self.packing = code, traits, traits.packing
        self.clock = self.packing.per_run(code.array("lane clocks"))
        self.runs = code.array("lane runs", INTEGER)
        self.state, self.trial, self.spare, self.scratch = map(self.work, range(OWN_VECTORS))

    def work(self, number: int) -> Array:
        """A vector as long as a state, with room after it for what the model keeps there."""
        return self.packing.rows(self.code.array("work")).at(self.code.integer("room") * number)

    def stages(self, count: int) -> list[Array]:
        return [self.work(OWN_VECTORS + stage) for stage in range(count)]

    def each_row(self) -> AbstractContextManager[RowLoop]:
        return over_rows(self.code, self.packing, self.code.integer("length"))

    @property
    def running(self) -> Value:
        return self.clock[Clock.STATUS].equals(Status.RUNNING)

    @contextmanager
    def each_lane(self, chosen: Value) -> Iterator[Lane]:
        code, lanes = self.code, self.packing.lanes
        with code.loop(0, lanes) as number, code.when(code.element(chosen, number)):
            yield Lane(number, self.runs[number], self.clock.view().at(number).view(stride=lanes))

    def update(self, field: Clock, chosen: Value, value: Operand) -> None:
        self.clock[field] = self.code.where(chosen, value, self.clock[field])

    # The queue

    def _column(self, rows: Array, lane: Lane) -> Array:
        return rows.view().at(lane.number).view(stride=self.packing.lanes)

    def _copy_values(self, rows: Array, lane: Lane, values: Array, count: Value, outward: bool) -> None:
        code, packing = self.code, self.packing
        if packing.span > 1 and not self.traits.reordered:
            source, copy = (rows, packing.rows(values)) if outward else (packing.rows(values), rows)
            with over_rows(code, packing, count) as loop:
                copy.store_where(loop.row, loop.inside, source.load_where(loop.row, loop.inside))
            return
        column = self._column(rows, lane)
        with code.loop(0, count) as place:
            row = code.array("order", INDEX)[place] if self.traits.reordered else place
            if outward:
                values[place] = column[row]
            else:
                column[row] = values[place]

    def export(self, rows: Array, lane: Lane, values: Array, count: Value) -> None:
        """Copy the first `count` values of one lane, in their order and without padding."""
        self._copy_values(rows, lane, values, count, outward=True)

    def _own(self, key: str, lane: Lane, length: Operand) -> Array:
        return self.code.array(key).at(lane.run * length)

    def retire(self, lane: Lane) -> None:
        """Give the lane's state and clock back to its run."""
        code, size = self.code, self.code.integer("size")
        with code.when(lane.clock[Clock.STATUS].differs(Status.IDLE)):
            self.export(self.state, lane, self._own("states", lane, size), size)
            with code.loop(0, len(Clock)) as field:
                self._own("clocks", lane, len(Clock))[field] = lane.clock[field]
        lane.clock[Clock.STATUS] = Status.IDLE
        lane.clock[Clock.STOP] = lane.clock[Clock.NEXT_SAMPLE] = math.inf
        self.runs[lane.number] = -1

    @contextmanager
    def taking_up(self, lane: Lane) -> Iterator[Lane]:
        """Load the next run that waits, if there is one, and then run the body."""
        code, size, waiting = self.code, self.code.integer("size"), self.code.array("waiting", INTEGER)
        with code.repeat() as stop_if:
            stop_if(waiting[0] >= code.integer("runs"))
            stop_if(code.array("clocks")[waiting[0] * len(Clock) + Clock.STATUS].equals(Status.RUNNING))
            waiting[0] += 1
        with code.when(waiting[0] < code.integer("runs")):
            lane = lane._replace(run=waiting[0])
            self.runs[lane.number], waiting[0] = lane.run, lane.run + 1
            self._copy_values(self.state, lane, self._own("states", lane, size), size, outward=False)
            with code.loop(0, len(Clock)) as field:
                lane.clock[field] = self._own("clocks", lane, len(Clock))[field]
            self._load_column("records", "varying", code.integer("record length"), lane)
            if self.traits.has_more_variables:
                self._load_column("error floors", "lane floors", code.integer("variables"), lane)
            yield lane

    def _load_column(self, by_run: str, by_lane: str, count: Value, lane: Lane) -> None:
        values, column = self._own(by_run, lane, count), self._column(self.code.array(by_lane), lane)
        with self.code.loop(0, count) as place:
            column[place] = values[place]

    def write_sample(self, rows: Array, lane: Lane) -> None:
        code, size = self.code, self.code.integer("size")
        place = (lane.clock[Clock.FILLED].integer() - code.integer("first sample")) * size
        self.export(rows, lane, self._own("samples", lane, code.integer("sample stride")).at(place), size)
        lane.clock[Clock.FILLED] += 1.0

    def pause_if_samples_are_full(self, due: Value) -> None:
        code = self.code
        with code.when((due & (self.clock[Clock.FILLED] >= code.integer("last sample").real())).any()):
            code.leave(Pause.SAMPLES_FULL)

    # The model

    def look_back(self, time: Value, state: Array) -> None:
        """Put the delayed values after the state, where the model reads them."""
        if self.traits.history_degree:
            self.code.call("interpolate", self.code.stored(time), state, self.runs)

    def rates(self, time: Value, state: Array, out: Array, past_is_read: Value | None = None) -> None:
        """Where `past_is_read`, the last call was on the same vector at the same time."""
        if past_is_read is None or not self.traits.keeps_past:
            past_is_read = self.code.value(False, TRUTH)
        if self.traits.history_degree:
            self.code.array("past is read", INTEGER)[0] = past_is_read.cast("zext", INTEGER)
            with self.code.when(~past_is_read):
                self.look_back(time, state)
        self.code.call("rates", self.code.stored(time), state, out)

    def unwrap(self, time: Value, state: Array) -> None:
        """Bring a phase that is derived from other variables up to date, on its nearest branch."""
        if self.traits.derives_phase:
            self.code.call("unwrap", self.code.stored(time), state)

    def inspect_step(self, start: Value, end: Value) -> tuple[Value, Value]:
        """Ask the model of the step from `state` through `spare` to `trial`.

        The answers are its excess, which is above 1 where it may have passed over a feature; and the
        surcharge on an error estimate, which is 0 where it crossed no switch.
        """
        code = self.code
        times = (start, (start + end) * 0.5, end)
        states = (self.state, self.spare, self.trial)
        for time, state in zip(times, states, strict=True):
            if self.traits.guards_read_rates:
                self.rates(time, state, self.scratch)
            else:
                self.look_back(time, state)
        answers = code.stored(start, start)
        code.call("guards", code.stored(*times), *states, answers)
        return answers[0], answers[1]

    # Vectors

    def combine(self, out: Array, base: Array | None, terms: Sequence[tuple[Value, Array]]) -> None:
        """out = base + Σ weight · vector."""
        with self.each_row() as loop:
            total = weighted_sum(terms, loop.row)
            out[loop.row] = total if base is None else base[loop.row] + total

    def copy(self, chosen: Value, *pairs: tuple[Array, Array]) -> None:
        """Copy each (out, values) in the chosen lanes, of which there is at least one."""
        with self.each_row() as loop:
            for out, values in pairs:
                value = values[loop.row]
                out[loop.row] = self.code.where(chosen, value, out[loop.row]) if chosen.width > 1 else value

    def midpoint(self) -> None:
        with self.each_row() as loop:
            self.spare[loop.row] = (self.state[loop.row] + self.trial[loop.row]) * 0.5

    def error_norm(self, terms: Sequence[tuple[Operand, Array]], averaged: bool = False) -> Value:
        """The largest error, or its root mean square: absolute in phases, and relative in other variables."""
        code, packing = self.code, self.packing
        with over_rows(code, packing, code.integer("nodes")) as loop:
            error = weighted_sum(terms, loop.row)
            squares, most = loop.total("add", error * error), loop.total("max", abs(error))
        if averaged:
            return code.intrinsic("sqrt", squares.value / code.integer("nodes").real())
        largest = code.variable(most.value + squares.value * 0.0)  # the sum keeps a NaN that "max" drops
        if self.traits.has_more_variables:
            starts = code.array("variable starts", INTEGER)
            with code.loop(1, code.integer("variables")) as variable:
                first, floor = starts[variable], packing.per_run(code.array("lane floors"))[variable]
                with over_rows(code, packing, starts[variable + 1] - first) as loop:
                    row = first + loop.row
                    size = code.maximum(abs(self.state[row]), abs(self.trial[row]))
                    error = weighted_sum(terms, row) / (size + floor)
                    squares, most = loop.total("add", error + size), loop.total("max", abs(error))
                largest.value = code.maximum(most.value, largest.value) + squares.value * 0.0
        return largest.value


def weighted_sum(terms: Sequence[tuple[Operand, Array]], row: Value) -> Value:
    total = terms[0][1][row] * terms[0][0]
    for weight, vector in terms[1:]:
        total += vector[row] * weight
    return total
