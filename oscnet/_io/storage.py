"""Results on disk, as netCDF4."""

import re
import shutil
import tempfile
import threading
from pathlib import Path

import xarray as xr

from oscnet._io.dataset import FORMAT_VERSION, NEWEST_FORMAT
from oscnet._io.netcdf_encoding import decoded, encoded
from oscnet._support.cancellation import uninterrupted
from oscnet._support.files import PathLike, atomic_write

# The C libraries behind netCDF4 crash if two threads enter them, even on different files.
_netcdf = threading.RLock()

# netCDF reads a path in an encoding of its own, and may take it for a URL. Any other goes through Python.
_PLAIN_PATH = re.compile(r"[\w ./:+,=@~()-]*", re.ASCII)


def save(data: xr.Dataset, path: PathLike) -> None:
    """Write a Dataset as netCDF4.

    An existing file is replaced only once the new one is complete. Any thread may call this. What netCDF
    has no form for, such as complex values or the name ``"k=pi/2"``, is recoded, and `load` restores it.

    Parameters
    ----------
    data : xarray.Dataset
        A run, a recording, a sweep or the result of an analysis.
    path : str or path-like
        The file to write, in a folder that exists. The usual suffix is ``.nc``.

    Raises
    ------
    OSError
        If the file cannot be written, as on a full disk.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from oscnet import phase_dataset, save
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(phase_dataset([[0.0, 1.0]], time=[0.0]), f"{folder}/run.nc")
    ...     [file.name for file in pathlib.Path(folder).iterdir()]
    ['run.nc']
    """
    if not isinstance(data, xr.Dataset):
        raise TypeError(f"save takes a Dataset and then a path, but got a {type(data).__name__} first.")
    stamped = data.assign_attrs({"oscnet_format": FORMAT_VERSION} | data.attrs)
    with atomic_write(path) as temporary:
        try:
            # Interrupted while it holds its own lock, xarray waits for that lock for ever.
            with _netcdf, uninterrupted():
                _write(stamped, temporary)
        except RuntimeError as error:  # how netCDF4 reports a full disk
            raise OSError(f"Could not write {path} ({error}). Check that the disk has room.") from error


def load(path: PathLike) -> xr.Dataset:
    """Read a saved Dataset into memory.

    It needs none of the plugins that made the file, and runs no code. Any thread may call this.

    Parameters
    ----------
    path : str or path-like
        A file that `save` wrote, in this release or an earlier one.

    Returns
    -------
    xarray.Dataset
        What was saved. The file is closed again.

    Raises
    ------
    ValueError
        If the file is not whole, or is in a format of a later release.

    Examples
    --------
    >>> import tempfile
    >>> import xarray as xr
    >>> from oscnet import load, save
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(xr.Dataset({"k=pi/2": 1j}), f"{folder}/order.nc")
    ...     complex(load(f"{folder}/order.nc")["k=pi/2"])
    1j
    """
    file = Path(path).expanduser().absolute()
    if not file.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with _netcdf, uninterrupted():
            data = _read(file)
    except (OSError, RuntimeError) as error:
        raise ValueError(
            f"{path} is not a whole netCDF file ({error}). For a tracking file, use read_phases."
        ) from error
    require_known_format(data.attrs.get("oscnet_format", FORMAT_VERSION), path)
    try:
        return decoded(data).drop_encoding()
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: its oscnet_encoding cannot be undone ({error!r}).") from error


def require_known_format(version: object, path: PathLike) -> None:
    """Refuse what a later release wrote."""
    if str(version) not in map(str, range(1, NEWEST_FORMAT + 1)):
        raise ValueError(
            f"{path} is in oscnet format {version}, and this release reads formats up to {NEWEST_FORMAT}. "
            "Upgrade to a newer oscnet to open it."
        )


def _is_plain(file: Path) -> bool:
    return bool(_PLAIN_PATH.fullmatch(file.as_posix()))


def _write(data: xr.Dataset, file: Path) -> None:
    if _is_plain(file):
        encoded(data).to_netcdf(file, engine="netcdf4")
    elif _is_plain(Path(tempfile.gettempdir())):
        with tempfile.TemporaryDirectory() as folder:
            _write(data, Path(folder, "data.nc"))
            shutil.copyfile(Path(folder, "data.nc"), file)
    else:  # the last choice, since netCDF cannot append to a file that it built in memory
        import netCDF4

        image = netCDF4.Dataset("in_memory.nc", "w", memory=0)
        try:
            encoded(data, note_order=True).dump_to_store(xr.backends.NetCDF4DataStore(image))
        finally:
            content = image.close()
        file.write_bytes(content)


def _read(file: Path) -> xr.Dataset:
    if _is_plain(file):
        return xr.load_dataset(file, engine="netcdf4", decode_times=False, decode_timedelta=False)
    import netCDF4

    image = xr.backends.NetCDF4DataStore(netCDF4.Dataset("in_memory.nc", memory=file.read_bytes()))
    return xr.load_dataset(image, decode_times=False, decode_timedelta=False)
