"""Telling the user's own modules from libraries, wherever those are installed."""

import functools
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

_STANDARD = {Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")}
_PACKAGE_FOLDERS = {"site-packages", "dist-packages", "lib-dynload"}


def is_oscnet(module_name: str) -> bool:
    return module_name.partition(".")[0] == "oscnet"


def is_library(module_name: str) -> bool:
    """Whether a module is oscnet's, Python's or an installed package's, which a worker can import."""
    package = module_name.partition(".")[0]
    if package == "oscnet" or package in sys.builtin_module_names:
        return True
    module = sys.modules.get(module_name) or sys.modules.get(package)
    file = getattr(module, "__file__", None)
    if file is None or package == "__main__":
        return package in sys.stdlib_module_names
    return _is_installed(file, package)


@functools.cache
def _is_installed(file: str, package: str) -> bool:
    path = Path(file)
    if _PACKAGE_FOLDERS.intersection(path.parts):
        return True
    if package in sys.stdlib_module_names:
        return any(path.resolve().is_relative_to(folder.resolve()) for folder in _STANDARD)
    tops = (top for top in (path, *path.parents) if top.name.partition(".")[0] == package)
    return any(top.name in _recorded_in(top.parent) for top in tops)


@functools.cache
def _recorded_in(folder: Path) -> set[str]:
    """What an installer put in a folder of any name, as `pip install --target` does."""
    records = (found.read_text("RECORD") or "" for found in metadata.distributions(path=[str(folder)]))
    return {line.partition(",")[0].partition("/")[0] for record in records for line in record.splitlines()}
