"""The library's own exceptions and warning. Bad input raises the built-in ValueError or TypeError."""

import difflib
from collections.abc import Iterable


class OscnetWarning(UserWarning):
    """A result was returned, but something about it needs a look."""


class PluginError(ValueError):
    """A plugin is malformed, or a name does not lead to exactly one component."""


class IntegrationError(RuntimeError):
    """A simulation could not go on."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the names nearest to a misspelt one, or else all of them."""
    names = list(known)
    near = difflib.get_close_matches(name, names)
    if near:
        return f"Did you mean {' or '.join(map(repr, near))}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
