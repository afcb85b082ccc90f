import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import attrs
import pytest
from models import TwoLegsPerSegment

from oscnet import Network, PluginError, load, plugins, save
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


@pytest.fixture(scope="module")
def python_with_plugins(tmp_path_factory):
    """Both plugins really installed, beside a third that cannot be imported."""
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

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder / "site")}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    return python


def test_installed_plugins_are_found_and_a_broken_one_is_reported(python_with_plugins):
    done = python_with_plugins("-m", "oscnet", "plugins", "--json")
    listed = json.loads(done.stdout)
    plugin_of = {(entry["kind"], entry["name"]): entry["plugin"] for entry in listed["components"]}
    assert plugin_of["coupling", "diplosegment"] == "diplosegment"
    assert plugin_of["reader", "sleap"] == "sleap"
    built_in = [("coupling", "millipede"), ("coupling", "kuramoto"), ("reader", "deeplabcut")]
    assert len({plugin_of[key] for key in built_in}) == 3
    assert "a_missing_dependency" in listed["broken"]["broken"]
    assert "'broken' is broken" in done.stderr


def test_an_installed_coupling_runs_from_toml_and_is_rebuilt_in_python(python_with_plugins, tmp_path):
    (tmp_path / "model.toml").write_text("""
        topology = { name = "chain", n = 4 }
        simulate = { duration = 200, initial_phase = 0 }
        [coupling]
        name = "diplosegment"
        alpha_within = 0.4
        beta_within = 0.0
        alpha_between = 1.1
        beta_between = -0.7
    """)
    python_with_plugins("-m", "oscnet", "simulate", tmp_path / "model.toml", "--out", tmp_path / "run.nc")
    assert load(tmp_path / "run.nc").phase[-1].diff("oscillator").values == pytest.approx([0.2, 0.9, 0.2])
    code = "import oscnet, sys; print(oscnet.Network.from_dataset(oscnet.load(sys.argv[1])))"
    assert "Diplosegment(alpha_within=0.4" in python_with_plugins("-c", code, tmp_path / "run.nc").stdout


def test_the_installed_reader_finds_the_flys_gait(python_with_plugins, tracks):
    code = """if True:
        import sys, oscnet
        poses = oscnet.read_poses(sys.argv[1])
        options = dict(individual=poses.individual.values[0], head="head", tail="abdomen", frames=(0, 150))
        walk = oscnet.read_phases(sys.argv[1], legs="*leg?4", **options)
        print(oscnet.analysis.Frequency()(walk).period.median().item())
    """
    period = float(python_with_plugins("-c", code, tracks / "walks" / "flies_sleap.analysis.h5").stdout)
    assert period == pytest.approx(9.4, rel=0.05)


@pytest.mark.parametrize("name", ["diplosegment", "sleap"])
def test_the_plugins_own_tests_pass(python_with_plugins, name):
    done = python_with_plugins(
        "-m", "pytest", "-q", "-p", "no:cacheprovider", ROOT / "plugins" / f"oscnet-{name}"
    )
    assert " passed" in done.stdout


def test_the_plugins_example_finds_two_gaps(python_with_plugins):
    rows = python_with_plugins(ROOT / "plugins" / "oscnet-diplosegment" / "example.py").stdout.splitlines()
    # Where α + β is the same on both kinds of link, each gap is its own (β − α)/2.
    assert [float(cell) for cell in rows[3].split()] == pytest.approx([0.4, -0.1, -0.3], abs=1e-4)
