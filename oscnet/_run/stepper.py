"""One step at a time, for a loop that is closed outside oscnet."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from oscnet._kernels import runge_kutta
from oscnet._kernels.lanes import Clock, Pause, Status
from oscnet._model.equations import Inputs
from oscnet._model.network import Network
from oscnet._model.parameters import route_to
from oscnet._model.state import State
from oscnet._model.terms import as_parts
from oscnet._model.timeline import scheduled_route
from oscnet._model.wiring import Wirings
from oscnet._run.batch import Batch
from oscnet._run.settings import Settings
from oscnet._support.errors import IntegrationError, OscnetWarning, suggest
from oscnet._support.labels import aligned, keeping_labels
from oscnet._support.values import Floats, one_or_many, positive, require_one_each
from oscnet.integrators._base import Native
from oscnet.integrators._driving import Driving
from oscnet.integrators._rk4 import TABLEAU
from oscnet.integrators._runs import Samples

_STEPS_BETWEEN_CHECKS = 1024  # after which the clock is set right, and more noise is drawn
_MOST_DRAWS = 2**16  # numbers of noise that are held at a time
_ROUNDING_OF_STEP = 1e-9  # a break within this share of a step from its end is taken to be there


class Stepper:
    """A network that is advanced one step at a time. `Network.stepper` makes one.

    Each step is one of the classical Runge–Kutta method, with the drive held throughout it. A step that
    meets a break of a schedule is taken in two parts.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Ring
    >>> legs = Network(Ring(6), Kuramoto(), omega=2).stepper(0.01, initial_phase=0)
    >>> for _ in range(100):
    ...     phase = legs.advance(drive=0.5)
    >>> legs.set(omega=1)
    >>> round(legs.time, 6), round(legs.advance()[0].item(), 6)
    (1.0, 2.51)
    """

    def __init__(self, network: Network, step: float, settings: Settings) -> None:
        self._step, self._settings, self._wirings = positive(step, "step"), settings, Wirings()
        self._count, self._warned = 0, False
        self._generator = settings.noise_generator(settings.seed)
        batch = Batch(network, settings, wirings=self._wirings)
        batch.start(batch.first_state(settings)[None], history_degree=Native.history_degree)
        coupled = list(batch.system.equations.drive(batch.states[0], 0.0, Inputs()))
        is_complex = batch.layout.chart.dynamics.in_plane and "real" in coupled
        self._parts = ("real", "imag") if is_complex else tuple(coupled)
        self._batch = batch
        self._prepare(network, batch.states, 0.0)

    def _prepare(self, network: Network, states: Floats, time: float) -> None:
        """Bind the kernel to the equations that hold from a time on."""
        before = self._batch
        batch = Batch(
            network, attrs.evolve(self._settings, start_time=time), wirings=self._wirings, driven=self._parts
        )
        before.require_same_variables(batch.system)
        if batch.longest_delay > (before.history.longest if before.history else 0):
            raise ValueError(
                "The past is kept only as far back as the first delay reached. Start with the longest, and "
                "shorten it."
            )
        batch.states, batch.history = states, before.history
        runs = batch.runs_for(batch.system, 0, Samples(np.empty(0), 1, batch.layout.size, 0), np.empty(0))
        machine = batch.system.machine(states[0])
        driving = Driving(runs, machine, len(TABLEAU.weights), np.zeros((1, len(Clock))))
        driving.work[0, machine.placement.state_rows, 0] = states[0]
        driving.lane_runs[0], self._clock = 0, driving.lane_clocks[:, 0]
        self._clock[Clock.STATUS] = Status.RUNNING
        self._clock[Clock.SHORTEST_DELAY] = driving.taps.shortest[0] if driving.taps else math.inf
        self._draws_shape = (len(batch.system.extras.noisy), batch.layout.nodes)
        self._draws_used = np.zeros(1, np.int64)
        noise = runge_kutta.Noise(by_lane=False) if batch.system.extras.noisy else None
        more = {"draws": self._draws_used, "draws used": self._draws_used, "input length": machine.input.size}
        self._routine = driving.bound(runge_kutta.one_step(driving.traits, TABLEAU, noise), more)
        self._batch, self._driving = batch, driving
        self._is_driven, self._steps_left = False, 0
        self._phase = driving.work[0, : batch.layout.nodes, 0]
        self._drives = machine.input[:, : batch.layout.nodes]
        self._drive = self._drives[0]
        later = batch.timeline.breaks[batch.timeline.breaks > time]
        self._next_break = float(later[0]) if len(later) else math.inf

    @property
    def time(self) -> float:
        """The time that has been reached, in seconds."""
        return self._count * self._step

    @property
    def state(self) -> State:
        """A copy of the phases and the other variables, each as an attribute and by its name."""
        return State(self._batch.layout.unpack(self._flat_state()), {}, "The stepper's state")

    def _flat_state(self) -> Floats:
        return self._driving.state_in_lane(0).copy()

    def set(self, changes: Mapping[str, Any] | None = None, /, **parameters: Any) -> None:
        """Change parameters from the next step on.

        Parameters
        ----------
        changes, **parameters
            As for `Network.replace`.
        """
        network, changes = self._batch.network, {**(changes or {}), **parameters}
        scheduled = {scheduled_route(network, name) for name in network.schedule}
        for name in changes if scheduled else ():
            if route_to(network, name) in scheduled:
                raise ValueError(
                    f"{name} follows a schedule, which would override it. Set schedule= instead."
                )
        changed = network.replace(changes)
        if network.forcing and changed.forcing and changed.forcing.omega != network.forcing.omega:
            turned = (network.forcing.omega - changed.forcing.omega) * self.time  # lest the rhythm jump
            changed = changed.replace({"forcing.phase": changed.forcing.phase + turned})
        self._prepare(changed, self._flat_state()[None], self.time)

    def advance(self, drive: Any = 0) -> Floats:
        """Take one step.

        Parameters
        ----------
        drive : float or array of shape (n,), default 0
            Added to each oscillator's drive during this step. It may be complex, or a dict of parts, where
            the couplings' drive is.

        Returns
        -------
        array of shape (n,)
            The new phases, unwrapped, in radians.
        """
        if self._is_driven or type(drive) is not int or drive:
            self._hold(drive)
        if self._steps_left:
            self._steps_left -= 1
            if status := self._routine():
                self._attend_to(status)
        else:
            self._advance_with_care()
        self._count += 1
        return self._phase.copy()

    def _hold(self, drive: Any) -> None:
        plain = (
            type(drive) is np.ndarray
            and drive.dtype is self._drive.dtype
            and drive.shape == self._drive.shape
        )
        self._is_driven = plain or type(drive) is not int or drive != 0
        if (plain or type(drive) is float) and len(self._parts) == 1:
            self._drive[:] = drive
            return
        self._drives[:] = 0
        if not self._is_driven:
            return
        layout = self._batch.layout
        named = isinstance(drive, Mapping) and self._parts[0] != "real"
        parts = as_parts(drive) if named or np.iscomplexobj(drive) else {"real": drive}
        for part, given in parts.items():
            if part not in self._parts:
                raise ValueError(
                    f"This network's drive has no part {part!r}. {suggest(str(part), self._parts)}"
                )
            values = aligned(keeping_labels(one_or_many, given, "drive"), layout.labels, "drive")
            require_one_each(values, layout.nodes, "drive", "oscillator")
            self._drives[self._parts.index(part)] = values

    def _advance_with_care(self) -> None:
        """Take a step that may meet a break, and prepare for those that follow."""
        time, end, slack = self.time, (self._count + 1) * self._step, self._step * _ROUNDING_OF_STEP
        while time < end - slack:
            if self._next_break <= time + slack:
                drives, is_driven = self._drives.copy(), self._is_driven
                self._prepare(self._batch.network, self._flat_state()[None], self._next_break)
                self._drives[:], self._is_driven = drives, is_driven
                continue
            goal = self._next_break if self._next_break < end - slack else end
            ahead = max(0, int(min(_STEPS_BETWEEN_CHECKS, (self._next_break - end + slack) / self._step)))
            if self._draws_shape[0]:
                ahead = min(ahead, _MOST_DRAWS // math.prod(self._draws_shape))
                draws = self._generator.standard_normal((ahead + 1, *self._draws_shape))
                self._routine.bind({"draws": draws})
            self._clock[[Clock.TIME, Clock.STEP]] = time, goal - time
            self._draws_used[0] = 0
            if status := self._routine():
                self._attend_to(status)
            self._clock[Clock.STEP] = self._step
            time, self._steps_left = goal, ahead

    def _attend_to(self, status: int) -> None:
        if status == Pause.HISTORY_FULL:
            self._driving.enlarge_history(self._routine)
            if status := self._routine():
                self._attend_to(status)
        elif status == runge_kutta.BAD_INPUT:
            raise ValueError("drive must be finite, but it holds NaN or infinity. No step was taken.")
        elif status == runge_kutta.NOT_FINITE:
            raise IntegrationError(self._driving.runs.why_stalled(self.time, self._flat_state()))
        elif not self._warned:
            self._warned = True
            trouble = (
                "may have passed over a pulse or a window of the model"
                if status == runge_kutta.UNRESOLVED
                else "is too long for how fast the state changes"
            )
            warnings.warn(
                f"The step from t = {self.time:g} {trouble}. Make a stepper with a shorter step.",
                OscnetWarning,
                stacklevel=3,
            )
