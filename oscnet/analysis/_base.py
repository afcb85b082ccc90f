"""What every analysis is, and the attributes that its result carries."""

from abc import ABC, abstractmethod
from typing import ClassVar

import attrs
import xarray as xr

from oscnet._io.dataset import provenance_of, stamp


@attrs.define(eq=False)
class Analysis(ABC):
    """Configured through its fields, then called on a phase Dataset.

    Two class variables let a simulation keep fewer samples. Set `instantaneous` where the result at each
    time depends on that sample alone. Set `final_samples` to the number of samples that give the result
    "at the final time" of a sweep; with neither, the analysis is given the whole run.
    """

    _kind: ClassVar[str] = "analysis"
    instantaneous: ClassVar[bool] = False
    final_samples: ClassVar[int | None] = None

    @abstractmethod
    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        """The result, with any dimensions besides time and oscillator passed through."""


def stamped(result: xr.Dataset, analysis: Analysis, data: xr.Dataset) -> xr.Dataset:
    """`result` with a record of the analysis, and of the data that it was given."""
    return result.assign_attrs(stamp(analysis=analysis, data=provenance_of(data)))
