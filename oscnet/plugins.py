"""Add components from a package, through the `oscnet` entry-point group, or from a script."""

from oscnet._hooks import hookimpl
from oscnet._registry import available, broken, lookup, register, unregister

__all__ = ["available", "broken", "hookimpl", "lookup", "register", "unregister"]
