"""How a network is run: the keywords that `simulate`, `resume` and `sweep` share, checked once."""

import math
import re
import warnings
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of, provenance_of
from oscnet._model.flat_state import StateLayout, edge_ends, shown_variables
from oscnet._model.kick import Kick
from oscnet._model.layer import edge_sets
from oscnet._model.network import Network
from oscnet._plugins import registry
from oscnet._run import history as histories
from oscnet._support.errors import OscnetWarning
from oscnet._support.labels import aligned, keeping_labels, labelled, labels_of
from oscnet._support.memory import require_room
from oscnet._support.values import (
    Floats,
    OneOrMany,
    not_negative,
    number,
    one_each,
    one_or_many,
    positive,
    require_one_each,
    seed_or_drawn,
)

DEFAULT_TOLERANCE = 1e-6
_LEAST_TOLERANCE = 1e-14
_START, _NOISE = range(2)  # independent streams of one seed
_MOST_SAMPLES, _FEWEST_SAMPLES, _USUAL_NUMBERS = 1000, 10, 4_000_000  # of a run at the default interval
_HOLDS_A_DELAY = re.compile(r"delay|(^|\.)(layers(\.\d+)?|schedule)$")  # itself, or a whole part with one


def may_set_a_delay(parameters: Iterable[str]) -> bool:
    """Whether a schedule or an axis of one of these names may give a network a delay."""
    return any(_HOLDS_A_DELAY.search(str(name)) for name in parameters)


def _added(default: Any) -> Any:
    return attrs.field(default=default, kw_only=True, metadata={"added": True})


@attrs.frozen(eq=False)
class Settings:
    duration: float
    initial_phase: OneOrMany | None
    sample_interval: float | None
    integrator: Any
    tolerance: float
    seed: int
    history: Any
    compiled: bool
    initial_state: Mapping[str, Any] | None = _added(None)
    kicks: tuple[Kick, ...] = _added(())
    statistical_step: bool = _added(False)
    start_time: float = _added(0.0)
    noise_stream: int = _added(0)  # other than 0 in a run that goes on from another, so that no noise repeats
    buffer: str | None = attrs.field(default=None, init=False)  # the history that a resumed run kept

    @classmethod
    def of(
        cls,
        network: Network,
        duration: float,
        *,
        initial_phase: Any = None,
        initial_state: Mapping[str, Any] | None = None,
        kicks: Sequence[Kick] = (),
        sample_interval: float | None = None,
        integrator: Any = None,
        tolerance: float | None = None,
        seed: int | None = None,
        history: Any = None,
        compiled: bool = True,
        delayed: bool = False,
    ) -> Self:
        """From the keywords of `Network.simulate`. History is kept only where there may be a delay."""
        earlier = history if initial_phase is None else initial_phase
        state = _checked_state(initial_state)
        if isinstance(earlier, xr.Dataset):
            record = histories.as_record(earlier, "history" if initial_phase is None else "initial_phase")
            histories.warn_if_the_clock_matters(earlier, network)
            history = earlier if history is None else history
            initial_phase = labelled(record.phase[-1], labels_of(record.phase))
            carried = (name for name in shown_variables(network)[1:] if name in earlier and name not in state)
            ends = edge_ends(network)
            state = {name: histories.last_values(earlier, name, ends.get(name)) for name in carried} | state
        history = histories.checked_history("constant" if history is None else history)
        delayed = delayed or may_set_a_delay(network.schedule)
        delayed = delayed or any(np.any(each.delay) for each in edge_sets(network))
        if initial_phase is not None:
            initial_phase = keeping_labels(one_or_many, initial_phase, "initial_phase")
        goes_on = (
            isinstance(earlier, xr.Dataset | xr.DataArray)
            and "time" in earlier.coords
            and earlier["time"].values.any()
        )
        settings = cls(
            duration=number(not_negative(duration, "duration"), "duration"),
            initial_phase=initial_phase,
            sample_interval=None if sample_interval is None else positive(sample_interval, "sample_interval"),
            integrator=_as_integrator(integrator),
            tolerance=_checked_tolerance(tolerance),
            seed=seed_or_drawn(seed, "seed"),
            history=history if delayed or callable(history) else "constant",
            compiled=bool(compiled),
            initial_state=state or None,
            statistical_step=tolerance is None,
            noise_stream=1 + zlib.crc32(np.asarray(initial_phase).tobytes()) if goes_on else 0,
        )
        return settings.with_kicks(kicks)

    @classmethod
    def resuming(cls, network: Network, run: xr.Dataset, duration: float, **keywords: Any) -> Self:
        """From the arguments of `Network.resume`."""
        for name in keywords.keys() & {"initial_phase", "history"}:
            raise TypeError(
                f"resume takes no {name}, since it goes on from the run. To change the phases, pass a Kick."
            )
        end, kicks = float(phase_of(run)["time"][-1]), keywords.pop("kicks", ())
        for name in shown_variables(network):
            if name not in run and name not in (keywords.get("initial_state") or ()):
                raise ValueError(
                    f"The run has no {name!r}, which this network needs. Give it in initial_state."
                )
        if keywords.get("seed") is None:
            keywords["seed"] = run.attrs.get("seed")
        settings = cls.of(network, duration, initial_phase=run.drop_attrs(deep=False), **keywords)
        earlier = provenance_of(run).get("settings", {}).get("kicks", ())
        settings = attrs.evolve(settings, start_time=end).with_kicks(
            kicks, [each["time"] for each in earlier if each["time"] <= end]
        )
        object.__setattr__(settings, "buffer", run.attrs.get(histories.BUFFER))
        return settings

    def with_kicks(self, kicks: Sequence[Kick] | Kick | None, given_before: Sequence[float] = ()) -> Self:
        """Those that the run before was given are not given again."""
        listed = [kicks] if isinstance(kicks, Kick) else list(kicks or ())
        if not all(isinstance(kick, Kick) for kick in listed):
            raise TypeError(f"kicks must be a list of Kick(time, by), not {kicks!r:.60}.")
        listed = [kick for kick in listed if kick.time not in given_before]
        within = [kick for kick in listed if self.start_time <= kick.time <= self.end_time * (1 + 1e-14)]
        if len(within) < len(listed):
            outside = next(kick.time for kick in listed if kick not in within)
            warnings.warn(
                f"The kick at t = {outside:g} is left out, since the run goes from {self.start_time:g} to "
                f"{self.end_time:g}. A kick's time is on the run's clock.",
                OscnetWarning,
                stacklevel=4,
            )
        return attrs.evolve(self, kicks=tuple(within)) if within else self

    @property
    def end_time(self) -> float:
        return self.start_time + self.duration

    def first_phases(self, layout: StateLayout) -> Floats | None:
        """None where the phase is derived, and follows from the other variables' starts."""
        if self.initial_phase is not None:
            phase = aligned(self.initial_phase, layout.labels, "initial_phase")
            require_one_each(phase, layout.nodes, "initial_phase", "oscillator")
            return one_each(phase, layout.nodes)
        if callable(self.history):
            return histories.given_phase(self.history, 0.0, layout).copy()
        if layout.chart.phase_reads_fields and (self.initial_state or not layout.chart.can_turn):
            return None
        return np.random.default_rng([self.seed, _START]).uniform(-np.pi, np.pi, layout.nodes)

    def noise_generator(self, seed: int, stretch: int = 0) -> np.random.Generator:
        """Each stretch of a run has a stream of its own."""
        later = [self.noise_stream, stretch, zlib.crc32(np.float64(self.start_time).tobytes())]
        entropy = [seed, _NOISE, *(later if self.noise_stream or stretch else ())]
        return np.random.Generator(np.random.SFC64(entropy))

    def sample_times(self, size: int) -> Floats:
        """The multiples of the sample interval from the start, and the end."""
        if not self.duration:
            return np.array([self.start_time])
        interval = self.sample_interval or _round_interval(self.duration, size)
        ratio = self.duration / interval
        require_room(4 * ratio, f"A list of {ratio:.3g} sample times", "Lengthen sample_interval.")
        times: np.ndarray = interval * np.arange(max(1, math.ceil(ratio * (1 - 1e-13))) + 1)
        times[-1] = self.duration
        return times + self.start_time if self.start_time else times


def _round_interval(duration: float, size: int) -> float:
    """1, 2 or 5 times a power of ten, for up to 1000 samples; fewer for a large network."""
    least = duration / min(_MOST_SAMPLES, max(_FEWEST_SAMPLES, _USUAL_NUMBERS // size))
    exponent = math.floor(math.log10(least))
    candidates = (float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10))
    return next(interval for interval in candidates if interval >= least * (1 - 1e-12))


def _checked_tolerance(tolerance: float | None) -> float:
    tolerance = DEFAULT_TOLERANCE if tolerance is None else positive(tolerance, "tolerance")
    if tolerance < _LEAST_TOLERANCE:
        raise ValueError(f"tolerance {tolerance:g} is below rounding error. Use {_LEAST_TOLERANCE} or more.")
    return tolerance


def _checked_state(state: Mapping[str, Any] | None) -> dict[str, Any]:
    if state is not None and not isinstance(state, Mapping):
        raise TypeError(f"initial_state must be a dict such as {{'amplitude': 0.5}}, not {state!r:.60}.")
    return {
        name: keeping_labels(one_or_many, value, f"The start of {name}")
        for name, value in (state or {}).items()
    }


def _as_integrator(integrator: Any) -> Any:
    if isinstance(integrator, str):
        return registry.create("integrator", integrator, {})
    is_instance = registry.kind_of(integrator) == "integrator" and not isinstance(integrator, type)
    if integrator is not None and not is_instance:
        raise TypeError(f"integrator must be a name or an instance, such as RK4(), not {integrator!r:.60}.")
    return integrator
