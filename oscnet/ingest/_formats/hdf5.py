"""Opening HDF5 files so that they reach nothing outside themselves."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from oscnet.ingest._formats.files import first_bytes, require_within_limit

if TYPE_CHECKING:
    import h5py

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SIGNATURE_OFFSETS = (0, 512, 1024, 2048)  # a user block, such as MATLAB's, may come first
_USUAL_INFLATION = 10  # chosen: measured data seldom compress to under a tenth
_MOST_INFLATION = 2000  # derived: gzip packs at best some 1,000 bytes into one
_BYTES_ALWAYS_ALLOWED = 10**8
_SIGNS_OF_DAMAGE = (OSError, RuntimeError, SystemError, LookupError, TypeError, AttributeError, UnicodeError)


def is_hdf5(path: Path) -> bool:
    """Whether a file claims to be HDF5, whole or not."""
    start = first_bytes(path, _SIGNATURE_OFFSETS[-1] + len(_SIGNATURE))
    return any(start.startswith(_SIGNATURE, offset) for offset in _SIGNATURE_OFFSETS)


@contextmanager
def opened(path: Path) -> Iterator["h5py.File"]:
    """The file, for reading. The many ways in which h5py reports damage become one ValueError."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            yield file
    except BlockingIOError as error:
        raise OSError(f"{path} is being written by another program. Wait for that to finish.") from error
    except _SIGNS_OF_DAMAGE as error:
        raise ValueError(
            f"The HDF5 file is truncated or damaged ({error}). Copy or export it again."
        ) from error


def root_names(path: Path) -> set[str]:
    """What lies at the top of an HDF5 file; nothing for any other file."""
    if not is_hdf5(path):
        return set()
    try:
        with opened(path) as file:
            return set(file)
    except ValueError:
        return set()


def require_self_contained(path: Path) -> None:
    """Refuse a file that would have a reader open other files, or fill the memory."""
    import h5py

    with opened(path) as file:
        links: list[tuple[str, object]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        declared = 0
        for name, link in links:
            is_array = isinstance(link, h5py.HardLink) and isinstance(file[name], h5py.Dataset)
            is_stored_elsewhere = is_array and (file[name].external or file[name].is_virtual)
            if is_stored_elsewhere or isinstance(link, h5py.ExternalLink):
                raise ValueError(
                    f"{name!r} points to another file, which is never followed. Save the data in one file."
                )
            if is_array and file[name].shape is not None:
                declared += _inflated_bytes(file[name])
        if declared > max(_MOST_INFLATION * path.stat().st_size, _BYTES_ALWAYS_ALLOWED):
            raise ValueError(
                f"Its arrays declare {declared:,} bytes, more than {_MOST_INFLATION:,} times the size of the "
                "file, the limit. They were never filled: export the file again."
            )
        require_within_limit(declared // 8)


def _inflated_bytes(array: "h5py.Dataset") -> int:
    """The size of an array that is far larger in memory than on disk.

    Others, such as the video or the electrodes' signals beside the poses, are no danger and often not read.
    """
    return array.nbytes if array.nbytes > _USUAL_INFLATION * array.id.get_storage_size() else 0
