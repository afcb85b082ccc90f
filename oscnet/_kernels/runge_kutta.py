"""Explicit Runge–Kutta steps of any tableau: adaptive, fixed, or one at a time."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from oscnet._kernels import elementary, history
from oscnet._kernels.builder import INTEGER, TRUTH, Array, Code, Operand, Value
from oscnet._kernels.lanes import Clock, Lane, Lanes, Pause, Status, Traits
from oscnet._kernels.packing import over_rows
from oscnet._kernels.routines import kernel
from oscnet._kernels.step_control import JUMP_SURCHARGE, drive

# A step longer than a delay reads its own output, and is repeated until that changes by a share of the
# tolerance. One that has not settled by then gets an error that halves it.
_MOST_REPEATS, _SETTLED, _ERROR_IF_UNSETTLED = 6, 0.3, 20.0
_ROUNDING_OF_COUNT = 1e-9  # so that an interval of exactly ten steps is not cut into eleven
# A method with no error estimate has to follow a smooth pulse more closely. An excess of 1 is one switch.
BLIND_EXCESS = 0.6
_ROUNDING_OF_CHANGE = 1e-20  # of a squared difference between stages, in each step


def is_too_long(first_change: Any, second_change: Any, steps: Any = 1.0) -> Any:
    """RK4's k₃ − k₂ is about λh/2 times its k₂ − k₁, so the sums of their squares tell whether λh > 1."""
    return second_change * 4.0 > first_change + _ROUNDING_OF_CHANGE * steps


class Tableau(NamedTuple):
    matrix: tuple[tuple[float, ...], ...]  # the rows after the first, which is empty
    weights: tuple[float, ...]
    dense: tuple[tuple[float, ...], ...]  # [power − 1][stage]: the weights, in the fraction of the step
    embedded: tuple[float, ...] = ()  # the weights of an order less; the last stage is then the next's first
    order: int = 0


class _Stages:
    def __init__(self, lanes: Lanes, tableau: Tableau) -> None:
        self.lanes, self.tableau = lanes, tableau
        self.slopes = lanes.stages(len(tableau.weights))

    def terms(self, step: Value, weights: Sequence[Operand]) -> list[tuple[Value, Array]]:
        pairs = zip(weights, self.slopes, strict=False)
        return [(step * weight, slope) for weight, slope in pairs if isinstance(weight, Value) or weight]

    def fill_after_first(self, time: Value, step: Value, goal: Value) -> None:
        lanes, last_node = self.lanes, 0.0
        for row, slope in zip(self.tableau.matrix, self.slopes[1:], strict=True):
            node = sum(row)
            lanes.combine(lanes.trial, lanes.state, self.terms(step, row))
            repeats = lanes.code.value(math.isclose(node, last_node), TRUTH)
            lanes.rates(goal if math.isclose(node, 1) else time + step * node, lanes.trial, slope, repeats)
            last_node = node

    def append(self, chosen: Value, time: Value, step: Value) -> None:
        history.append(self.lanes, chosen, time, step, [self.terms(step, row) for row in self.tableau.dense])


class _Embedded(_Stages):
    """An embedded pair, as `step_control.Method`."""

    most_growth, interpolates = 5.0, True

    def __init__(self, lanes: Lanes, tableau: Tableau, averaged: bool) -> None:
        super().__init__(lanes, tableau)
        self._averaged = averaged

    def start(self, chosen: Value) -> None:
        time = self.lanes.clock[Clock.TIME]
        if self.lanes.traits.history_degree:  # on the far side of a jump that arrives just now
            time += abs(time) * (2 * history.ROUNDING)
        self.lanes.rates(time, self.lanes.state, self.slopes[1])
        self.lanes.copy(chosen, (self.slopes[0], self.slopes[1]))

    def step_limit(self, time: Value) -> Value:
        if self.lanes.traits.history_degree:
            history.pause_if_full(self.lanes)
        return self.lanes.code.value(math.inf)

    def attempt(self, time: Value, goal: Value) -> Value:
        lanes, code, step = self.lanes, self.lanes.code, goal - time
        if lanes.traits.history_degree:
            unsettled = self._fill_until_settled(time, step, goal)
        else:
            self.fill_after_first(time, step, goal)
        lanes.unwrap(goal, lanes.trial)
        weights = [a - b for a, b in zip(self.tableau.weights, self.tableau.embedded, strict=True)]
        error = lanes.error_norm(self.terms(step, weights), self._averaged)
        if lanes.traits.history_degree:
            return code.where(unsettled, code.real("tolerance") * _ERROR_IF_UNSETTLED, error)
        return error

    def _fill_until_settled(self, time: Value, step: Value, goal: Value) -> Value:
        lanes, code = self.lanes, self.lanes.code
        unsettled = code.variable(lanes.running & (step > lanes.clock[Clock.SHORTEST_DELAY]))
        repeats = code.variable(0, INTEGER)
        with code.repeat() as stop_if:
            self.fill_after_first(time, step, goal)
            stop_if(~unsettled.value.any())
            with lanes.each_row() as loop:
                change = loop.total("max", abs(lanes.trial[loop.row] - lanes.spare[loop.row]))
                lanes.spare[loop.row] = lanes.trial[loop.row]
            with code.when(repeats.value > 0):
                unsettled.value &= change.value >= code.real("tolerance") * _SETTLED
            stop_if(~unsettled.value.any() | (repeats.value >= _MOST_REPEATS))
            self.append(unsettled.value, time, step)
            repeats.value += 1
        return unsettled.value

    def error_root(self, error: Value) -> Value:
        return elementary.exp(elementary.log(error) * (1 / self.tableau.order))

    def middle(self, step: Value) -> None:
        self._interpolate(step, self.lanes.code.value(0.5))

    def sample(self) -> None:
        time, reached, wanted = (
            self.lanes.clock[each] for each in (Clock.TIME, Clock.REACHED, Clock.NEXT_SAMPLE)
        )
        self._interpolate(reached - time, (wanted - time) / (reached - time))

    def _interpolate(self, step: Value, fraction: Value) -> None:
        weights = [
            fraction * elementary.polynomial(column, fraction) if any(column) else 0.0
            for column in zip(*self.tableau.dense, strict=True)
        ]
        self.lanes.combine(self.lanes.spare, self.lanes.state, self.terms(step, weights))
        self.lanes.unwrap(self.lanes.clock[Clock.TIME] + step * fraction, self.lanes.spare)

    def conclude(self, accepted: Value, time: Value, step: Value) -> None:
        if self.lanes.traits.history_degree:
            self.append(accepted, time, step)
            history.keep(self.lanes, accepted)

    def commit(self, accepted: Value) -> None:
        self.lanes.copy(accepted, (self.lanes.state, self.lanes.trial), (self.slopes[0], self.slopes[-1]))


@kernel
def adaptive_steps(code: Code, traits: Traits, tableau: Tableau, averaged: bool) -> None:
    lanes = Lanes(code, traits)
    drive(lanes, _Embedded(lanes, tableau, averaged))


class Noise(NamedTuple):
    """`draws[step, variable, oscillator]` are standard normal; with a last axis of lanes, if `by_lane`."""

    by_lane: bool


def _hold_noise(lanes: Lanes, noise: Noise, step: Value) -> None:
    """Hand the model each Wiener increment as a rate, which holds throughout the step."""
    code, packing, nodes = lanes.code, lanes.packing, lanes.code.integer("nodes")
    used, count = code.array("draws used", INTEGER), code.integer("noisy variables")
    draws = packing.rows(code.array("draws")) if noise.by_lane else code.array("draws").view(1, packing.span)
    scale = 1.0 / elementary.sqrt(step)
    with code.loop(0, count) as variable:
        drawn = draws.at((used[0] * count + variable) * nodes)
        rates = packing.rows(code.array("white noise")).at(variable * code.integer("stride"))
        with over_rows(code, packing, nodes) as loop:
            rates[loop.row] = drawn.load_where(loop.row, loop.inside) * scale
    used[0] += 1


def _fixed_step(
    stages: _Stages, noise: Noise | None, time: Value, step: Value, watchful: bool = False
) -> None:
    lanes, code, clock, slopes = stages.lanes, stages.lanes.code, stages.lanes.clock, stages.slopes
    traits, running = lanes.traits, lanes.running
    if noise:
        _hold_noise(lanes, noise, step)
    if traits.keeps_past:  # the last stage of the step before has read the past for this time
        lanes.copy(code.value(True, TRUTH), (lanes.trial, lanes.state))
        has_stepped = code.array("has stepped", INTEGER)
        lanes.rates(time, lanes.trial, slopes[0], past_is_read=has_stepped[0] > 0)
        has_stepped[0] = 1
    else:
        lanes.rates(time, lanes.state, slopes[0])
    if traits.history_degree:  # a delay within the step reads Euler's prediction of it
        within = running & (step > clock[Clock.SHORTEST_DELAY])
        with code.when(within.any()):
            history.append(lanes, within, time, step, [[(step, slopes[0])]])
    stages.fill_after_first(time, step, time + step)
    if traits.history_degree:
        stages.append(running, time, step)
        history.keep(lanes, running)
    if len(slopes) > 2 and (traits.has_more_variables or watchful):
        with lanes.each_row() as loop:
            changes = [slopes[stage + 1][loop.row] - slopes[stage][loop.row] for stage in range(2)]
            squares = [loop.total("add", change * change) for change in changes]
        clock[Clock.FIRST_CHANGE] += squares[0].value
        clock[Clock.SECOND_CHANGE] += squares[1].value
    end = lanes.trial if traits.guarded else lanes.state
    lanes.combine(end, lanes.state, stages.terms(step, stages.tableau.weights))
    lanes.unwrap(time + step, end)
    if traits.guarded:
        lanes.midpoint()
        excess, surcharge = lanes.inspect_step(time, time + step)
        clock[Clock.UNRESOLVED] += ((excess > BLIND_EXCESS) & excess.differs(1.0)).real()
        clock[Clock.JUMPS] += (surcharge >= JUMP_SURCHARGE).real()
        lanes.copy(running, (lanes.state, lanes.trial))


def _next_interval(lanes: Lanes, lane: Lane) -> None:
    """Cut the time to the next stop into equal steps."""
    code, clock = lanes.code, lane.clock
    clock[Clock.STOP] = code.array("stops")[clock[Clock.STOPS_PASSED].integer()]
    length = clock[Clock.STOP] - clock[Clock.TIME]
    count = -elementary.floor(-length / clock[Clock.MAX_STEP] * (1 - _ROUNDING_OF_COUNT))
    clock[Clock.STEPS_LEFT] = code.maximum(count, 1.0)
    clock[Clock.STEP] = length / clock[Clock.STEPS_LEFT]


@kernel
def fixed_steps(code: Code, traits: Traits, tableau: Tableau, noise: Noise | None) -> None:
    """Lanes start together, and step k of each takes the kth draws. So runs can share a seed's noise."""
    lanes = Lanes(code, traits)
    stages, clock, times = _Stages(lanes, tableau), lanes.clock, code.array("times")
    with code.when(~lanes.running.any()):
        code.array("has stepped", INTEGER)[0] = 0
        with lanes.each_lane(~lanes.running) as lane, lanes.taking_up(lane) as fresh:
            _next_interval(lanes, fresh)
        with code.when(~lanes.running.any()):
            code.leave(Pause.DONE)
    with code.loop(0, code.integer("attempts")):
        stopped = lanes.running & (clock[Clock.STEPS_LEFT] <= 0.0)
        with code.when(stopped.any()):
            with lanes.each_lane(stopped) as lane:
                time, filled = lane.clock[Clock.STOP], lane.clock[Clock.FILLED].integer()
                with code.when(times[filled] <= time):
                    with code.when(filled >= code.integer("last sample")):
                        code.leave(Pause.SAMPLES_FULL)
                    lanes.write_sample(lanes.state, lane)
                lane.clock[Clock.TIME] = time
                lane.clock[Clock.STOPS_PASSED] += 1.0
                with code.when(time < code.real("end")):
                    _next_interval(lanes, lane)
                with code.when(time >= code.real("end")):
                    lane.clock[Clock.STATUS] = Status.FINISHED
                    lanes.retire(lane)
            with code.when(~lanes.running.any()):
                code.leave(Pause.GROUP_DONE)
        step = clock[Clock.STEP]
        clock[Clock.TIME] = clock[Clock.STOP] - clock[Clock.STEPS_LEFT] * step
        if traits.history_degree:
            history.pause_if_full(lanes)
        _fixed_step(stages, noise, clock[Clock.TIME], step)
        clock[Clock.STEPS_LEFT] -= 1.0


BAD_INPUT, NOT_FINITE, UNRESOLVED, TOO_LONG = range(-4, 0)


@kernel
def one_step(code: Code, traits: Traits, tableau: Tableau, noise: Noise | None) -> None:
    """Step the one lane from its TIME by its STEP. Return 0, a `Pause` before stepping, or a fault."""
    lanes = Lanes(code, traits)
    with over_rows(code, traits.packing, code.integer("input length")) as loop:
        total = loop.total("add", traits.packing.rows(code.array("input"))[loop.row] * 0.0)
    with code.when(total.value.differs(0.0)):
        code.leave(BAD_INPUT)
    if traits.history_degree:
        history.pause_if_full(lanes)
    time, step, before = (lanes.clock[field] for field in (Clock.TIME, Clock.STEP, Clock.UNRESOLVED))
    _fixed_step(_Stages(lanes, tableau), noise, time, step, watchful=True)
    lanes.clock[Clock.TIME] = time + step
    with lanes.each_row() as loop:
        total = loop.total("add", lanes.state[loop.row] * 0.0)
    with code.when(total.value.differs(0.0)):
        code.leave(NOT_FINITE)
    with code.when(lanes.clock[Clock.UNRESOLVED] > before):
        code.leave(UNRESOLVED)
    with code.when(is_too_long(lanes.clock[Clock.FIRST_CHANGE], lanes.clock[Clock.SECOND_CHANGE])):
        code.leave(TOO_LONG)
