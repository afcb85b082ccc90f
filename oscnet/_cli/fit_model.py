"""From the options of `oscnet fit` to a `Fit`, with first guesses on the recording's own time scale."""

import inspect
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import xarray as xr

from oscnet import Network
from oscnet._plugins import registry
from oscnet._support.errors import suggest
from oscnet.analysis import Fit
from oscnet.plots._one_run import one_run
from oscnet.topologies import Topology

_PLAIN_GUESS = 0.5
_STRENGTH_PER_OMEGA = 0.1


def _split(names: str | None) -> list[str] | None:
    return None if names is None else [name.strip() for name in names.split(",")]


def _parsed(settings: list[str] | None) -> dict[str, Any]:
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
    topology: str
    free: list[str] | None = attrs.field(converter=_split)
    settings: dict[str, Any] = attrs.field(converter=_parsed)
    omega_each: bool

    def fit_for(self, walks: dict[Path, xr.Dataset]) -> Fit:
        phases = [one_run(walk) for walk in walks.values()]
        sizes = [phase.sizes["oscillator"] for phase in phases]
        if len(set(sizes)) > 1:
            counts = ", ".join(f"{size} in {file}" for file, size in zip(walks, sizes, strict=True))
            raise ValueError(f"Pooled recordings need the same legs, but there are {counts}. Use --legs.")
        if sizes[0] < 2:
            raise ValueError("A coupling needs at least two legs, but there is one. Name more with --legs.")
        rates = (phases[0].diff("time") / phases[0]["time"].diff("time")).to_series()
        rate = float(np.nan_to_num(rates.median()))

        fields = self._fields(rate)
        guessed = [
            name for name, value in fields.items() if np.size(value) and np.asarray(value).dtype == float
        ]
        free = self.free or [*guessed, "omega"]
        omega = self.settings.get("omega", rate)
        network = Network(
            self._topology(sizes[0]),
            registry.create("coupling", self.coupling, fields),
            np.full(sizes[0], omega) if self.omega_each and np.ndim(omega) == 0 else omega,
        )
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

    def _fields(self, rate: float) -> dict[str, Any]:
        fields = {name: parameter.default for name, parameter in self._parameters().items()}
        fields |= dict.fromkeys(self._required(), _PLAIN_GUESS)
        if rate and "strength" in fields and (self.free is None or "strength" in self.free):
            fields["strength"] = _STRENGTH_PER_OMEGA * abs(rate)
        for name, value in self.settings.items():
            if name not in (*fields, "omega"):
                raise ValueError(
                    f"There is no parameter {name!r} to set. {suggest(name, [*fields, 'omega'])}"
                )
            if name in fields:
                counts = type(fields[name]) is int and isinstance(value, float) and value.is_integer()
                fields[name] = int(value) if counts else value
        return {name: value for name, value in fields.items() if value is not attrs.NOTHING}

    def _topology(self, size: int) -> Topology:
        # A ladder counts pairs of legs, so the count that gives the right size is looked for.
        for count in (size, size // 2):
            topology = registry.create("topology", self.topology, {"n": count})
            if topology.size == size:
                return topology
        raise ValueError(
            f"The topology {self.topology!r} cannot hold {size} legs. Choose another, or use --legs."
        )
