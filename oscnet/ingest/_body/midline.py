"""A body without legs, as a chain of points: their order, and how the chain bends and stretches."""

import numpy as np
from scipy.sparse import csgraph

from oscnet._support.values import Floats
from oscnet.ingest._series import bridged, known_mean, known_median, part_by_part

FEWEST_POINTS = 3

# Tuned on synthetic swimmers and crawlers, a lamprey and a larva.
_SMOOTH = 0.6  # radians; the usual angle between the links of a chain
_RIGID = 0.25  # the usual change of a link's length, as a share of it
_STRETCH_REACH = 0.1  # of the body, on each side of a point
_TOGETHER = 0.3  # the correlation of neighbours' speeds
_HEADWAY = 0.2  # the mean speed over its deviation


def chain_order(points: Floats) -> list[int]:
    """The order of `points[time, point, space]` along their chain, from the end nearer the first point."""
    some = points[:: 1 + len(points) // 200]
    distance = np.array(
        [known_median(np.linalg.norm(some - some[:, [at]], axis=2)) for at in range(some.shape[1])]
    )
    along = csgraph.shortest_path(csgraph.minimum_spanning_tree(np.nan_to_num(distance)), directed=False)
    along[np.isinf(along)] = np.nan
    seen = np.flatnonzero(~np.isnan(np.diag(distance)))
    if not len(seen):
        return list(range(len(along)))
    head = int(np.nanargmax(along[np.nanargmax(along[seen[0]])]))
    # A point that is never seen stays between those listed beside it.
    return np.argsort(np.interp(np.arange(len(along)), seen, along[head, seen]), kind="stable").tolist()


def headway(chain: Floats) -> Floats:
    """How far the whole chain moves towards its first point in each sample."""
    forward = -known_mean(np.diff(chain, axis=1), 1)
    forward /= np.maximum(np.linalg.norm(forward, axis=1, keepdims=True), np.finfo(float).tiny)
    return np.sum(known_mean(np.diff(chain, axis=0, prepend=chain[:1]), 1) * forward, axis=1)


def way_of_travel(chain: Floats) -> int:
    """1 if the chain travels with its first point ahead, −1 if with its last, and 0 if it stays."""
    advance = np.nansum(headway(chain))
    length = known_median(np.linalg.norm(np.diff(chain, axis=1), axis=2).sum(axis=1))
    return int(np.sign(advance)) if abs(advance) > length / 2 else 0


def is_a_chain(points: Floats) -> bool:
    """Whether the points follow one another smoothly, at distances that change little."""
    if points.shape[1] < FEWEST_POINTS:
        return False
    chain = points[:, chain_order(points)]
    lengths = np.linalg.norm(np.diff(chain, axis=1), axis=2)
    usual = known_median(lengths)
    is_rigid = known_median(np.abs(lengths - usual), None) < _RIGID * known_median(usual)
    return bool(is_rigid and known_median(np.abs(bending(chain)), None) < _SMOOTH)


def midline_signals(chain: Floats) -> dict[str, Floats]:
    """Three ways in which each inner point of `chain[time, point, space]` may show a rhythm.

    Bending is the angle between its two links, and stretching the relative length of the body around it.
    Surging is its speed along the body: all that is left of a stretch if a tracker spaces its points evenly.
    """
    lengths = np.linalg.norm(np.diff(chain, axis=1), axis=2)
    count = lengths.shape[1]
    reach = max(1, round(_STRETCH_REACH * count))
    spans = np.column_stack(
        [lengths[:, max(0, at - reach) : at + reach].sum(axis=1) for at in range(1, count)]
    )
    return {
        "bending": bending(chain),
        "stretching": spans / known_median(spans) - 1,
        "surging": _speeds(part_by_part(lambda point: bridged(point, 2), chain))
        / known_median(lengths, None),
    }


def is_a_crawl(speeds: Floats) -> bool:
    """Whether the points surge together and get somewhere. The speed of smoothed noise has a rhythm too."""
    surges = speeds - known_mean(speeds)
    power = known_mean(surges**2, (0, 1))
    together = known_mean(surges[:, 1:] * surges[:, :-1], (0, 1)) if speeds.shape[1] > 1 else power
    return bool(
        together > _TOGETHER * power and known_mean(np.abs(known_mean(speeds))) > _HEADWAY * np.sqrt(power)
    )


def bending(chain: Floats) -> Floats:
    """The angle between the two links at each inner point."""
    links = np.diff(chain, axis=1)
    if chain.shape[2] == 2:
        links = np.pad(links, [(0, 0), (0, 0), (0, 1)])
    turn = np.cross(links[:, :-1], links[:, 1:])
    axes = np.nan_to_num(turn.reshape(-1, 3))
    normal = np.linalg.eigh(axes.T @ axes)[1][:, -1]  # of the plane in which the body bends most
    normal *= np.sign(normal[np.abs(normal).argmax()])
    return np.arctan2(turn @ normal, np.sum(links[:, :-1] * links[:, 1:], axis=2))


def _speeds(chain: Floats) -> Floats:
    """Of the inner points, along the body and towards its head."""
    forward = chain[:, :-2] - chain[:, 2:]
    forward = forward / np.maximum(np.linalg.norm(forward, axis=2, keepdims=True), np.finfo(float).tiny)
    velocity = np.gradient(chain[:, 1:-1], axis=0) if len(chain) > 1 else 0 * forward
    return np.sum(velocity * forward, axis=2)
