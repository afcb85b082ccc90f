"""Refusing, before any work, what cannot fit in memory."""

import functools
import math
import os
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def _capacity() -> float:
    try:
        capacity = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return math.inf  # Windows does not overcommit, so there NumPy's own error comes at once
    for file in _CONTAINER_LIMITS:
        try:
            capacity = min(capacity, int(Path(file).read_text()))
        except (OSError, ValueError):
            continue
    return capacity


def require_room(numbers: float, what: str, remedy: str) -> None:
    """Raise MemoryError unless this many 8-byte numbers fit, with a share left for everything else."""
    if 8 * numbers > 0.75 * _capacity():
        raise MemoryError(
            f"{what} would take {8 * numbers / 1e9:.3g} GB, too large for this machine's "
            f"{_capacity() / 1e9:.3g} GB of memory. {remedy}"
        )
