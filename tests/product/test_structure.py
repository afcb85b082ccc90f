import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import oscnet

ROOT = Path(__file__).parents[2]


def table_rows(page, heading):
    """The backquoted words in the first two cells of each row of one table."""
    table = (ROOT / "docs" / page).read_text(encoding="utf-8").split(heading)[1].split("\n\n")[0]
    return [
        [re.findall(r"`([\w./]+?)/?`", cell) for cell in row.split("|")[1:3]]
        for row in table.splitlines()[2:]
    ]


def imported(node):
    """The modules that a piece of code imports when it runs."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from imported(child)


def test_imports_run_one_way():
    rows = table_rows("code.md", "| in `oscnet/`")
    level = {tuple(name.split("/")): row for row, (names, _) in enumerate(rows) for name in names}

    def place(parts):
        return max((key for key in level if key == tuple(parts[: len(key)])), key=len, default=None)

    upward = set()
    for file in (ROOT / "oscnet").rglob("*.py"):
        own = file.relative_to(ROOT / "oscnet").with_suffix("").parts
        for module in imported(ast.parse(file.read_text(encoding="utf-8"))):
            package, *other = module.split(".")
            if package == "oscnet" and own[0][:2] != "__" and level.get(place(other), 0) > level[place(own)]:
                upward.add(("/".join(own), other[0]))
    assert upward == {("_model/network", "_run"), ("_model/network", "_compile")}


@pytest.mark.parametrize(("module", "names"), table_rows("interface.md", "| module |"))
def test_the_public_names_are_those_documented(module, names):
    package = importlib.import_module(module[0])
    public = {name for name in package.__all__ if not isinstance(getattr(package, name), type(oscnet))}
    assert public - {"__version__"} == set(names)


def test_building_a_model_imports_nothing_heavy():
    code = "import sys, oscnet as o\no.Network(o.topologies.Chain(2), o.couplings.Kuramoto())\n"
    code += "print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    ).stdout.split()
    assert not {"llvmlite", "scipy", "xarray", "matplotlib", "h5py", "netCDF4"} & set(loaded)
