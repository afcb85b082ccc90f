"""Lyapunov exponents: the mean rates at which small perturbations grow along a trajectory."""

import warnings
from typing import Any, ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, checked, positive, whole
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._dynamics.flow import Flow
from oscnet.analysis._dynamics.last_sample import LastSamples
from oscnet.analysis._dynamics.refusals import require_supported

# With no duration given, these keep a run to some seconds of computing.
_WORK = 2**24  # entries of the Jacobian, over all steps
_FEWEST_STEPS, _MOST_STEPS = 2**11, 2**17
_SETTLED = 1e-3  # of an exponent: a few times the error of the steps
_BLOCKS = 8  # of the run's second half, whose scatter gives the standard error


def _duration(value: Any, name: str) -> float | None:
    return None if value is None else positive(value, name)


@attrs.frozen
class Lyapunov(Analysis):
    """The largest Lyapunov exponents, from running a network on from a run's last complete sample.

    An exponent is the mean rate ``ln(|δ(t)| / |δ(0)|) / t`` at which a small disturbance δ of the whole
    state grows; a positive one means chaos. As in `LinearStability`, the zero that comes from turning a
    connected part as a whole is left out, so at a stable locked state each exponent is an eigenvalue's real
    part. A run that crosses a jump in the rates is refused.

    Parameters
    ----------
    network : Network
        The model, without noise or delay. Any schedule must have ended by the time of the sample.
    count : int, default 1
        How many exponents.
    duration : float, optional
        How long to run, in seconds; the first half is discarded. By default, until the exponents settle to
        0.1%, or for some seconds of computing.

    Returns
    -------
    xarray.Dataset
        `exponent(mode)`, largest first, and its `uncertainty` of about two standard errors, in 1/s.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import Lyapunov
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(), omega=[1, 2])
    >>> round(Lyapunov(pair)(pair.simulate(1, initial_phase=0)).exponent.item(), 2)  # −√3
    -1.73
    """

    final_samples: ClassVar[int | None] = 1
    batched: ClassVar[bool] = True

    network: Network = attrs.field(validator=require_supported)
    count: int = checked(whole, "count", default=1)
    duration: float | None = checked(_duration, "duration", default=None, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        """Give the exponents of each run in the data."""
        samples = LastSamples.of(data, self.network)
        flow = Flow(frame := samples.frame(self.network))
        if self.count > flow.dimension:
            raise ValueError(
                f"count is {self.count}, but the network has {flow.dimension} exponents besides "
                "the zeros of rotation. Ask for fewer."
            )
        exponent, uncertainty = np.full((2, *samples.shape, self.count), np.nan)
        for run, state, time in samples.runs(frame):
            estimate = self._estimate(flow, state, time)
            if estimate.is_drifting:
                warnings.warn(
                    f"The Lyapunov exponents were still drifting after {estimate.duration:.3g} s, as they do "
                    "in a slow transient or at a neutral state. Give a longer duration.",
                    OscnetWarning,
                    stacklevel=2,
                )
            order = np.argsort(-estimate.exponent)
            exponent[run], uncertainty[run] = estimate.exponent[order], estimate.uncertainty[order]
        dims = (*samples.dims, "mode")
        result = xr.Dataset(
            {
                "exponent": (dims, exponent, {"units": "1/s"}),
                "uncertainty": (dims, uncertainty, {"units": "1/s"}),
            },
            samples.end.isel(oscillator=0, drop=True).drop_vars("time").coords,
        )
        return stamped(result.assign_coords(mode=np.arange(self.count)), self, data)

    def _estimate(self, flow: Flow, state: Floats, time: float) -> "_Estimate":
        most_steps = np.clip(_WORK // max(flow.entries, 1), _FEWEST_STEPS, _MOST_STEPS)
        lengths, growths, steps, next_look = [], [], 0, _FEWEST_STEPS
        for step, growth in flow.stretches(state, time, self.count, self.duration or np.inf):
            lengths.append(np.full(len(growth), step))
            growths.append(growth)
            steps += len(growth)
            if self.duration is None and steps >= min(next_look, most_steps):
                next_look = steps + steps // 4
                if steps >= most_steps or _Estimate.of(lengths, growths).has_settled:
                    break
        return _Estimate.of(lengths, growths)


@attrs.frozen
class _Estimate:
    """Rates over a run's second half, their standard errors, and their change since the quarter before."""

    exponent: Floats
    scatter: Floats
    drift: Floats
    duration: float

    @classmethod
    def of(cls, lengths: list[Floats], growths: list[Floats]) -> "_Estimate":
        time, total = np.concatenate(lengths).cumsum(), np.concatenate(growths).cumsum(axis=0)
        marks = time[-1] * np.append(0.25, np.linspace(0.5, 1, _BLOCKS + 1))
        at_marks = np.transpose([np.interp(marks, time, column) for column in total.T])
        rates = np.diff(at_marks, axis=0) / np.diff(marks)[:, None]
        exponent, scatter = rates[1:].mean(axis=0), rates[1:].std(axis=0, ddof=1) / np.sqrt(_BLOCKS)
        return cls(exponent, scatter, np.abs(exponent - rates[0]), time[-1])

    @property
    def uncertainty(self) -> Floats:
        return np.maximum(2 * self.scatter, self.drift)

    @property
    def has_settled(self) -> bool:
        return bool((self.uncertainty <= _SETTLED * np.abs(self.exponent)).all())

    @property
    def is_drifting(self) -> bool:
        """Whether some rate changes by much, and more steadily than chance would have it."""
        return bool((self.drift > np.maximum(8 * self.scatter, 0.1 * np.abs(self.exponent))).any())
