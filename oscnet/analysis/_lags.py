"""By how much each oscillator leads each other one, and how steadily."""

from collections.abc import Hashable
from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of
from oscnet._support.errors import suggest
from oscnet._support.memory import require_room
from oscnet._support.values import Floats
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._strobing import FALSE_LOCKING, is_strobed, mean_steps, warn_of_strobing
from oscnet.ingest._protophase import PROTOPHASE, protophase_to_phase

_BLOCK = 2**20  # complex numbers held at once
# Derived: a waveform that is estimated from n cycles also takes up about 1/n of the true fluctuations.
_FEWEST_CYCLES_TO_CORRECT = 10


@attrs.frozen
class PhaseLags(Analysis):
    """By how much each oscillator leads each other one, and how steadily.

    ``locking * exp(i * lag)`` is the time mean of ``exp(i(θ_oscillator − θ_reference))``.

    A recorded phase runs unevenly round its cycle, which would lower the locking of a perfect gait. Where it
    has ten cycles or more, `locking` is therefore taken after Kralemann's correction.

    Parameters
    ----------
    reference : label, optional
        The one oscillator to measure from. By default every one serves in turn.

    Returns
    -------
    xarray.Dataset
        By `oscillator` and `reference`: `lag`, in radians within ±π; and `locking`, from 0 for none to 1 for
        a constant lag. A pair gets NaN if it is never known at the same time; or, with a warning, if it gains
        whole turns between samples and so only looks locked.

    Examples
    --------
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import PhaseLags
    >>> data = phase_dataset([[0, 0.5], [1, 1.5]], [0, 1], oscillators=["hind", "fore"])
    >>> PhaseLags("hind")(data).lag.values.round(2).tolist()
    [[0.0], [0.5]]
    """

    final_samples: ClassVar[int] = 1
    batched: ClassVar[bool] = True

    reference: Hashable | None = None

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        labels = phase["oscillator"].values
        references = self._places_of_references(labels.tolist())
        shape = (*phase.shape[:-2], len(labels), len(references))
        require_room(2 * np.prod(shape, dtype=float), "The lags of all pairs", "Pass reference= for one.")
        lag, locking = np.empty(shape), np.empty(shape)
        runs, strobed = phase.values, False
        for run in np.ndindex(shape[:-2]):
            _fill_lags(runs[run], references, lag[run], locking[run])
            if phase.attrs.get("kind") == PROTOPHASE and (even := _corrected(runs[run])) is not None:
                _fill_lags(even, references, np.empty(shape[-2:]), locking[run])
            strobed |= _withhold_strobed(runs[run], references, lag[run], locking[run])
        if strobed:
            warn_of_strobing("Their lag and locking are NaN.")
        dims = (*phase.dims[:-2], "oscillator", "reference")
        result = xr.Dataset(
            {"lag": (dims, lag, {"units": "rad"}), "locking": (dims, locking, {"units": "1"})},
            phase.isel(time=0, drop=True).coords,
        )
        return stamped(result.assign_coords(reference=labels[references]), self, data)

    def _places_of_references(self, labels: list[Hashable]) -> list[int]:
        if self.reference is None:
            return list(range(len(labels)))
        if self.reference not in labels:
            hint = suggest(str(self.reference), map(str, labels[:100]))
            raise ValueError(f"There is no oscillator {self.reference!r} to use as the reference. {hint}")
        return [labels.index(self.reference)]


def _fill_lags(phase: Floats, references: list[int], lag: Floats, locking: Floats) -> None:
    known = np.isfinite(phase).astype(np.float64)
    phasors = known * np.exp(1j * np.where(known, phase, 0.0))
    width = max(1, _BLOCK // phase.shape[1])
    for start in range(0, len(references), width):
        block = slice(start, start + width)
        shared = known.T @ known[:, references[block]]
        total = phasors.T @ phasors[:, references[block]].conj()
        lag[:, block] = np.where(shared, np.angle(total), np.nan)
        locking[:, block] = np.minimum(np.abs(total) / np.where(shared, shared, np.nan), 1.0)


def _corrected(protophase: Floats) -> Floats | None:
    steps = np.abs(mean_steps(protophase))
    cycles = steps * np.sum(~np.isnan(protophase), axis=0) / (2 * np.pi)
    if not cycles.any() or np.median(cycles[cycles > 0]) < _FEWEST_CYCLES_TO_CORRECT:
        return None
    return np.column_stack(
        [
            protophase_to_phase(series, 2 * np.pi / step) if step else series
            for series, step in zip(protophase.T, steps, strict=True)
        ]
    )


def _withhold_strobed(phase: Floats, references: list[int], lag: Floats, locking: Floats) -> bool:
    steps, found = mean_steps(phase), False
    for column, reference in enumerate(references) if np.ptp(steps) > np.pi else ():
        false = is_strobed(steps - steps[reference], len(phase)) & (locking[:, column] > FALSE_LOCKING)
        lag[false, column] = locking[false, column] = np.nan
        found |= bool(false.any())
    return found
