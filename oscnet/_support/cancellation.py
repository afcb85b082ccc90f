"""Ending work that Ctrl-C cannot reach: Python raises KeyboardInterrupt in the main thread alone."""

import contextlib
import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar

GRACE = 0.4  # seconds for work to check in before it is interrupted; chosen so that all ends within two
_WATCH_INTERVAL = 0.1  # seconds

_ended: ContextVar[threading.Event | None] = ContextVar("ended", default=None)
_shield: ContextVar[contextlib.AbstractContextManager[object]] = ContextVar("shield")


class Cancelled(BaseException):
    """Unwinds a thread whose sweep has ended. Being no Exception, it is not taken for a failed point."""


def check_in() -> None:
    """Raise Cancelled if this thread works for a sweep that has ended. Any long loop may call it."""
    ended = _ended.get()
    if ended is not None and ended.is_set():
        raise Cancelled


@contextlib.contextmanager
def cancellable(ended: threading.Event, is_abandoned: Callable[[], bool]) -> Iterator[None]:
    """Within this block, `check_in` raises once the event is set.

    Once `is_abandoned`, code that never checks in is interrupted too, as Ctrl-C would in the main thread.
    """
    thread, left, shield = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.RLock()
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        while not is_abandoned():
            if left.wait(_WATCH_INTERVAL):
                return
        ended.set()
        left.wait(GRACE)
        with shield:
            if not left.is_set():
                raise_in(thread, ctypes.py_object(Cancelled))

    threading.Thread(target=watch, daemon=True).start()
    tokens = _ended.set(ended), _shield.set(shield)
    try:
        yield
    finally:
        _ended.reset(tokens[0])
        _shield.reset(tokens[1])
        with shield:
            left.set()


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, or the interruption of a cancelled thread, until this block has ended."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        with _shield.get(contextlib.nullcontext()):
            yield
        return
    heard = []
    signal.signal(signal.SIGINT, lambda *arguments: heard.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if heard:
            handler(*heard[0])
