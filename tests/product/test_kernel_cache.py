import io
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from oscnet._kernels import cache, routines
from oscnet._kernels.builder import Code
from oscnet._support.progress import announce_compiling


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("OSCNET_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def was_cached(folder, monkeypatch):
    """Runs a kernel that divides by a number, as a new process would find it, and checks its result."""
    compiled, compile_text, load, engines = [], routines._object_code, routines._loaded.__wrapped__, []
    monkeypatch.setattr(routines, "_object_code", lambda text: compiled.append(text) or compile_text(text))
    monkeypatch.setattr(routines, "_loaded", lambda text: engines.append(load(text)) or engines[-1])

    def run(divisor=2.0):
        code, values, before = Code(), np.array([3.0]), len(compiled)
        code.array("values")[0] = code.array("values")[0] / divisor
        routines.Routine(routines.Kernel(code), {"values": values})()
        assert values[0] == 3 / divisor
        return len(compiled) == before

    return run


@pytest.mark.parametrize(
    "damage",
    [
        lambda _: b"",
        lambda data: data[:-100],
        lambda data: data[:100] + bytes(byte ^ 1 for byte in data[100:110]) + data[110:],
        lambda _: b"the file of another program\n" * 50,
    ],
    ids=["empty", "cut", "flipped", "foreign"],
)
def test_a_damaged_cache_costs_one_compile(was_cached, folder, damage):
    assert [was_cached(), was_cached()] == [False, True]
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_one_kernel_is_never_given_the_code_of_another(was_cached, folder):
    assert [was_cached(2.0), was_cached(4.0)] == [False, False]
    one, other = folder.iterdir()
    contents = one.read_bytes(), other.read_bytes()
    one.write_bytes(contents[1])
    other.write_bytes(contents[0])
    assert [was_cached(2.0), was_cached(4.0), was_cached(2.0)] == [False, False, True]


def test_writers_that_race_leave_one_whole_file(folder):
    versions = [bytes([number]) * 50_000 for number in range(8)]

    def write_and_read(code):
        cache.write("kernel", code)
        return cache.read("kernel")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, versions * 3)) <= {*versions, None}
    assert cache.read("kernel") in versions
    assert [file.name for file in folder.iterdir()] == ["kernel"]


def test_a_folder_that_cannot_be_written_costs_a_compile_each_time(was_cached, folder):
    folder.write_text("a file in its place, which stops even the root user")
    assert [was_cached(), was_cached()] == [False, False]


def test_the_variable_of_release_1_still_moves_the_cache(tmp_path, monkeypatch):
    monkeypatch.delenv("OSCNET_CACHE_DIR", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert cache.folder().parent == tmp_path


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_once_and_on_a_terminal_only(was_cached, monkeypatch, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    for divisors in [(2.0, 4.0), (2.0,)]:  # the second finds the cache
        announce_compiling.cache_clear()
        for divisor in divisors:
            was_cached(divisor)
        assert sys.stderr.getvalue().count("compiling") == terminal
