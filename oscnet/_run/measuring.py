"""The `measure` keyword: one or several analyses, applied to a run in place of keeping it."""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from oscnet._io.dataset import unchecked_dataset
from oscnet._model.flat_state import StateLayout
from oscnet._support.errors import OscnetWarning
from oscnet._support.memory import require_room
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


def state_dataset(
    states: Floats, times: Floats, layout: StateLayout, leading: tuple[str, ...] = ()
) -> xr.Dataset:
    """Samples of the flat state, `[..., time, :]`, as results show them."""
    shown = layout.unpack(states)
    by_node = {name: shown[name] for name in layout.chart.shown[1:]}
    data = unchecked_dataset(shown["phase"], times, layout.labels, leading=leading, node_variables=by_node)
    on_edges = {
        each.shown_as: ((*leading, "time", each.dimension), shown[each.shown_as])
        for each in layout.edge_variables
    }
    return data.assign(on_edges) if on_edges else data


def trial_run(size: int, labels: Any) -> xr.Dataset:
    """A few synthetic samples, from scattered to nearly in phase, on which to try an analysis."""
    phase = np.array([[3.0], [0.01], [1.0], [0.1], [2.0]]) * np.random.default_rng(0).normal(size=(5, size))
    return unchecked_dataset(phase, np.arange(5.0), labels)


@contextlib.contextmanager
def on_trial() -> Iterator[None]:
    """What an analysis raises or warns of on synthetic samples says nothing about the user's run."""
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        yield


def is_streamed(analyses: Sequence[OneMeasure], layout: StateLayout, samples: int) -> bool:
    """Whether a run is measured block by block. Raise MemoryError if it cannot be, and does not fit whole."""
    undeclared = [analysis for analysis in analyses if not getattr(analysis, "instantaneous", False)]
    if analyses and not undeclared:
        return True
    try:
        require_room(
            float(layout.size) * samples,
            f"{samples} samples of {layout.nodes} oscillators",
            "Lengthen sample_interval, or pass a measure such as KuramotoOrder() that needs one sample at a "
            "time.",
        )
    except MemoryError:
        if not (analyses and all(_seems_instantaneous(analysis, layout) for analysis in undeclared)):
            raise
        warnings.warn(
            "The run does not fit in memory, so the measure is given it in blocks. That is right only if its "
            "result at each time needs that sample alone. If so, say so: set instantaneous = True on it.",
            OscnetWarning,
            stacklevel=4,
        )
        return True
    return False


def _seems_instantaneous(analysis: OneMeasure, layout: StateLayout) -> bool:
    if getattr(analysis, "final_samples", None) or hasattr(analysis, "network"):
        return False
    with on_trial():
        trial = trial_run(layout.nodes, layout.labels)
        whole = apply(analysis, trial)
        # A result that never changed would agree whatever it depends on.
        if all((values != values.isel(time=0)).any() for values in whole.fillna(0).data_vars.values()):
            pieces = [apply(analysis, trial.isel(time=[sample])) for sample in range(trial.sizes["time"])]
            xr.testing.assert_allclose(along_time(pieces), whole, rtol=1e-12, atol=0)
            return True
    return False


def along_time(parts: list[xr.Dataset]) -> xr.Dataset:
    if len(parts) == 1:
        return parts[0]
    return xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")
