"""Taking one run, or several side by side, through its stretches and kicks."""

import functools
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from oscnet._compile.delays import HistoryBuffer
from oscnet._compile.expressions import ZERO
from oscnet._compile.graph import Extras
from oscnet._compile.system import DELAY, System
from oscnet._model.kick import Kick
from oscnet._model.layer import Layer, couplings_of, edge_sets
from oscnet._model.network import Network
from oscnet._model.parameters import Route
from oscnet._model.state import Chart
from oscnet._model.timeline import Timeline, layer_of
from oscnet._model.wiring import Wirings
from oscnet._run.history import past_states, restored_buffer
from oscnet._run.settings import Settings
from oscnet._support.errors import OscnetWarning
from oscnet._support.labels import aligned
from oscnet._support.values import Floats, require_one_each
from oscnet.couplings._base import reads_phases_only
from oscnet.integrators._base import Native
from oscnet.integrators._choice import advance, integrator_for, name_of
from oscnet.integrators._runs import Runs, Samples

_ROUNDING_OF_TIME = 1e-13  # a share of the time; a choice, some hundreds of units in the last place
_LEAST_ERROR_FLOOR = 1e-6  # a smaller start is taken for rounding, not for the variable's unit
_MOST_ARRIVALS = 100  # of one kick; each of more is a small part of the drive
_NOISE = ("noise",)


def _delays(timeline: Timeline) -> list[Any]:
    """Those of the network's edges, and of any whole layer that a schedule brings in."""
    parts = timeline.values_of(lambda route: route[:-1] == ("layers",))
    layers = [each for each in parts if isinstance(each, Layer) and each.delay is not None]
    return [each.delay for each in edge_sets(timeline.network)] + [layer.delay for layer in layers]


def _arrivals(kicks: list[float], timeline: Timeline) -> list[float]:
    """When kicks arrive through a delay, which is a jump in the rates too."""
    if not kicks:
        return []
    delays = np.unique(np.concatenate([np.ravel(delay) for delay in _delays(timeline)]))
    return np.add.outer(kicks, delays).ravel().tolist() if len(delays) <= _MOST_ARRIVALS else []


class NeedsSingleRuns(Exception):
    """A later stretch has a model that cannot be stepped in lanes."""


class Batch:
    """Runs that differ at most in the `swept` values, their seeds and their starts.

    `start` sets `states`, and builds `history` unless one has been set to go on from.
    """

    states: Floats

    def __init__(
        self,
        network: Network,
        settings: Settings,
        swept: Mapping[Route, np.ndarray] | None = None,
        wirings: Wirings | None = None,
        driven: tuple[str, ...] = (),
    ) -> None:
        self.network, self.settings, self.swept = network, settings, dict(swept or {})
        self._wirings, self._driven = wirings or Wirings(), driven
        self.timeline = Timeline(network)
        start, end = settings.start_time, settings.end_time
        kicks = [kick.time for kick in settings.kicks]
        breaks = {*self.timeline.breaks.tolist(), *kicks, *_arrivals(kicks, self.timeline)}
        self._boundaries = [start, *sorted(time for time in breaks if start < time < end), end]
        self.system = self._system_for(*self._boundaries[:2])
        self.layout = self.system.layout
        self.longest_delay = self._largest(DELAY, _delays(self.timeline))
        self.is_noisy = self._largest(_NOISE, [network.noise]) > 0
        self.integrator = integrator_for(
            settings.integrator, self.is_noisy, self.longest_delay > 0, self.layout.is_phase_only
        )
        self.seeds: Sequence[int] = [settings.seed]
        self.history: HistoryBuffer | None = None
        self.failures: dict[int, Exception] = {}
        self.reasons = {self.system.path: self.system.reason}
        self._methods: list[str] = []

    def _largest(self, name: Route, own: list[Any]) -> float:
        scheduled = self.timeline.values_of(lambda route: layer_of(route)[1] == name)
        values = [*own, self.swept.get(name, 0.0), *scheduled]
        return max(float(np.max(value, initial=0)) for value in values)

    def _system_for(self, start: float, end: float) -> System:
        stretch = self.timeline.stretch_from(start)
        is_noisy = _NOISE in stretch.courses or np.any(self.swept.get(_NOISE, stretch.network.noise))
        noisy = tuple(Chart.of(stretch.network.dynamics).noise_gains()) if is_noisy else ()
        return System(
            stretch,
            (start, end),
            compiled=self.settings.compiled,
            extras=Extras(noisy, self._driven),
            swept=self.swept,
            wirings=self._wirings,
        )

    @property
    def pinned(self) -> set[Route]:
        return self.system.pinned

    @property
    def integrator_name(self) -> str:
        return name_of(self.integrator, self._methods)

    def first_state(self, settings: Settings) -> Floats:
        chart = self.system.equations.chart_at(settings.start_time)
        return self.layout.pack(settings.first_phases(self.layout), settings.initial_state or {}, chart)

    def start(self, states: Floats, history_degree: int | None = None) -> None:
        self.states = states
        if self.layout.chart.dynamics.in_plane:
            self._warn_of_a_pull_on_the_plane()
        if self.longest_delay and not self.history:
            method = self.integrator if isinstance(self.integrator, Native) else Native
            self.history = self._first_history(history_degree or method.history_degree)

    def _first_history(self, degree: int) -> HistoryBuffer:
        settings, layout, states, longest = self.settings, self.layout, self.states, self.longest_delay
        start = settings.start_time
        kept = settings.buffer and restored_buffer(settings.buffer, layout, start, states[0], longest, degree)
        if kept:
            return kept
        swept = self.swept.get(("omega",))
        omega = self.system.network.omega if swept is None else swept.reshape(len(states), -1)
        past = past_states(settings.history, layout, states, omega, longest, self.is_noisy)
        return HistoryBuffer.fitted(past, start, longest, degree, settings.tolerance)

    def _warn_of_a_pull_on_the_plane(self) -> None:
        traced, network = self.system.traced, self.network
        layers = zip(couplings_of(network), self.system.equations.wirings, strict=True)
        pulls = [
            coupling
            for number, (coupling, wiring) in enumerate(layers)
            if reads_phases_only(coupling)
            and wiring.edge_count
            and not (traced and traced.graph.layers[number].output[0][1] is ZERO)
        ]
        if pulls or (network.forcing and np.any(network.forcing.strength)):
            warnings.warn(
                f"{type([*pulls, network.forcing][0]).__name__} gives a real drive, which pushes the z of "
                f"{self.layout.chart.name} along the real axis and does not turn its phase. Use Diffusive, "
                "or a StateCoupling whose output is complex; to turn the phase by a pull, return "
                "1j * target.z * pull.",
                OscnetWarning,
                stacklevel=2,
            )

    @functools.cached_property
    def error_floors(self) -> Floats:
        """`[run, variable]`. A variable that starts small is taken to have a small unit."""
        layout, states = self.layout, self.states
        starts = layout.node_values(states) | {
            each.shown_as: states[:, each.place] for each in layout.edge_variables
        }
        if layout.chart.dynamics.in_plane:
            starts |= dict.fromkeys("xy", np.hypot(starts["x"], starts["y"]))
        starts["phase"] = states[:, :0]
        sizes = np.column_stack([np.abs(values).max(axis=1, initial=0) for values in starts.values()])
        return np.where(sizes > 0, np.clip(sizes, _LEAST_ERROR_FLOOR, 1.0), 1.0)

    def runs_for(self, system: System, stretch: int, samples: Samples, times: Floats, **more: Any) -> Runs:
        settings, (start, end) = self.settings, system.span

        def every_sample_time() -> Floats:
            every = np.union1d(self._snapped(settings.sample_times(self.layout.size)), times)
            return every[(every > start) & (every < end)]

        return Runs(
            system=system,
            states=self.states,
            samples=samples,
            times=times,
            every_sample_time=every_sample_time,
            tolerance=settings.tolerance,
            statistical_step=settings.statistical_step,
            generators=functools.partial(settings.noise_generator, stretch=stretch),
            seeds=self.seeds,
            history=self.history,
            error_floors=self.error_floors,
            failures=self.failures,
            methods=self._methods,
            **more,
        )

    def _snapped(self, times: Floats) -> Floats:
        """A sample that rounding has put beside a break is taken at it."""
        breaks = np.array(self._boundaries)
        if len(breaks) == 2:
            return times
        nearest = breaks[np.searchsorted((breaks[1:] + breaks[:-1]) / 2, times)]
        return np.where(np.abs(nearest - times) <= _ROUNDING_OF_TIME * np.abs(times), nearest, times)

    def run(
        self,
        samples: Samples,
        lanes: int = 1,
        threads: Callable[[], int] = lambda: 1,
        report: Callable[[float], None] = lambda _: None,
    ) -> None:
        """Fill the samples. A run that fails is noted in `failures`."""
        times, system = self._snapped(samples.times), self.system
        spans = itertools.pairwise(self._boundaries) if self.settings.duration else ()
        for stretch, (start, end) in enumerate(spans):
            if stretch:
                system = self._system_for(start, end)
                self.require_same_variables(system)
                if lanes > 1 and (system.pinned or system.path != "compiled"):
                    raise NeedsSingleRuns
                self.reasons.setdefault(system.path, system.reason)
            self._arrive(start, system, samples, times)
            if end - start <= _ROUNDING_OF_TIME * abs(end):  # two breaks that rounding has parted
                continue
            first, last = samples.filled, int(np.searchsorted(times, end))
            runs = self.runs_for(
                system, stretch, samples, times[first:last], lanes=lanes, threads=threads, report=report
            )
            advance(self.integrator, runs)
            samples.filled = last
            if len(self.failures) == len(self.states):
                return
        self._arrive(self.settings.end_time, system, samples, times)

    def require_same_variables(self, system: System) -> None:
        if (system.layout.shown, system.layout.size) != (self.layout.shown, self.layout.size):
            raise ValueError(
                f"At t = {system.span[0]:g} the model would change its variables, or the number of edges "
                "that carry some. End the run there, and resume it with another network."
            )

    def _arrive(self, time: float, system: System, samples: Samples, times: Floats) -> None:
        """Give the kicks that fall at a break, and then take the samples that are due."""
        layout = self.layout
        for kick in self._kicks.get(time, ()):
            by = aligned(kick.by, layout.labels, "A kick's by")
            require_one_each(by, layout.nodes, "A kick's by", "oscillator")
            turned = system.equations.chart_at(time).turned(layout.node_values(self.states), by)
            layout.with_nodes(self.states, turned)
            if self.history:
                self.history.jumps.append(time)
        while samples.filled < len(times) and times[samples.filled] <= time:
            samples.write(self.states)

    @functools.cached_property
    def _kicks(self) -> dict[float, list[Kick]]:
        by_time: dict[float, list[Kick]] = {}
        for kick in self.settings.kicks:
            by_time.setdefault(min(kick.time, self.settings.end_time), []).append(kick)
        return by_time
