"""Results on disk, as netCDF4."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from oscnet._io.dataset import FORMAT_VERSION
from oscnet._support.files import PathLike, atomic_write


def save(data: xr.Dataset, path: PathLike) -> None:
    """Write a Dataset as netCDF4. An existing file is replaced only once the new one is complete."""
    if not isinstance(data, xr.Dataset):
        raise TypeError(f"save takes a Dataset and then a path, but got a {type(data).__name__} first.")
    stamped = data.assign_attrs({"oscnet_format": FORMAT_VERSION} | data.attrs)
    with atomic_write(path) as temporary:
        try:
            with _ctrl_c_deferred():
                stamped.to_netcdf(temporary, engine="netcdf4")
        except RuntimeError as error:  # how netCDF4 reports a full disk
            raise OSError(f"Could not write {path} ({error}). Check that the disk has room.") from error


def load(path: PathLike) -> xr.Dataset:
    """Read a saved Dataset into memory. It needs none of the plugins that made it, and runs no code."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with _ctrl_c_deferred():
            data = xr.load_dataset(file, engine="netcdf4", decode_times=False, decode_timedelta=False)
    except (OSError, RuntimeError) as error:
        raise ValueError(
            f"{path} is not a whole netCDF file ({error}). For a tracking file, use read_phases."
        ) from error
    require_known_format(data.attrs.get("oscnet_format", FORMAT_VERSION), path)
    return data.drop_encoding()


def require_known_format(version: object, path: PathLike) -> None:
    """Refuse what a later release wrote."""
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise ValueError(
            f"{path} is in oscnet format {version}, and this release reads formats up to {FORMAT_VERSION}. "
            "Upgrade to a newer oscnet to open it."
        )


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Interrupted while it holds its netCDF lock, xarray waits for that lock for ever."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    heard = []
    signal.signal(signal.SIGINT, lambda *arguments: heard.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if heard:
            handler(*heard[0])
