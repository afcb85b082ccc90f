"""Timing solvers fairly: each runs at the fastest of its settings that reaches the same accuracy."""

import argparse
import functools
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "NPROC": "1",  # the size of XLA's pool
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
}
OLD_BLAS_KERNEL = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7, 1e-8)
STEP_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128)

Work = Callable[[], Any]
Ladder = Iterable[tuple[str, Work]]

# On a busy machine, the processor's time is the steadier.
clock = time.process_time if "--cpu-time" in sys.argv else time.perf_counter


class Entry(NamedTuple):
    solver: str
    setting: str
    seconds: float
    error: float
    target: float | None = None  # the least that this entry's time over oscnet's should be

    def scaled(self, factor: float) -> "Entry":
        return self._replace(seconds=self.seconds * factor)


def once(work: Work) -> tuple[float, Any]:
    began = clock()
    result = work()
    return clock() - began, result


def timed(work: Work, patience: float = 0.3) -> tuple[float, Any]:
    """The shortest of up to fifteen runs, and at least one. The caller has seen to compiling."""
    times: list[float] = []
    while not times or (len(times) < 15 and sum(times) < patience):
        seconds, result = once(work)
        times.append(seconds)
    return min(times), result


def timed_in_turns(works: list[Work], rounds: int = 5) -> np.ndarray:
    """The shortest time of each. Taking turns, all meet the same changes in the machine's speed."""
    return np.min([[once(work)[0] for work in works] for _ in range(rounds)], axis=0)


def by_tolerance(solve: Callable[[float], Any], loosest: float = 0.1, name: str = "") -> Ladder:
    return [
        (f"{name}tolerance {each:g}", functools.partial(solve, each))
        for each in TOLERANCES
        if each <= loosest
    ]


def by_step(solve: Callable[[int], Any], name: str, fewest: int = 1) -> Ladder:
    """`solve` takes the number of steps to a unit of time."""
    return [
        (f"{name}, step 1/{count}", functools.partial(solve, count))
        for count in STEP_COUNTS
        if count >= fewest
    ]


def at_default(solve: Callable[[None], Any]) -> Ladder:
    return [("the defaults", functools.partial(solve, None))]


def best(
    solver: str,
    ladders: Iterable[Ladder],
    error_of: Callable[[Any], float],
    allowed: float,
    target: float | None = None,
) -> Entry:
    """A ladder lists settings from loose to tight. Time the first that passes on each; keep the best."""
    entries, error = [], np.nan
    for ladder in ladders:
        for setting, work in ladder:
            seconds, result = once(work)
            if (error := error_of(result)) <= allowed:
                entries.append(Entry(solver, setting, min(seconds, timed(work)[0]), error, target))
                break
    failed = Entry(solver, "none passed", np.nan, error, target)
    return min(entries, key=lambda entry: entry.seconds, default=failed)


def table(title: str, *headings: str) -> None:
    print(f"\n{title}\n")
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def at_least(found: float, target: float | None) -> str:
    return "" if target is None else f"≥ {target:g}: {'met' if found >= target else 'MISSED'}"


def at_most(found: float, target: float) -> str:
    return f"≤ {target:g}: {'met' if found <= target else 'MISSED'}"


def report(title: str, entries: list[Entry], error_name: str) -> None:
    """The first entry is oscnet's, and the others are set beside it."""
    table(title, "solver", "setting", error_name, "time", "× oscnet's", "target")
    for solver, setting, seconds, error, target in entries:
        ratio = seconds / entries[0].seconds
        row(solver, setting, f"{error:.2g}", duration(seconds), f"{ratio:.3g}", at_least(ratio, target))


def duration(seconds: float) -> str:
    if np.isnan(seconds):
        return ""
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * factor:.3g} {unit}"


class Process(NamedTuple):
    seconds: float
    megabytes: float
    printed: list[str]


def in_new_process(code: str, **environment: str) -> Process:
    """The wall time of a whole script, its peak memory (Linux only), and the words that it printed."""
    peak = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code + peak],
        check=True,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    )
    *printed, kibibytes = done.stdout.split()
    return Process(time.perf_counter() - began, int(kibibytes) * 1024 / 1e6, printed)


def fair_environment() -> dict[str, str]:
    """One thread for every library, and the BLAS kernel that suits this processor."""
    return {name: value for name, value in os.environ.items() if name not in OLD_BLAS_KERNEL} | ONE_THREAD


def command_line(description: str | None) -> argparse.ArgumentParser:
    """Libraries read their environment on import, so this starts the script anew if that was not fair."""
    if dict(os.environ) != fair_environment():
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], fair_environment())
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument("--cpu-time", action="store_true", help="time the processor, not the wall")
    return parser


def run_cases(description: str | None, cases: Mapping[str, Work], on_request: Iterable[str] = ()) -> None:
    """Run the cases that the command line names, or else all but those `on_request`, which are slow."""
    usual = [name for name in cases if name not in on_request]
    parser = command_line(description)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(cases)}; by default {', '.join(usual)}")
    chosen = parser.parse_args().cases or usual
    if set(chosen) - set(cases):
        parser.error(f"choose from {', '.join(cases)}")
    for name in chosen:
        cases[name]()
