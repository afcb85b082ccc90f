"""What came before time 0: the phases that a network with delay hears at first, or a run to go on from."""

import warnings
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.dataset import phase_of, provenance_of
from oscnet._io.description import rebuild
from oscnet._model.forcing import Forcing
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, OneOrMany, one_or_many, require_one_each, wrapped

History: TypeAlias = Literal["constant", "rotating"] | Callable[[float], ArrayLike] | xr.Dataset | None


@attrs.frozen(eq=False)
class Record:
    """The samples of an earlier run, the last at time 0."""

    time: Floats
    phase: Floats


def as_record(run: xr.Dataset, name: str) -> Record:
    phase = phase_of(run)
    if phase.ndim != 2:
        raise ValueError(f"{name} must be one run, but it has the dimensions {phase.dims}. Select one.")
    time = phase["time"].values.astype(float)
    return Record(time - time[-1], phase.values)


def warn_if_drive_jumps(run: xr.Dataset, forcing: Forcing) -> None:
    """Every run starts at time 0, so a drive begins again unless its phase is moved on."""
    earlier = rebuild(provenance_of(run).get("network", {}).get("forcing"))
    if earlier is None:
        return
    elapsed = float(phase_of(run)["time"][-1])
    turned = earlier["omega"] * elapsed
    if np.abs(wrapped(earlier["phase"] + turned - forcing.phase)).max() > 1e-6:
        warnings.warn(
            "The forcing jumps where the earlier run ended, since time starts again at 0. To go on smoothly, "
            f"add {earlier['omega']:g} × {elapsed:g} to that run's forcing.phase. If the jump is meant, pass "
            "the run's last phases as an array.",
            OscnetWarning,
            stacklevel=4,
        )


def checked_history(history: Any) -> Any:
    if isinstance(history, xr.Dataset):
        return as_record(history, "history")
    if callable(history) or (isinstance(history, str) and history in ("constant", "rotating")):
        return history
    raise ValueError(
        f"history must be 'constant', 'rotating', a function of time or an earlier run, not {history!r:.60}."
    )


def given_phase(function: Callable[[float], ArrayLike], time: float, size: int) -> Floats:
    phase = one_or_many(function(time), f"history({time:g})")
    require_one_each(phase, size, f"history({time:g})", "oscillator")
    return np.broadcast_to(phase, size)


def history_function(
    history: Any, initial_phase: Floats, omega: OneOrMany, longest: float, noisy: bool
) -> Callable[[Floats], Floats]:
    """A function from times in [−longest, 0] to `phase[time, oscillator]`."""
    size = len(initial_phase)
    if isinstance(history, Record) and longest:
        return _interpolated(history, size, longest, noisy)
    if callable(history):
        return lambda times: np.array([given_phase(history, time, size) for time in times.tolist()])
    rate = omega if history == "rotating" else 0.0
    return lambda times: initial_phase + times[:, None] * rate


def _interpolated(record: Record, size: int, longest: float, noisy: bool) -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline, make_interp_spline

    if -record.time[0] < longest * (1 - 1e-9):
        raise ValueError(
            f"The earlier run spans {-record.time[0]:g}, less than the delay of {longest:g}. "
            "Give a longer one, or history='constant' or 'rotating'."
        )
    first = max(0, int(np.searchsorted(record.time, -longest)) - 4)
    time, phase = record.time[first:], record.phase[first:]
    if phase.shape[1] != size or not np.isfinite(phase).all():
        raise ValueError(f"The history needs known phases of {size} oscillators over the last {longest:g}.")
    straight, smooth = make_interp_spline(time, phase, k=1), CubicSpline(time, phase)
    midpoints = (time[1:] + time[:-1]) / 2
    if not noisy and np.abs(straight(midpoints) - smooth(midpoints)).max() > 1e-2:
        warnings.warn(
            "The earlier run is sampled too coarsely to give an accurate history. "
            "Shorten its sample_interval.",
            OscnetWarning,
            stacklevel=2,
        )
    return straight if noisy else smooth
