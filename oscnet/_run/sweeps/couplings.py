"""The coupling at each point of a batch, and all of them as one whose varying fields are arrays."""

import contextlib
import weakref
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from oscnet._compile.fourier.sampling import stack, with_fields
from oscnet._model.parameters import builder
from oscnet._run.sweeps.grid import Axis, Grid
from oscnet._support.values import Integers
from oscnet.couplings import Coupling

_converted_values: weakref.WeakKeyDictionary[Axis, np.ndarray] = weakref.WeakKeyDictionary()


class _BuiltOnDemand(Sequence[Coupling]):
    def __init__(self, grid: Grid, base: Coupling, points: Integers) -> None:
        self.places = {axis: along for axis, along in grid.places(points).items() if axis.in_coupling}
        self._build, self._count = builder(base, [axis.route[1:] for axis in self.places]), len(points)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return self._build([axis.values[along[index]] for axis, along in self.places.items()])

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(self._count))


def couplings_at(
    grid: Grid, base: Coupling, points: Integers
) -> tuple[Integers, Sequence[Coupling], Coupling | None]:
    """The points whose coupling can be built, those couplings, and their stack if they have one."""
    lazy = _BuiltOnDemand(grid, base, points)
    one_class = all(axis.route != ("coupling",) for axis in grid.axes)
    if one_class and _has_independent_fields(base) and all(len(axis.route) == 2 for axis in lazy.places):
        # Building a coupling takes a third as long as a run, so each value of an axis is converted just once.
        with contextlib.suppress(Exception):
            columns = {
                axis.route[1]: _converted(base, axis)[along, None, None]
                for axis, along in lazy.places.items()
            }
            return points, lazy, with_fields(base, columns)
    built = {}
    for index, point in enumerate(points.tolist()):
        with contextlib.suppress(Exception):  # it is raised again when the point is run alone
            built[point] = lazy[index]
    return np.array(list(built), dtype=np.int64), list(built.values()), stack(list(built.values()))


def _converted(base: Coupling, axis: Axis) -> np.ndarray:
    """The numbers that an axis's values become in their field."""
    if axis not in _converted_values:
        build = builder(base, [axis.route[1:]])
        numbers = np.array([getattr(build([value]), axis.route[1]) for value in axis.values])
        if numbers.ndim != 1 or numbers.dtype.kind not in "biuf":
            raise TypeError(f"The values of {axis.name} are not single numbers.")
        _converted_values[axis] = numbers
    return _converted_values[axis]


def _has_independent_fields(coupling: Coupling) -> bool:
    """Whether no code of the class sees two fields together, to check them or to derive a third."""
    kind = type(coupling)
    return (
        "__attrs_attrs__" in vars(kind)
        and not any(
            hasattr(kind, hook) for hook in ("__attrs_init__", "__attrs_pre_init__", "__attrs_post_init__")
        )
        and all(
            field.init and field.validator is None and field.alias == field.name
            for field in attrs.fields(kind)
        )
    )
