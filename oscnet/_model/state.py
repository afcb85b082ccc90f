"""The state of a model: as users' methods see it, as it is integrated, and as results show it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from oscnet._model.mistakes import checked_names, checked_variables
from oscnet._support.errors import suggest
from oscnet._support.values import wrapped
from oscnet.dynamics import Dynamics

Values: TypeAlias = dict[str, Any]

_SAME_PHASE = 1e-9  # radians: above the rounding of a phase of 100,000 turns


class State:
    """Values as attributes. Those that follow from the others are worked out when they are first read."""

    def __init__(
        self, values: Mapping[str, Any], derived: Mapping[str, Callable[["State"], Any]], what: str
    ) -> None:
        self.__dict__.update(values, _derived=derived, _what=what)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if name not in self._derived:
            raise AttributeError(f"{self._what} has no {name!r}. {suggest(name, self._names())}")
        value = self.__dict__[name] = self._derived[name](self)
        return value

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def _names(self) -> list[str]:
        return [name for name in {**vars(self), **self._derived} if not name.startswith("_")]


class AtEnd:
    """The state at one end of each edge."""

    def __init__(self, state: State, oscillators: Any) -> None:
        self._state, self._oscillators = state, oscillators

    def __getattr__(self, name: str) -> Any:
        value = self.__dict__[name] = getattr(self._state, name).take(self._oscillators, axis=-1)
        return value

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)


@functools.singledispatch
def nearest_branch(near: Any, angle: Any) -> Any:
    """The angle, give or take whole turns, that lies nearest another."""
    return near + wrapped(angle - near)


class Chart:
    """The coordinates in which a node's state is integrated: here, those that results show.

    `integrated` always starts with the phase. Where that is derived from the others, it has no rate, and is
    only brought up to date after each step, so that its turns are counted. `moving` leaves it out then.
    """

    derives_phase = False
    can_turn = True
    phase_reads_fields = False

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.starts = dynamics, checked_variables(dynamics)
        self.name = type(dynamics).__name__
        self.shown = self.integrated = ("phase", *self.starts)

    @staticmethod
    def of(dynamics: Dynamics | None) -> "Chart":
        if dynamics is None:
            return Chart(Dynamics())
        if dynamics.in_plane:
            return _Plane(dynamics)
        return _Derived(dynamics) if type(dynamics).phase_of is not Dynamics.phase_of else Chart(dynamics)

    @functools.cached_property
    def moving(self) -> tuple[str, ...]:
        return self.integrated[self.derives_phase :]

    def view(self, values: Values) -> State:
        """The state that users' methods are given."""
        return State(values, self._views_of_plane, f"The state of {self.name}")

    @functools.cached_property
    def _views_of_plane(self) -> dict[str, Callable[[State], Any]]:
        if "z" in self.starts:
            return {}
        if {"x", "y"} <= self.starts.keys():
            return {"z": lambda state: state.x + 1j * state.y}
        if "amplitude" in self.starts:
            return {"z": lambda state: state.amplitude * np.exp(1j * state.phase)}
        return {}

    def rates(self, values: Values, omega: Any, drive: Any, time: Any) -> Values:
        """A rate for each moving variable."""
        returned = self.dynamics.rates(self.view(values), omega, drive, time)
        return checked_names(returned, self.moving, f"{self.name}.rates")

    def noise_gains(self) -> Values:
        gains = self.dynamics.noise_gains()
        if gains is None:
            return dict.fromkeys(self._noisy_by_default(), 1.0)
        if unknown := [name for name in gains if name not in self.moving]:
            raise ValueError(
                f"{self.name}.noise_gains names {unknown[0]!r}, which is not one of its variables. "
                f"{suggest(str(unknown[0]), self.moving)}"
            )
        return {name: gains[name] for name in self.moving if name in gains}

    def _noisy_by_default(self) -> tuple[str, ...]:
        return ("phase",)

    def from_shown(self, shown: Values) -> Values:
        """The integrated values. A derived phase, which may be None, is reached by turning the rest."""
        return shown

    def to_shown(self, values: Values) -> Values:
        return values

    def turned(self, values: Values, angle: Any) -> Values:
        return values | {"phase": values["phase"] + angle}


class _Plane(Chart):
    """z = amplitude · exp(i · phase), integrated as x and y."""

    derives_phase = True

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        if "amplitude" not in self.starts or self.starts.keys() & {"x", "y", "z"}:
            raise ValueError(
                f"{self.name} is in_plane, so its variables must hold 'amplitude', and no x, y or z."
            )
        self._others = [name for name in self.starts if name != "amplitude"]
        self.integrated = ("phase", "x", "y", *self._others)

    def view(self, values: Values) -> State:
        derived = {
            "phase": lambda state: nearest_branch(values["phase"], np.arctan2(state.y, state.x)),
            "amplitude": lambda state: np.hypot(state.x, state.y),
            "z": lambda state: state.x + 1j * state.y,
        }
        return State({name: values[name] for name in self.moving}, derived, f"The state of {self.name}")

    def rates(self, values: Values, omega: Any, drive: Any, time: Any) -> Values:
        returned = self.dynamics.rates(self.view(values), omega, drive, time)
        rates = checked_names(returned, ("z", *self._others), f"{self.name}.rates")
        z = rates.pop("z")
        return {"x": z.real, "y": z.imag, **rates}

    def _noisy_by_default(self) -> tuple[str, ...]:
        return ("x", "y")

    def from_shown(self, shown: Values) -> Values:
        phase, amplitude = shown["phase"], shown["amplitude"]
        if np.any(amplitude < 0):
            raise ValueError(f"The amplitude of {self.name} is a length. Start it at zero or more.")
        others = {name: shown[name] for name in self._others}
        return {"phase": phase, "x": amplitude * np.cos(phase), "y": amplitude * np.sin(phase), **others}

    def to_shown(self, values: Values) -> Values:
        amplitude = np.hypot(values["x"], values["y"])
        return {name: amplitude if name == "amplitude" else values[name] for name in self.shown}

    def turned(self, values: Values, angle: Any) -> Values:
        return self.from_shown(self.to_shown(values) | {"phase": values["phase"] + angle})


class _Derived(Chart):
    """A user's own coordinates, from which `phase_of` gives the phase."""

    derives_phase = phase_reads_fields = True

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        self.can_turn = type(dynamics).turned is not Dynamics.turned

    def _phase_of(self, values: Values) -> Any:
        moving = {name: values[name] for name in self.moving}
        return self.dynamics.phase_of(State(moving, self._views_of_plane, f"What {self.name}.phase_of sees"))

    def view(self, values: Values) -> State:
        derived = {"phase": lambda _: nearest_branch(values["phase"], self._phase_of(values))}
        moving = {name: values[name] for name in self.moving}
        return State(moving, derived | self._views_of_plane, f"The state of {self.name}")

    def _noisy_by_default(self) -> tuple[str, ...]:
        return self.moving

    def from_shown(self, shown: Values) -> Values:
        own = self._phase_of(shown)
        if shown["phase"] is None:
            return shown | {"phase": own}
        if np.abs(wrapped(shown["phase"] - own)).max() < _SAME_PHASE:  # as in a run that is resumed
            return shown
        return self.turned(shown | {"phase": own}, shown["phase"] - own)

    def turned(self, values: Values, angle: Any) -> Values:
        if not self.can_turn:
            raise ValueError(
                f"{self.name} derives its phase, so initial_phase, kicks and a history of phases need to "
                "know how to move it. Define turned(self, state, angle), or give initial_state alone."
            )
        changed = self.dynamics.turned(self.view(values), angle)
        moved = values | checked_names(
            changed, filter(changed.__contains__, self.moving), f"{self.name}.turned"
        )
        return moved | {"phase": nearest_branch(values["phase"] + angle, self._phase_of(moved))}
