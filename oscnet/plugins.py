"""Add components from a package, through the `oscnet` entry-point group, or from a script.

A plugin is a module or a class. Its hooks are marked with ``@plugins.hookimpl``, and each returns a dict from
names to classes: ``oscnet_couplings``, ``oscnet_topologies``, ``oscnet_dynamics``, ``oscnet_schedules``,
``oscnet_integrators``, ``oscnet_readers`` and ``oscnet_analyses``.
"""

from oscnet._plugins.hooks import hookimpl
from oscnet._plugins.registry import available, broken, lookup, register, unregister

__all__ = ["available", "broken", "hookimpl", "lookup", "register", "unregister"]
