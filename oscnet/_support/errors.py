"""The library's own exceptions and warning. Bad input raises the built-in ValueError or TypeError."""

import difflib
from collections.abc import Iterable


class OscnetWarning(UserWarning):
    """A result was returned, but something about it needs a look.

    Examples
    --------
    To stop at any doubtful result, make it an error:

    >>> import warnings
    >>> from oscnet import Network, OscnetWarning
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Graph
    >>> with warnings.catch_warnings(action="error", category=OscnetWarning):
    ...     cut = Graph.from_edges([1, 2], [0, 0], weight=[1, 0])
    ...     Network(cut, Kuramoto()).simulate(1)  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    OscnetWarning: edges of weight 0 count towards the degree
    """


class PluginError(ValueError):
    """A plugin is malformed, or a name does not lead to exactly one component.

    It is a kind of `ValueError`.

    Examples
    --------
    >>> from oscnet import PluginError, plugins
    >>> try:
    ...     plugins.lookup("coupling", "kuramotto")
    ... except PluginError as error:
    ...     print("Did you mean 'kuramoto'?" in str(error))
    True
    """


class IntegrationError(RuntimeError):
    """A simulation could not go on, or every point of a sweep failed.

    It is a kind of `RuntimeError`.

    Examples
    --------
    >>> from oscnet import IntegrationError, Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.integrators import RK4
    >>> from oscnet.topologies import Chain
    >>> try:
    ...     Network(Chain(2), Kuramoto()).simulate(1, integrator=RK4(step=1e-20))
    ... except IntegrationError as error:
    ...     print(error)
    The run would take 1e+20 steps. Shorten it, or lengthen the step.
    """


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the names nearest to a misspelt one, or else all of them."""
    names = list(known)
    near = difflib.get_close_matches(name, names)
    if near:
        return f"Did you mean {' or '.join(map(repr, near))}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
