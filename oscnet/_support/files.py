"""Writing files so that neither a failure nor another process leaves half of one, or harms the one before."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

PARTIAL_PREFIX = ".partial-"
_NAME_KEPT = 40  # last letters of the target's name, so that a partial file's own fits in 255 bytes


@contextmanager
def atomic_write(path: PathLike, *, replace: bool = True) -> Iterator[Path]:
    """Yield a temporary path with the same ending, which becomes `path` once it is safely on disk.

    Without `replace`, of several writers at once one succeeds, and the others get FileExistsError.
    """
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {target.parent} does not exist. Create it.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give a file name.")
    temporary = target.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex}-{target.name[-_NAME_KEPT:]}")
    try:
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if replace:
            temporary.replace(target)
        else:
            _create(target, temporary)
    finally:
        temporary.unlink(missing_ok=True)


def _create(target: Path, source: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # it exists, or the file system has no hard links
        with target.open("xb") as file:
            file.write(source.read_bytes())


@contextmanager
def locked(path: Path, on_wait: Callable[[], None]) -> Iterator[bool]:
    """Wait for the sole lock on a file, which the system frees if this process dies.

    Yields False where none can be had: the file is read-only, or its file system has no locks.
    """
    with ExitStack() as stack:
        try:
            descriptor = stack.enter_context(path.open("r+b")).fileno()
            if not _try_lock(descriptor):
                on_wait()
                while not _try_lock(descriptor):
                    time.sleep(0.1)
            is_held = True
        except OSError:
            is_held = False
        yield is_held


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**30, os.SEEK_SET)  # past the end, since locked bytes cannot be read
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True
