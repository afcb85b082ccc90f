"""Refusing, before any work, what cannot fit in memory."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_USABLE_SHARE = 0.75  # a choice: the rest is left for Python, the libraries and what is already held

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def _cgroup_limit_files() -> Iterator[Path]:
    """Those of this process's cgroup and of each above it, since a scheduler sets the limit on the job."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            if not controllers:  # version 2
                yield _CGROUP_ROOT / group / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CGROUP_ROOT / "memory" / group / "memory.limit_in_bytes"


@functools.cache
def _memory() -> float:
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return math.inf  # Windows does not overcommit, so there NumPy's own error comes at once
    for file in _cgroup_limit_files():
        with contextlib.suppress(OSError, ValueError):
            memory = min(memory, int(file.read_text()))
    return memory


def _address_space() -> float:
    """What `ulimit -v` and `ulimit -d` leave. Libraries alone take about a gigabyte of it."""
    if sys.platform == "win32":
        return math.inf
    import resource

    left = math.inf
    for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                limit -= int(Path("/proc/self/statm").read_text().split()[column]) * resource.getpagesize()
            left = min(left, max(limit, 0))
    return left


def room() -> float:
    """The most bytes that one piece of work may take."""
    return _USABLE_SHARE * min(_memory(), _address_space())


def require_room(numbers: float, what: str, remedy: str) -> None:
    """Raise MemoryError unless this many 8-byte numbers fit, with a share left for everything else."""
    if 8 * numbers > room():
        raise MemoryError(
            f"{what} would take {8 * numbers / 1e9:.3g} GB, too large for the {room() / 1e9:.3g} GB "
            f"of memory that this process can spare. {remedy}"
        )
