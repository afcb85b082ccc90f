"""From the tracks of a moving animal to the phase of each leg, in four steps."""

from collections.abc import Iterable

import xarray as xr

from oscnet._support.files import PathLike
from oscnet.ingest._body.names import named_as_tips, usual_ends
from oscnet.ingest._body_frame import body_frame
from oscnet.ingest._body_phases import Method, body_phases, require_method
from oscnet.ingest._body_plan import View, body_plan, require_view
from oscnet.ingest._parts import named_parts
from oscnet.ingest._read_poses import read_poses
from oscnet.ingest._tracks import one_animal, trusted_points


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
    midline: str | Iterable[str] | None = None,
    view: View | None = None,
) -> xr.Dataset:
    """The phase of each leg, or of each point on a midline, from a tracking file or from poses.

    A leg's phase is −π at the front of its stroke and 0 at the back, and rises with time. It is NaN outside
    bouts of walking and in long gaps. Legs that do not step are left out, with a warning. The work is done by
    `clean_tracks`, `body_plan`, `body_frame` and `body_phases` of `oscnet.ingest`, which can be called in
    turn.

    Parameters
    ----------
    source : path or xarray.Dataset
        A tracking file, or poses as from `read_poses`.
    fps : float, optional
        Frames per second. By default the source's own rate; with none, time is counted in frames.
    legs : str or list of str, optional
        Names, or a pattern such as ``"leg*"``. By default the tips of the legs are found from the tracks.
    head, tail : str, optional
        The ends of the body's axis. By default the parts with the usual names, if there are any.
    individual : str, optional
        Which animal, if there are several.
    frames : (int, int), optional
        ``(start, stop)`` in the source's own numbers, without `stop`.
    method : {"auto", "orbit", "hilbert"}, default "auto"
        The angle about the centre of the tip's orbit, the Hilbert phase of its stroke, or the first for each
        leg on which it keeps with the second.
    min_likelihood : float, optional
        Points below it are dropped. By default half of the tracker's good scores.
    period : float, optional
        A rough period in the units of time, to choose among several rhythms.
    kralemann : bool, default False
        Make each phase advance evenly, by Kralemann's correction.
    table : str, optional
        Which table of an H5 file, or which sheet.
    midline : str or list of str, optional
        In place of `legs`: points along a body that bends or stretches.
    view : {"above", "below"}, optional
        Where the camera is, with y pointing down the image. It tells left from right where the legs' names do
        not. By default "above" is assumed, and `side` has an attribute `assumed` that says so. "below"
        also serves for any other mirror image, such as left-handed axes in 3D.

    Returns
    -------
    xarray.Dataset
        `phase(time, oscillator)` in unwrapped radians, with the coordinates `side` and `place`, and the other
        variables of `body_phases`.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", Appendix A.

    Examples
    --------
    >>> from oscnet import read_phases
    >>> from oscnet.analysis import Frequency
    >>> from oscnet.millipede import synthetic_walk
    >>> walk = read_phases(synthetic_walk(legs=8, idle=0, period=0.76, duration=4))
    >>> print(f"{Frequency()(walk).period.median():.2f} s")
    0.76 s
    """
    require_method(method)
    require_view(view)
    legs, midline = (
        names if names is None or isinstance(names, str) else list(names) for names in (legs, midline)
    )
    animal = one_animal(read_poses(source, fps=fps, table=table), individual, frames)
    parts = animal["keypoint"].values.tolist()
    movers = named_as_tips(parts) if legs is None else named_parts(parts, legs)
    ends = [end for end in (head, tail, *usual_ends(parts)) if end and end in parts]
    tracks = trusted_points(animal, min_likelihood, list(dict.fromkeys(movers + ends)) if movers else parts)
    plan = body_plan(tracks, legs=legs, head=head, tail=tail, midline=midline, view=view)
    return body_phases(body_frame(tracks, plan, period=period), method=method, kralemann=kralemann)
