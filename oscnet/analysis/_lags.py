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

_BLOCK = 2**20  # complex numbers held at once


@attrs.frozen
class PhaseLags(Analysis):
    """The angle `lag` and length `locking` of the time mean of exp(i(θ_oscillator − θ_reference)).

    `lag` is the radians, within ±π, by which the oscillator leads. Every oscillator serves as a reference,
    unless `reference` gives the label of one. A pair that is never known at the same time gets NaN.
    """

    final_samples: ClassVar[int] = 1

    reference: Hashable | None = None

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        phase = phase_of(data)
        labels = phase["oscillator"].values
        references = self._places_of_references(labels.tolist())
        shape = (*phase.shape[:-2], len(labels), len(references))
        require_room(2 * np.prod(shape, dtype=float), "The lags of all pairs", "Pass reference= for one.")
        lag, locking = np.empty(shape), np.empty(shape)
        runs = phase.values
        for run in np.ndindex(shape[:-2]):
            _fill_lags(runs[run], references, lag[run], locking[run])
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
