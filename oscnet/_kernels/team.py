"""Threads that share the loops of one large network.

A loop is always cut into the same blocks, and their sums are added in order, so that results do not depend
on how many threads there are, or on which took what.
"""

import contextlib
import sys
import threading
from collections.abc import Iterator

import numpy as np

from oscnet._kernels.builder import INDEX, INTEGER, POINTER, Array, Code, Value
from oscnet._kernels.routines import Routine, kernel

BLOCKS = 64
# Places on the board that the threads share. Those that change often have a cache line each.
_TASK, _CAPTURED, _DISMISSED, _UNCLAIMED, _FINISHED = 0, 1, 2, 16, 32
BOARD_LENGTH = 48  # after which comes room for each block's totals
_MOST_TOTALS = 1024
_SPINS_BEFORE_YIELDING = 2000


def _read(code: Code, board: Array, place: int) -> Value:
    return code.emit(INTEGER, 1, f"load atomic i64, {board.at(place).pointer} acquire, align 8")


def _add(code: Code, board: Array, place: int, amount: int) -> Value:
    return code.emit(INTEGER, 1, f"atomicrmw add {board.at(place).pointer}, i64 {amount} acq_rel")


def _take_blocks(code: Code, board: Array) -> None:
    with code.repeat() as stop_if:
        stop_if(_read(code, board, _UNCLAIMED) <= 0)
        unclaimed = _add(code, board, _UNCLAIMED, -1)
        stop_if(unclaimed <= 0)
        pointers = Array(board.pointer, POINTER)
        task, captured, block = pointers[_TASK], pointers[_CAPTURED], BLOCKS - unclaimed
        code.emit(INTEGER, 1, f"call i64 {code.reference(task)}({captured}, {block})")
        _add(code, board, _FINISHED, 1)


@contextlib.contextmanager
def _waiting_until(code: Code, board: Array, place: int, value: int) -> Iterator[None]:
    """Spin, but soon give way: the thread that is waited for may need this very core."""
    spins = code.variable(0, INTEGER)
    with code.repeat() as stop_if:
        stop_if(_read(code, board, place) >= value)
        yield
        spins.value += 1
        with code.when(spins.value > _SPINS_BEFORE_YIELDING):
            code.external("SwitchToThread" if sys.platform == "win32" else "sched_yield", INDEX, 1)
            spins.value = 0


@contextlib.contextmanager
def shared_blocks(code: Code) -> Iterator[Value]:
    """Run the body once for each block's number, on whichever threads of the team are free."""
    task: list[Value] = []
    with code.outlined(task) as block:
        yield block
    board = code.array("team", INTEGER)
    pointers = Array(board.pointer, POINTER)
    pointers[_TASK], pointers[_CAPTURED] = task
    board[_FINISHED] = 0
    code.write(f"store atomic i64 {BLOCKS}, {board.at(_UNCLAIMED).pointer} release, align 8")
    _take_blocks(code, board)
    with _waiting_until(code, board, _FINISHED, BLOCKS):
        pass


@kernel
def _help(code: Code) -> None:
    board = code.array("team", INTEGER)
    with _waiting_until(code, board, _DISMISSED, 1):
        _take_blocks(code, board)


class Team:
    """The threads of one run. Bind `board` under the key "team"."""

    def __init__(self) -> None:
        self.board = np.empty(BOARD_LENGTH + BLOCKS * _MOST_TOTALS, np.int64)
        self.board[:BOARD_LENGTH] = 0

    def run(self, routine: Routine, threads: int) -> int:
        """Call a routine, with other threads standing by for as long as it lasts."""
        if threads == 1:
            return routine()
        self.board[_DISMISSED] = 0
        standing_by = Routine(_help(), {"team": self.board})
        helpers = [threading.Thread(target=standing_by, daemon=True) for _ in range(threads - 1)]
        try:
            for helper in helpers:
                helper.start()
            return routine()
        finally:
            self.board[_DISMISSED] = 1
            for helper in helpers:
                if helper.is_alive():
                    helper.join()
