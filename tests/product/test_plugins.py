import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import attrs
import pytest
from models import TwoLegsPerSegment

import oscnet
from oscnet import Network, PluginError, load, plugins, save
from oscnet.analysis import Frequency
from oscnet.couplings import Coupling, Kuramoto
from oscnet.topologies import Chain

ROOT = Path(__file__).parents[2]


class Legs:
    @plugins.hookimpl
    def oscnet_couplings(self):
        return {"two_legs": TwoLegsPerSegment}


def test_a_saved_run_opens_without_its_plugin_and_rebuilds_with_it(tmp_path):
    network = Network(Chain(4), TwoLegsPerSegment(1.0, 0.5, 0.1) + Kuramoto())
    plugin = Legs()
    plugins.register(plugin)
    try:
        save(network.simulate(1), tmp_path / "run.nc")
        assert Network.from_dataset(load(tmp_path / "run.nc")) == network
    finally:
        plugins.unregister(plugin)
    assert "two_legs" not in plugins.available("coupling")
    with pytest.raises(PluginError, match=r"two_legs.*install or register"):
        Network.from_dataset(load(tmp_path / "run.nc"))


def test_a_class_registered_after_the_run_rebuilds_it_too():
    network = Network(Chain(4), TwoLegsPerSegment(1.0, 0.5, 0.1))
    run = network.simulate(1)
    plugins.register(Legs)
    try:
        assert Network.from_dataset(run) == network
    finally:
        plugins.unregister(Legs)


def test_a_users_class_is_not_rebuilt_as_the_built_in_of_its_name():
    @attrs.frozen
    class Kuramoto(Coupling):
        def interaction(self, difference, edges):
            return 0 * difference

    with pytest.raises(PluginError, match="register"):
        Network.from_dataset(Network(Chain(2), Kuramoto()).simulate(1))


class Misspelt:
    @plugins.hookimpl
    def oscnet_coupling(self):
        return {}


class Unmarked:
    def oscnet_couplings(self):
        return {}


class Clashing:
    @plugins.hookimpl
    def oscnet_couplings(self):
        return {"kuramoto": TwoLegsPerSegment}


class WrongKind:
    @plugins.hookimpl
    def oscnet_couplings(self):
        return {"chain": Chain}


class Raising:
    @plugins.hookimpl
    def oscnet_readers(self):
        raise RuntimeError("no licence")


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (Misspelt, "Did you mean 'oscnet_couplings'"),
        (Unmarked, "hookimpl"),
        (Clashing, "both offer the coupling 'kuramoto'"),
        (WrongKind, "subclass of Coupling"),
        (Raising, "no licence"),
    ],
)
def test_a_faulty_plugin_is_refused_by_name(plugin, message):
    with pytest.raises(PluginError, match=message) as caught:
        plugins.register(plugin)
    assert plugin.__name__ in str(caught.value)
    assert plugins.lookup("coupling", "kuramoto") is Kuramoto
    assert not plugins.broken()


AS_A_CLASS = """
from oscnet.plugins import hookimpl
from oscnet.topologies import Ring

class Plugin:
    @hookimpl
    def oscnet_topologies(self):
        return {"loop": Ring}
"""


MODEL = """
topology = { name = "chain", n = 4 }
simulate = { duration = 200, initial_phase = 0 }
[coupling]
name = "diplosegment"
alpha_within = 0.4
beta_within = 0.0
alpha_between = 1.1
beta_between = -0.7
"""
# Most of the time goes on imports, so one process does it all. It leaves what each step prints in a file.
STEPS = """
import contextlib, pathlib, runpy, sys
import pytest

plugins = pathlib.Path(sys.argv[1])

def step(name, action):
    with open(f"{name}.txt", "w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        try:
            action()
        except SystemExit as stop:
            assert not stop.code, name

def oscnet(*arguments):
    sys.argv[1:] = arguments
    runpy.run_module("oscnet", run_name="__main__")

step("simulate", lambda: oscnet("simulate", "model.toml", "--out", "run.nc"))
step("plugins", lambda: oscnet("plugins", "--json"))
step("example", lambda: runpy.run_path(plugins / "oscnet-diplosegment" / "example.py"))
for name in ("diplosegment", "sleap"):
    options = ["-q", "--color=no", "-p", "no:cacheprovider", str(plugins / f"oscnet-{name}")]
    step(name, lambda: pytest.main(options))
"""


def python(folder, *arguments):
    path = os.pathsep.join([str(folder / "site"), str(Path(oscnet.__file__).parents[1])])
    environment = os.environ | {"PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder of the STEPS. Both plugins are really installed, beside a class and one that is broken."""
    folder = tmp_path_factory.mktemp("installed")
    broken = folder / "oscnet-broken"
    shutil.copytree(ROOT / "plugins" / "oscnet-diplosegment", broken)
    project = (broken / "pyproject.toml").read_text().replace("diplosegment", "broken")
    (broken / "pyproject.toml").write_text(project)
    (broken / "oscnet_diplosegment").rename(broken / "oscnet_broken")
    (broken / "oscnet_broken" / "__init__.py").write_text("import a_missing_dependency\n")
    packages = [*(ROOT / "plugins").glob("oscnet-*"), broken]
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *packages], check=True)
    (folder / "site" / "loops.py").write_text(AS_A_CLASS)
    (record := folder / "site" / "loops-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: loops\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[oscnet]\nloops = loops:Plugin\n")
    (folder / "model.toml").write_text(MODEL)
    (folder / "warnings.txt").write_text(python(folder, "-c", STEPS, ROOT / "plugins").stderr, "utf-8")
    return folder


def printed(folder, step):
    return (folder / f"{step}.txt").read_text(encoding="utf-8")


def test_installed_plugins_are_found_and_a_broken_one_is_reported(installed):
    listed = json.loads(printed(installed, "plugins"))
    plugin_of = {(entry["kind"], entry["name"]): entry["plugin"] for entry in listed["components"]}
    assert plugin_of["coupling", "diplosegment"] == "diplosegment"
    assert plugin_of["reader", "sleap"] == "sleap"
    assert {"kind": "topology", "name": "loop", "class": "Ring", "plugin": "loops"} in listed["components"]
    built_in = [("coupling", "millipede"), ("coupling", "kuramoto"), ("reader", "deeplabcut")]
    assert len({plugin_of[key] for key in built_in}) == 3
    assert list(listed["broken"]) == ["broken"]
    assert "a_missing_dependency" in listed["broken"]["broken"]
    assert "'broken' is broken" in printed(installed, "warnings")


def test_an_installed_coupling_runs_from_toml_and_is_rebuilt_in_another_process(installed):
    assert load(installed / "run.nc").phase[-1].diff("oscillator").values == pytest.approx([0.2, 0.9, 0.2])
    code = "import oscnet; print(oscnet.Network.from_dataset(oscnet.load('run.nc')))"
    assert "Diplosegment(alpha_within=0.4" in python(installed, "-c", code).stdout


def test_the_sleap_reader_finds_the_flys_gait(tracks, monkeypatch, request):
    monkeypatch.syspath_prepend(ROOT / "plugins" / "oscnet-sleap")
    if "sleap" not in plugins.available("reader"):
        name = plugins.register(importlib.import_module("oscnet_sleap"))
        request.addfinalizer(lambda: plugins.unregister(name))
    options = {"individual": "track_0", "head": "head", "tail": "abdomen", "frames": (0, 150)}
    with warnings.catch_warnings(action="ignore", category=oscnet.OscnetWarning):
        walk = oscnet.read_phases(tracks / "walks" / "flies_sleap.analysis.h5", legs="*leg?4", **options)
        assert Frequency()(walk).period.median() == pytest.approx(9.4, rel=0.05)


@pytest.mark.parametrize("name", ["diplosegment", "sleap"])
def test_the_plugins_own_tests_pass(installed, name):
    report = printed(installed, name)
    assert re.fullmatch(r"\d+ passed(, \d+ (skipped|warnings?))* in .*", report.splitlines()[-1]), report


def test_the_plugins_example_finds_two_gaps(installed):
    rows = printed(installed, "example").splitlines()
    # Where α + β is the same on both kinds of link, each gap is its own (β − α)/2.
    assert [float(cell) for cell in rows[3].split()] == pytest.approx([0.4, -0.1, -0.3], abs=1e-4)
