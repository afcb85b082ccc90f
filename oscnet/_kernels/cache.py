"""Machine code on disk, so that a model is compiled once on a machine. Losing a file costs a recompile."""

import contextlib
import hashlib
import os
import sys
from pathlib import Path

from oscnet._support.files import atomic_write

_CHECKSUM_BYTES = 32


def folder() -> Path:
    if chosen := os.environ.get("OSCNET_CACHE_DIR"):
        return Path(chosen)
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    # Release 1 told users to move its cache with NUMBA_CACHE_DIR.
    parent = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or usual
    return Path(parent).expanduser() / "oscnet"


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    """None where the file is missing or damaged."""
    try:
        content = (folder() / name).read_bytes()
    except (OSError, RuntimeError):  # the latter where there is no home folder
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(name, code) else None


def write(name: str, code: bytes) -> None:
    with contextlib.suppress(OSError, RuntimeError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with atomic_write(folder() / name) as temporary:
            temporary.write_bytes(_checksum(name, code) + code)
