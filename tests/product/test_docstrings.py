"""Every public name has a numpydoc docstring, whose example passes."""

import doctest
import inspect
from functools import cached_property
from pydoc import locate

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import oscnet

# Matters of taste. The codes are those of numpydoc.validate.ERROR_MSGS.
WAIVED = {
    "GL01",  # the summary starts on the line of the quotes
    "GL02",  # and a lone summary ends there
    "ES01",  # an extended summary is optional
    "SA01",  # as is See Also
    "SS05",  # a summary may say what a thing is
    "PR06",  # a type is written in words
    "PR08",  # a description may start with a symbol
    "RT02",  # a returned value may be named
    "RT04",
}
WAIVED_IN_METHODS = {"EX01"}  # a method shares its class's example
HANDED_TO_USERS = {"oscnet.Stepper", "oscnet.integrators.Problem"}  # their parameters are private
PLUGGYS_OWN = {"oscnet.plugins.hookimpl"}


def public_names(module=oscnet):
    for name in module.__all__:
        if inspect.ismodule(member := getattr(module, name)):
            yield from public_names(member)
        elif not name.startswith("_"):
            yield f"{module.__name__}.{name}"


def own_methods(name):
    """Those that a class adds. One that it overrides is described by the base."""
    kind = locate(name)
    for method, member in vars(kind).items() if inspect.isclass(kind) else ():
        is_new = not any(method in vars(base) for base in kind.__mro__[1:])
        is_method = inspect.isroutine(member) and not isinstance(member, cached_property)
        if is_new and is_method and not method.startswith("_"):
            yield f"{name}.{method}"


NAMES = [name for name in public_names() if name not in PLUGGYS_OWN]


def faults(name, waived):
    # Parameters that are "As for" those of another function have their types there.
    borrowed = [
        f'Parameter "{each.strip()}" has no type'
        for parameter in NumpyDocString(inspect.getdoc(locate(name)) or "")["Parameters"]
        if " ".join(parameter.desc).startswith(("As for", "As in"))
        for each in parameter.name.split(",")
    ]
    errors = validate(name)["errors"]
    return [f"{name}: {code} {text}" for code, text in errors if code not in waived and text not in borrowed]


@pytest.mark.parametrize("name", NAMES)
def test_docstring_follows_numpydoc(name):
    found = faults(name, WAIVED | ({"PR01"} if name in HANDED_TO_USERS else set()))
    for method in own_methods(name):
        found += faults(method, WAIVED | WAIVED_IN_METHODS)
    assert not found, "\n".join(found)


@pytest.mark.parametrize("name", NAMES)
def test_example_passes(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False), []
    for test in doctest.DocTestFinder().find(locate(name), name, globs={"__name__": "__main__"}):
        runner.run(test, out=report.append)
    plt.close("all")
    assert not report, "".join(report)
    assert runner.tries, "There is no example that runs."
