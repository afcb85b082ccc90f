"""The `measure` keyword: one or several analyses, applied to a run in place of keeping it."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from oscnet._dataset import phase_dataset

OneMeasure: TypeAlias = Callable[[xr.Dataset], xr.Dataset]
Measure: TypeAlias = OneMeasure | Sequence[OneMeasure] | Mapping[str, OneMeasure]


def labelled(measure: Measure) -> list[tuple[str, OneMeasure]]:
    """Each analysis, with the prefix for its variables."""
    pairs: list[tuple[str, Any]]
    if isinstance(measure, Mapping):
        pairs = [(f"{label}_", analysis) for label, analysis in measure.items()]
    else:
        pairs = [("", analysis) for analysis in (measure if isinstance(measure, list | tuple) else [measure])]
    if not pairs or any(isinstance(analysis, type) or not callable(analysis) for _, analysis in pairs):
        raise TypeError(
            f"measure must be an analysis such as KuramotoOrder(), or a list or dict of them, not {measure!r:.60}."
        )
    return pairs


def apply(analysis: OneMeasure, data: xr.Dataset) -> xr.Dataset:
    result = analysis(data)
    if not isinstance(result, xr.Dataset):
        name = getattr(analysis, "__name__", type(analysis).__name__)
        raise TypeError(f"The measure {name} returned a {type(result).__name__}. Return an xarray Dataset.")
    return result


def merged(results: Iterable[tuple[str, xr.Dataset]]) -> xr.Dataset:
    """All results in one Dataset. A name that is already taken gains a number: r_wavy, r_wavy_2."""
    parts: list[xr.Dataset] = []
    taken: set[str] = set()
    for prefix, result in results:
        names = {}
        for variable in result.data_vars:
            wanted = f"{prefix}{variable}"
            candidates = itertools.chain([wanted], (f"{wanted}_{number}" for number in itertools.count(2)))
            names[variable] = next(name for name in candidates if name not in taken)
            taken.add(names[variable])
        parts.append(result.rename_vars(names))
    return parts[0] if len(parts) == 1 else xr.merge(parts, compat="no_conflicts", join="outer")


def is_instantaneous(analysis: OneMeasure, size: int, labels: Any) -> bool:
    """Whether each time's result depends on that sample alone: as declared, or as a trial shows."""
    if getattr(analysis, "instantaneous", False):
        return True
    spreads = np.array([[3.0], [0.01], [1.0], [0.1], [2.0]])
    trial = phase_dataset(
        spreads * np.random.default_rng(0).normal(size=(5, size)), np.arange(5), oscillators=labels
    )
    try:
        whole = apply(analysis, trial)
        if not all("time" in variable.dims for variable in whole.data_vars.values()):
            return False
        pieces = xr.concat([apply(analysis, trial.isel(time=[sample])) for sample in range(5)], "time")
        # A result that never changed would agree whatever it depends on.
        changes = all(
            (variable != variable.isel(time=0)).any() for variable in whole.fillna(0).data_vars.values()
        )
        xr.testing.assert_allclose(pieces, whole, rtol=1e-12, atol=0)
    except Exception:
        return False
    return changes
