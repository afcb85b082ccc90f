"""Names of parts, animals and signals, made fit to type, to tell apart and to save."""

import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable

from oscnet._support.errors import OscnetWarning


def distinct_names(names: Iterable[object], item: str) -> list[str]:
    """Each name as trimmed text. A repeat is refused, since either choice could be the wrong one."""
    raw = [_as_text(name) for name in names]
    texts = [unicodedata.normalize("NFC", _decoded(name)).replace("\0", "").strip() for name in raw]
    guessed = [text for text, name in zip(texts, raw, strict=True) if _decoded(name) != name]
    if guessed:
        warnings.warn(
            f"The file is not UTF-8, so the name {guessed[0]!r} was read as Windows-1252. "
            "If it looks wrong, save the file as CSV UTF-8.",
            OscnetWarning,
            stacklevel=2,
        )
    for name, count in Counter(texts).items():
        if count > 1:
            raise ValueError(f"The {item} name {name!r} is repeated. Give each {item} a name of its own.")
    return texts


def _as_text(name: object) -> str:
    return name.decode(errors="surrogateescape") if isinstance(name, bytes) else str(name)


def _decoded(name: str) -> str:
    """Bytes that were not UTF-8 have come this far as surrogates."""
    raw = name.encode(errors="surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="backslashreplace")
