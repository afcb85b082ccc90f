"""Order parameters: how near the oscillators are to one phase, or to one wave."""

from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of
from oscnet._support.values import Floats, checked, number, whole, wrapped
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._result import result_over
from oscnet.analysis._row import phases_in_a_row

_NO_UNITS = {"units": "1"}
_ANGLE = {"units": "rad", "modulo": 2 * np.pi}  # so that a sweep averages it on the circle


def _mean_phasor(phase: Floats, shift: Floats | None = None) -> np.ndarray:
    from oscnet._kernels.order import mean_phasors

    rows = np.ascontiguousarray(phase, dtype=np.float64).reshape(-1, phase.shape[-1])
    means = np.empty(len(rows), dtype=np.complex128)
    mean_phasors(rows, np.zeros(phase.shape[-1]) if shift is None else shift, means)
    return means.reshape(phase.shape[:-1])


@attrs.frozen
class KuramotoOrder(Analysis):
    """How near the oscillators are to one phase, at each time.

    With m the harmonic, ``r·exp(i·mean_phase)`` is the mean of ``exp(i·m·θ)`` over the known phases.

    Parameters
    ----------
    harmonic : int, default 1
        With m, r is 1 for up to m evenly spaced clusters. So 2 finds two groups in antiphase.

    Returns
    -------
    xarray.Dataset
        When called: `r(time)`, from 0 to 1, and `mean_phase(time)`, in radians within ±π.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import KuramotoOrder
    >>> antiphase = phase_dataset([[0, np.pi]], time=[0])
    >>> [round(KuramotoOrder(harmonic=m)(antiphase).r.item(), 6) for m in (1, 2)]
    [0.0, 1.0]
    """

    instantaneous: ClassVar[bool] = True
    batched: ClassVar[bool] = True

    harmonic: int = checked(whole, "harmonic", default=1, metadata={"added": True})

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        mean = _mean_phasor(phase.values if self.harmonic == 1 else self.harmonic * phase.values)
        result = result_over(
            phase, phase.dims[:-1], r=(np.abs(mean), _NO_UNITS), mean_phase=(np.angle(mean), _ANGLE)
        )
        return stamped(result, self, data)


@attrs.frozen
class Metastability(Analysis):
    """How much synchrony comes and goes: the standard deviation over time of Kuramoto's r.

    Every sample with a known phase counts alike. Leave a transient out first, with ``run.sel(time=...)``
    or a sweep's `average_from`.

    Returns
    -------
    xarray.Dataset
        When called: `metastability`, from 0 to ½. It is NaN where fewer than two samples are known.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import Metastability
    >>> together_then_apart = phase_dataset([[0, 0], [0, np.pi]], time=[0, 1])
    >>> round(Metastability()(together_then_apart).metastability.item(), 6)
    0.5
    """

    batched: ClassVar[bool] = True

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        if phase.shape[-2] < 2:
            raise ValueError(
                "Metastability is a spread over time, but there is one sample. Pass a longer run."
            )
        r = np.abs(_mean_phasor(phase.values))
        known = ~np.isnan(r)
        count = np.where(known.sum(axis=-1) < 2, np.nan, known.sum(axis=-1))
        mean = r.sum(axis=-1, where=known) / count
        spread = np.sqrt(np.square(r - mean[..., None]).sum(axis=-1, where=known) / count)
        result = result_over(phase, phase.dims[:-2], metastability=(np.asarray(spread), _NO_UNITS))
        return stamped(result, self, data)


@attrs.frozen
class WavyOrder(Analysis):
    """How near a row of oscillators is to a wave of a given wavenumber, at each time.

    `r_wavy` is the length of the mean of ``exp(i·(θⱼ + 2πk·j/(N − 1)))`` over the known phases, for
    j = 0 … N − 1 from the head.

    Parameters
    ----------
    k : float
        Waves per body. It is positive where each oscillator lags the one in front.

    Returns
    -------
    xarray.Dataset
        When called: `r_wavy(time)`, from 0 to 1.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", eq. 2.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import WavyOrder
    >>> two_waves = phase_dataset([np.linspace(0, -4 * np.pi, 28)], time=[0])
    >>> round(WavyOrder(k=2)(two_waves).r_wavy.item(), 6)
    1.0
    """

    instantaneous: ClassVar[bool] = True
    batched: ClassVar[bool] = True

    k: float = checked(number, "k")

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phases_in_a_row(data)
        count = phase.shape[-1]
        mean = _mean_phasor(phase.values, 2 * np.pi * self.k * np.arange(count) / (count - 1))
        return stamped(result_over(phase, phase.dims[:-1], r_wavy=(np.abs(mean), _NO_UNITS)), self, data)


@attrs.frozen
class WindingNumber(Analysis):
    """How many whole turns the phase makes once round a ring, at each time.

    It is ``Σ (θⱼ₊₁ − θⱼ) / 2π``, with each difference taken within ±π and the last oscillator followed by
    the first. So the twisted state ``θⱼ = 2πq·j/N`` gives q, for ∣q∣ < N/2.

    Returns
    -------
    xarray.Dataset
        When called: `winding(time)`, a whole number, or NaN where any phase is unknown.

    Examples
    --------
    >>> import numpy as np
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import WindingNumber
    >>> twisted = phase_dataset([2 * np.pi * 3 * np.arange(16) / 16], time=[0])
    >>> WindingNumber()(twisted).winding.item()
    3.0
    """

    instantaneous: ClassVar[bool] = True
    batched: ClassVar[bool] = True

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phases_in_a_row(data)
        steps = wrapped(np.roll(phase.values, -1, axis=-1) - phase.values)
        winding = np.round(steps.sum(axis=-1) / (2 * np.pi)) + 0.0  # never −0
        return stamped(result_over(phase, phase.dims[:-1], winding=(winding, _NO_UNITS)), self, data)
