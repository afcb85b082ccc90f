"""The frame rate in the `_meta.pickle` that DeepLabCut leaves beside its results."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from oscnet._support.errors import OscnetWarning
from oscnet.ingest._formats.files import first_bytes
from oscnet.ingest._formats.unpickle import LARGEST_PICKLE, plain, unpickled

TRACKING_SUFFIXES = ("_el", "_bx", "_sk", "_ctd", "_tr")  # DeepLabCut's TRACK_METHODS

_LATER_STAGE = re.compile(f"(_?filtered|{'|'.join(TRACKING_SUFFIXES)})$")
_ENDINGS = ("_meta.pickle", "includingmetadata.pickle")  # the second is that of early versions


def fps_beside(path: Path) -> float | None:
    """The rate in the meta file of this very recording, if there is one."""
    for meta in _candidates(path):
        if meta.is_file():
            try:
                return _fps_in(meta)
            except (ValueError, OSError) as error:
                warnings.warn(
                    f"{meta} gives no frame rate ({error}), so time is in frames. Pass fps.",
                    OscnetWarning,
                    stacklevel=2,
                )
                break
    return None


def _candidates(path: Path) -> Iterator[Path]:
    stem, stripped = path.stem, 1
    while stripped:
        names = (stem + ending for ending in _ENDINGS)
        yield from (path.with_name(name) for name in names if len(name.encode(errors="replace")) < 256)
        stem, stripped = _LATER_STAGE.subn("", stem)


def _fps_in(meta: Path) -> float:
    match unpickled(first_bytes(meta, LARGEST_PICKLE + 1)):
        case {"data": {"fps": stored}} | {"fps": stored}:
            fps = plain(stored)
            if type(fps) in (int, float) and 0 < fps < 1e9:
                return float(fps)
            raise ValueError("its fps is not a positive number")
    raise ValueError("it has no fps")
