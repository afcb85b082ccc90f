"""Linear stability of the locked state nearest a run's last sample."""

from typing import Any, ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.values import checked, positive, whole
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._dynamics.frame import Frame, require_lockable
from oscnet.analysis._dynamics.last_sample import LastSamples
from oscnet.analysis._dynamics.modes import modes_of
from oscnet.analysis._dynamics.spectrum import LARGEST_SOLVED_WHOLE, spectrum_of
from oscnet.analysis._locking import NEARBY, describe_locks

NO_LOCKED_STATE = "no locked state"
_LEADING_FEW = 6


def no_verdicts(shape: tuple[int, ...]) -> np.ndarray:
    """An array to fill with verdicts; none is longer than the one that it starts with."""
    return np.full(shape, NO_LOCKED_STATE)


def eigenvalue_variables(dims: tuple[Any, ...], eigenvalues: np.ndarray) -> dict[str, Any]:
    return {
        "eigenvalue_real": (dims, eigenvalues.real, {"units": "1/s"}),
        "eigenvalue_imag": (dims, eigenvalues.imag, {"units": "rad/s"}),
    }


def _count(value: Any, name: str) -> int | None:
    return None if value is None else whole(value, name)


@attrs.frozen
class LinearStability(Analysis):
    """The eigenvalues of the locked state nearest the last complete sample, largest real part first.

    The zero that comes from turning a connected part as a whole is left out. `stability` is "stable",
    "neutral", "unstable", or "no locked state" where none lies `within` that many radians; the state itself
    is described as by `LockedState`. `relaxation_time` is that of the slowest mode, or infinite.

    count: how many eigenvalues. By default all of them, or the leading 6 beyond 1000 oscillators.
    modes: also give their eigenvectors, of unit length, as `mode_real` and `mode_imag`.
    """

    final_samples: ClassVar[int | None] = 1

    network: Network = attrs.field(validator=lambda _, __, network: require_lockable(network))
    count: int | None = checked(_count, "count", default=None)
    modes: bool = attrs.field(default=False, kw_only=True, validator=attrs.validators.in_((False, True)))
    within: float = checked(positive, "within", default=NEARBY, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        samples, frame, size = LastSamples.of(data, self.network), Frame(self.network), self.network.size
        count = self.count or (size if size <= LARGEST_SOLVED_WHOLE else _LEADING_FEW)
        count = min(count, size - frame.rotations)
        locks, states = describe_locks(frame, samples, self.within)

        eigenvalues = np.full((*samples.shape, count), complex(np.nan, np.nan))
        stability, relaxation_time = no_verdicts(samples.shape), np.full(samples.shape, np.nan)
        for run, lock in locks.items():
            spectrum = spectrum_of(frame, lock, count)
            eigenvalues[run][: len(spectrum.eigenvalues)] = spectrum.eigenvalues
            stability[run], relaxation_time[run] = spectrum.stability, spectrum.relaxation_time
        dims = (*samples.dims, "mode")
        variables = eigenvalue_variables(dims, eigenvalues) | {
            "stability": (samples.dims, stability),
            "relaxation_time": (samples.dims, relaxation_time, {"units": "s"}),
        }
        if self.modes:
            modes = np.full((*eigenvalues.shape, size), complex(np.nan, np.nan))
            for run, lock in locks.items():
                found = np.isfinite(eigenvalues[run])
                modes[run][found] = modes_of(frame, lock.phase, eigenvalues[run][found])
            variables["mode_real"] = ((*dims, "oscillator"), modes.real, {"units": "1"})
            variables["mode_imag"] = ((*dims, "oscillator"), modes.imag, {"units": "1"})
        result = xr.Dataset(variables, {"mode": np.arange(count)}).merge(states)
        return stamped(result, self, data)
