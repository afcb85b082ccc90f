"""Which plugins there are, and which class each name stands for. Nothing loads until a name is needed."""

import functools
import importlib
import inspect
import threading
import warnings
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any, NamedTuple

import pluggy

from oscnet._plugins.hooks import Hooks
from oscnet._support.errors import OscnetWarning, PluginError, suggest

HOOK_OF_KIND = {
    "coupling": "oscnet_couplings",
    "topology": "oscnet_topologies",
    "dynamics": "oscnet_dynamics",
    "schedule": "oscnet_schedules",
    "integrator": "oscnet_integrators",
    "reader": "oscnet_readers",
    "analysis": "oscnet_analyses",
}
_BUILT_IN = ("kuramoto", "millipede", "core", "deeplabcut", "trackers")  # the quickest to ask come first

_lock = threading.RLock()
_broken: dict[str, str] = {}


class Offer(NamedTuple):
    """One class that one plugin offers under one name."""

    name: str
    component: type
    plugin: str


@functools.cache
def _manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("oscnet")
    manager.add_hookspecs(Hooks)
    for name in _BUILT_IN:
        _add(manager, importlib.import_module(f"oscnet._plugins.builtin.{name}"), f"oscnet.{name}")
    for entry in metadata.entry_points(group="oscnet"):
        try:
            _add(manager, entry.load(), entry.name)
        except (Exception, SystemExit) as error:
            _report_broken(entry.name, error)
    return manager


def _report_broken(plugin: str, error: BaseException) -> None:
    _broken[plugin] = f"{type(error).__name__}: {error}"
    warnings.warn(
        f"The plugin {plugin!r} is broken and was left out ({_broken[plugin]}). Mend or uninstall it.",
        OscnetWarning,
        stacklevel=2,
    )


def _add(manager: pluggy.PluginManager, plugin: object, name: str) -> None:
    if manager.has_plugin(name) or manager.is_registered(plugin):
        raise PluginError(f"The plugin {name!r} is already registered. Unregister it first.")
    if isinstance(plugin, type):
        plugin = plugin()
    hooks = HOOK_OF_KIND.values()
    for attribute in dir(plugin):
        options = manager.parse_hookimpl_opts(plugin, attribute)
        hook = (options and options.get("specname")) or attribute
        if options is not None and hook not in hooks:
            raise PluginError(f"The plugin {name!r} has an unknown hook {hook!r}. {suggest(hook, hooks)}")
        if options is None and hook in hooks:
            raise PluginError(f"The plugin {name!r} must mark {hook} with @oscnet.plugins.hookimpl.")
    try:
        manager.register(plugin, name)
    except pluggy.PluginValidationError as error:
        manager.unregister(name=name)
        raise PluginError(f"The plugin {name!r} is malformed: hooks take no arguments. {error}") from error


def _ask(implementation: pluggy.HookImpl, kind: str) -> list[Offer]:
    plugin, answer = implementation.plugin_name, implementation.function()
    if not isinstance(answer, Mapping):
        raise PluginError(
            f"{HOOK_OF_KIND[kind]} of the plugin {plugin!r} must return a dict from names to classes, "
            f"not {answer!r:.60}."
        )
    for name, component in answer.items():
        if not (isinstance(name, str) and isinstance(component, type) and kind_of(component) == kind):
            raise PluginError(
                f"The plugin {plugin!r} offers {component!r:.60} as the {kind} {name!r}. "
                f"Offer a subclass of {kind.capitalize()} under a text name."
            )
    return [Offer(name, component, plugin) for name, component in answer.items()]


def kind_of(component: object) -> str | None:
    """Which of the base classes a class or an instance descends from."""
    return getattr(component, "_kind", None)


def _implementations(kind: str) -> list[pluggy.HookImpl]:
    return list(getattr(_manager().hook, HOOK_OF_KIND[kind]).get_hookimpls())


def offers(kind: str) -> list[Offer]:
    """Everything on offer of one kind, built-ins first. A plugin that fails is reported and dropped."""
    if kind not in HOOK_OF_KIND:
        raise PluginError(f"There is no kind of component {kind!r}. {suggest(kind, HOOK_OF_KIND)}")
    with _lock:
        return list(_each_offer(kind))


def _each_offer(kind: str) -> Iterator[Offer]:
    for implementation in _implementations(kind):
        try:
            yield from _ask(implementation, kind)
        except Exception as error:
            _manager().unregister(name=implementation.plugin_name)
            _report_broken(implementation.plugin_name, error)


def _require_no_clash(kind: str, namesakes: list[Offer]) -> None:
    if len({offer.component for offer in namesakes}) > 1:
        plugins = " and ".join(repr(offer.plugin) for offer in namesakes)
        raise PluginError(
            f"The plugins {plugins} both offer the {kind} {namesakes[0].name!r}. Rename or remove one."
        )


def lookup(kind: str, name: str) -> type:
    """The class that is registered under a name.

    Parameters
    ----------
    kind : str
        The kind of component, such as ``"coupling"``, ``"topology"`` or ``"reader"``.
    name : str
        Its name, as `available` lists it.

    Returns
    -------
    type
        The class, not an instance.

    Raises
    ------
    PluginError
        If no plugin offers that name, or two offer different classes under it.

    Examples
    --------
    >>> from oscnet.plugins import lookup
    >>> lookup("topology", "chain")(28).size
    28
    """
    offered = offers(kind)
    matches = [offer for offer in offered if name in (offer.name, _full_name(offer.component))]
    if not matches:
        left_out = "".join(f" The plugin {plugin!r} is broken ({why})." for plugin, why in _broken.items())
        raise PluginError(
            f"No {kind} is named {name!r}. {suggest(name, (offer.name for offer in offered))} "
            f"If it comes from a plugin, install or register that.{left_out}"
        )
    _require_no_clash(kind, matches)
    return matches[0].component


def create(kind: str, name: str, fields: Mapping[str, Any]) -> Any:
    """An instance of a registered class."""
    component = lookup(kind, name)
    signature = inspect.signature(component)
    try:
        signature.bind(**fields)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "nothing"
        raise ValueError(f"The {kind} {name!r} takes {takes}, but: {error}.") from None
    return component(**fields)


@functools.lru_cache(maxsize=256)  # every result records its components by name
def name_of(kind: str, component: type) -> str:
    """The registered name of a class; or else its module and own name, which `lookup` knows once it is."""
    with _lock:
        names = (offer.name for offer in _each_offer(kind) if offer.component is component)
        return next(names, _full_name(component))


def _full_name(component: type) -> str:
    return f"{component.__module__}.{component.__qualname__}"


def register(plugin: object, name: str | None = None) -> str:
    """Add a plugin from a script, as an entry point does for an installed package.

    Parameters
    ----------
    plugin : module, object or class
        What holds the hooks, each marked with `hookimpl`. A class is called with no arguments.
    name : str, optional
        The plugin's name. By default that of the module or the class.

    Returns
    -------
    str
        The name, which `unregister` takes.

    Raises
    ------
    PluginError
        If a hook is faulty, or offers a name that is taken. Nothing of the plugin is then registered.

    Examples
    --------
    >>> from oscnet import plugins
    >>> from oscnet.topologies import Ring
    >>> class Loops:
    ...     @plugins.hookimpl
    ...     def oscnet_topologies(self):
    ...         return {"loop": Ring}
    >>> name = plugins.register(Loops)
    >>> plugins.lookup("topology", "loop") is Ring
    True
    >>> plugins.unregister(name)
    """
    name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
    with _lock:
        before = {kind: offers(kind) for kind in HOOK_OF_KIND}
        _add(_manager(), plugin, name)
        try:
            for kind, existing in before.items():
                own = [hook for hook in _implementations(kind) if hook.plugin_name == name]
                for offer in (offer for hook in own for offer in _ask(hook, kind)):
                    _require_no_clash(kind, [*(old for old in existing if old.name == offer.name), offer])
        except Exception as error:
            _manager().unregister(name=name)
            if isinstance(error, PluginError):
                raise
            raise PluginError(f"The plugin {name!r} failed in a hook: {error!r}.") from error
        _broken.pop(name, None)
        name_of.cache_clear()
    return name


def unregister(plugin: object) -> None:
    """Remove a plugin, and with it the names that it offered.

    Parameters
    ----------
    plugin : str, module, object or class
        The plugin's name, or what was registered.

    Raises
    ------
    PluginError
        If no such plugin is registered.

    Examples
    --------
    >>> from oscnet import plugins
    >>> class Empty:
    ...     pass
    >>> plugins.register(Empty)
    'Empty'
    >>> plugins.unregister(Empty)
    """
    with _lock:
        registered = dict(_manager().list_name_plugin())
        for name, candidate in registered.items():
            if plugin in (name, candidate, type(candidate)):
                _manager().unregister(name=name)
                name_of.cache_clear()
                return
    raise PluginError(f"No plugin {plugin!r} is registered. {suggest(str(plugin), registered)}")


def available(kind: str) -> dict[str, type]:
    """The registered classes of one kind.

    Parameters
    ----------
    kind : str
        The kind of component, such as ``"coupling"``, ``"topology"`` or ``"reader"``.

    Returns
    -------
    dict of str to type
        Each class by its name, the built-in ones first.

    Examples
    --------
    >>> from oscnet.plugins import available
    >>> available("coupling")["kuramoto"].__name__
    'Kuramoto'
    """
    return {offer.name: lookup(kind, offer.name) for offer in offers(kind)}


def broken() -> dict[str, str]:
    """The plugins that were left out, because importing them or calling a hook failed.

    Returns
    -------
    dict of str to str
        The error of each, by the plugin's name. It is empty when all is well.

    Examples
    --------
    >>> from oscnet.plugins import broken
    >>> "oscnet.core" in broken()
    False
    """
    for kind in HOOK_OF_KIND:
        offers(kind)
    return dict(_broken)
