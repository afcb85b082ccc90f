"""From a tracking file of any known format, or a `movement` Dataset, to poses."""

import warnings
from pathlib import Path

import attrs
import xarray as xr

from oscnet._io.dataset import provenance_of, stamp
from oscnet._plugins import registry
from oscnet._support.errors import OscnetWarning, PluginError
from oscnet._support.files import PathLike
from oscnet._support.values import positive
from oscnet.ingest._formats.diagnosis import why_unreadable
from oscnet.ingest._formats.files import existing_file, naming_in_errors
from oscnet.ingest._formats.hdf5 import is_hdf5, require_self_contained
from oscnet.ingest._formats.meta import fps_beside
from oscnet.ingest._formats.movement import conformed, fps_of
from oscnet.ingest._reader import Reader


def read_poses(
    source: PathLike | xr.Dataset,
    *,
    fps: float | None = None,
    table: str | None = None,
    reader: str | None = None,
) -> xr.Dataset:
    r"""Read the tracked body parts of every animal in a recording.

    Nothing is cleaned or filled, and no code in the file is run.

    Parameters
    ----------
    source : path or xarray.Dataset
        A file of DeepLabCut, Lightning Pose, Anipose or SLEAP, an NWB, C3D or TRC file, a wide or long table,
        or a Dataset of the `movement` package. The format is told from the content, not the name.
    fps : float, optional
        Frames per second of the camera. It outranks the rate that the source states, and that in DeepLabCut's
        ``_meta.pickle`` beside it. With none of these, time is counted in frames.
    table : str, optional
        Which recording, in a file that holds several: a key of an H5 file, a sheet of a workbook, a video of
        a SLEAP project, or a module or PoseEstimation of an NWB file.
    reader : str, optional
        The name of a registered reader, for a file that several recognise.

    Returns
    -------
    xarray.Dataset
        ``position(time, space, keypoint, individual)``, in the source's own units, and
        ``confidence(time, keypoint, individual)``. Both are NaN where a point is missing. The coordinate
        ``frame`` keeps the source's numbers, and ``time = frame / fps``, in seconds.

    Raises
    ------
    ValueError
        If the file is no recording of poses, or is faulty. The message names the cause, and the line if any.
    ImportError
        If the format needs a package that is not installed.

    See Also
    --------
    read_phases : Go on from the poses to the phase of each leg.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from oscnet import read_poses
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "paw.csv")
    ...     _ = file.write_text("frame,paw_x,paw_y\n0,10,5\n1,12,5\n3,16,4\n")
    ...     poses = read_poses(file, fps=50)
    >>> poses.position.sel(keypoint="paw", space="x").values.ravel().tolist()
    [10.0, 12.0, nan, 16.0]
    >>> poses.time.values.tolist()
    [0.0, 0.02, 0.04, 0.06]
    """
    fps = None if fps is None else positive(fps, "fps")
    if isinstance(source, xr.Dataset):
        if table is not None or reader is not None:
            raise ValueError("table and reader apply to files, not to a Dataset. Leave them out.")
        poses = conformed(source, fps)
        return poses.assign_attrs(stamp(source=provenance_of(source) or "Dataset", fps=fps_of(poses)))

    path = existing_file(source)
    with naming_in_errors(path):
        if is_hdf5(path):
            require_self_contained(path)
        name = reader or _reader_for(path)
        found = _read_with(name, path, table)
        poses = conformed(found, fps or fps_of(found) or fps_beside(path))
    return poses.assign_attrs(stamp(source=path, reader=name, table=table, fps=fps_of(poses)))


def readers_recognising(path: Path) -> list[str]:
    """The names of the readers that claim a file. A plugin's claim outranks that of a built-in."""
    claims = [offer for offer in registry.offers("reader") if _claims(offer, path)]
    outsiders = [offer for offer in claims if not offer.plugin.startswith("oscnet.")]
    return list(dict.fromkeys(offer.name for offer in outsiders or claims))


def _claims(offer: registry.Offer, path: Path) -> bool:
    try:
        return bool(offer.component().recognises(path))
    except Exception as error:
        warnings.warn(
            f"The reader {offer.name!r} of the plugin {offer.plugin!r} failed on {path.name} and was passed "
            f"over ({type(error).__name__}: {error}). Its recognises must return False for other formats.",
            OscnetWarning,
            stacklevel=2,
        )
        return False


def _reader_for(path: Path) -> str:
    names = readers_recognising(path)
    if not names:
        raise ValueError(why_unreadable(path))
    if len(names) > 1:
        raise ValueError(
            f"The readers {' and '.join(map(repr, names))} all recognise this file. "
            "Choose one with read_poses(..., reader=)."
        )
    return names[0]


def _read_with(name: str, path: Path, table: str | None) -> xr.Dataset:
    component: type[Reader] = registry.lookup("reader", name)
    options = {} if table is None else {"table": table}
    if options and "table" not in attrs.fields_dict(component):
        raise ValueError(f"A file of the format {name!r} has no tables to choose from. Leave out table.")
    try:
        found = component(**options).read(path)
    except (ValueError, OSError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:
        raise ValueError(
            f"The reader {name!r} failed ({type(error).__name__}: {error}). Is the file damaged?"
        ) from error
    if not isinstance(found, xr.Dataset):
        raise PluginError(f"The reader {name!r} must return a pose_dataset, not a {type(found).__name__}.")
    return found
