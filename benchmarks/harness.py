"""Timing solvers fairly: each runs at the fastest of its settings that reaches the same accuracy."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np


class Entry(NamedTuple):
    solver: str
    setting: str
    seconds: float
    error: float


def timed(work: Callable[[], Any], patience: float = 4.0) -> tuple[float, Any]:
    """The shortest of up to fifteen runs. The first also compiles, so there are always at least two."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < 15 and sum(times[1:]) < patience):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def timed_in_turns(works: list[Callable[[], Any]], rounds: int = 10) -> np.ndarray:
    """The shortest time of each. Taking turns, all meet the same changes in the machine's speed."""
    return np.min([[timed(work, patience=0)[0] for work in works] for _ in range(rounds)], axis=0)


def best(
    solver: str,
    ladders: Iterable[Iterable[tuple[str, Callable[[], Any]]]],
    error_of: Callable[[Any], float],
    allowed: float,
) -> Entry:
    """A ladder lists settings from loose to tight. Time the first that passes on each; keep the best."""
    entries = []
    for ladder in ladders:
        for setting, work in ladder:
            error = error_of(work())
            if error <= allowed:
                entries.append(Entry(solver, setting, timed(work)[0], error))
                break
    return min(entries, key=lambda entry: entry.seconds, default=Entry(solver, "none passed", np.nan, np.nan))


def report(title: str, entries: list[Entry], error_name: str) -> None:
    """The first entry is oscnet's, and the others are set beside it."""
    print(f"\n{title}\n")
    print(f"| solver | setting | {error_name} | time | × oscnet's |\n| --- | --- | --- | --- | --- |")
    for solver, setting, seconds, error in entries:
        print(
            f"| {solver} | {setting} | {error:.2g} | {duration(seconds)} | "
            f"{seconds / entries[0].seconds:.3g} |"
        )


def duration(seconds: float) -> str:
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * factor:.3g} {unit}"


def in_new_process(code: str, env: dict[str, str] | None = None) -> tuple[float, float]:
    """The wall time of a whole script, and its peak memory in MB (Linux only)."""
    peak = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code + peak], check=True, capture_output=True, text=True, env=env
    )
    return time.perf_counter() - began, int(done.stdout.split()[-1]) * 1024 / 1e6
