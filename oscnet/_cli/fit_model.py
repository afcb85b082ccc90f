"""From the options of `oscnet fit` to a `Fit`, with first guesses on the recording's own time scale."""

import inspect
from typing import Any

import attrs
import numpy as np

from oscnet import Network
from oscnet._cli.fit_body import Body
from oscnet._plugins import registry
from oscnet._support.errors import suggest
from oscnet.analysis import Fit
from oscnet.plots._one_run import one_run

# First guesses, on which no result depends.
_PLAIN_GUESS = 0.5
_STRENGTH_PER_OMEGA = 0.1


def split_names(names: str | None) -> list[str] | None:
    return None if names is None else [name.strip() for name in names.split(",")]


def parsed_settings(settings: list[str] | None) -> dict[str, Any]:
    values = {}
    for setting in settings or []:
        name, _, text = setting.partition("=")
        try:
            numbers = [float(part) for part in text.split(",")]
        except ValueError:
            raise ValueError(f"--set takes NAME=NUMBER, such as strength=1, not {setting!r}.") from None
        values[name.strip()] = numbers if len(numbers) > 1 else numbers[0]
    return values


@attrs.frozen
class Model:
    coupling: str
    free: list[str] | None
    settings: dict[str, Any]
    omega_each: bool

    def with_coupling(self, name: str) -> "Model":
        """The model to compare with: all its fields are free, and only omega's setting carries over."""
        return attrs.evolve(
            self,
            coupling=name,
            free=None,
            settings={key: value for key, value in self.settings.items() if key == "omega"},
        )

    def fit_for(self, body: Body) -> Fit:
        phase = one_run(body.walks[0])
        rate = float(np.nan_to_num((phase.diff("time") / phase["time"].diff("time")).to_series().median()))
        layers = body.layers(_STRENGTH_PER_OMEGA * abs(rate))
        across = {name: value for layer in layers for name, value in attrs.asdict(layer.coupling).items()}

        fields = self._fields(rate, [*across, "omega"])
        guessed = [
            name for name, value in fields.items() if np.size(value) and np.asarray(value).dtype == float
        ]
        free = self.free or [*guessed, *across, "omega"]
        free = [*free, *(name for name in across if name not in (*free, *self.settings))]
        omega = self.settings.get("omega", rate)
        network = Network(
            body.topology,
            registry.create("coupling", self.coupling, fields),
            np.full(body.topology.size, omega) if self.omega_each and np.ndim(omega) == 0 else omega,
            layers=layers,
        ).replace({name: self.settings[name] for name in across if name in self.settings})
        fit = Fit(network, free)
        for name in (*self._required(), "omega"):
            if name not in (*free, *self.settings):
                raise ValueError(
                    f"{name} is neither free nor set. Add it to --free, or use --set {name}=VALUE."
                )
        return fit

    def _parameters(self) -> dict[str, inspect.Parameter]:
        return dict(inspect.signature(registry.lookup("coupling", self.coupling)).parameters)

    def _required(self) -> list[str]:
        return [
            name for name, parameter in self._parameters().items() if parameter.default is parameter.empty
        ]

    def _fields(self, rate: float, others: list[str]) -> dict[str, Any]:
        fields = {name: parameter.default for name, parameter in self._parameters().items()}
        fields |= dict.fromkeys(self._required(), _PLAIN_GUESS)
        for name in fields:
            if rate and "strength" in name and (self.free is None or name in self.free):
                fields[name] = _STRENGTH_PER_OMEGA * abs(rate)
        for name, value in self.settings.items():
            if name not in (*fields, *others):
                raise ValueError(
                    f"There is no parameter {name!r} to set. {suggest(name, [*fields, *others])}"
                )
            if name in fields:
                counts = type(fields[name]) is int and isinstance(value, float) and value.is_integer()
                fields[name] = int(value) if counts else value
        return {name: value for name, value in fields.items() if value is not attrs.NOTHING}
