"""After an edit to the user's code, a store is refused or gives what the new code gives."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
import xarray as xr
from own_code import SCRIPT, script

from oscnet import Network, OscnetWarning, load, save, sweep
from oscnet._run.sweeps import release_1
from oscnet._run.sweeps.fingerprint import Fingerprint
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import AllToAll, Chain

OF_RELEASE_1 = Path(__file__).parents[1] / "product" / "format_1" / "store_with_code"
PAIR = Network(AllToAll(2), Kuramoto(0.0))
STILL = {"axes": {"omega": np.arange(32.0)}, "duration": 1, "initial_phase": 0, "workers": 1}

EDITS = [
    ("np.sin", "np.cos"),
    ("= 1, 1, 2, 0, 1.0", "= 2, 1, 2, 0, 1.0"),
    ("= 1, 1, 2, 0, 1.0", "= 1, 2, 2, 0, 1.0"),
    ("= 1, 1, 2, 0, 1.0", "= 1, 1, 2, 1, 1.0"),
    ("= 1, 1, 2, 0, 1.0", "= 1, 1, 2, 0, 1.5"),
    ('"power": 1', '"power": 2'),
    ("scale=1", "scale=2"),
    ("return 0", "return 1"),
]


def swept(names, store, **changes):
    return sweep(names["network"], **names["options"] | changes, store=store, workers=1)


def written(store):
    return {file.name: file.stat().st_mtime_ns for file in store.iterdir()}


@pytest.fixture(params=["release 1", "today"])
def store(request, tmp_path):
    """With one chunk of three missing."""
    if request.param == "release 1":
        return shutil.copytree(OF_RELEASE_1, tmp_path / "store")
    swept(script(), tmp_path)
    (tmp_path / "chunk-000001.nc").unlink()
    return tmp_path


def test_each_edit_is_refused_and_costs_the_store_nothing(store):
    before = written(store)
    for edit in EDITS:
        with pytest.raises(ValueError, match="what has changed: code"):
            swept(script(*edit), store)
    assert written(store) == before
    xr.testing.assert_allclose(swept(script(), store).r, swept(script(), None).r, atol=1e-5)
    if sys.version_info[:2] == (3, 11):  # the bytecode that release 1 took its digest of
        assert written(store).items() > before.items()


def test_edits_to_an_integrator_and_a_history_are_refused(tmp_path):
    def run(names, part):
        if part == "history":
            names["network"] = names["network"].replace(delay=1.0)
        own = {"history": names["past"], "integrator": names["Euler"]()}
        return swept(names, tmp_path / part, **{part: own[part]})

    for part, edit in [("integrator", ("1, 1, 2,", "1, 1, 9,")), ("history", ("spread=[1]", "spread=[2]"))]:
        assert run(script(), part).identical(run(script(), part))
        with pytest.raises(ValueError, match="what has changed: code"):
            run(script(*edit), part)


SETTINGS = {"marked": -1}


def marked(data):
    """The last phase is omega, so just one point can be marked."""
    return xr.Dataset({"is_marked": abs(data.phase.isel(oscillator=0, time=-1) - SETTINGS["marked"]) < 0.5})


def test_an_edit_that_changes_any_single_point_is_refused(tmp_path, monkeypatch):
    assert not sweep(PAIR, measure=marked, store=tmp_path, **STILL).is_marked.any()
    for point in (0, 5, 31):
        monkeypatch.setitem(SETTINGS, "marked", point)
        with pytest.raises(ValueError, match="what has changed: code"):
            sweep(PAIR, measure=marked, store=tmp_path, **STILL)


def test_a_constant_that_the_code_also_logs_is_still_a_constant():
    def digests(limits, count):
        names = {"LIMITS": limits, "LOG": [limits] * count}
        return Fingerprint(eval("lambda: LOG.append(LIMITS)", names)).digests

    first, later, edited = digests((0, 1), 1), digests((0, 1), 2), digests((0, 2), 1)
    state = {name for name in first if first[name] != later[name]}
    assert {name for name in first if first[name] != edited[name]} - state == {"<lambda>: LIMITS"}


def test_counters_do_not_cost_a_store_and_flags_cost_one_check(tmp_path):
    names, axes = script(), {"strength": np.linspace(0.1, 1, 16)}

    def points_run():
        before = sum(names["calls"])
        assert swept(names, tmp_path, axes=axes).identical(first)
        return sum(names["calls"]) - before

    first = swept(names, tmp_path, axes=axes)
    assert points_run() == 3
    names["CONFIG"]["verbose"] = True
    assert [points_run(), points_run()] == [3 + 16, 3]


def test_a_change_in_a_file_that_the_code_reads_is_refused(tmp_path):
    def scaled(data):
        return data.isel(time=-1) * float((tmp_path / "scale").read_text())

    (tmp_path / "scale").write_text("1")
    sweep(PAIR, measure=scaled, store=tmp_path / "store", **STILL)
    (tmp_path / "scale").write_text("1.001")
    with pytest.raises(ValueError, match=r"what has changed: code.*'phase'"):
        sweep(PAIR, measure=scaled, store=tmp_path / "store", **STILL)


def test_chaos_that_another_machine_computed_is_kept_with_a_warning(tmp_path):
    def last(data):
        return np.cos(data.isel(time=-1))

    chaotic = Network(AllToAll(10), Kuramoto(), omega=np.linspace(-1, 1, 10))
    options = {"axes": {"strength": [0.6]}, "duration": 3000, "measure": last}
    start = np.arange(10.0)
    sweep(chaotic, initial_phase=start, store=tmp_path, **options)
    elsewhere = sweep(chaotic, initial_phase=start + 1e-9 * start**2, **options).phase.values
    chunk = load(tmp_path / "chunk-000000.nc")
    assert np.abs(chunk.phase.values - elsewhere).max() > 0.1
    save(chunk.assign(phase=chunk.phase.copy(data=elsewhere)), tmp_path / "chunk-000000.nc")
    with pytest.warns(OscnetWarning, match="could not be reproduced"):
        kept = sweep(chaotic, initial_phase=start, store=tmp_path, **options)
    np.testing.assert_array_equal(kept.phase, elsewhere)


AWKWARD = """
import collections, dataclasses, enum, logging, os, re, threading
from oscnet._run.sweeps.fingerprint import Fingerprint
Side = enum.Enum("Side", "left right")
@dataclasses.dataclass
class Window:
    start: int = 3
    @functools.cached_property
    def end(self):
        return self.start + 4
HELD = [{"a", "b", "c"}, Side.left, Window(), re.compile("x5"), threading.Lock(), logging.getLogger("x"),
        collections.defaultdict(list, a=[6]), xr.DataArray([7.0]), np.vectorize(lambda x: x + 8),
        functools.partial(max, 9), np.random.default_rng(10), np.array(["eleven"], object)]
HELD += [HELD, np.random.normal, os.environ]
def reader():
    return HELD
digests = Fingerprint({"anywhere": [network, Euler(), past, order, reader]}).digests
"""


def awkward_digests(old="", new=""):
    names = script()
    exec(AWKWARD.replace(old, new), names)
    return names["digests"]


@pytest.mark.parametrize(
    "old", ['"c"', "left r", "= 3", "+ 4", "x5", "[6", "[7", "+ 8", ", 9", "(10", "eleven"], ids=repr
)
def test_a_fingerprint_sees_into_any_value(old):
    new = {'"c"': '"d"', "left r": "up left r", "eleven": "twelve"}.get(old, old + "1")
    assert awkward_digests() == awkward_digests() != awkward_digests(old, new)


def test_a_fingerprint_is_the_same_in_another_process():
    code = f"names = {{'__name__': 'script'}}; exec({SCRIPT + AWKWARD!r}, names)\n"
    code += "import json; print(json.dumps(names['digests']))"
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": "7"})
    assert json.loads(printed) == awkward_digests()


def test_code_is_found_in_a_module_of_settings_but_not_in_oscnet(tmp_path, monkeypatch):
    settings = type(sys)("settings_of_a_user")
    settings.READ, settings.UNREAD = 1, 1
    reader = eval("lambda: settings.READ", {"settings": settings})
    first = Fingerprint(reader).digests
    settings.UNREAD = 2
    assert Fingerprint(reader).digests == first
    settings.READ = 2
    assert Fingerprint(reader).digests != first
    assert not Fingerprint([Network(Chain(3), Kuramoto() + Kuramoto()), KuramotoOrder()]).digests


def test_an_added_field_counts_only_away_from_its_default(store):
    @attrs.frozen
    class Grown(Network):
        novelty: int = attrs.field(default=0, kw_only=True, metadata={"added": True})

    Grown.__module__ = Network.__module__
    names = script()
    fields = attrs.asdict(names["network"], recurse=False)
    with pytest.raises(ValueError, match="what has changed: novelty"):
        swept(names | {"network": Grown(**fields, novelty=1)}, store)
    assert swept(names | {"network": Grown(**fields)}, store).r.equals(swept(names, store).r)


def test_only_a_store_of_release_1_overrides_a_new_default(store, monkeypatch):
    monkeypatch.setitem(release_1._SETTINGS, "tolerance", 1e-6)
    if "fingerprint" in (store / "sweep.json").read_text():
        with pytest.raises(ValueError, match="what has changed: tolerance"):
            swept(script(), store, tolerance=1e-3)
    else:
        provenance = json.loads(swept(script(), store, tolerance=1e-3).attrs["provenance"])
        assert provenance["settings"]["tolerance"] == 1e-6
