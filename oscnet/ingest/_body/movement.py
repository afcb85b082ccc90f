"""How legs move as the body sees them, and how a midline bends or stretches."""

import warnings
from typing import NamedTuple

import numpy as np

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._body.axes import along_body, on_body_axes
from oscnet.ingest._body.backing import contrary_times
from oscnet.ingest._body.heading import carried_along
from oscnet.ingest._body.midline import is_a_crawl, midline_signals
from oscnet.ingest._body.reversing import contrary_spells, is_stance_in_doubt, reversing_times
from oscnet.ingest._body.rows import Rows
from oscnet.ingest._body.stroke import against_the_push, swing_of, turned_to
from oscnet.ingest._body.wagging import steadied_ends
from oscnet.ingest._faults.flips import flipped_frames
from oscnet.ingest._faults.jumps import (
    COARSE_PERIOD,
    clean_ends,
    clean_leg,
    despiked,
    without_jumps,
    without_strays,
)
from oscnet.ingest._faults.swaps import side_swaps
from oscnet.ingest._rhythm.evidence import OF_A_MIDLINE, OF_LEGS
from oscnet.ingest._rhythm.period import (
    NO_RHYTHM,
    ROUGH,
    Stepping,
    find_stepping,
    is_near,
    required,
)
from oscnet.ingest._rhythm.spectrum import rough_period
from oscnet.ingest._series import (
    bridged,
    known_mean,
    known_median,
    lengths,
    liveliest,
    part_by_part,
)

_MOST_FRAMES = 6000  # in which a rough period is sought; bounds the cost
_SAME_PERIOD = 1.2  # chosen: a ratio too small for the body's path to be worth finding again
_MOST_GUIDES = 6  # legs whose mean stands for the body's path
_SHORTEST_SURGE = 6  # samples; chosen above 4, the period at which the speed of white noise peaks
_CLEARLY_BETTER = 1.5  # tuned on synthetic swimmers and crawlers: the ratio of two rhythms' sizes


class Movement(NamedTuple):
    """`offsets[time, oscillator, coordinate]`, with NaN where the tracker was wrong."""

    offsets: Floats
    kind: str
    units: str
    stepping: Stepping
    swapped: np.ndarray
    on_ground: Floats | None = None
    reversing: np.ndarray | None = None
    stance_is_guessed: bool = False
    may_reverse: np.ndarray | None = None  # on a treadmill, where nothing proves it
    heading_is_guessed: bool = False
    other_way: np.ndarray | None = None  # of a midline's wave or travel


class _View(NamedTuple):
    """On the body's axes: the legs, the body's displacement in each sample, and the way that a foot lifts."""

    legs: Floats
    gained: Floats
    up: Floats  # zero if the view shows no lift
    is_doubtful: bool  # the body's heading


def movement_of_legs(points: Floats, rows: Rows, has_ends: bool, hint: float | None) -> Movement:
    """`points[time, part, space]` are the legs, and then the head and the tail, or else any other parts.

    The period sets the scale of the cleaning, so it is found first, after a cleaning that needs none.
    """
    count = len(rows.side)
    guess = None if has_ends else _first_guess(points[:, :count], hint)
    rough = despiked(_seen_from_body(points, count, guess, has_ends).legs)
    pace = guess or rough_period(rough[liveliest(rough, _MOST_FRAMES)]) or hint or len(rough)
    partner, swapped = side_swaps(rough, rows, pace)
    if swapped.any():
        points = points.copy()
        points[:, :count] = np.where(swapped[..., None], points[:, partner], points[:, :count])
        rough = np.where(swapped[..., None], rough[:, partner], rough)
    if pace < COARSE_PERIOD:
        rough = part_by_part(lambda tip: without_strays(tip, pace), rough)
    rough = turned_to(against_the_push(rough, np.zeros((1, rough.shape[2])), pace), rough)
    length = known_median(lengths(points[:, -1] - points[:, -2])) if has_ends else 1.0
    guides = despiked(points[:, -2:] if has_ends else points[:, : count : 1 + count // _MOST_GUIDES])
    path = known_mean(part_by_part(bridged, guides), 1) / length
    stepping = required(find_stepping(rough[..., 0], hint, source=OF_LEGS, path=path), hint, len(points))
    if guess and guess != hint and is_near(guess, stepping.period, _SAME_PERIOD):
        stepping = stepping._replace(period=guess)

    period, walking = stepping.period, stepping.walking
    seen = _seen_from_body(points, count, period, has_ends)
    if seen.is_doubtful:
        warnings.warn(
            "The animal changes its heading, and these parts alone do not show well which way it faces, so "
            "phases may be wrong. Name a head and a tail, or choose frames in which it walks straight.",
            OscnetWarning,
            stacklevel=3,
        )
    trusted = part_by_part(lambda tip: clean_leg(tip, period), seen.legs)
    gained = np.where(walking[:, None], seen.gained, np.nan)
    backward = against_the_push(trusted, gained, period, walking)
    tips = turned_to(backward, trusted)
    is_headed = has_ends and backward[0] == 1  # a head says nothing of the way that a crab goes
    up = turned_to(backward, seen.up)
    is_guessed = not stepping.travels and is_stance_in_doubt(tips, up, period, walking, is_headed)
    return Movement(
        tips,
        "stroke",
        "body lengths" if has_ends else "tracker units",
        stepping,
        swapped,
        np.where(np.isnan(trusted), np.nan, points[:, :count]) if stepping.travels else None,
        reversing_times(tips, gained @ backward, period),
        is_guessed,
        None if stepping.travels or is_guessed else contrary_spells(tips, up, period, walking),
        seen.is_doubtful,
    )


def _first_guess(legs: Floats, hint: float | None) -> float:
    """Without a head and a tail, even the body's path needs a period."""
    found = rough_period(despiked(legs))
    guess = found if found and (hint is None or is_near(found, hint, ROUGH)) else hint
    if guess is None:
        raise ValueError(NO_RHYTHM)
    return guess


def _seen_from_body(points: Floats, count: int, period: float | None, has_ends: bool) -> _View:
    """The first `count` points are the legs."""
    if not has_ends:
        assert period is not None
        body = carried_along(points, list(range(count)), period)
        gained = np.diff(body.path, axis=0, prepend=body.path[:1])
        directions = np.stack(np.broadcast_arrays(gained, body.up), axis=1)
        seen = on_body_axes(np.hstack([body.offsets[:, :count], directions]), body.backward, slice(count))
        return _View(seen[:, :count], seen[:, count], seen[0, -1], body.is_doubtful)
    head, tail = steadied_ends(*clean_ends(points[:, -2], points[:, -1], period or 0.0), points[:, :count])
    trail = np.stack([head, np.vstack([head[:1], head[:-1]])], axis=1)
    seen = along_body(np.hstack([points[:, :count], trail]), head, tail, slice(count))
    hanging = np.sign(known_mean(seen[:, :count, 1]))
    up = np.eye(seen.shape[2])[1] * -np.trunc(np.nan_to_num(known_mean(hanging)))  # if all hang on one side
    return _View(seen[:, :count], seen[:, count] - seen[:, count + 1], up, False)


def movement_of_midline(chain: Floats, hint: float | None) -> Movement:
    """Bending, unless stretching is the larger rhythm; and surging where the body shows neither clearly."""
    chain = np.where(flipped_frames(chain[:, 0], chain[:, -1])[:, None, None], chain[:, ::-1], chain)
    signals = {
        kind: despiked(values[..., None])[..., 0] for kind, values in midline_signals(despiked(chain)).items()
    }
    found = {kind: find_stepping(values, hint, source=OF_A_MIDLINE) for kind, values in signals.items()}
    # A fish that bursts and coasts surges once in several beats.
    longest_surge = _CLEARLY_BETTER * found["bending"].period if found["bending"] else np.inf
    if found["surging"] and not (
        _SHORTEST_SURGE <= found["surging"].period <= longest_surge
        and is_a_crawl(signals["surging"][found["surging"].walking])
    ):
        found["surging"] = None
    way = {kind: _way_swung(signals[kind], stepping) for kind, stepping in found.items()}
    kind = "stretching" if way["stretching"] > _CLEARLY_BETTER * way["bending"] else "bending"
    walked = {kind: 0 if stepping is None else stepping.walking.sum() for kind, stepping in found.items()}
    if walked["surging"] > _CLEARLY_BETTER * walked[kind]:
        kind = "surging"
    stepping = required(found[kind], hint, len(chain))
    offsets = np.stack(
        [without_jumps(series[:, None], stepping.period) for series in signals[kind].T], axis=1
    )
    units = {"bending": "rad", "stretching": "1", "surging": "links a sample"}[kind]
    other_way = contrary_times(chain, offsets[..., 0], stepping.period, stepping.walking)
    return Movement(
        offsets, kind, units, stepping, np.zeros(offsets.shape[:2], dtype=bool), other_way=other_way
    )


def _way_swung(signals: Floats, stepping: Stepping | None) -> float:
    if stepping is None:
        return 0.0
    swing = swing_of(np.where(stepping.walking[:, None], signals, np.nan), stepping.period)
    return float(np.nansum(np.abs(swing)))
