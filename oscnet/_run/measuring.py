"""The `measure` keyword: one or several analyses, applied to a run in place of keeping it."""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from oscnet._io.dataset import unchecked_dataset
from oscnet._support.values import Floats

OneMeasure: TypeAlias = Callable[[xr.Dataset], xr.Dataset]
Measure: TypeAlias = OneMeasure | Sequence[OneMeasure] | Mapping[str, OneMeasure]


def prefixes_and_analyses(measure: Measure) -> tuple[list[str], list[OneMeasure]]:
    """A dict's keys become prefixes of its analyses' variables."""
    analyses: list[Any]
    if isinstance(measure, Mapping):
        prefixes, analyses = [f"{label}_" for label in measure], list(measure.values())
    else:
        analyses = list(measure) if isinstance(measure, list | tuple) else [measure]
        prefixes = [""] * len(analyses)
    if not analyses or any(isinstance(analysis, type) or not callable(analysis) for analysis in analyses):
        raise TypeError(
            "measure must be an analysis such as KuramotoOrder(), or a list or dict of them, "
            f"not {measure!r:.60}."
        )
    return prefixes, analyses


def apply(analysis: OneMeasure, data: xr.Dataset) -> xr.Dataset:
    result = analysis(data)
    if not isinstance(result, xr.Dataset):
        name = getattr(analysis, "__name__", type(analysis).__name__)
        raise TypeError(f"The measure {name} returned a {type(result).__name__}. Return an xarray Dataset.")
    return result


def merged(prefixes: Sequence[str], results: Sequence[xr.Dataset]) -> xr.Dataset:
    """All results in one Dataset. A name that is already taken gains a number: r_wavy, r_wavy_2."""
    parts: list[xr.Dataset] = []
    taken: set[str] = set()
    for prefix, result in zip(prefixes, results, strict=True):
        names = {}
        for variable in result.data_vars:
            wanted = f"{prefix}{variable}"
            candidates = itertools.chain([wanted], (f"{wanted}_{number}" for number in itertools.count(2)))
            names[variable] = next(name for name in candidates if name not in taken)
            taken.add(names[variable])
        renamed = {old: new for old, new in names.items() if old != new}
        parts.append(result.rename_vars(renamed) if renamed else result)
    return parts[0] if len(parts) == 1 else xr.merge(parts, compat="no_conflicts", join="outer")


def trial_phases(size: int, seed: int = 0) -> Floats:
    """A few synthetic samples, from scattered to nearly in phase, on which to try an analysis."""
    return np.array([[3.0], [0.01], [1.0], [0.1], [2.0]]) * np.random.default_rng(seed).normal(size=(5, size))


def trial_run(size: int, labels: Any) -> xr.Dataset:
    return unchecked_dataset(trial_phases(size), np.arange(5.0), labels)


@contextlib.contextmanager
def on_trial() -> Iterator[None]:
    """What an analysis raises or warns of on synthetic samples says nothing about the user's run."""
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        yield


def is_instantaneous(analysis: OneMeasure, size: int, labels: Any) -> bool:
    """Whether each time's result depends on that sample alone: as declared, or as a trial shows."""
    if getattr(analysis, "instantaneous", False):
        return True
    if getattr(analysis, "final_samples", None) or hasattr(analysis, "network"):
        return False
    with on_trial():
        trial = trial_run(size, labels)
        whole = apply(analysis, trial)
        # A result that never changed would agree whatever it depends on.
        if all((values != values.isel(time=0)).any() for values in whole.fillna(0).data_vars.values()):
            pieces = [apply(analysis, trial.isel(time=[sample])) for sample in range(trial.sizes["time"])]
            xr.testing.assert_allclose(along_time(pieces), whole, rtol=1e-12, atol=0)
            return True
    return False


def along_time(parts: list[xr.Dataset]) -> xr.Dataset:
    return xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")


def measured_in_blocks(
    blocks: Iterable[Floats], times: Floats, labels: Any, analyses: Sequence[OneMeasure]
) -> list[xr.Dataset]:
    """The results of instantaneous analyses, with no more than one block of samples held at a time."""
    parts = []
    for block in blocks:
        data, times = unchecked_dataset(block, times[: len(block)], labels), times[len(block) :]
        # Copies, since a view into the block would keep all of it alive.
        parts.append([apply(analysis, data).copy(deep=True) for analysis in analyses])
    return [along_time(list(column)) for column in zip(*parts, strict=True)]
