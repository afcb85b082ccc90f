"""The driver of every adaptive method: it chooses, accepts and rejects steps, and hands out samples."""

import math
from typing import Protocol

from oscnet._kernels.builder import Value
from oscnet._kernels.lanes import Clock, Lane, Lanes, Pause, Status

# The usual controller: aim a little below the tolerance, and change the step by a bounded factor.
_SAFETY, _LEAST_FACTOR = 0.9, 0.2
_NEGLIGIBLE_ERROR = 1e-10  # of the tolerance: it keeps the logarithm finite
_LEAST_SHARE_OF_RUN = 1e-15  # a smooth model that needs shorter steps has failed
_ROUNDING_OF_TIME = 4e-15  # about twenty times a float's

JUMP_SURCHARGE = 100.0  # Dormand–Prince's estimate is up to 170 times too low across a jump, by its tableau
KINK_SURCHARGE = 80.0  # tuned on triangular pulses

# Where switches come in every tiny step, as when a state slides along one, their errors do not add up, and
# resolving each would never end. So the surcharge fades, and the least step grows. Tuned on sign(sin x).
_DISTRUST_FALL, _DISTRUST_RISE, _LEAST_DISTRUST = 0.25, 1.15, 1e-3
MOST_DISTRUST = 64.0  # above 1 it is a reserve, so that all the switches of one narrow pulse pay in full
_DISTRUST_SLIP = 0.85  # more slowly where steps are long, as when some element of many always has a kink
_CROWDING_RISE, _CROWDING_FALL, _MOST_CROWDING = 4.0, 0.9, 1e4

# Two jumps that cancel, as where one source's pulse ends and another's begins, leave a notch that no stage
# may land on. So a step that crosses a jump is at most this many times as long as the last that did.
_JUMP_STEP_GROWTH = 4.0


class Method(Protocol):
    most_growth: float  # of the step, from one to the next
    interpolates: bool  # or else it steps onto each sample

    def start(self, chosen: Value) -> None:
        """Prepare lanes that have a new run, or have passed a stop."""

    def step_limit(self, time: Value) -> Value:
        """Prepare for an attempt from `lanes.state`, and say how long it may be."""

    def attempt(self, time: Value, goal: Value) -> Value:
        """Step to `lanes.trial`, and return the error."""

    def error_root(self, error: Value) -> Value:
        """The factor by which the step has to be shorter, for the error to be smaller by this one."""

    def middle(self, step: Value) -> None:
        """Write the state half way through the last attempt to `lanes.spare`."""

    def sample(self) -> None:
        """Write the state at NEXT_SAMPLE, within the accepted step, to `lanes.spare`."""

    def conclude(self, accepted: Value, time: Value, step: Value) -> None:
        """Take note of whether the last attempt was accepted."""

    def commit(self, accepted: Value) -> None:
        """Make the trial the state."""


def drive(lanes: Lanes, method: Method) -> None:
    code, clock = lanes.code, lanes.clock
    with code.loop(0, code.integer("attempts")):
        _deliver_samples(lanes, method)
        accepted = clock[Clock.REACHED] > clock[Clock.TIME]
        with code.when(accepted.any()):
            method.commit(accepted)
            clock[Clock.TIME] = clock[Clock.REACHED]
        gives_way = lanes.running & (clock[Clock.STEPS_LEFT] <= 0.0)
        stopped = (clock[Clock.TIME] >= clock[Clock.STOP]) | gives_way
        with code.when(stopped.any()):
            with lanes.each_lane(stopped) as lane:
                _pass_stop(lanes, lane)
            with code.when(~lanes.running.any()):
                code.leave(Pause.DONE)
            method.start(stopped)
        _try_step(lanes, method)


def _look_ahead(lanes: Lanes, lane: Lane) -> None:
    """The list of sample times ends in infinity."""
    lane.clock[Clock.NEXT_SAMPLE] = lanes.code.array("times")[lane.clock[Clock.FILLED].integer()]


def _deliver_samples(lanes: Lanes, method: Method) -> None:
    code, clock = lanes.code, lanes.clock
    with code.repeat() as stop_if:
        due = clock[Clock.NEXT_SAMPLE] <= clock[Clock.REACHED]
        stop_if(~due.any())
        lanes.pause_if_samples_are_full(due)
        method.sample()
        with lanes.each_lane(due) as lane:
            lanes.write_sample(lanes.spare, lane)
            _look_ahead(lanes, lane)


def _pass_stop(lanes: Lanes, lane: Lane) -> None:
    code, clock = lanes.code, lane.clock
    with code.when(clock[Clock.STATUS].equals(Status.RUNNING)):
        going_on = code.where(clock[Clock.STEPS_LEFT] > 0.0, float(Status.RUNNING), float(Status.GAVE_WAY))
        clock[Clock.STATUS] = code.where(clock[Clock.TIME] >= code.real("end"), Status.FINISHED, going_on)
    with code.when(clock[Clock.STATUS].differs(Status.RUNNING)):
        lanes.retire(lane)
        with lanes.taking_up(lane) as fresh:
            _look_ahead(lanes, fresh)
    with code.when(clock[Clock.STATUS].equals(Status.RUNNING)):
        stops = code.array("stops").at(lanes.runs[lane.number] * code.integer("stop stride"))
        with code.repeat() as stop_if:
            clock[Clock.STOP] = stops[clock[Clock.STOPS_PASSED].integer()]
            stop_if(clock[Clock.STOP] > clock[Clock.TIME])
            clock[Clock.STOPS_PASSED] += 1.0


def _try_step(lanes: Lanes, method: Method) -> None:
    code, clock = lanes.code, lanes.clock
    time, proposal, running = clock[Clock.TIME], clock[Clock.STEP], lanes.running
    longest = code.minimum(method.step_limit(time), code.minimum(proposal, clock[Clock.MAX_STEP]))
    goal = code.minimum(time + longest, clock[Clock.STOP])
    if not method.interpolates:
        goal = code.minimum(goal, clock[Clock.NEXT_SAMPLE])
    step = goal - time
    error = method.attempt(time, goal) / code.real("tolerance")
    error = code.where(error.equals(error), error, math.inf)
    most_growth = code.value(method.most_growth)
    if lanes.traits.guarded:
        error, unresolved = _guarded_error(lanes, method, time, goal, error)
        most_growth = code.where(unresolved, 0.5, code.where(clock[Clock.REJECTED] > 0.0, 1.0, most_growth))
        accepted = running & (error <= 1.0) & ~unresolved
        clock[Clock.REJECTED] = (~accepted).real()
    else:
        accepted = running & (error <= 1.0)
    factor = _SAFETY / method.error_root(code.maximum(error, _NEGLIGIBLE_ERROR))
    factor = code.minimum(code.maximum(factor, _LEAST_FACTOR), most_growth)
    # A step that was cut short, and did well, says nothing against the length that was proposed.
    proposal = code.where(factor >= 1.0, code.maximum(step * factor, proposal), step * factor)
    clock[Clock.STEP] = proposal
    clock[Clock.STEPS_LEFT] -= 1.0
    lanes.update(Clock.REACHED, accepted, goal)
    method.conclude(accepted, time, step)
    failed = ~(time + proposal > time) | ~(step > 0.0)
    if not lanes.traits.guarded:
        failed |= ~accepted & (proposal < code.real("duration") * _LEAST_SHARE_OF_RUN)
    with code.when((running & failed).any()):
        lanes.update(Clock.STATUS, running & failed, Status.FAILED)
        lanes.update(Clock.STOP, running & failed, -math.inf)


def _guarded_error(
    lanes: Lanes, method: Method, time: Value, goal: Value, error: Value
) -> tuple[Value, Value]:
    """The error with its surcharge for a switch, and whether the step may have passed over a feature."""
    code, clock, step = lanes.code, lanes.clock, goal - time
    method.middle(step)
    excess, surcharge = lanes.inspect_step(time, goal)
    crossed, rounding = surcharge > 0.0, abs(goal) * _ROUNDING_OF_TIME
    error *= code.maximum(surcharge * code.minimum(clock[Clock.DISTRUST], 1.0), 1.0)
    error = code.where(crossed & (step <= rounding) & (error < math.inf), 0.5, error)
    shortest = step <= code.maximum(clock[Clock.LEAST_STEP] * clock[Clock.CROWDING], rounding)
    jumped = surcharge >= JUMP_SURCHARGE
    unresolved = ((excess > 1.0) | (jumped & (step > clock[Clock.JUMP_STEP]))) & ~shortest
    accepted = (error <= 1.0) & ~unresolved
    lanes.update(Clock.JUMP_STEP, accepted & jumped, step * _JUMP_STEP_GROWTH)
    is_tiny = step < clock[Clock.LEAST_STEP] * _MOST_CROWDING
    distrust = clock[Clock.DISTRUST]
    faded = code.where(is_tiny, distrust * _DISTRUST_FALL, code.minimum(distrust, 1.0) * _DISTRUST_SLIP)
    distrust = code.maximum(code.where(crossed, faded, distrust * _DISTRUST_RISE), _LEAST_DISTRUST)
    lanes.update(Clock.DISTRUST, accepted, code.minimum(distrust, MOST_DISTRUST))
    # A long step ends it at once, or the next narrow pulse would be taken in one least step.
    eased = code.where(is_tiny, _CROWDING_FALL, 0.0)
    crowding = clock[Clock.CROWDING] * code.where(excess > 1.0, _CROWDING_RISE, eased)
    lanes.update(Clock.CROWDING, accepted, code.minimum(code.maximum(crowding, 1.0), _MOST_CROWDING))
    return error, unresolved
