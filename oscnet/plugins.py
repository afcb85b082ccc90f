"""Add components from a package, through the `oscnet` entry-point group, or from a script."""

from oscnet._plugins.hooks import hookimpl
from oscnet._plugins.registry import available, broken, lookup, register, unregister

__all__ = ["available", "broken", "hookimpl", "lookup", "register", "unregister"]
