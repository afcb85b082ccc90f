"""From the tracks of a walking animal to the phase of each leg."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of
from oscnet._support.errors import OscnetWarning, suggest
from oscnet._support.files import PathLike
from oscnet._support.values import Floats, number
from oscnet.ingest._body_frame import along_body, centred_orbit, on_body_axes
from oscnet.ingest._cleaning import clean_body_part, clean_leg, filled, likelihood_cut, without_jumps
from oscnet.ingest._evidence import which_step
from oscnet.ingest._heading import inferred_body
from oscnet.ingest._hilbert import Rhythm, rhythm_of
from oscnet.ingest._parts import body_ends, legs_among, one_animal, within_frames
from oscnet.ingest._protophase import follows_closely, keeps_count, orbit_angle
from oscnet.ingest._read_poses import read_poses
from oscnet.ingest._rhythm import Peak
from oscnet.ingest._series import bridged, is_known
from oscnet.ingest._stepping import IDLE, Estimate, found_peak, given_peak, stepping_dataset

Method = Literal["auto", "orbit", "hilbert"]

FEWEST_LEGS_FOR_A_WAVE = 7  # up to six are the two sides of a body, not one row

_LEAST_SWING = 0.2  # of that of the legs that step widely


def read_phases(
    source: PathLike | xr.Dataset,
    *,
    fps: float | None = None,
    legs: str | Iterable[str] | None = None,
    head: str | None = None,
    tail: str | None = None,
    individual: str | None = None,
    frames: tuple[int, int] | None = None,
    method: Method = "auto",
    min_likelihood: float | None = None,
    period: float | None = None,
    kralemann: bool = False,
    table: str | None = None,
) -> xr.Dataset:
    """The phase of each leg, from a tracking file or a pose Dataset: −π at the front and 0 at the back.

    `legs` are names from head to tail, or a pattern such as "leg*". Without `legs`, `head` or `tail`, parts
    with the usual names are taken; the legs alone will do on a treadmill or a straight path. `frames` is
    `(start, stop)` in the source's numbers, without `stop`. `method` is "orbit" (the paper's angle about the
    orbit's centre), "hilbert", or "auto": the first for each leg on which it keeps with the rhythm.
    `min_likelihood` is by default half of the tracker's good scores. `period`, in the units of time, is a
    rough value for when the wrong rhythm is found. `kralemann` makes each phase advance evenly.

    Pauses and long gaps are NaN. Legs that do not step are left out, with a warning. Beside `phase`, the
    result holds each leg's `orbit`, `method`, share of points `repaired`, and `quality` from 0 to 1.
    """
    if method not in get_args(Method):
        raise ValueError(f"There is no method {method!r}. {suggest(str(method), get_args(Method))}")
    poses = read_poses(source, fps=fps, table=table)
    animal = within_frames(one_animal(poses, individual), frames)
    names = legs_among(animal["keypoint"].values.tolist(), legs)
    ends = body_ends(animal, head, tail)
    tracks, cut = _likely_points(animal, names, ends, min_likelihood)

    given = None if period is None else given_peak(period, animal["time"])
    raw, peak = _seen_from_body(tracks[:, : len(names)], tracks[:, len(names) :], given)
    trusted = [clean_leg(tip, peak.period) for tip in raw.swapaxes(0, 1)]
    tips = [filled(tip, peak.period) for tip in trusted]
    rhythms = [rhythm_of(tip[:, 0], peak.period) for tip in tips]
    orbits = [centred_orbit(tip, rhythm.phase) for tip, rhythm in zip(tips, rhythms, strict=True)]
    estimates = []
    for track, orbit, rhythm, steps in zip(trusted, orbits, rhythms, _stepping(rhythms, peak), strict=True):
        phase, used = _phase(orbit, rhythm, method) if steps else (rhythm.phase, IDLE)
        estimates.append(Estimate(phase, used, rhythm, is_known(track), is_known(orbit)))
    provenance = {
        "source": provenance_of(poses),
        "legs": names,
        "head": ends[0] if ends else None,
        "tail": ends[1] if ends else None,
        "individual": animal["individual"].item(),
        "frames": frames,
        "method": method,
        "min_likelihood": cut,
        "period": period,
        "kralemann": kralemann,
    }
    data = stepping_dataset(estimates, np.array(names), animal["time"], kralemann, provenance)
    _warn_of_lost_turns(names, estimates)
    if ends:
        _warn_of_disorder(names, tips)
    kept = np.stack([orbits[names.index(name)] for name in data["oscillator"].values], axis=1)
    units = "body lengths" if ends else "tracker units"
    data["orbit"] = (("time", "oscillator", "space"), kept, {"units": units})
    data.coords["space"] = ["backward", "up"]
    return data.assign_attrs({"fps": poses.attrs["fps"]} if "fps" in poses.attrs else {})


def _likely_points(
    animal: xr.Dataset, legs: list[str], ends: list[str], min_likelihood: float | None
) -> tuple[Floats, float]:
    """The legs and then the ends as `[time, part, space]`, NaN below the likelihood cut; and that cut."""
    chosen = animal.sel(keypoint=legs + ends).transpose("time", "keypoint", "space", ...)
    confidence = chosen["confidence"].values
    cut = likelihood_cut(confidence) if min_likelihood is None else number(min_likelihood, "min_likelihood")
    points = np.where((confidence < cut)[..., None], np.nan, chosen["position"].values)
    known = ~np.isnan(points.sum(axis=2))
    if not (known[:, : len(legs)].any(axis=1) & known[:, len(legs) :].all(axis=1)).any():
        with_ends = f", together with {' and '.join(ends)}" if ends else ""
        raise ValueError(
            f"No frame shows a leg{with_ends} at a likelihood of {cut:.2g} or more. "
            "Lower min_likelihood (--min-likelihood), or choose other parts or frames."
        )
    return points, cut


def _seen_from_body(legs: Floats, ends: Floats, peak: Peak | None) -> tuple[Floats, Peak]:
    """The legs in the body's frame, and their rhythm.

    The period sets the scale of the cleaning, so it is found first, after a rough cleaning that needs none.
    """
    if ends.size:
        if peak is None:
            head, tail = (bridged(clean_body_part(end), 2) for end in ends.swapaxes(0, 1))
            peak = found_peak(_despiked(along_body(legs, head, tail))[..., 0])
        head, tail = (
            bridged(clean_body_part(end, peak.period), peak.period / 2) for end in ends.swapaxes(0, 1)
        )
        return along_body(legs, head, tail), peak
    despiked = _despiked(legs)
    peak = peak or found_peak(despiked.reshape(len(legs), -1))
    path, backward = inferred_body(despiked, peak.period)
    return on_body_axes(legs - path[:, None], backward), peak


def _despiked(legs: Floats) -> Floats:
    return np.stack([without_jumps(leg) for leg in legs.swapaxes(0, 1)], axis=1)


def _stepping(rhythms: Sequence[Rhythm], peak: Peak) -> np.ndarray:
    """A leg that hangs idle can still sway in time with the body, but only a little."""
    rhythmic = which_step(peak, rhythms)
    swing = np.array([rhythm.amplitude for rhythm in rhythms])
    return (
        rhythmic & (swing > _LEAST_SWING * np.quantile(swing[rhythmic], 0.75)) if rhythmic.any() else rhythmic
    )


def _phase(orbit: Floats, rhythm: Rhythm, method: Method) -> tuple[Floats, str]:
    """A leg's phase, and the method that gave it."""
    if method != "hilbert":
        angle = orbit_angle(orbit, rhythm.phase)
        if method == "orbit" or follows_closely(angle, rhythm.phase):
            return angle, "orbit"
    return rhythm.phase, "hilbert"


def _warn_of_lost_turns(names: list[str], estimates: Sequence[Estimate]) -> None:
    miscounted = [
        name
        for name, estimate in zip(names, estimates, strict=True)
        if estimate.method == "orbit" and not keeps_count(estimate.phase, estimate.rhythm.phase)
    ]
    if miscounted:
        warnings.warn(
            f"The angle on the orbit loses or gains turns for {', '.join(miscounted)}: the orbit is too flat "
            "or noisy. Use the method 'auto'.",
            OscnetWarning,
            stacklevel=3,
        )


def _warn_of_disorder(names: list[str], tips: Sequence[Floats]) -> None:
    places = {
        name: np.nanmedian(tip[:, 0]) for name, tip in zip(names, tips, strict=True) if is_known(tip).any()
    }
    behind = np.array(list(places.values()))
    misplaced = behind < np.maximum.accumulate(behind) - 0.25 * np.ptp(behind)
    if len(names) >= FEWEST_LEGS_FOR_A_WAVE and misplaced.any():
        warnings.warn(
            f"{list(places)[misplaced.argmax()]} lies well in front of a leg listed before it. For a "
            "wavenumber, list the legs of one side from head to tail, and check which end is the head.",
            OscnetWarning,
            stacklevel=3,
        )
