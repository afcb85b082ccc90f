"""Checks of what users' methods declare and return, with errors that name the method and the remedy."""

import keyword
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from oscnet._model.parameters import attributes_of
from oscnet._support.errors import suggest
from oscnet._support.values import Floats, number

_RESERVED = ("phase", "time", "oscillator", "edge", "source", "target", "second", "weight", "offset")


def checked_variables(component: Any) -> dict[str, float]:
    """The `variables` of a node or edge model, with their default starts."""
    variables, owner = component.variables, type(component).__name__
    if not isinstance(variables, Mapping):
        raise TypeError(
            f"{owner}.variables must be a dict from names to default starts, such as {{'amplitude': 1.0}}, "
            f"not {variables!r:.60}."
        )
    for name in variables:
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name) or name[0] == "_":
            raise ValueError(f"{owner} has a variable {name!r}. Name it as you would an attribute.")
        if name in _RESERVED:
            raise ValueError(
                f"{owner} has a variable {name!r}, but that name is taken. Leave it out, or rename it."
            )
    return {name: number(start, f"The default start of {name}") for name, start in variables.items()}


def checked_names(returned: Any, wanted: Iterable[str], method: str) -> dict[str, Any]:
    """What a `rates` method returned, if it has just the names that it should."""
    names = tuple(wanted)
    if type(returned) is dict and tuple(returned) == names:
        return dict(returned)
    if not isinstance(returned, Mapping):
        raise TypeError(
            f"{method} returned {returned!r:.60}. Return a dict with a rate for each of {list(names)}."
        )
    for name in returned:
        if name not in names:
            raise ValueError(
                f"{method} gives a rate for {name!r}, which is not one of its variables. "
                f"{suggest(str(name), names)} A new one must be listed in `variables`."
            )
    for name in names:
        if name not in returned:
            raise ValueError(f"{method} gives no rate for {name!r}. Return one for each of {list(names)}.")
    return {name: returned[name] for name in names}


def real_values(returned: Any, shape: tuple[int, ...], what: str, item: str) -> Floats:
    """One real number for each edge or oscillator. A single number stands for them all."""
    values = np.asarray(returned)
    if values.dtype.kind == "c":
        raise TypeError(
            f"{what} is complex. A complex drive, as from Diffusive, needs dynamics that take one, such as "
            "StuartLandau. Otherwise give the real and imaginary parts a variable each."
        )
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{what} is {returned!r:.60}. Give an array of real numbers.")
    if values.shape == shape:
        return values
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{what} has shape {values.shape}, where {shape} is needed. Give one value for each {item}."
        ) from None


def name_misfits(error: Exception, component: Any, count: int, item: str) -> None:
    """NumPy's complaint of shapes does not say which field of a user's class has the wrong length."""
    shapes = {name: getattr(value, "shape", ()) for name, value in attributes_of(component).items()}
    misfits = [
        f"{name} has {' × '.join(map(str, shape))}"
        for name, shape in shapes.items()
        if shape not in ((), (count,))
    ]
    if misfits and "broadcast" in str(error):
        raise ValueError(
            f"There are {count} {item}s, but in {type(component).__name__}, {' and '.join(misfits)} values. "
            f"Give one value, or one per {item}."
            + (" A topology's per_edge turns a matrix into that." if item == "edge" else "")
        ) from error
