"""Calling a compiled driver until its runs have ended, and seeing to what it pauses for."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from oscnet._compile.delays import stops_for, taps_of
from oscnet._compile.machine import Machine
from oscnet._kernels.lanes import OWN_VECTORS, Clock, Pause, Status
from oscnet._kernels.routines import Kernel, Routine, zeros
from oscnet._kernels.step_control import MOST_DISTRUST
from oscnet._support.cancellation import check_in
from oscnet._support.errors import IntegrationError
from oscnet._support.values import Floats
from oscnet.integrators._runs import Runs

# A driver returns after about this much work, some tens of milliseconds, so that Ctrl-C can act.
_WORK_PER_CALL = 30_000_000
_CRAWLING = 1e7  # steps still to go, beyond which a run is searched for a state that has blown up
# A feature that lasts less than this share of the fastest time scale may be stepped over.
_LEAST_FEATURE = 1e-7
_FIRST_JUMP_STEP = 100.0  # times that; about what a jump of the order of the frequency needs


def fresh_clocks(runs: Runs) -> Floats:
    clocks = np.zeros((len(runs.states), len(Clock)))
    clocks[:, [Clock.STATUS, Clock.TIME, Clock.REACHED]] = Status.RUNNING, runs.start, runs.start
    clocks[:, [Clock.STEPS_LEFT, Clock.MAX_STEP, Clock.SHORTEST_DELAY]] = math.inf
    clocks[:, [Clock.CROWDING, Clock.DISTRUST]] = 1.0, MOST_DISTRUST
    clocks[:, Clock.LEAST_STEP] = _LEAST_FEATURE * runs.shortest_time
    clocks[:, Clock.JUMP_STEP] = clocks[:, Clock.LEAST_STEP] * _FIRST_JUMP_STEP
    clocks[list(runs.failures), Clock.STATUS] = Status.FAILED
    return clocks


class Driving:
    """The lanes of one driver, with all that it is bound to."""

    def __init__(self, runs: Runs, machine: Machine, stages: int, clocks: Floats) -> None:
        self.runs, self.machine, self.clocks = runs, machine, clocks
        lanes, size = machine.packing.lanes, runs.system.layout.size
        history = runs.history
        self.taps = taps_of(runs.system, machine, history) if history else None
        self.traits = machine.traits(
            history.degree if history else 0, keeps_past=bool(self.taps and not self.taps.read_the_present)
        )
        if self.taps:
            clocks[:, Clock.SHORTEST_DELAY] = self.taps.shortest
        self.lane_clocks, self.lane_runs = zeros(len(Clock), lanes), np.full(lanes, -1)
        self.lane_clocks[[Clock.STOP, Clock.NEXT_SAMPLE]] = [[-math.inf], [math.inf]]
        self.work = zeros(OWN_VECTORS + stages, machine.placement.room, lanes)
        self.attempts = max(2, _WORK_PER_CALL // (machine.work * stages * lanes))
        self._first_sample = runs.samples.filled
        self._bindings: dict[Any, Any] = {
            "work": self.work,
            "lane clocks": self.lane_clocks,
            "lane runs": self.lane_runs,
            "has stepped": np.zeros(1, np.int64),
            "waiting": np.zeros(1, np.int64),
            "runs": len(clocks),
            "clocks": clocks,
            "states": runs.states,
            "times": np.append(runs.times, math.inf),
            "samples": runs.samples.buffer,
            "sample stride": runs.samples.buffer.shape[1] * size,
            "start": float(runs.start),
            "end": float(runs.end),
            "duration": float(runs.duration),
            "tolerance": runs.tolerance,
            "error floors": runs.error_floors,
            "lane floors": np.ones((runs.error_floors.shape[1], lanes)),
            "attempts": self.attempts,
            "interpolate": self.taps and self.taps.routine,
            **self._sample_window(),
            **(history.bindings if history else {}),
        }

    def _sample_window(self) -> dict[str, int]:
        first = self.runs.samples.first - self._first_sample
        return {"first sample": first, "last sample": first + self.runs.samples.buffer.shape[1]}

    def adaptive_stops(self) -> dict[str, Any]:
        runs = self.runs
        stops = np.array([[runs.end]])
        if self.taps and runs.history:
            stops = stops_for(self.taps.delays, runs.history.jumps, runs.end)
        return {"stops": np.ascontiguousarray(stops), "stop stride": stops.shape[1] * (len(stops) > 1)}

    def bound(self, kernel: Kernel, more: Mapping[str, Any]) -> Routine:
        own = self._bindings | dict(more)
        return Routine(
            kernel, {key: own[key] if key in own else self.machine.bindings[key] for key in kernel.keys}
        )

    def enlarge_history(self, routine: Routine) -> None:
        assert self.runs.history and self.taps
        self.runs.history.enlarge()
        for each in (routine, self.taps.routine):
            each.bind(self.runs.history.bindings)

    def state_in_lane(self, lane: int) -> Floats:
        return self.work[0, self.machine.placement.state_rows, lane]

    def run(self, routine: Routine, before_call: Callable[[Routine, Pause], None] | None = None) -> None:
        runs, team, pause = self.runs, self.machine.team, Pause.GROUP_DONE
        threads = runs.threads() if team else 1
        while pause != Pause.DONE:
            check_in()
            if before_call:
                before_call(routine, pause)
            pause = Pause(team.run(routine, threads) if team else routine())
            if pause == Pause.SAMPLES_FULL:
                runs.samples.flush()
                routine.bind(self._sample_window())
            elif pause == Pause.HISTORY_FULL:
                self.enlarge_history(routine)
            elif pause == Pause.TO_CHECK_IN:
                self._end_lost_runs()
                runs.report(float(self.lane_clocks[Clock.TIME, 0]))
        lost = (self.clocks[:, Clock.STATUS] == Status.FAILED) | ~np.isfinite(runs.states).all(axis=1)
        for run in np.flatnonzero(lost).tolist():
            if run not in runs.failures:
                self._fail(run, self.clocks[run, Clock.TIME], runs.states[run])

    def _fail(self, run: int, time: float, state: Floats) -> None:
        self.runs.failures[run] = IntegrationError(self.runs.why_stalled(time, state))
        self.clocks[run, Clock.STATUS] = Status.FAILED

    def _end_lost_runs(self) -> None:
        """A fixed step does not notice a NaN, and a state that grows can shorten the steps without end."""
        clocks = self.lane_clocks
        for lane in np.flatnonzero(clocks[Clock.STATUS] == Status.RUNNING).tolist():
            state, time = self.state_in_lane(lane), clocks[Clock.TIME, lane]
            crawls = clocks[Clock.STEP, lane] * _CRAWLING < self.runs.end - time
            if not math.isfinite(state.sum()) or (crawls and self.runs.blown_up(state) is not None):
                self._fail(int(self.lane_runs[lane]), time, state)
                clocks[[Clock.STATUS, Clock.STOP, Clock.NEXT_SAMPLE], lane] = Status.IDLE, -math.inf, math.inf
