"""The first step from poses to phases: one animal's points, without those that the tracker doubts."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import ndimage

from oscnet._io.dataset import provenance_of, stamp
from oscnet._support.errors import OscnetWarning
from oscnet._support.files import PathLike
from oscnet._support.values import Floats, number
from oscnet.ingest._faults.copies import copied_points
from oscnet.ingest._faults.identity import followed
from oscnet.ingest._parts import within_frames
from oscnet.ingest._read_poses import read_poses
from oscnet.ingest._series import frame_ranges, known_mean, known_median, lengths

# Tuned on public recordings from DeepLabCut, SLEAP and Lightning Pose.
_LEAST_LIKELIHOOD = 0.1
_GOOD_SCORES = 0.95  # the quantile of the likelihoods that stands for a part seen well
_BEST_SCORES = 0.995  # and the one that does where the scene is nearly always empty
# Tuned on synthetic empty scenes.
_SCATTERED = 0.5  # radii of the body, by which most parts change their place in it from frame to frame
_SCATTER_WINDOW = 9  # frames
_FEWEST_PARTS_TO_SCATTER = 4
_MOST_PARTS_TO_SCATTER = 12


def clean_tracks(
    source: PathLike | xr.Dataset,
    *,
    fps: float | None = None,
    individual: str | None = None,
    frames: tuple[int, int] | None = None,
    min_likelihood: float | None = None,
    table: str | None = None,
) -> xr.Dataset:
    """One animal's poses, with NaN where the tracker doubts a point or the scene is empty.

    This is the first step of `read_phases`. The animal is followed where the tracker swaps it with another,
    or splits it over several tracks, and a warning gives those frames. A foot that leaps onto another
    foot is dropped there, also with a warning.

    Parameters
    ----------
    source, fps, individual, frames, min_likelihood, table
        As for `read_phases`.

    Returns
    -------
    xarray.Dataset
        Poses, as from `read_poses`, of one individual. The coordinate `track` names the source's track that
        holds the animal at each time.

    Examples
    --------
    >>> from oscnet.ingest import clean_tracks
    >>> from oscnet.millipede import synthetic_walk
    >>> tracks = clean_tracks(synthetic_walk(legs=8, idle=0, duration=4, wrong=0.1))
    >>> print(f"{tracks.position.isnull().mean():.0%} of the points were dropped")
    5% of the points were dropped
    """
    animal = one_animal(read_poses(source, fps=fps, table=table), individual, frames)
    return trusted_points(animal, min_likelihood, animal["keypoint"].values.tolist())


def one_animal(poses: xr.Dataset, individual: str | None, frames: tuple[int, int] | None) -> xr.Dataset:
    """The poses of the animal named, or of the only one, in the frames chosen."""
    names = poses["individual"].values.tolist()
    own, track = followed(poses["position"].values.transpose(0, 3, 2, 1), names, individual)
    animal = poses.isel(individual=[own])
    if (track != own).any():
        times = np.arange(len(track))
        animal["position"].values = poses["position"].values[times, :, :, track][..., None]
        animal["confidence"].values = poses["confidence"].values[times, :, track][..., None]
    animal = within_frames(animal.assign_coords(track=("time", np.array(names)[track])), frames)
    elsewhere = animal["track"].values != names[own]
    if elsewhere.any():
        warnings.warn(
            f"The tracker swaps or splits the animal {names[own]!r}. It was followed through other tracks in "
            f"frames {frame_ranges(animal['frame'].values, elsewhere)}. Check that this is one animal.",
            OscnetWarning,
            stacklevel=3,
        )
    record = {"source": provenance_of(poses), "individual": names[own], "frames": frames}
    return _without_skipped_frames(animal).assign_attrs(stamp(**record))


def _without_skipped_frames(animal: xr.Dataset) -> xr.Dataset:
    """Poses of every fifth frame are a slower film, and not one that is four fifths missing."""
    shown = np.flatnonzero(~np.isnan(animal["position"].values[:, 0]).all(axis=(1, 2)))
    step = int(np.gcd.reduce(np.diff(shown))) if len(shown) > 2 else 1
    return animal.isel(time=slice(shown[0] % step, None, step)) if step > 1 else animal


def trusted_points(animal: xr.Dataset, min_likelihood: float | None, judged: Sequence[str]) -> xr.Dataset:
    """NaN below the likelihood cut, which by default follows from the scores of the parts `judged`."""
    if min_likelihood is None:
        cut = _likelihood_cut(animal["confidence"].sel(keypoint=list(judged)).values)
    else:
        cut = number(min_likelihood, "min_likelihood")
    position = np.where((animal["confidence"].values < cut)[:, None], np.nan, animal["position"].values)
    points = position[..., 0].swapaxes(1, 2)  # a view
    points[_scattered(points)] = np.nan
    parts = animal["keypoint"].values.tolist()
    points[copied_points(points, parts, animal["frame"].values)] = np.nan
    result = animal.assign(position=animal["position"].copy(data=position))
    return result.assign_attrs(stamp(**provenance_of(animal), min_likelihood=cut))


def points_of(tracks: xr.Dataset, parts: Sequence[str]) -> Floats:
    """`[time, part, space]` of one animal."""
    if not isinstance(tracks, xr.Dataset) or "position" not in tracks or tracks.sizes.get("individual") != 1:
        raise ValueError("Expected the poses of one animal. Pass the result of clean_tracks.")
    position = tracks["position"].isel(individual=0).transpose("time", "keypoint", "space").values
    names = tracks["keypoint"].values.tolist()
    if strangers := [part for part in parts if part not in names]:
        raise ValueError(f"These tracks have no part {strangers[0]!r}. Make the plan from the same tracks.")
    return position[:, [names.index(part) for part in parts]]


def _likelihood_cut(confidence: Floats) -> float:
    """Half of what the tracker scores when it sees a part well, since trackers differ in their scales."""
    scores = confidence[~np.isnan(confidence)]
    if not len(scores):
        return 0.0
    good, best = np.quantile(scores, [_GOOD_SCORES, _BEST_SCORES])
    return max(float(best if good < best / 2 else good) / 2, _LEAST_LIKELIHOOD)


def _scattered(points: Floats) -> np.ndarray:
    """The frames in which the points leap about with no body to hold them, as in an empty scene."""
    if points.shape[1] < _FEWEST_PARTS_TO_SCATTER or len(points) < _SCATTER_WINDOW:
        return np.zeros(len(points), dtype=bool)
    some = points[:, :: -(-points.shape[1] // _MOST_PARTS_TO_SCATTER)]
    steps = np.diff(some, axis=0, prepend=some[:1])
    change = known_median(lengths(steps - known_median(steps, 1)[:, None]), 1)
    radius = known_mean(lengths(some - known_mean(some, 1)[:, None]), 1)
    return ndimage.median_filter(change > _SCATTERED * radius, _SCATTER_WINDOW, mode="mirror")


def require_frames(tracks: xr.Dataset, parts: Sequence[str], ends: Sequence[str]) -> None:
    """Refuse tracks in which none of the parts is ever seen together with both ends."""
    known = ~np.isnan(points_of(tracks.isel(space=slice(1)), [*parts, *ends])[..., 0])
    if not (known[:, : len(parts)].any(axis=1) & known[:, len(parts) :].all(axis=1)).any():
        with_ends = f", together with {' and '.join(ends)}" if ends else ""
        cut = provenance_of(tracks).get("min_likelihood", 0)
        raise ValueError(
            f"No frame shows a leg{with_ends} at a likelihood of {cut:.2g} or more. "
            "Lower min_likelihood (--min-likelihood), or choose other parts or frames."
        )
