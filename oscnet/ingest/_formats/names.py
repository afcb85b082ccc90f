"""Names of parts, animals and signals, made fit to type, to tell apart and to save."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np

from oscnet._support.values import Integers
from oscnet.ingest._formats.files import warn

_RARE = 0.25  # chosen: two parts whose names differ only in case have about as many rows each
_SUMMARIES = ("total", "sum", "mean", "average")


def distinct_names(names: Iterable[object], item: str) -> list[str]:
    """Each name as trimmed text. A repeat is refused, since either choice could be the wrong one."""
    raw = [_as_text(name) for name in names]
    texts = [unicodedata.normalize("NFC", _decoded(name)).replace("\0", "").strip() for name in raw]
    guessed = [text for text, name in zip(texts, raw, strict=True) if _decoded(name) != name]
    if guessed:
        warn(
            f"The file is not UTF-8, so the name {guessed[0]!r} was read as Windows-1252. "
            "If it looks wrong, save the file as CSV UTF-8."
        )
    for name, count in Counter(texts).items():
        if count > 1:
            raise ValueError(f"The {item} name {name!r} is repeated. Give each {item} a name of its own.")
    return texts


def one_spelling(names: list[str], codes: Integers, lines: Integers) -> tuple[list[str], Integers]:
    """The names in a column and each row's, with a slip such as 'Head.' among many 'head' mended."""
    counts = np.bincount(codes, minlength=len(names))
    usual: dict[str, int] = {}
    targets = np.arange(len(names))
    for code in np.argsort(-counts, kind="stable"):
        name = names[code]
        common = usual.setdefault(_folded(name), code)
        if name and name.casefold() in _SUMMARIES and counts[code] == 1 < counts.max():
            raise ValueError(f"Line {lines[(codes == code).argmax()]} ({name!r}) is no frame. Delete it.")
        if counts[code] < _RARE * counts[common]:
            targets[code] = common
            warn(f"{name!r} in line {lines[(codes == code).argmax()]} was read as {names[common]!r}.")
    kept = list(dict.fromkeys(targets))
    places = {code: place for place, code in enumerate(kept)}
    return [names[code] for code in kept], np.array([places[code] for code in targets])[codes]


def numbered_apart(names: list[str], first: int) -> list[str]:
    """Where a format allows a name to be empty or repeated, its place in the list follows it after a #."""
    counts = Counter(names)
    return [name if name and counts[name] == 1 else f"{name}#{n}" for n, name in enumerate(names, first)]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip(" .,;\0")


def _as_text(name: object) -> str:
    return name.decode(errors="surrogateescape") if isinstance(name, bytes) else str(name)


def _decoded(name: str) -> str:
    """Bytes that were not UTF-8 have come this far as surrogates."""
    raw = name.encode(errors="surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="backslashreplace")
