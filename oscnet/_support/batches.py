"""Calling users' code on many states at once, where it may have been written for one."""

from collections.abc import Callable

import numpy as np

from oscnet._support.values import Floats

_ROUNDING = 1e-12


def state_by_state(function: Callable[..., Floats], *arrays: Floats) -> Floats:
    """What `function` gives for each `array[..., :]` alone. The arrays share their leading axes.

    One call on all of them serves if it agrees with single calls at both ends. It does not where the code
    takes a mean over every axis, or indexes the first.
    """
    batch = arrays[0].shape[:-1]
    if not batch or not np.prod(batch):
        return function(*arrays)

    def alone(index: tuple[int, ...]) -> Floats:
        return function(*(array[index] for array in arrays))

    ends = {index: alone(index) for index in ((0,) * len(batch), (-1,) * len(batch))}
    try:
        together = function(*arrays)
    except (IndexError, TypeError, ValueError):  # a fault of its own would have shown in the single calls
        together = None
    if together is not None and all(_agree(together[index], value) for index, value in ends.items()):
        return together
    return np.array([alone(index) for index in np.ndindex(batch)]).reshape(*batch, -1)


def _agree(one: Floats, other: Floats) -> bool:
    known = np.isfinite(other)
    allowed = _ROUNDING * np.abs(other).max(where=known, initial=0)
    return bool((np.abs(one[known] - other[known]) <= allowed).all())
