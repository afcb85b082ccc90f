"""`oscnet plugins`: what is registered."""

from oscnet._cli.output import JsonFlag, notify, print_json, print_table


def plugins(json: JsonFlag = False) -> None:
    """List the registered components by kind and name, and any plugin that is broken."""
    from oscnet._plugins import registry

    components = [
        {"kind": kind, "name": offer.name, "class": offer.component.__name__, "plugin": offer.plugin}
        for kind in registry.HOOK_OF_KIND
        for offer in registry.offers(kind)
    ]
    broken = registry.broken()
    components = [component for component in components if component["plugin"] not in broken]
    if json:
        print_json({"components": components, "broken": broken})
    else:
        print_table(list(components[0]), (list(component.values()) for component in components))
        for plugin, reason in broken.items():
            notify(f"broken: {plugin} ({reason})")
    for kind in registry.HOOK_OF_KIND:
        registry.available(kind)  # raises where two plugins offer one name
