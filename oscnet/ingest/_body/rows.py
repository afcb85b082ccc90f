"""The side of each leg, and its place in the row on that side, from where the legs lie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oscnet._support.values import Floats, Integers
from oscnet.ingest._body.names import LEFT, RIGHT, Limb
from oscnet.ingest._body.numbering import places_by_name
from oscnet.ingest._series import known_mean

NO_PLACE = -1

# Tuned on synthetic bodies.
_SMALLER_ROW = 1 / 3  # the least share of the legs in either of two rows
_ROWS_APART = 3.0  # the space between two rows, over the scatter within them
_LEAST_WIDTH = 0.1  # and over the length of a stroke
_FEWEST_TO_OVERRULE = 6  # legs, for their positions to outrank the sides in their names
_FEWEST_IN_A_PATTERN = 6  # legs in a row, for its spacing to show a missing one
_EVEN = 0.25  # the share by which the spaces in an even row differ
_ABREAST = 0.25  # of the usual space; legs nearer than this along the body share a place
# Chosen, not tuned: as shares of the least space in a row, partners lie within this, and others twice as far.
_PARTNERS = 1 / 3


class Rows(NamedTuple):
    """Each leg's side, and its rank from the head along that side."""

    side: np.ndarray
    place: Integers

    def as_coords(self, chosen: np.ndarray | slice = slice(None)) -> dict[str, tuple[str, np.ndarray]]:
        """The coordinates of a Dataset of the `chosen` oscillators."""
        return {name: ("oscillator", values[chosen]) for name, values in self._asdict().items()}


def sides_of(
    location: Floats, limbs: Sequence[Limb], stroke: float, has_axis: bool
) -> tuple[np.ndarray, bool]:
    """From `location[leg, (backward, right)]`, where the legs make two rows; the names say which is left.

    Also whether they do not, so that a mirrored view would exchange the sides.
    """
    named = np.array([limb.side for limb in limbs], dtype="U7")
    on_right = _two_rows(location, stroke, has_axis)
    if on_right is None:
        return named, False
    seen = ~np.isnan(location[:, 0])
    is_sure = len(named) < _FEWEST_TO_OVERRULE or all(limb.girdle is not None for limb in limbs)
    if {LEFT, RIGHT} == set(named) and (is_sure or not _astride(location[seen, 1])):
        return named, False
    votes = np.where(on_right, 1, -1) @ (seen * ((named == RIGHT).astype(int) - (named == LEFT)))
    is_named = {LEFT, RIGHT} <= set(named)
    mirrored = is_named and votes < 0  # as from below
    return np.where(seen, np.where(on_right != mirrored, RIGHT, LEFT), named), not is_named


def along_the_rows(location: Floats, limbs: Sequence[Limb], stroke: float) -> Floats:
    """`location[leg, (backward, right)]`, turned if the left legs travel ahead of the right or behind them.

    With no head in view, backward is against the travel, and a crab's is not.
    """
    side, rank = np.array([limb.side for limb in limbs]), np.array([limb.rank or 0 for limb in limbs])
    left, right = ((side == name) & ~np.isnan(location[:, 0]) for name in (LEFT, RIGHT))
    if (paired := np.isin(rank, np.intersect1d(rank[left], rank[right]))).any():
        left, right = left & paired, right & paired  # a missing leg would shift the middle of its row
    along, across = known_mean(location[right]) - known_mean(location[left])
    if not abs(along) > max(abs(across), stroke):
        return location
    backward = np.nansum(location[:, 1] * (rank - rank.mean())) or -along
    return location[:, ::-1] * np.sign([backward, along])


def _astride(right: np.ndarray) -> bool:
    return bool(_SMALLER_ROW <= np.mean(right > 0) <= 1 - _SMALLER_ROW)


def _two_rows(location: Floats, stroke: float, has_axis: bool) -> np.ndarray | None:
    """Which legs are in the right one of two rows that run side by side; None if there are no such rows."""
    seen = ~np.isnan(location[:, 0])
    along, right = location[seen].T
    if len(along) < 2:
        return None
    split = right > 0
    if not (has_axis and _side_by_side(along, right, split, stroke)):
        # Without the axis between them, as from the side, only legs in pairs show two rows.
        slope = np.polyfit(along, right, 1)[0] if len(along) > 3 and np.ptp(along) else 0.0
        level = right - slope * along
        split = level > np.sort(level)[np.diff(np.sort(level)).argmax()]
        if not (_side_by_side(along, right, split, stroke) and _in_pairs(along, level, split)):
            return None
    on_right = np.zeros(len(location), dtype=bool)
    on_right[seen] = split
    return on_right


def _side_by_side(along: Floats, right: Floats, split: np.ndarray, stroke: float) -> bool:
    if not _astride(split):
        return False
    width, shift = (values[split].mean() - values[~split].mean() for values in (right, along))
    return bool(width > _LEAST_WIDTH * stroke and abs(shift) < max(np.ptp(along) / 3, min(width, stroke)))


def _in_pairs(along: Floats, level: Floats, split: np.ndarray) -> bool:
    width, scatter = level[split].mean() - level[~split].mean(), max(level[split].std(), level[~split].std())
    to_partner = np.abs(along[split][:, None] - along[~split]).min(axis=1)
    space = np.ptp(along) / max(len(along) / 2 - 1, 1) if len(along) > 2 else np.inf
    return bool(width > _ROWS_APART * scatter and np.median(to_partner) < _ABREAST * space)


def places_of(along: Floats, side: np.ndarray, limbs: Sequence[Limb] = ()) -> Integers:
    """Ranks by the distance from the head. Legs abreast share one, and an untracked leg leaves a gap."""
    named, seen = places_by_name(along, side, limbs) if limbs else None, ~np.isnan(along)
    # Whoever numbered the legs may have skipped one, and then only its space shows it.
    if named is not None and np.ptp(named[seen]) >= np.ptp(_spaced(along[seen], side[seen])):
        return named
    return _spaced(along, side)


def _spaced(along: Floats, side: np.ndarray) -> Integers:
    place = np.full(len(along), NO_PLACE)
    rows = [np.flatnonzero(side == name) for name in np.unique(side)]
    fronts = []
    for row in rows:
        seen = ~np.isnan(along[row])
        if len(set(np.sign(np.diff(along[row][seen])))) > 1:  # listed in no order, so no guide to the unseen
            row, seen = row[seen], seen[seen]
        if seen.any():
            distance = np.interp(np.arange(len(row)), np.flatnonzero(seen), along[row][seen])
            place[row[np.argsort(distance, kind="stable")]], space = _ranks(np.sort(distance))
            fronts.append((row, distance.min(), space))
    for row, front, space in fronts:
        if space:  # a row that starts further back has lost its first legs
            place[row] += int((front - min(other for _, other, _ in fronts)) / space + _EVEN)
    return _matched(along, side, place)


def _matched(along: Floats, side: np.ndarray, place: Integers) -> Integers:
    """The places of two short rows, where a leg that clearly has no partner shows the other's gap."""
    rows = [np.flatnonzero(side == name) for name in (LEFT, RIGHT)]
    fewer = min(map(len, rows))
    if not 0 < fewer < _FEWEST_IN_A_PATTERN or len(along) < 3 or sum(map(len, rows)) < len(along):
        return place
    if np.isnan(along).any() or any(len(set(place[row])) < len(row) for row in rows):
        return place
    near = _PARTNERS * np.concatenate([np.diff(np.sort(along[row])) for row in rows]).min()
    order = np.argsort(along)
    spaces = np.diff(along[order])
    apart = spaces >= near
    if (spaces[apart] < 2 * near).any() or np.sum(~apart) < fewer / 2 or apart.sum() < place.max():
        return place
    return np.cumsum([0, *apart])[np.argsort(order)]


def _ranks(distance: Floats) -> tuple[Integers, float]:
    """The ranks of sorted distances, and the space between them if that is even, or else 0."""
    spaces = np.diff(distance)
    if len(spaces) < 2:
        return np.arange(len(distance)), 0.0
    abreast = spaces <= _ABREAST * np.quantile(spaces, 0.8, method="higher")
    if abreast.mean() > 1 / 3 and len(distance) > 3:
        return np.cumsum([0, *~abreast]), 0.0
    usual = float(np.median(spaces))
    multiple = spaces / (usual or 1.0)
    steps = np.maximum(np.rint(multiple), 1).astype(int)
    if len(distance) >= _FEWEST_IN_A_PATTERN and (np.abs(multiple - steps) < _EVEN).all():
        return np.cumsum([0, *steps]), usual
    return np.arange(len(distance)), 0.0
