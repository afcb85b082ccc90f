"""Finding the frames in which a tracker has taken left and right legs for one another."""

import numpy as np

from oscnet._support.values import Floats, Integers
from oscnet.ingest._body.names import LEFT, RIGHT
from oscnet.ingest._body.rows import NO_PLACE, Rows
from oscnet.ingest._body.stroke import swing_of
from oscnet.ingest._series import is_known, runs_of

# Costs, in the manner of log-likelihoods. Tuned on synthetic swaps, and so that public recordings of mice and
# of a dog show none where their legs merely cross.
_CHANGE = 4.0  # of going into a swap, or out of one
_SMOOTHNESS = 2.0  # the weight of the log ratio of the kinks with and without a change
_SWAPPED_CYCLE = 0.3  # the tracker is mostly right
_WRONG_SIDE = 4.0  # of each frame in which two legs that keep well apart lie on each other's side
_WELL_APART = 2.0  # their distance across the body over its deviation
_TOGETHER = 0.3  # legs whose difference has less of the variance of their sum show no kinks worth mending
_HOPELESS = 12.0  # a change that costs more is not considered
_FEWEST_FRAMES = 12
_MOST_WITNESSES = 8  # other legs
_CONTEXT = 10  # cycles on each side of a swap
_CONTRADICTION = 0.4  # a correlation


def side_swaps(tips: Floats, rows: Rows, period: float) -> tuple[Integers, np.ndarray]:
    """The leg across from each of `tips[time, leg, coordinate]`, and when the two are exchanged."""
    partner, swapped = np.arange(len(rows.side)), np.zeros(tips.shape[:2], dtype=bool)
    for place in np.unique(rows.place[rows.place != NO_PLACE]):
        lefts, rights = (
            np.flatnonzero((rows.place == place) & (rows.side == side)) for side in (LEFT, RIGHT)
        )
        if len(lefts) == len(rights) == 1:
            pair = [lefts[0], rights[0]]
            partner[pair] = pair[::-1]
            swapped[:, pair] = _swapped_frames(tips[:, pair[0]], tips[:, pair[1]], period)[:, None]
    _follow_the_other_pairs(tips, rows.side, partner, swapped)
    strokes = np.where(swapped, tips[:, partner, 0], tips[..., 0])
    for leg in np.flatnonzero(swapped.any(axis=0) & (partner > np.arange(len(partner)))).tolist():
        for run in runs_of(swapped[:, leg]):
            if run.stop - run.start > period and _spoils_the_gait(strokes, [leg, partner[leg]], run, period):
                swapped[run, [leg, partner[leg]]] = False
    return partner, swapped


def _follow_the_other_pairs(tips: Floats, side: np.ndarray, partner: Integers, swapped: np.ndarray) -> None:
    """A pair that is swapped for most of the time shows by the other pairs which of its spells are right."""
    lefts = np.flatnonzero((side == LEFT) & (partner != np.arange(len(partner))))
    if not swapped.any():
        return
    across = tips[:, lefts, 1:] - tips[:, partner[lefts], 1:]
    leftward = np.nansum(across, axis=(0, 1))
    for leg, apart in zip(lefts, across.swapaxes(0, 1), strict=True):
        kept = apart[is_known(apart) & ~swapped[:, leg]]
        if swapped[:, leg].any() and len(kept) and _side_costs(kept).any() and np.median(kept @ leftward) < 0:
            swapped[:, [leg, partner[leg]]] ^= True


def _spoils_the_gait(strokes: Floats, pair: list[int], run: slice, period: float) -> bool:
    """Two chance jumps can frame a long swap that is none. Then the other legs predict the opposite of it."""
    others = np.delete(np.arange(strokes.shape[1]), pair)[:: 1 + strokes.shape[1] // _MOST_WITNESSES]
    start = max(0, run.start - round(_CONTEXT * period))
    swing = np.nan_to_num(swing_of(strokes[start : run.stop + round(_CONTEXT * period)], period))
    witnesses = np.hstack([swing[:, others], np.roll(swing[:, others], round(period / 4), axis=0)])
    difference = swing[:, pair[0]] - swing[:, pair[1]]
    inside = np.zeros(len(swing), dtype=bool)
    inside[run.start - start : run.stop - start] = True
    if not len(others) or inside.all():
        return False
    predicted = witnesses[inside] @ np.linalg.lstsq(witnesses[~inside], difference[~inside])[0]
    scale = np.linalg.norm(predicted) * np.linalg.norm(difference[inside])
    return bool(predicted @ difference[inside] < -_CONTRADICTION * scale)


def _swapped_frames(left: Floats, right: Floats, period: float) -> np.ndarray:
    """Where exchanging two tips, `[time, coordinate]` in the body's frame, makes their paths far smoother.

    An exchange only flips the sign of their difference. Viterbi's algorithm finds the cheapest signs.
    """
    times = np.flatnonzero(is_known(left) & is_known(right))
    swapped = np.zeros(len(left), dtype=bool)
    if len(times) < _FEWEST_FRAMES:
        return swapped
    difference = (left - right)[times]
    staying = _SWAPPED_CYCLE / period + _side_costs(difference[:, 1:])
    changing = _change_costs(difference, times)
    if difference[:, 0].var() < _TOGETHER * (left + right)[times, 0].var():
        changing = np.maximum(changing, _CHANGE)
    if changing.min() < 0 or staying.min() < 0:
        nearest = np.rint(np.interp(np.arange(len(left)), times, np.arange(len(times)))).astype(int)
        swapped = _cheapest_states(changing, staying)[nearest]
    return swapped


def _side_costs(across: Floats) -> Floats:
    """Seen from above or below, a left leg lies to the left of the right one."""
    usual = np.median(across, axis=0)
    apart = across @ usual / max(float(usual @ usual), np.finfo(float).tiny)
    deviation = 1.4826 * np.median(np.abs(np.abs(apart) - 1))  # of a normal distribution, from its median
    if _WELL_APART * deviation > 1 / 2:
        return np.zeros(len(across))
    return _WRONG_SIDE * np.clip(apart, -1, 1)


def _change_costs(difference: Floats, times: np.ndarray) -> Floats:
    """The cost of a change just before each sample, from the kinks on both sides of that step."""
    elapsed = np.diff(times)[:, None]
    velocity = np.diff(difference, axis=0) / elapsed
    before, step, after = velocity[:-2], velocity[1:-1], velocity[2:]
    flipped = -(difference[2:-1] + difference[1:-2]) / elapsed[1:-1]
    kept = np.sum((step - before) ** 2 + (after - step) ** 2, axis=1)
    changed = np.sum((flipped - before) ** 2 + (after + flipped) ** 2, axis=1)
    usual = np.mean(np.minimum(kept, changed)) + np.finfo(float).tiny
    cost = _CHANGE + _SMOOTHNESS * np.log((usual + changed) / (usual + kept))
    return np.pad(cost, (2, 1), constant_values=_CHANGE)


def _cheapest_states(changing: Floats, staying: Floats) -> np.ndarray:
    """True where swapped, given the cost of a change before each sample, and of being swapped at it."""
    flips = np.diff(staying < 0, prepend=False)
    starts = np.flatnonzero((changing < _HOPELESS) | flips | (np.arange(len(changing)) == 0))
    # With two states, only the excess of the swapped one over the other matters.
    excess, before = _CHANGE, []
    for change, stay in zip(
        changing[starts].tolist(), np.add.reduceat(staying, starts).tolist(), strict=True
    ):
        before.append((excess + change < 0, excess < change))
        excess = min(excess, change) - min(0.0, excess + change) + stay
    states = [excess + _CHANGE < 0]
    for choices in reversed(before[1:]):
        states.append(choices[states[-1]])
    return np.repeat(states[::-1], np.diff(starts, append=len(changing)))
