"""Which parts of a body with no named legs make its midline, as against fins, eyes and unnamed legs."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._body.midline import FEWEST_POINTS, bending, chain_order, is_a_chain
from oscnet.ingest._body.names import LEFT, RIGHT, imply_legs, limbs_of, may_be_legs, naturally
from oscnet.ingest._series import known_mean, known_median, lengths

# Chosen, and tried on synthetic swimmers, a lamprey, a larva and a zebrafish.
_KINK = 0.3  # radians; a midline's angle passes through 0, so in a tenth of the frames it is less than this
_SELDOM = 0.5  # of the frames in which most parts are seen
_LASTING = 0.3  # the sum of two autocorrelations
_MOST_FRAMES = 150  # bounds the cost


def spine_among(points: Floats, names: list[str]) -> list[str]:
    """The parts that follow one another along the body; none if they do not, or if others step beside them.

    `points[time, part, space]` has a column for each name.
    """
    some = points[np.random.default_rng(0).permutation(len(points))[:_MOST_FRAMES]]  # even steps could strobe
    seen = np.mean(~np.isnan(some[..., 0]), axis=0)
    is_usual = seen > _SELDOM * np.median(seen)
    sides = [limb.side for limb in limbs_of(names)]
    paired = {LEFT, RIGHT} if {LEFT, RIGHT} <= set(sides) else set()
    chain = np.flatnonzero(is_usual & [side not in paired for side in sides])
    if len(chain) < FEWEST_POINTS or imply_legs(names):
        return []
    chain = chain[chain_order(some[:, chain])]
    may_step = np.flatnonzero(is_usual & np.isin(names, may_be_legs(names)))
    while len(beside := np.setdiff1d(may_step, chain)) <= len(chain) - FEWEST_POINTS:
        kinks = _kinks(some[:, chain])
        if kinks.max() < _KINK:
            is_spine = is_a_chain(some[:, chain]) and not _outswing(some[:, beside], some[:, chain])
            return naturally(names[at] for at in chain) if is_spine and _flexes(points[:, chain]) else []
        # A point that lies to one side kinks the chain at its neighbours too.
        choices = [np.delete(chain, kinks.argmax() + step) for step in range(3)]
        chain = min(choices, key=lambda choice: _kinks(some[:, choice]).sum())
    return []


def _flexes(chain: Floats) -> bool:
    """Whether it changes its shape by more than noise, which a row of legs that step as one does not."""
    shape = np.hstack([lengths(np.diff(chain, axis=1)), bending(chain)])
    shape = np.nan_to_num(shape - known_mean(shape)).round(9)
    # At two lags, since a rhythm of four frames a cycle shows nothing at one.
    lasting = sum(np.abs(np.sum(shape[lag:] * shape[:-lag], axis=0)) for lag in (1, 2))
    return bool((lasting > _LASTING * np.sum(shape**2, axis=0)).any())


def _kinks(chain: Floats) -> Floats:
    """The angle that the chain nearly always exceeds at each inner point."""
    links = _unit(np.diff(chain, axis=1))
    angles = np.sort(np.arccos(np.clip(np.sum(links[:, 1:] * links[:, :-1], axis=2), -1, 1)), axis=0)
    return np.nan_to_num(angles[np.sum(~np.isnan(angles), axis=0) // 10, np.arange(angles.shape[1])])


def _outswing(beside: Floats, chain: Floats) -> bool:
    """Whether some part moves further along the chain, where it is nearest, than it moves in itself."""
    if not beside.shape[1]:
        return False
    nearest = np.argsort(known_median(lengths(beside[:, :, None] - chain[:, None])), axis=1)[:, 0]
    reach = 1 + chain.shape[1] // 10
    before, after = (chain.take(nearest + step, axis=1, mode="clip") for step in (-reach, reach))
    strokes = _scatter(np.sum((beside - chain[:, nearest]) * _unit(after - before), axis=2))
    offsets = chain - chain[:, :1]
    along = np.sum(offsets * _unit(offsets[:, -1:]), axis=2)
    aside = np.sqrt(np.abs(lengths(offsets) ** 2 - along**2))
    return bool((strokes > np.fmax.reduce(np.fmax(_scatter(along), _scatter(aside)))).any())


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(lengths(vectors), np.finfo(float).tiny)[..., None]


def _scatter(values: Floats) -> Floats:
    return known_median(np.abs(values - known_median(values)))
