"""From a video to phases, through a trained DeepLabCut project."""

import inspect
import itertools
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from oscnet._io.dataset import provenance_of, stamp
from oscnet._support.files import PathLike
from oscnet._support.values import positive
from oscnet.ingest._formats.files import existing_file
from oscnet.ingest._formats.meta import TRACKING_SUFFIXES
from oscnet.ingest._read_phases import read_phases


def phases_from_video(
    video: PathLike,
    config: PathLike,
    *,
    fps: float | None = None,
    out: PathLike | None = None,
    tracking: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Track a video with a trained DeepLabCut project, and find the phase of each leg.

    Each call tracks afresh, into a new folder ``<video>_tracks``, so earlier results are neither replaced nor
    reused. Where a run with several animals writes both its detections and its tracks, the tracks are read.

    Parameters
    ----------
    video : path
        The video to track.
    config : path
        The project's ``config.yaml``.
    fps : float, optional
        Frames per second of the camera. By default the video's own rate, which is wrong for slow motion.
    out : path, optional
        Where to make the folder of tracks. By default beside the video.
    tracking : mapping, optional
        Keywords for ``deeplabcut.analyze_videos``, such as ``shuffle``.
    **options
        Keywords for `read_phases`, such as ``legs`` and ``individual``.

    Returns
    -------
    xarray.Dataset
        The result of `read_phases`. Its attribute ``tracks`` names the file of tracks, to read again.

    Raises
    ------
    ImportError
        If DeepLabCut is not installed.

    Examples
    --------
    This needs DeepLabCut and a trained project.

    >>> from oscnet import phases_from_video
    >>> walk = phases_from_video("walk.mp4", "project/config.yaml", legs="leg*")  # doctest: +SKIP
    """
    # Tracking can take hours, so whatever can be checked is checked first.
    video_file, config_file = existing_file(video).absolute(), existing_file(config).absolute()
    fps = None if fps is None else positive(fps, "fps")
    inspect.signature(read_phases).bind(video_file, **options)
    tracking = dict(tracking or {})
    if "destfolder" in tracking:
        raise ValueError("tracking cannot set destfolder. Choose the folder with out.")
    deeplabcut = _import_deeplabcut()

    folder = _new_folder(video_file.parent if out is None else Path(out).expanduser(), video_file.stem)
    try:
        deeplabcut.analyze_videos(str(config_file), [str(video_file)], destfolder=str(folder), **tracking)
        tracks = _table_of_tracks(folder)
    finally:
        if not any(folder.iterdir()):
            folder.rmdir()
    try:
        phases = read_phases(tracks, fps=fps, **options)
    except (ValueError, TypeError) as error:
        error.args = (f"{error}\nThe tracks are kept: try again with read_phases({str(tracks)!r}, ...).",)
        raise
    made = provenance_of(phases) | {"video": video_file, "config": config_file, "tracking": tracking}
    return phases.assign_attrs(stamp(**made), tracks=str(tracks))


def _import_deeplabcut() -> ModuleType:
    try:
        import deeplabcut
    except ModuleNotFoundError as error:
        raise ImportError(
            f"Tracking a video needs DeepLabCut ({error}). "
            "Run `pip install '.[deeplabcut]'` in oscnet's source folder."
        ) from error
    return deeplabcut


def _new_folder(parent: Path, stem: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    attempts = itertools.count(2)
    folder = parent.absolute() / f"{stem}_tracks"
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = folder.with_name(f"{stem}_tracks_{next(attempts)}")
        else:
            return folder


def _table_of_tracks(folder: Path) -> Path:
    tables = sorted(folder.glob("*.h5"))
    if not tables:
        raise ValueError(
            "DeepLabCut wrote no table of tracks; its output above says why. Check that it can open the "
            "video and finds an animal in it, and leave auto_track on."
        )
    # With save_as_df, a run with several animals also writes its detections, not yet linked over time.
    stems = {table.stem for table in tables}
    final = [table for table in tables if stems.isdisjoint(table.stem + end for end in TRACKING_SUFFIXES)]
    if len(final) > 1:
        raise ValueError(
            f"DeepLabCut wrote several tables of tracks in {folder}: "
            f"{', '.join(table.name for table in final)}. Give one of them to read_phases."
        )
    return final[0]
