import importlib.util
import io
import os
import subprocess
import sys

import numba
import pytest

from oscnet._support.progress import announce_compiling

SOURCE = """
from oscnet._kernels.compiling import kernel

@kernel
def halved(x):
    return x / 2
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "halving.py").write_text(SOURCE)

    def imported():
        spec = importlib.util.spec_from_file_location("halving", tmp_path / "halving.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "halving", module)
        spec.loader.exec_module(module)
        return module.halved

    return imported


def was_cached(kernel, argument):
    assert kernel(argument) == argument / 2
    return not kernel.stats.cache_misses


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-100], lambda data: data[:900] + bytes(64) + data[964:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_cache_costs_one_compile(fresh_kernel, tmp_path, damage):
    assert [was_cached(fresh_kernel(), 3.0) for _ in range(2)] == [False, True]
    (file,) = tmp_path.rglob("*.nb?")
    file.write_bytes(damage(file.read_bytes()))
    assert [was_cached(fresh_kernel(), 3.0) for _ in range(2)] == [False, True]


def test_one_signature_is_never_given_the_code_of_another(fresh_kernel, tmp_path):
    assert not any(was_cached(fresh_kernel(), argument) for argument in (3.0, 3))
    one, other = tmp_path.rglob("*.nb?")  # and no index, which two jobs would both write
    contents = one.read_bytes(), other.read_bytes()
    one.write_bytes(contents[1])
    other.write_bytes(contents[0])
    assert not any(was_cached(fresh_kernel(), argument) for argument in (3.0, 3))


def test_the_public_cache_serves_if_private_parts_have_moved(fresh_kernel, tmp_path, monkeypatch):
    assert fresh_kernel()(1j) == 0.5j  # numba has now imported what it needs itself
    monkeypatch.delattr("numba.core.runtime.rtsys")
    assert [was_cached(fresh_kernel(), 3.0) for _ in range(2)] == [False, True]
    assert list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_once_and_on_a_terminal_only(fresh_kernel, monkeypatch, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    for arguments, notices in [((3.0, 3), terminal), ((3.0,), terminal)]:  # the second finds the cache
        announce_compiling.cache_clear()
        for argument in arguments:
            fresh_kernel()(argument)
        assert sys.stderr.getvalue().count("compiling") == notices


WITHOUT_JIT = """
import numpy as np, oscnet
network = oscnet.Network(oscnet.topologies.Chain(2), oscnet.couplings.Kuramoto(0.5))
expected = np.cos(np.arctan(np.tan(0.5) * np.exp(-1)))
for options in ({"compiled": False}, {}, {"integrator": "rosenbrock"}):
    try:
        run = network.simulate(1, initial_phase=[1, 0], measure=oscnet.analysis.KuramotoOrder(), **options)
    except RuntimeError as error:
        assert "compiled" not in options and "NUMBA_DISABLE_JIT" in str(error), error
    else:
        assert abs(run.r[-1] - expected) < 1e-5
"""


def test_without_the_jit_a_run_is_right_or_says_why_not():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_JIT], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
