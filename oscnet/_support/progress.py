"""Telling the user what they are waiting for."""

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator

_LONG_RUN = 2.0  # seconds, after which a run gets a bar


def _on_a_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def notify(reason: str) -> None:
    """Explain a long wait, in a job's log as well as on a terminal."""
    if sys.stderr is not None:
        print(reason, file=sys.stderr)


@functools.cache
def announce_compiling() -> None:
    """Explain the wait for a compiler, once in a process. Call it when a cache has missed."""
    if _on_a_terminal():
        notify("oscnet is compiling for this machine. Later runs reuse the result.")


@contextlib.contextmanager
def progress_bar(
    title: str, total: int, done: int = 0, shown: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar. By default it is shown on a terminal and in a notebook."""
    if shown is None:
        shown = "ipykernel" in sys.modules or _on_a_terminal()
    if not shown:
        yield lambda _: None
        return
    from tqdm.auto import tqdm

    with tqdm(desc=title, total=total, initial=done, unit="", unit_scale=total >= 10_000, leave=False) as bar:
        yield bar.update


@contextlib.contextmanager
def progress_in_time(
    title: str, start: float, duration: float, shown: bool | None
) -> Iterator[Callable[[float], None]]:
    """Yield a function that is told the time that a run has reached. By default a short run shows nothing."""
    with contextlib.ExitStack() as stack:
        advance = stack.enter_context(progress_bar(title, 100, shown=True)) if shown else None
        due, percent = time.monotonic() + _LONG_RUN, 0

        def report(reached: float) -> None:
            nonlocal advance, percent
            if advance is None and time.monotonic() > due:
                advance = stack.enter_context(progress_bar(title, 100, shown=shown))
            if advance is not None:
                gained = max(0, int(100 * (reached - start) / duration) - percent)
                advance(gained)
                percent += gained

        yield report
