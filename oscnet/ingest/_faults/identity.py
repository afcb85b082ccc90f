"""Following one animal through a tracker's tracks, which may break off or pass to another animal."""

import numpy as np

from oscnet._support.errors import suggest
from oscnet._support.values import Floats, Integers
from oscnet.ingest._series import known_mean, known_median, lengths

_UNIQUE_PARTS = "single"  # DeepLabCut's individual for landmarks that belong to no animal
# Tuned on synthetic pairs of animals, and on two courting flies.
_OVERLAP = 0.02  # the share of frames in which two tracks of one animal may both show it
_LEAP = 0.5  # radii of the body
_LEAP_MULTIPLE = 5.0  # of the track's usual step
_NEARER = 0.4  # another track takes over if it lies within this share of the leap
_LONGEST_HANDOVER = 30  # frames


def followed(points: Floats, names: list[str], individual: str | None) -> tuple[int, Integers]:
    """Which track of `points[time, track, part, space]` is the animal's, and which one holds it at each time.

    Without a name there must be one animal, though it may be spread over tracks that follow one another.
    """
    if individual is not None and individual not in names:
        raise ValueError(f"There is no individual {individual!r}. {suggest(str(individual), names)}")
    shown = np.sum(~np.isnan(points[..., 0]), axis=2)
    tracked = np.flatnonzero(shown.any(axis=0)).tolist()
    animals = [track for track in tracked if names[track] != _UNIQUE_PARTS] or tracked
    if individual is not None:
        own = names.index(individual)
        alone = own not in animals or len(animals) == 1
        return own, np.full(len(points), own) if alone else _through_handovers(
            points, shown > 0, own, animals
        )
    if not animals:
        raise ValueError("Every point is missing, so there is no walk to read. Check the tracking.")
    present = np.count_nonzero(shown[:, animals], axis=1)
    if np.sum(present > 1) > _OVERLAP * np.sum(present > 0):
        choices = ", ".join(names[track] for track in animals)
        raise ValueError(f"There are several animals. Pass individual (--individual), one of: {choices}.")
    fullest = np.array(animals)[shown[:, animals].argmax(axis=1)]
    own = int(fullest[(present > 0).argmax()])
    return own, np.where(present > 0, fullest, own)


def _through_handovers(points: Floats, shown: np.ndarray, own: int, animals: list[int]) -> Integers:
    """From its first frame on, the animal stays with a track until that breaks and another carries on."""
    first = points[shown[:, own], own][:: 1 + len(points) // 1000]
    radius = float(known_median(np.linalg.norm(first - known_mean(first, 1)[:, None], axis=2), None))
    steps = np.column_stack([_distance(track[1:], track[:-1]) for track in points.swapaxes(0, 1)])
    reach = np.fmax(_LEAP * radius, _LEAP_MULTIPLE * known_median(steps))
    breaks = shown[:-1] & ~(steps < reach)
    begins = np.vstack([shown[0], shown[1:] & ~(steps < reach)]) & np.isin(np.arange(shown.shape[1]), animals)
    track, current = np.full(len(points), own), own
    for last in np.flatnonzero(breaks.any(axis=1)).tolist():
        if breaks[last, current] and track[last] == current:
            time, heir = _heir(points, begins, last, current, reach[current])
            if heir != current:
                track[time:] = current = heir
    return track


def _heir(points: Floats, begins: np.ndarray, last: int, current: int, reach: float) -> tuple[int, int]:
    """The time and track at which the animal next shows near where it was."""
    start = max(0, last - 1)  # a new track may begin just before the old one ends
    for delay, track in np.argwhere(begins[start : last + _LONGEST_HANDOVER]):
        time = max(start + delay, last + 1)
        own, other = _distance(points[time, [current, track]], points[last, current])
        if other < reach * (1 + (time - last) / 2) and (track == current or not other > _NEARER * own):
            return time, track
    return last + 1, current


def _distance(one: Floats, other: Floats) -> Floats:
    return known_median(lengths(one - other), -1)
