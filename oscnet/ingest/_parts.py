"""Choosing from poses: the animal, the frames, and which parts are legs, head and tail."""

import fnmatch
import operator
import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from oscnet._support.errors import suggest

Timed = TypeVar("Timed", xr.Dataset, xr.DataArray)

_UNIQUE_PARTS = "single"  # DeepLabCut's individual for landmarks that belong to no animal
_LEG_WORDS = ("leg", "paw", "foot", "hoof", "tarsus", "claw")
_HEAD_NAMES = ("head", "nose", "snout")
_TAIL_NAMES = ("telson", "tailbase", "abdomen", "tail")


def one_animal(poses: xr.Dataset, individual: str | None) -> xr.Dataset:
    """The poses of the animal named, or of the only one, without the parts that it never shows."""
    names = poses["individual"].values.tolist()
    if individual is None:
        present = poses["position"].notnull().any(["time", "space", "keypoint"]).values
        tracked = [name for name, seen in zip(names, present, strict=True) if seen]
        animals = [name for name in tracked if name != _UNIQUE_PARTS] or tracked
        if not animals:
            raise ValueError("Every point is missing, so there is no walk to read. Check the tracking.")
        if len(animals) > 1:
            raise ValueError(
                f"There are several animals. Pass individual (--individual), one of: {', '.join(animals)}."
            )
        individual = animals[0]
    if individual not in names:
        raise ValueError(f"There is no individual {individual!r}. {suggest(str(individual), names)}")
    return poses.sel(individual=individual)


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


def legs_among(parts: list[str], legs: str | Iterable[str] | None) -> list[str]:
    """Names in the order given, a pattern's matches sorted naturally; by default, those named as legs."""
    if legs is None:
        chosen = _naturally(part for part in parts if any(word in part.lower() for word in _LEG_WORDS))
    else:
        wanted = [legs] if isinstance(legs, str) else legs
        chosen = [part for name in wanted for part in _matching(str(name), parts)]
    if not chosen:
        raise ValueError(
            f"Which parts are the legs? Pass legs (--legs), as names or a pattern, from: {', '.join(parts)}."
        )
    repeated = [name for index, name in enumerate(chosen) if name in chosen[:index]]
    if repeated:
        raise ValueError(f"The leg {repeated[0]!r} is chosen twice. Name each leg once.")
    return chosen


def _matching(name: str, parts: list[str]) -> list[str]:
    matches = [name] if name in parts else [part for part in parts if fnmatch.fnmatchcase(part, name)]
    if not matches:
        raise ValueError(f"No part matches the leg {name!r}. {suggest(name, parts)}")
    return _naturally(matches)


def _naturally(names: Iterable[str]) -> list[str]:
    """Sorted with leg2 before leg10."""

    def key(name: str) -> list[int | str]:
        pieces = re.split(r"(\d+)", name.casefold())
        return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]

    return sorted(names, key=key)


def body_ends(animal: xr.Dataset, head: str | None, tail: str | None) -> list[str]:
    """The head and the tail: as named, or else tracked parts with the usual names; or else neither."""
    parts = animal["keypoint"].values.tolist()
    for role, name in (("head", head), ("tail", tail)):
        if name is not None and name not in parts:
            raise ValueError(f"There is no part {name!r} to be the {role}. {suggest(str(name), parts)}")
    tracked = animal["keypoint"].values[animal["position"].notnull().any(["time", "space"]).values].tolist()
    front, back = head or _usual(_HEAD_NAMES, tracked), tail or _usual(_TAIL_NAMES, tracked)
    if front and back:
        if front == back:
            raise ValueError(f"The head and the tail are both {front!r}. Name the two ends of the body.")
        return [front, back]
    if head or tail:
        missing = "tail" if head else "head"
        raise ValueError(f"The body axis needs two ends. Pass {missing} (--{missing}) too, or neither.")
    return []


def _usual(names: tuple[str, ...], parts: list[str]) -> str | None:
    plain = {re.sub(r"[\W_]", "", part.lower()): part for part in parts}
    return next((plain[name] for name in names if name in plain), None)
