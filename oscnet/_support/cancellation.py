"""Ending work that Ctrl-C cannot reach: Python raises KeyboardInterrupt in the main thread alone."""

import contextlib
import threading
from collections.abc import Iterator
from contextvars import ContextVar

_ended: ContextVar[threading.Event | None] = ContextVar("ended", default=None)


class Cancelled(BaseException):
    """Unwinds a thread whose sweep has ended. Being no Exception, it is not taken for a failed point."""


def check_in() -> None:
    """Raise Cancelled if this thread works for a sweep that has ended. Any long loop may call it."""
    ended = _ended.get()
    if ended is not None and ended.is_set():
        raise Cancelled


@contextlib.contextmanager
def cancelled_by(ended: threading.Event) -> Iterator[None]:
    """Within this block, `check_in` raises once the event is set."""
    token = _ended.set(ended)
    try:
        yield
    finally:
        _ended.reset(token)
