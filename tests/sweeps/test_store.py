import errno
import json
import os
import signal
import subprocess
import sys
import time

import attrs
import numpy as np
import pytest
import xarray as xr

from oscnet import Kick, Network, OscnetWarning, load, save, sweep
from oscnet.analysis import KuramotoOrder, Wavenumber
from oscnet.couplings import Coupling, Kuramoto
from oscnet.topologies import Chain, Graph, Ring

NETWORK = Network(Ring(5), Kuramoto(), noise=0.1)
OPTIONS = {"axes": {"lag": np.linspace(0, 1, 4)}, "duration": 2, "measure": KuramotoOrder()}


def chunks(store):
    return sorted(store.glob("chunk-*.nc"))


def test_only_missing_and_damaged_chunks_are_run_again(tmp_path):
    options = OPTIONS | {
        "axes": {"noise": [0.1, -1, 0.2, 0.3]},
        "measure": lambda run: Wavenumber()(run),
        "store": tmp_path,
    }
    with pytest.warns(OscnetWarning):
        first = sweep(NETWORK, **options)
    kept, failed, lost, damaged = chunks(tmp_path)
    written = [file.stat().st_mtime_ns for file in (kept, failed)]
    lost.unlink()
    damaged.write_bytes(damaged.read_bytes()[:900])
    with pytest.warns(OscnetWarning):
        xr.testing.assert_identical(sweep(NETWORK, **options), first)
    assert [file.stat().st_mtime_ns for file in (kept, failed)] == written


def test_failed_points_are_tried_again_and_no_others(tmp_path):
    measured = []

    def needs_a_disk(run):
        omega = round(run.phase.values[-1, 0].item())
        measured.append(omega if run.time[-1] == 1 else None)
        if omega in (3, 20) and not (tmp_path / "disk").exists():
            raise OSError("the disk is away")
        return xr.Dataset({"speed": float(omega), "is_odd": omega % 2 == 1})

    def swept():
        still, axes = Network(Chain(2), Kuramoto(0.0)), {"omega": np.arange(32.0)}
        options = {"duration": 1, "initial_phase": 0, "workers": 1, "store": tmp_path / "store"}
        return sweep(still, axes, measure=needs_a_disk, **options)

    for _ in range(2):
        with pytest.warns(OscnetWarning, match="2 of 32 points failed"):
            np.testing.assert_array_equal(swept().is_odd[:4], [0, 1, 0, np.nan])
    (tmp_path / "disk").touch()
    for most in (2 + 3, 3):  # the failed points, and those that vouch for the code
        measured.clear()
        mended = swept()
        np.testing.assert_array_equal(mended.speed, np.arange(32))
        assert mended.is_odd.dtype == bool and not any(mended.failure.values)
        assert len(measured) - measured.count(None) == most


def awkward(run):
    z = np.exp(1j * run.phase).mean("oscillator")
    notes = {"normalised": True, "window": None, "options": {"a": 1}, "scale_factor": 2.0}
    pairs = run.phase.isel(time=-1, drop=True).expand_dims(side=["l", "r"]).stack(leg=["side", "oscillator"])
    return xr.Dataset(
        {
            "z": z.assign_attrs(notes),
            "half": abs(z).astype(np.float16),
            "locked": abs(z) > 0.5,
            "state ": "locked" if abs(z)[-1] > 0.5 else "free",
            "wait": np.timedelta64(3, "s"),
            "by leg": pairs,
        }
    )


def test_whatever_a_sweep_returns_is_stored_and_saved(tmp_path):
    axes = {"seed": {1: 1, 2**64: 2}, "lag": [0, 1]}
    options = OPTIONS | {"axes": axes, "seed": 0, "measure": {"k=pi/2": awkward, "-1": KuramotoOrder()}}
    plain = sweep(NETWORK, **options)
    assert plain["k=pi/2_z"].dtype == complex
    sweep(NETWORK, store=tmp_path / "store", **options)
    chunks(tmp_path / "store")[1].unlink()
    xr.testing.assert_identical(sweep(NETWORK, store=tmp_path / "store", **options), plain)
    save(plain, tmp_path / "grid.nc")
    xr.testing.assert_identical(load(tmp_path / "grid.nc"), plain)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    def fail_later(_):
        if len(chunks(tmp_path)) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    options = OPTIONS | {"axes": {"lag": np.linspace(0, 1, 8)}, "seed": 3, "measure": lambda run: run}
    sweep(NETWORK, **options)  # so that nothing is left to compile, and to cache
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_later)
        with pytest.raises(OSError, match=r"No space.*\n.*repeat the call"):
            sweep(NETWORK, store=tmp_path, **options)
    assert len(list(tmp_path.iterdir())) == 3
    assert sweep(NETWORK, store=tmp_path, **options).identical(sweep(NETWORK, **options))


SCRIPT = """
import os, sys, time
import attrs, numpy as np, oscnet
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Coupling
from oscnet.topologies import Ring

@attrs.frozen
class Own(Coupling):
    lag: float
    def interaction(self, difference, edges):
        begun = os.path.exists(sys.argv[1] + "/sweep.json")
        while begun and self.lag > 0.5 and os.path.exists(sys.argv[1] + ".hold"):
            time.sleep(0.01)
        return np.sin(difference - self.lag)

network = oscnet.Network(Ring(40), Own(0.0), noise=0.1)
axes = {"lag": np.linspace(0, 1, 32)}
order = lambda run: KuramotoOrder()(run)
grid = oscnet.sweep(network, axes, duration=10, seed=1, measure=order, store=sys.argv[1])
oscnet.save(grid, sys.argv[1] + ".nc")
"""


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_script_resumes_to_the_identical_result(tmp_path, stop, ctrl_c, monkeypatch):
    command = [sys.executable, "-c", SCRIPT, str(tmp_path / "store")]
    hold = tmp_path / "store.hold"  # keeps the script from finishing before it is stopped
    hold.touch()
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            while len(chunks(tmp_path / "store")) < 2 and process.poll() is None:
                time.sleep(0.005)
            process.send_signal(getattr(signal, stop))
        finally:
            hold.unlink()
    assert process.returncode != 0
    assert 2 <= len(chunks(tmp_path / "store")) < 16
    monkeypatch.setattr(sys, "argv", ["-c", command[-1]])
    exec(SCRIPT, {"__name__": "__main__"})
    network = Network(Ring(40), Kuramoto(), noise=0.1)
    whole = sweep(
        network,
        {"lag": np.linspace(0, 1, 32)},
        duration=10,
        seed=1,
        measure=lambda run: KuramotoOrder()(run),
    )
    assert load(tmp_path / "store.nc").r.equals(whole.r)


@pytest.mark.parametrize(
    ("network", "changes", "named"),
    [
        (NETWORK.replace(strength=2), {}, "coupling"),
        (NETWORK.replace(topology=Chain(5)), {}, "topology"),
        (NETWORK, {"duration": 3}, "duration"),
        (NETWORK, {"seed": 1}, "seed"),
        (NETWORK, {"tolerance": 1e-3}, "tolerance"),
        (NETWORK, {"axes": {"lag": np.linspace(0, 2, 4)}}, "axes"),
        (NETWORK, {"measure": Wavenumber()}, "measure"),
    ],
)
def test_a_store_of_other_settings_is_refused(tmp_path, network, changes, named):
    sweep(NETWORK, store=tmp_path, **OPTIONS)
    with pytest.raises(ValueError, match=f"what has changed: {named}"):
        sweep(network, store=tmp_path, **OPTIONS | changes)


@pytest.mark.parametrize(
    "given",
    [
        lambda values: {"initial_phase": values},
        lambda values: {"initial_phase": 0, "kicks": [Kick(1, values)]},
        lambda values: {"initial_phase": 0, "axes": {"kicks": {"one": [Kick(1, values)]}}},
    ],
)
@pytest.mark.parametrize(
    ("first", "then"), [({"a": 0, "b": 1}, {"b": 0, "a": 1}), ({"b": 1, "a": 0}, [1, 0])]
)
def test_a_store_is_refused_where_the_same_numbers_go_to_other_oscillators(tmp_path, given, first, then):
    pair = Network(Graph(2, [0], [1], [1], names=["a", "b"]), Kuramoto(0), omega=[1, 2])
    options = OPTIONS | {"axes": {"lag": [0]}, "store": tmp_path}
    for _ in range(2):
        assert sweep(pair, **options | given(first)).r == pytest.approx(np.cos(1.5))
    with pytest.raises(ValueError, match=r"what has changed: .*label"):
        sweep(pair, **options | given(then))


SOURCE = """
HARMONIC = 1
calls = []

def shape(x):
    return np.sin(HARMONIC * x)

@attrs.frozen
class Own(Coupling):
    lag: float
    def interaction(self, difference, edges):
        calls.append(1)
        return shape(difference - self.lag) + 0.1 * (self.lag > 7)
"""


def own_network(source):
    names = {"np": np, "attrs": attrs, "Coupling": Coupling, "__name__": "script"}
    exec(source, names)
    return NETWORK.replace(coupling=names["Own"](0.0))


@pytest.mark.parametrize(
    ("old", "new"), [("np.sin", "np.cos"), ("HARMONIC = 1", "HARMONIC = 2"), ("> 7", "> 8")]
)
def test_a_store_of_other_code_is_refused(tmp_path, old, new):
    first = sweep(own_network(SOURCE), store=tmp_path, **OPTIONS)
    assert sweep(own_network(f"# A comment.\n{SOURCE}"), store=tmp_path, **OPTIONS).identical(first)
    with pytest.raises(ValueError, match="what has changed: code"):
        sweep(own_network(SOURCE.replace(old, new)), store=tmp_path, **OPTIONS)


def test_what_is_not_a_store_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for store, message in [(tmp_path, "not a sweep store"), (tmp_path / "notes.txt", "is a file")]:
        with pytest.raises(ValueError, match=message):
            sweep(NETWORK, store=store, **OPTIONS)
    (tmp_path / "sweep.json").write_text(json.dumps({"oscnet_format": 9}))
    with pytest.raises(ValueError, match=r"format 9.*Upgrade"):
        sweep(NETWORK, store=tmp_path, **OPTIONS)
    assert (tmp_path / "notes.txt").read_text() == "mine"
