"""The last step from poses to phases: the phase of each oscillator's movement, and when each foot is down."""

import functools
import warnings
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of
from oscnet._support.errors import OscnetWarning, suggest
from oscnet._support.values import Floats
from oscnet.ingest._body.axes import centred_orbit
from oscnet.ingest._body.rows import Rows
from oscnet.ingest._estimates import IDLE, Estimate, dataset_of, with_strides_counted
from oscnet.ingest._faults.jumps import filled
from oscnet.ingest._protophase import follows_closely, keeps_count, orbit_angle
from oscnet.ingest._rhythm.evidence import which_step
from oscnet.ingest._rhythm.hilbert import Rhythm, rhythm_of
from oscnet.ingest._series import in_threads, is_known
from oscnet.ingest._stance.contact import GUESSED, VAGUE, contacts_of
from oscnet.ingest._stroke_count import check_strokes

Method = Literal["auto", "orbit", "hilbert"]

_LEAST_SWING = 0.2  # of that of the legs that step widely; tuned on synthetic walks with idle legs


def body_phases(body: xr.Dataset, *, method: Method = "auto", kralemann: bool = False) -> xr.Dataset:
    """The phase of each leg or point, from its movement as the body sees it.

    This is the last step of `read_phases`.

    Parameters
    ----------
    body : xarray.Dataset
        The result of `body_frame`.
    method, kralemann
        As for `read_phases`. A midline has no orbits, and always gets the Hilbert phase.

    Returns
    -------
    xarray.Dataset
        `phase(time, oscillator)`, and by oscillator its `method`, the share of its points that were
        `repaired`, its `quality` from 0 to 1, and its `location` on the body. Legs also have their `orbit`,
        their `contact` with the ground from 0 to 1, and the `tip` of `body_frame`.

    Examples
    --------
    >>> from oscnet.ingest import body_frame, body_phases, body_plan, clean_tracks
    >>> from oscnet.millipede import synthetic_walk
    >>> tracks = clean_tracks(synthetic_walk(legs=4, idle=0, duration=4))
    >>> body_phases(body_frame(tracks, body_plan(tracks))).phase.shape
    (240, 4)
    """
    require_method(method)
    if not isinstance(body, xr.Dataset) or not {"offset", "walking", "period"} <= set(body.data_vars):
        raise ValueError("Expected the movements in the body's frame. Pass the result of body_frame.")
    period, walking, kind = body["period"].item(), body["walking"].values, body["offset"].attrs["kind"]
    in_turn = functools.partial(in_threads, samples=len(walking))
    tracks = list(body["offset"].transpose("oscillator", "time", "coordinate").values)
    paths = in_turn(lambda track: filled(track, period), tracks)
    rhythms = in_turn(lambda path: rhythm_of(path[:, 0], period, walking), paths)
    steps, orbits = which_step(rhythms), None
    if kind == "stroke":
        steps &= _swing_widely(rhythms, steps)
    estimates: Sequence[Estimate] = [
        Estimate(rhythm.phase, kind if is_stepping else IDLE, rhythm, is_known(track), is_known(path))
        for rhythm, is_stepping, track, path in zip(rhythms, steps, tracks, paths, strict=True)
    ]
    estimates = with_strides_counted(estimates, [path[:, 0] for path in paths])
    if kind == "stroke":
        legs = list(zip(estimates, paths, strict=True))
        orbits, estimates = zip(*in_turn(lambda leg: _of_leg(leg[0], leg[1], method), legs), strict=True)

    names = body["oscillator"].values
    provenance = provenance_of(body) | {"method": method, "kralemann": kralemann}
    rows = Rows(body["side"].values, body["place"].values)
    data = dataset_of(estimates, names, body["time"], kralemann, provenance, rows)
    data["side"].attrs.update(body["side"].attrs)
    _warn_of_lost_turns(names, estimates)
    if kind == "stroke":
        strokes = [(one.rhythm.phase, path[:, 0]) for one, path in legs if one.method != IDLE]
        check_strokes(strokes, period, body["frame"].values)
    kept = np.flatnonzero(np.isin(names, data["oscillator"].values))
    if orbits is not None:
        stacked = np.stack([orbits[leg] for leg in kept], axis=1)
        data["orbit"] = (("time", "oscillator", "space"), stacked, {"units": body["offset"].attrs["units"]})
        data.coords["space"] = ["backward", "up"]
        data["contact"] = _contact(body, estimates, paths).isel(oscillator=kept)
    carried = ["location", "tip", *(["swapped"] if body["swapped"].any() else [])]
    data.update({name: body[name].isel(oscillator=kept) for name in carried if name in body})
    return data.assign_attrs({"fps": body.attrs["fps"]} if "fps" in body.attrs else {})


def require_method(method: str) -> None:
    """Refuse an unknown method."""
    if method not in get_args(Method):
        raise ValueError(f"There is no method {method!r}. {suggest(str(method), get_args(Method))}")


def _swing_widely(rhythms: Sequence[Rhythm], rhythmic: np.ndarray) -> np.ndarray:
    """A leg that hangs idle can still sway in time with the body, but only a little."""
    swing = np.array([rhythm.amplitude for rhythm in rhythms])
    return swing > _LEAST_SWING * np.quantile(swing[rhythmic], 0.75) if rhythmic.any() else rhythmic


def _of_leg(estimate: Estimate, path: Floats, method: Method) -> tuple[Floats, Estimate]:
    """The centred orbit; and the estimate, perhaps with the orbit's angle."""
    hilbert = estimate.rhythm.phase
    orbit = centred_orbit(path, hilbert)
    if estimate.method == IDLE:
        return orbit, estimate
    estimate = estimate._replace(method="hilbert")
    if method != "hilbert":
        angle = orbit_angle(orbit, hilbert)
        if method == "orbit" or follows_closely(angle, hilbert):
            estimate = estimate._replace(phase=angle, method="orbit")
    return orbit, estimate


def _contact(body: xr.Dataset, estimates: Sequence[Estimate], paths: Sequence[Floats]) -> xr.DataArray:
    """NaN for an idle leg."""
    legs = [at for at, estimate in enumerate(estimates) if estimate.method != IDLE]
    reversing = body.get("reversing", xr.zeros_like(body["walking"])).astype(bool)
    tips = body["tip"].transpose("oscillator", "time", "axis").values if "tip" in body else None
    contacts = np.full((len(estimates), len(reversing)), np.nan)
    contacts[legs], is_vague = contacts_of(
        [paths[at][:, 0] for at in legs],
        [estimates[at].rhythm for at in legs],
        reversing.values,
        None if tips is None else [tips[at] for at in legs],
    )
    is_guessed = reversing.attrs.get("guessed") and not reversing.any()
    doubt = {"stance": GUESSED if is_guessed else VAGUE} if is_guessed or is_vague else {}
    return xr.DataArray(contacts.T, dims=("time", "oscillator"), attrs={"units": "1", **doubt})


def _warn_of_lost_turns(names: np.ndarray, estimates: Sequence[Estimate]) -> None:
    miscounted = [
        str(name)
        for name, estimate in zip(names, estimates, strict=True)
        if estimate.method == "orbit" and not keeps_count(estimate.phase, estimate.rhythm.phase)
    ]
    if miscounted:
        warnings.warn(
            f"The angle on the orbit loses or gains turns for {', '.join(miscounted)}: the orbit is too flat "
            "or noisy. Use the method 'auto'.",
            OscnetWarning,
            stacklevel=4,
        )
