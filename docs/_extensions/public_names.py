"""Give each public name a page of the reference, and link to it wherever the name stands in backquotes."""

import re
from functools import cache
from pydoc import locate
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx.addnodes import desc_signature, pending_xref
from sphinx.application import Sphinx

import oscnet

NAME_OR_CALL = re.compile(r"(?:oscnet\.)?([\w.]+)(\(.*\))?", re.DOTALL)


def names_by_module(module: ModuleType = oscnet) -> dict[str, list[str]]:
    """Autosummary cannot list these itself, since most are imported lazily."""
    found: dict[str, list[str]] = {module.__name__: []}
    for name in module.__all__:
        if isinstance(member := getattr(module, name), ModuleType):
            found |= names_by_module(member)
        elif not name.startswith("_"):
            found[module.__name__].append(name)
    return found


@cache
def targets() -> dict[str, str]:
    """From the ways that the manual writes a name, to its full one."""
    found = {}
    for module, names in names_by_module().items():
        for name in names:
            full = f"{module}.{name}"
            found[full.removeprefix("oscnet.")] = full
            if not name.isalpha() or not name.islower():  # a plain word may mean something else
                found.setdefault(name, full)
    found |= {method: f"oscnet.Network.{method}" for method in ("simulate", "resume", "stepper")}
    return found | {"network": "oscnet.Network", "topology": "oscnet.topologies.Topology"}


def target_of(text: str) -> str | None:
    match = NAME_OR_CALL.fullmatch(text)
    if not match or text in ("network", "topology"):
        return None
    owner, _, method = match[1].rpartition(".")
    return targets().get(match[1]) or (f"{targets()[owner]}.{method}" if owner in targets() else None)


def link_names(app: Sphinx, page: nodes.document) -> None:
    for literal in list(page.findall(nodes.literal)):
        target = target_of(literal.astext())
        if target and not isinstance(
            literal.parent, nodes.reference | nodes.title | nodes.inline | pending_xref | desc_signature
        ):
            link = pending_xref("", refdomain="py", reftype="obj", reftarget=target, refdoc=app.env.docname)
            link["refwarn"] = target in targets().values()  # what follows a class may be just a field
            literal.replace_self(link)
            link += literal


def public_bases() -> dict[str, str]:
    """The nearest public base of each public class that has one."""
    found = {}
    for name in set(targets().values()):
        bases = getattr(locate(name), "__mro__", ())[1:]
        if public := [targets()[base.__name__] for base in bases if base.__name__ in targets()]:
            found[name] = public[0]
    return found


def is_internal(app: Sphinx, what: str, name: str, member: Any, skip: bool, options: Any) -> bool | None:
    return "for oscnet's own use" in (getattr(member, "__doc__", None) or "") or None


def setup(app: Sphinx) -> None:
    app.config.autosummary_context = {"public_names": names_by_module(), "bases": public_bases()}
    app.connect("doctree-read", link_names)
    app.connect("autodoc-skip-member", is_internal)
