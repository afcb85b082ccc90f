"""Choosing from poses: the frames, and the parts that a user names."""

import fnmatch
import operator
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from oscnet._support.errors import suggest
from oscnet.ingest._body.names import naturally, usual_ends

Timed = TypeVar("Timed", xr.Dataset, xr.DataArray)


def within_frames(data: Timed, frames: Sequence[int] | None) -> Timed:
    """The frames from `start` up to but not including `stop`, by the source's own numbers."""
    if frames is None:
        return data
    try:
        start, stop = map(operator.index, frames)
    except (TypeError, ValueError):
        raise TypeError(f"frames must be two whole numbers, (start, stop), not {frames!r:.60}.") from None
    numbers = data["frame"].values
    chosen = np.flatnonzero((numbers >= start) & (numbers < stop))
    if not len(chosen):
        raise ValueError(
            f"No frame lies from {start} up to {stop}. The frames are numbered {numbers[0]} to {numbers[-1]}."
        )
    return data.isel(time=chosen)


def named_parts(parts: list[str], wanted: str | Iterable[str], role: str = "leg") -> list[str]:
    """Names in the order given, and a pattern's matches sorted naturally."""
    names = [wanted] if isinstance(wanted, str) else wanted
    chosen = [part for name in names for part in _matching(str(name), parts, role)]
    if not chosen:
        raise ValueError(which_legs(parts))
    repeated = [name for index, name in enumerate(chosen) if name in chosen[:index]]
    if repeated:
        raise ValueError(f"The {role} {repeated[0]!r} is chosen twice. Name each {role} once.")
    return chosen


def which_legs(parts: list[str]) -> str:
    """The question for a user whose legs were not found."""
    return (
        "Which parts are the legs? Pass legs (--legs), or midline (--midline) for a body without legs, as "
        f"names or a pattern, from: {', '.join(parts)}."
    )


def _matching(name: str, parts: list[str], role: str) -> list[str]:
    matches = [name] if name in parts else [part for part in parts if fnmatch.fnmatchcase(part, name)]
    if not matches:
        raise ValueError(f"No part matches the {role} {name!r}. {suggest(name, parts)}")
    return naturally(matches)


def body_ends(parts: list[str], tracked: list[str], head: str | None, tail: str | None) -> list[str]:
    """The head and the tail: as named, or else `tracked` parts with the usual names; or else neither."""
    for role, name in (("head", head), ("tail", tail)):
        if name is not None and name not in parts:
            raise ValueError(f"There is no part {name!r} to be the {role}. {suggest(str(name), parts)}")
    usual_head, usual_tail = usual_ends(tracked)
    front, back = head or usual_head, tail or usual_tail
    if front and back:
        if front == back:
            raise ValueError(f"The head and the tail are both {front!r}. Name the two ends of the body.")
        return [front, back]
    if head or tail:
        missing = "tail" if head else "head"
        raise ValueError(f"The body axis needs two ends. Pass {missing} (--{missing}) too, or neither.")
    return []
