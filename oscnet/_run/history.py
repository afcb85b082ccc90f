"""What came before a run: the state that a network with delay reads at first, or a run to go on from."""

import base64
import json
import warnings
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._compile.delays import HistoryBuffer
from oscnet._io.dataset import phase_of, provenance_of
from oscnet._io.description import rebuild
from oscnet._model.flat_state import StateLayout
from oscnet._model.network import Network
from oscnet._support.errors import OscnetWarning
from oscnet._support.labels import aligned, keeping_labels, labelled, labels_of
from oscnet._support.values import Floats, one_or_many, require_one_each, wrapped

History: TypeAlias = Literal["constant", "rotating"] | Callable[[float], ArrayLike] | xr.Dataset | None

BUFFER = "history"  # the attribute in which a result keeps the past that its delay still reaches into
_LARGEST_KEPT = 2**20  # numbers; beyond, a resumed run takes its history from the samples
# Choices, not tuned.
_COARSE = 1e-2  # radians between a spline and straight lines through the samples
_SPLINE_MARGIN = 4  # samples from before the delay, which keep a spline's loose end out of it
_JUMPS_KEPT = 8
_SMALLEST_JUMP = 1e-6  # radians, of a forcing
_BUT_FOR_ROUNDING = 1 - 1e-9


@attrs.frozen(eq=False)
class Record:
    """The samples of an earlier run, the last at time 0."""

    time: Floats
    phase: Floats
    variables: dict[str, Floats] = attrs.field(factory=dict, metadata={"added": True})


def as_record(run: xr.Dataset, name: str) -> Record:
    phase = phase_of(run)
    if phase.ndim != 2:
        raise ValueError(f"{name} must be one run, but it has the dimensions {phase.dims}. Select one.")
    time, labels = phase["time"].values.astype(float), labels_of(phase[-1])

    def values_of(variable: xr.DataArray) -> Floats:
        return labelled(np.asarray(variable.transpose("time", ...).values, float), labels)

    samples = {
        str(key): values_of(each)
        for key, each in run.items()
        if key != "phase" and each.dtype.kind == "f" and each.sizes == phase.sizes
    }
    return Record(time - time[-1], values_of(phase), samples)


def last_values(run: xr.Dataset, name: str, ends: dict[str, np.ndarray] | None) -> Any:
    """A variable at a run's last sample: with the labels of its oscillators, or in the order of `ends`."""
    values = run[name].isel(time=-1, missing_dims="ignore")
    if not ends or not ends.keys() <= values.coords.keys():
        return keeping_labels(one_or_many, values, f"The run's last {name}")
    theirs, ours = (np.array([np.asarray(each[end]).astype(str) for end in ends]) for each in (values, ends))
    their_order, our_order = np.lexsort(theirs), np.lexsort(ours)
    if not np.array_equal(theirs[:, their_order], ours[:, our_order]):
        raise ValueError(
            f"The run's {name} lies on other edges than this network has. Give its start in initial_state, "
            "or keep the edges and set some weights to 0."
        )
    return values.values[their_order][np.argsort(our_order)]


def warn_if_the_clock_matters(run: xr.Dataset, network: Network, stacklevel: int = 5) -> None:
    """`simulate` starts at time 0, so a drive or a schedule begins again."""
    recorded, elapsed = provenance_of(run).get("network", {}), float(phase_of(run)["time"][-1])

    def warn(trouble: str) -> None:
        message = f"{trouble} If it is meant, pass the run's last phases as an array."
        warnings.warn(message, OscnetWarning, stacklevel=stacklevel)

    if network.schedule and recorded.get("schedule") and elapsed:
        warn(
            "The schedules begin again, since time starts again at 0. To go on with them, use network.resume."
        )
    elif network.forcing and (earlier := rebuild(recorded.get("forcing"))):
        jump = wrapped(earlier["phase"] + earlier["omega"] * elapsed - network.forcing.phase)
        if np.abs(jump).max() > _SMALLEST_JUMP:
            warn(
                "The forcing jumps where the earlier run ended, since time starts again at 0. To go on "
                f"smoothly, use network.resume, or add {earlier['omega']:g} × {elapsed:g} to that run's "
                "forcing.phase."
            )


def checked_history(history: Any) -> Any:
    if isinstance(history, xr.Dataset):
        return as_record(history, "history")
    if callable(history) or (isinstance(history, str) and history in ("constant", "rotating")):
        return history
    raise ValueError(
        f"history must be 'constant', 'rotating', a function of time or an earlier run, not {history!r:.60}."
    )


def given_phase(function: Callable[[float], ArrayLike], time: float, layout: StateLayout) -> Floats:
    name = f"history({time:g})"
    phase = aligned(keeping_labels(one_or_many, function(time), name), layout.labels, name)
    require_one_each(phase, layout.nodes, name, "oscillator")
    return np.broadcast_to(phase, layout.nodes)


def past_states(
    history: Any, layout: StateLayout, states: Floats, omega: Any, longest: float, noisy: bool
) -> Callable[[Floats], Floats]:
    """A function from times in [−longest, 0] to the nodes' part of the state, as `[run, time, :]`."""
    chart, start = layout.chart, layout.node_values(states[:, None])
    sampled = _interpolated(history, layout, longest, noisy) if isinstance(history, Record) else None

    def past(times: Floats) -> Floats:
        values = start
        if sampled:
            values = chart.from_shown(chart.to_shown(start) | sampled(times))
        elif callable(history):
            given = np.array([given_phase(history, time, layout) for time in times.tolist()])
            values = chart.turned(start, given - start["phase"])
        elif history == "rotating":
            values = chart.turned(start, times[:, None] * np.atleast_2d(omega)[:, None])
        return layout.with_nodes(np.empty((len(states), len(times), layout.node_size)), values)

    return past


def _interpolated(
    record: Record, layout: StateLayout, longest: float, noisy: bool
) -> Callable[[Floats], dict[str, Floats]]:
    from scipy.interpolate import CubicSpline, make_interp_spline

    if -record.time[0] < longest * _BUT_FOR_ROUNDING:
        raise ValueError(
            f"The earlier run spans {-record.time[0]:g}, less than the delay of {longest:g}. "
            "Give a longer one, or history='constant' or 'rotating'."
        )
    first = max(0, int(np.searchsorted(record.time, -longest)) - _SPLINE_MARGIN)
    time, splines = record.time[first:], {}
    for name, samples in ({"phase": record.phase} | record.variables).items():
        if name not in layout.chart.shown:
            continue
        values = np.asarray(aligned(samples, layout.labels, "The earlier run"))[first:]
        if values.shape[1] != layout.nodes or not np.isfinite(values).all():
            raise ValueError(
                f"The history needs known phases of {layout.nodes} oscillators over the last {longest:g}."
            )
        straight, smooth = make_interp_spline(time, values, k=1), CubicSpline(time, values)
        midpoints = (time[1:] + time[:-1]) / 2
        if not noisy and np.abs(straight(midpoints) - smooth(midpoints)).max() > _COARSE:
            warnings.warn(
                "The earlier run is sampled too coarsely to give an accurate history. Shorten its "
                "sample_interval.",
                OscnetWarning,
                stacklevel=2,
            )
        splines[name] = straight if noisy else smooth
    return lambda times: {name: spline(times) for name, spline in splines.items()}


def kept_buffer(buffer: HistoryBuffer, layout: StateLayout, end: float, state: Floats) -> dict[str, str]:
    """The attribute that lets a resumed run read the very past that this one would have."""
    spans, pieces = buffer.in_order(0, since=end - buffer.longest)
    if pieces.size > _LARGEST_KEPT:
        return {}
    numbers = np.concatenate([state[: layout.nodes], spans.ravel(), pieces.ravel()]).astype("<f8")
    notes = {
        "end": end,
        "variables": layout.chart.integrated,
        "shape": pieces.shape,
        "jumps": buffer.jumps[-_JUMPS_KEPT:],
    }
    return {BUFFER: json.dumps(notes | {"numbers": base64.b64encode(numbers.data).decode()})}


def restored_buffer(
    text: str, layout: StateLayout, start: float, state: Floats, longest: float, degree: int
) -> HistoryBuffer | None:
    """None where it is not of this very state, or reaches too little far back."""
    notes = json.loads(text)
    count, powers, size = notes["shape"]
    numbers = np.frombuffer(base64.b64decode(notes["numbers"]), "<f8")
    phase, spans, pieces = np.split(numbers, [layout.nodes, layout.nodes + 2 * count])
    if not (
        notes["end"] == start
        and (tuple(notes["variables"]), size) == (layout.chart.integrated, layout.node_size)
        and np.array_equal(phase, state[: layout.nodes])
        and spans[0] <= start - longest * _BUT_FOR_ROUNDING
    ):
        return None
    padded = np.zeros((1, count, max(powers, degree + 1), size))
    padded[0, :, :powers] = pieces.reshape(count, powers, size)
    return HistoryBuffer.of(spans.reshape(1, count, 2), padded, longest, notes["jumps"])
