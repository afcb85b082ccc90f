"""What every analysis is, and the attributes that its result carries."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import attrs
import xarray as xr

from oscnet._io.dataset import stamp_after


@attrs.define(eq=False)
class Analysis(ABC):
    """A measure of phases: configured through its fields, then called on a phase Dataset.

    As the `measure` of a simulation or a sweep, it is given each whole run, one at a time. Three class
    variables declare that less will do, which saves time and memory. A subclass that replaces a working
    `__call__` must declare `instantaneous` and `batched` anew.

    Attributes
    ----------
    instantaneous : bool, default False
        The result at each time depends on that sample alone, so a run may be measured in pieces.
    final_samples : int or None, default None
        This many last samples give the result "at the final time" of a sweep.
    batched : bool, default False
        Dimensions besides time and oscillator are treated as separate runs, so a sweep may pass many
        points at once.

    Examples
    --------
    >>> import attrs
    >>> from oscnet import phase_dataset
    >>> from oscnet.analysis import Analysis
    >>> @attrs.frozen
    ... class Spread(Analysis):
    ...     instantaneous = batched = True
    ...     def __call__(self, data):
    ...         return data.phase.std("oscillator").to_dataset(name="spread")
    >>> Spread()(phase_dataset([[0.0, 2.0]], time=[0.0])).spread.item()
    1.0
    """

    _kind: ClassVar[str] = "analysis"
    instantaneous: ClassVar[bool] = False
    final_samples: ClassVar[int | None] = None
    batched: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        inherited = next(vars(base)["__call__"] for base in cls.__mro__[1:] if "__call__" in vars(base))
        if "__call__" in vars(cls) and not getattr(inherited, "__isabstractmethod__", False):
            for declaration in {"instantaneous", "batched"} - vars(cls).keys():
                setattr(cls, declaration, False)

    @abstractmethod
    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        """The result, with any dimensions besides time and oscillator passed through."""


def stamped(result: xr.Dataset, analysis: Analysis, data: xr.Dataset) -> xr.Dataset:
    """`result` with a record of the analysis, and of the data that it was given."""
    return result.assign_attrs(stamp_after(data, analysis=analysis))
