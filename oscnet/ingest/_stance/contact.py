"""The contact of each foot with the ground: timed by its strokes, and then by the shape of its swings."""

import functools
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import ndimage

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._events import contact_between
from oscnet.ingest._faults.jumps import noise_of
from oscnet.ingest._rhythm.hilbert import Rhythm
from oscnet.ingest._series import bridged, in_threads, odd, running_median, runs_of
from oscnet.ingest._stance.lift import lifted_share, moves_in_swing
from oscnet.ingest._stance.lines import stances
from oscnet.ingest._stance.swing import hidden_swing

GUESSED, VAGUE = "guessed", "vague"  # the attribute `stance` of a contact that may be inverted, or ill timed

_LARGE_DOUBT = 0.06  # chosen: in the duty factor
_NEIGHBOURS = 5  # chosen: swings, whose median is the usual one at that time
_ROOM = 0.4  # derived: of the time to the next event; under a half, so that two never cross
_ABOUT_TURN = 1.5  # cycles left out where the way changes; derived: Strides takes no longer span for a stride


def warn_of_doubts(contact: xr.DataArray) -> None:
    """For whatever reports stance, since periods and lags do not depend on it."""
    if contact.attrs.get("stance") == GUESSED:
        warnings.warn(
            "Stance and swing may be exchanged, and each duty factor d may really be 1 − d: the animal does "
            "not travel in the image, and no lift of the feet shows that its stance is always the backward "
            "stroke. Name a head and a tail if they are tracked. Where the stance shown is wrong, set "
            "`reversing` to True in the result of ingest.body_frame, and pass that to ingest.body_phases.",
            OscnetWarning,
            stacklevel=3,
        )
    if contact.attrs.get("stance") == VAGUE:
        warnings.warn(
            "Duty factors may be off by 0.1 or so: the feet start and end their swings too gently to be "
            "timed well in these tracks. Use more strides or frames, or a point at the tip of each foot.",
            OscnetWarning,
            stacklevel=3,
        )


class _Stretch(NamedTuple):
    """Samples in which a leg's phase is known, and the events among them, counted from the first of all."""

    span: slice
    downs: Floats
    ups: Floats


def contacts_of(
    strokes: Sequence[Floats], rhythms: Sequence[Rhythm], reversing: np.ndarray, tips: Sequence[Floats] | None
) -> tuple[list[Floats], bool]:
    """For each leg, 1 in stance and 0 in swing, crossing ½ at the event; NaN where the phase is unknown.

    `strokes` point backward along the body, and `tips` are over the ground, if that is in view.
    Beside the contacts is whether their timing is vague.
    """
    in_turn = functools.partial(in_threads, samples=len(reversing))

    def timed(is_sinusoid: bool) -> list[list[_Stretch]]:
        return in_turn(
            lambda at: _either_way(strokes[at], rhythms[at], reversing, is_sinusoid), range(len(strokes))
        )

    legs = timed(is_sinusoid=False)
    swings = [np.vstack([np.zeros((0, 4)), *map(_whole_swings, leg)]) for leg in legs]
    if tips and not any(map(moves_in_swing, tips, swings)):  # the user has exchanged stance and swing
        tips = None
    shares, doubt, is_sinusoid = hidden_swing(tips or [stroke[:, None] for stroke in strokes], swings)
    if is_sinusoid:  # which one noisy leg alone does not always show
        legs = timed(is_sinusoid=True)
    elif tips:
        lifted = np.array([lifted_share(*leg) for leg in zip(tips, swings, strict=True)])[:, None]
        if lifted.all():  # from above, a leg that drags sideways seems lifted too
            shares = np.maximum(shares, lifted)
    contacts = in_turn(
        lambda at: _contact(legs[at], swings[at], shares[at], len(reversing)), range(len(legs))
    )
    return contacts, bool(doubt > _LARGE_DOUBT)


def _either_way(stroke: Floats, rhythm: Rhythm, reversing: np.ndarray, is_sinusoid: bool) -> list[_Stretch]:
    """The forward stroke is the stance while the animal is `reversing`."""
    if not reversing.any():
        return _stretches(stroke, rhythm.phase, rhythm.period, is_sinusoid)
    stretches = []
    for times, way, shift in ((~reversing, 1, 0.0), (reversing, -1, np.pi)):
        steady = ndimage.minimum_filter1d(times, odd(_ABOUT_TURN * rhythm.period))
        stretches += _stretches(
            way * stroke, np.where(steady, rhythm.phase + shift, np.nan), rhythm.period, is_sinusoid
        )
    return sorted(stretches, key=lambda stretch: stretch.span.start)


def _stretches(backward: Floats, phase: Floats, period: float, is_sinusoid: bool) -> list[_Stretch]:
    path = bridged(backward, period / 2)
    noise = noise_of(backward[~np.isnan(backward + phase), None])
    stretches = []
    for run in runs_of(~np.isnan(phase + path)):
        downs, ups = stances(path[run], np.maximum.accumulate(phase[run]), noise, is_sinusoid)
        if len(downs) and len(ups):
            stretches.append(_Stretch(run, downs + run.start, ups + run.start))
    return stretches


def _whole_swings(stretch: _Stretch) -> Floats:
    """`[swing, (mid-stance, lift-off, touch-down, mid-stance)]`, between whole stances."""
    following = np.searchsorted(stretch.ups, stretch.downs)
    is_whole = (following < len(stretch.ups)) & (np.diff(following, append=-1) != 0)
    down, up = stretch.downs[is_whole], stretch.ups[following[is_whole]]
    middle = (down + up) / 2
    return np.column_stack([middle[:-1], up[:-1], down[1:], middle[1:]])


def _contact(stretches: list[_Stretch], swings: Floats, hidden: Floats, samples: int) -> Floats:
    """With the swings made longer by their `hidden` shares."""
    if len(swings):
        usual = running_median(np.diff(swings[:, 1:3]), _NEIGHBOURS)[:, 0]
        stretches = [_with_longer_swings(one, hidden, swings[:, 1], usual) for one in stretches]
    contact = np.full(samples, np.nan)
    for span, downs, ups in stretches:
        contact[span] = contact_between(downs, ups, np.arange(span.start, span.stop, dtype=float))
    return contact


def _with_longer_swings(stretch: _Stretch, shares: Floats, times: Floats, usual: Floats) -> _Stretch:
    """By `shares` of the swing that is `usual` at those `times`, but never so that two events cross."""
    events = np.sort(np.concatenate([stretch.downs, stretch.ups]))
    room = _ROOM * np.diff(events, prepend=-np.inf, append=np.inf)

    def moved(some: Floats, share: float) -> Floats:
        at = np.searchsorted(events, some)
        return some + np.clip(share * np.interp(some, times, usual), -room[at], room[at + 1])

    return _Stretch(stretch.span, moved(stretch.downs, shares[1]), moved(stretch.ups, -shares[0]))
