"""Linear stability of the locked state nearest a run's last sample."""

from typing import Any, ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.values import checked, positive, whole
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._dynamics.blocks import LARGEST_SOLVED_WHOLE
from oscnet.analysis._dynamics.last_sample import LastSamples
from oscnet.analysis._dynamics.modes import modes_of
from oscnet.analysis._dynamics.refusals import require_supported
from oscnet.analysis._dynamics.results import eigenvalue_variables, no_verdicts
from oscnet.analysis._dynamics.spectrum import spectrum_of
from oscnet.analysis._locking import NEARBY, describe_locks

_LEADING_FEW = 6


def _count(value: Any, name: str) -> int | None:
    return None if value is None else whole(value, name)


@attrs.frozen
class LinearStability(Analysis):
    """The eigenvalues of the locked state nearest a run's last complete sample.

    They are those of the Jacobian of the whole state, in the frame that turns with it. A small disturbance
    along a mode changes as ``exp(eigenvalue · t)``. The zero that comes from turning a connected part as a
    whole is left out.

    Parameters
    ----------
    network : Network
        The model, without noise or delay. Any schedule must have ended by the time of the sample.
    count : int, optional
        How many eigenvalues. By default all, or the leading 6 if the state has more than 1000 values.
    modes : bool, default False
        Whether to give the eigenvectors too.
    within : float, default π/2
        How far the state may lie from the sample: the most that a phase difference may change, in radians.

    Returns
    -------
    xarray.Dataset
        `eigenvalue_real(mode)` in 1/s and `eigenvalue_imag(mode)` in rad/s, largest real part first;
        `stability`, which is "stable", "neutral", "unstable" or "no locked state"; `relaxation_time`, that
        of the slowest mode, in seconds; and the state as `LockedState` describes it. With `modes`:
        `mode_real` and `mode_imag` for the phases, and such as `mode_velocity_real` for other variables.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import LinearStability
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(), omega=[1, 2])
    >>> result = LinearStability(pair)(pair.simulate(1, initial_phase=0))
    >>> result.stability.item(), round(result.eigenvalue_real.item(), 4)  # −√3
    ('stable', -1.7321)
    """

    final_samples: ClassVar[int | None] = 1
    batched: ClassVar[bool] = True

    network: Network = attrs.field(validator=require_supported)
    count: int | None = checked(_count, "count", default=None)
    modes: bool = attrs.field(default=False, kw_only=True, validator=attrs.validators.in_((False, True)))
    within: float = checked(positive, "within", default=NEARBY, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        """Give the spectrum of each run in the data."""
        samples = LastSamples.of(data, self.network)
        frame = samples.frame(self.network)
        locks, states = describe_locks(frame, samples, self.within)
        size = frame.coordinates.size
        count = self.count or (size if size <= LARGEST_SOLVED_WHOLE else _LEADING_FEW)
        spectra = {run: spectrum_of(lock, count) for run, lock in locks.items()}
        # A part whose amplitude has died does not turn, and so has one eigenvalue more.
        count = max([min(count, size - frame.rotations), *(len(s.eigenvalues) for s in spectra.values())])

        eigenvalues = np.full((*samples.shape, count), complex(np.nan, np.nan))
        stability, relaxation_time = no_verdicts(samples.shape), np.full(samples.shape, np.nan)
        for run, spectrum in spectra.items():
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
                modes[run][found] = modes_of(lock, eigenvalues[run][found])
            for name, dim, place in frame.coordinates.variables():
                stem = "mode" if name == "phase" else f"mode_{name}"
                variables[f"{stem}_real"] = ((*dims, dim), modes[..., place].real, {"units": "1"})
                variables[f"{stem}_imag"] = ((*dims, dim), modes[..., place].imag, {"units": "1"})
        result = xr.Dataset(variables, {"mode": np.arange(count)}).merge(states)
        return stamped(result, self, data)
