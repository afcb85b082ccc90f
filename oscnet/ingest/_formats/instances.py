"""Telling which animal each row shows, where a tracker gives a row to each animal in each frame."""

from collections.abc import Sequence

import numpy as np

from oscnet._support.values import Integers
from oscnet.ingest._formats.files import warn

UNTRACKED = -1


def animals_of(tracks: Integers, names: Sequence[str], slots: Integers) -> tuple[Integers, list[str]]:
    """The animal of each row, `UNTRACKED` for one to leave out; and the animals' names.

    `tracks` picks from `names`, or is `UNTRACKED`. Rows with one slot, as in one frame, are not one animal.
    """
    untracked = tracks == UNTRACKED
    used = np.unique(tracks[~untracked])
    animals = np.where(untracked, UNTRACKED, np.searchsorted(used, tracks))
    individuals = [names[track] for track in used]
    if untracked.mean() > 0.5:  # then they are the recording, and not stray detections
        ranks, more = _by_order(slots[untracked])
        animals[untracked] = len(used) + ranks
        individuals += more
    elif untracked.any():
        warn(
            f"{untracked.sum()} of {len(tracks)} rows belong to no track, and were left out. "
            "To keep them, give each its track."
        )
    return animals, individuals


def _by_order(slots: Integers) -> tuple[Integers, list[str]]:
    import pandas as pd

    ranks = pd.Series(slots).groupby(slots).cumcount().to_numpy()
    count = ranks.max() + 1
    if count > 1:
        warn(
            f"There are up to {count} animals in a frame, but no tracks. They are numbered by their order "
            "in each frame, so they may change places. Run the tracker's step that links frames."
        )
    return ranks, [f"individual_{rank}" for rank in range(count)]
