"""A measure within a sweep: which samples it is given, and how its result becomes one value a point."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import assembled, indexed_axis
from oscnet._io.description import digests
from oscnet._model.network import Network
from oscnet._run.measuring import OneMeasure
from oscnet._support.values import Integers

POINT = "sweep_point"


@attrs.frozen(eq=False)
class MeasurePlan:
    analysis: OneMeasure
    instantaneous: bool
    last_samples: int | None  # None for all
    follows_network: bool  # it holds the swept network, and so is given each point's own
    batched: bool
    averaged: bool

    @classmethod
    def of(cls, analysis: OneMeasure, swept: Network, averaged: bool) -> Self:
        """By what the analysis declares. Without a word, it gets whole runs, one at a time."""
        instantaneous = bool(getattr(analysis, "instantaneous", False))
        holds_network = attrs.has(type(analysis)) and isinstance(getattr(analysis, "network", None), Network)
        final_samples = 1 if instantaneous else getattr(analysis, "final_samples", None)
        return cls(
            analysis,
            instantaneous,
            last_samples=None if averaged else final_samples,
            follows_network=holds_network and _same(getattr(analysis, "network", None), swept),
            batched=not holds_network and bool(getattr(analysis, "batched", False)),
            averaged=averaged,
        )

    def for_network(self, network: Network) -> OneMeasure:
        analysis: Any = self.analysis
        return attrs.evolve(analysis, network=network) if self.follows_network else analysis

    def window(self, data: xr.Dataset) -> xr.Dataset:
        if self.last_samples is None or data.sizes["time"] <= self.last_samples:
            return data
        return data.isel(time=slice(-self.last_samples, None))

    def reduced(self, result: xr.Dataset) -> xr.Dataset:
        """A result without its time dimension."""
        if "time" not in result.dims:
            return result.drop_vars("time", errors="ignore")
        kept = {name: values for name, values in result.coords.variables.items() if "time" not in values.dims}
        reduced = {name: self._reduced(result.variables[name]) for name in result.data_vars}
        return assembled(
            reduced, kept, {name: index for name, index in result.xindexes.items() if name in kept}
        )

    def _reduced(self, values: xr.Variable) -> xr.Variable:
        if "time" not in values.dims:
            return values
        return _time_mean(values) if self.averaged and values.dtype.kind in "biufc" else values.isel(time=-1)


def numbered(result: xr.Dataset, points: Integers) -> xr.Dataset:
    """A result along POINT, with the points' numbers."""
    variable, index = indexed_axis(POINT, points, {})
    data = {name: result.variables[name] for name in result.data_vars}
    return assembled(data, {**result.coords.variables, POINT: variable}, {**result.xindexes, POINT: index})


def _same(one: Any, other: Network) -> bool:
    """By description, since a user's coupling that holds arrays cannot be compared with ==."""
    return one is other or digests(one) == digests(other)


def _time_mean(values: xr.Variable) -> xr.Variable:
    if "modulo" not in values.attrs:
        return values.mean("time", keep_attrs=True)
    to_radians = 2 * np.pi / values.attrs["modulo"]
    mean = values.copy(data=np.exp(1j * to_radians * values.values)).mean("time", keep_attrs=True)
    return mean.copy(data=np.angle(mean.values) / to_radians)


def joined(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Results for different points as one. Where their other dimensions differ, they are padded with NaN."""
    if len(parts) == 1:
        return parts[0]
    if all(_alike(part, parts[0]) for part in parts):  # the usual case, and far quicker
        return xr.concat(parts, POINT, data_vars="all", coords="minimal", compat="override", join="override")
    ragged = {dim for part in parts for dim in part.dims if part.sizes[dim] != parts[0].sizes.get(dim)}
    padded = [_with_indexes(part, ragged - {POINT}) for part in parts]
    for dim in {dim for part in padded for dim in part.indexes}:
        if len({part[dim].dtype.kind in "OU" for part in padded if dim in part.indexes}) > 1:
            padded = [
                part.assign_coords({dim: part[dim].astype(str)}) if dim in part.indexes else part
                for part in padded
            ]
    return xr.concat(
        padded,
        POINT,
        data_vars="all",
        coords="different",
        compat="equals",
        join="outer",
        fill_value=blanks(parts[0]),
    )


def _with_indexes(part: xr.Dataset, dims: set[Any]) -> xr.Dataset:
    unlabelled = dims.intersection(part.dims).difference(part.indexes)
    return part.assign_coords({dim: np.arange(part.sizes[dim]) for dim in unlabelled})


def _alike(one: xr.Dataset, other: xr.Dataset) -> bool:
    """Whether both have the same variables, sizes and labels, but for their points."""
    return (
        one.variables.keys() == other.variables.keys()
        and {**one.sizes, POINT: 0} == {**other.sizes, POINT: 0}
        and all(one.variables[name].equals(other.variables[name]) for name in one.coords if name != POINT)
    )


def blanks(result: xr.Dataset) -> dict[Any, Any]:
    """What stands for a missing value, where that is not NaN."""
    return {name: "" for name, values in result.variables.items() if values.dtype.kind in "OU"}
