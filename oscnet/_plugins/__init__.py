"""Names for classes: the hooks, the registry and the built-in plugins."""
