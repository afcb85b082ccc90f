"""Finding the frames in which a tracker has taken left and right legs for one another."""

import warnings

import numpy as np

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, Integers
from oscnet.ingest._body.names import LEFT, RIGHT
from oscnet.ingest._body.rows import NO_PLACE, Rows
from oscnet.ingest._body.stroke import swing_of
from oscnet.ingest._series import is_known, known_mean, runs_of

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
_CONTRADICTION, _CLEAR_CONTRADICTION = 0.4, 0.7  # correlations
_FEWEST_CYCLES = 2.0  # on each side of a lasting swap
_NEARLY_ALL = 0.9
_MOST_LASTING = 4  # swaps; bounds the cost
_PARTS, _SURE = 6, 1.5  # an offset is sure if it is so many times its scatter among so many parts of the time


def side_swaps(tips: Floats, rows: Rows, period: float) -> tuple[Integers, np.ndarray]:
    """The leg across from each of `tips[time, leg, coordinate]`, and when the two are exchanged."""
    partner, swapped = np.arange(len(rows.side)), np.zeros(tips.shape[:2], dtype=bool)
    moments: dict[int, Integers] = {}
    for place in np.unique(rows.place[rows.place != NO_PLACE]):
        lefts, rights = (
            np.flatnonzero((rows.place == place) & (rows.side == side)) for side in (LEFT, RIGHT)
        )
        if len(lefts) == len(rights) == 1:
            pair = [lefts[0], rights[0]]
            partner[pair] = pair[::-1]
            exchanged, moments[pair[0]] = _swapped_frames(tips[:, pair[0]], tips[:, pair[1]], period)
            swapped[:, pair] = exchanged[:, None]
    _follow_the_other_pairs(tips, rows.side, partner, swapped)
    strokes = np.where(swapped, tips[:, partner, 0], tips[..., 0])
    for leg in np.flatnonzero(swapped.any(axis=0) & (partner > np.arange(len(partner)))).tolist():
        for run in runs_of(swapped[:, leg]):
            # Two chance jumps can frame a long swap that is none.
            pair = [leg, partner[leg]]
            if run.stop - run.start > period and _agreement(strokes, pair, run, period) < -_CONTRADICTION:
                swapped[run, pair] = False
    if any(map(len, moments.values())):
        _mend_lasting_swaps(tips, partner, swapped, moments, period)
        _choose_the_right_part(tips, partner, swapped, moments)
    return partner, swapped


def _mend_lasting_swaps(
    tips: Floats, partner: Integers, swapped: np.ndarray, moments: dict[int, Integers], period: float
) -> None:
    """Two legs that leap onto each other's path, and keep the opposite lags from then on, stay swapped."""
    strokes, reach = np.where(swapped, tips[:, partner, 0], tips[..., 0]), round(_CONTEXT * period)
    for _ in range(_MOST_LASTING):
        agreement, leg, at = min(
            (_agreement(strokes[: at + reach], [leg, partner[leg]], slice(at, at + reach), period), leg, at)
            for leg in moments
            for at in moments[leg].tolist()
        )
        if agreement > -_CLEAR_CONTRADICTION:
            break
        pair = [leg, partner[leg]]
        swapped[at:, pair] ^= True
        strokes[:, pair] = np.where(swapped[:, pair], tips[:, pair[::-1], 0], tips[:, pair, 0])


def _choose_the_right_part(
    tips: Floats, partner: Integers, swapped: np.ndarray, moments: dict[int, Integers]
) -> None:
    """A swap that reaches the end looks just like one that reaches back to the start."""
    lasting = [
        leg
        for leg, at in moments.items()
        if len(at) and max(swapped[: at[0], leg].mean(), swapped[at[-1] :, leg].mean()) > _NEARLY_ALL
    ]
    others = [leg for leg in moments if leg not in lasting]
    for leg in lasting:
        own, rest = (_leftward(tips, partner, swapped, legs) for legs in ([leg], others))
        if own * rest < 0 or (not own * rest and swapped[:, leg].mean() > 1 / 2):
            swapped[:, [leg, partner[leg]]] ^= True
        if not own * rest:
            warnings.warn(
                "A left and a right leg change places for good, and the tracks do not show whether their "
                "names are right before or after. The longer part was taken for right. Check that in the "
                "video, or their lags to the other legs may be half a cycle off.",
                OscnetWarning,
                stacklevel=5,
            )


def _leftward(tips: Floats, partner: Integers, swapped: np.ndarray, lefts: list[int]) -> float:
    """Near legs look a little lower than far ones. The sign of these legs' offset, or 0 if it is unsure."""
    apart = (tips[:, lefts, 1] - tips[:, partner[lefts], 1]) * np.where(swapped[:, lefts], -1, 1)
    means = np.array([known_mean(part, (0, 1)) for part in np.array_split(apart, _PARTS)])
    return float(np.sign(means.mean())) if abs(means.mean()) > _SURE * means.std() else 0.0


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


def _agreement(strokes: Floats, pair: list[int], run: slice, period: float) -> float:
    """The correlation of a pair's difference in a run with what the other legs predict from around it."""
    others = np.delete(np.arange(strokes.shape[1]), pair)[:: 1 + strokes.shape[1] // _MOST_WITNESSES]
    start = max(0, run.start - round(_CONTEXT * period))
    swing = np.nan_to_num(swing_of(strokes[start : run.stop + round(_CONTEXT * period)], period))
    witnesses = np.hstack([swing[:, others], np.roll(swing[:, others], round(period / 4), axis=0)])
    difference = swing[:, pair[0]] - swing[:, pair[1]]
    inside = np.zeros(len(swing), dtype=bool)
    inside[run.start - start : run.stop - start] = True
    if not len(others) or inside.all():
        return 0.0
    predicted = witnesses[inside] @ np.linalg.lstsq(witnesses[~inside], difference[~inside])[0]
    scale = np.linalg.norm(predicted) * np.linalg.norm(difference[inside])
    return float(predicted @ difference[inside] / scale) if scale else 0.0


def _swapped_frames(left: Floats, right: Floats, period: float) -> tuple[np.ndarray, Integers]:
    """Where exchanging two tips, `[time, coordinate]` in the body's frame, makes their paths far smoother.

    An exchange only flips the sign of their difference. Viterbi's algorithm finds the cheapest signs.
    Also returned are the moments at which they may be exchanged, unless the legs' sides decide every frame.
    """
    times = np.flatnonzero(is_known(left) & is_known(right))
    swapped = np.zeros(len(left), dtype=bool)
    if len(times) < _FEWEST_FRAMES:
        return swapped, times[:0]
    difference = (left - right)[times]
    by_side = _side_costs(difference[:, 1:])
    staying = _SWAPPED_CYCLE / period + by_side
    changing = _change_costs(difference, times)
    if difference[:, 0].var() < _TOGETHER * (left + right)[times, 0].var():
        changing = np.maximum(changing, _CHANGE)
    if changing.min() < 0 or staying.min() < 0:
        nearest = np.rint(np.interp(np.arange(len(left)), times, np.arange(len(times)))).astype(int)
        swapped = _cheapest_states(changing, staying)[nearest]
    inner = np.minimum(times - times[0], times[-1] - times) > _FEWEST_CYCLES * period
    changes = (changing < _CHANGE / 2) | np.diff(swapped[times], prepend=False)
    return swapped, times[changes & inner & ~by_side.any()]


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
    return np.pad(cost, (2, 1), constant_values=1.1 * _CHANGE)  # dearer than running on to the end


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
