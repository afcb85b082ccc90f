"""What a SIMD vector holds: one oscillator of several runs, or several oscillators of one run.

Arrays are `[row, lane]`, with a lane for each run that is stepped at once. Loops and sums over rows are
written once, here, for both packings.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from oscnet._kernels.builder import INTEGER, REAL, Array, Code, Operand, Value, Variable
from oscnet._kernels.team import BLOCKS, BOARD_LENGTH, shared_blocks

LANES = 16  # two of the widest registers, so that one is worked on while the other waits
FEW_LANES = 4  # for few runs, or runs so large that more would not stay in the cache
SPAN = 8


class Packing(NamedTuple):
    lanes: int  # runs side by side
    span: int  # rows side by side; 1 where there are several lanes
    shared: bool = False  # whether loops are cut into blocks for a team of threads

    @property
    def width(self) -> int:
        return self.lanes * self.span

    def padded(self, rows: int) -> int:
        return -(-rows // self.span) * self.span

    def rows(self, array: Array) -> Array:
        """`rows[i]` is the vector that starts at row i."""
        return array.view(self.lanes, self.width)

    def per_run(self, array: Array) -> Array:
        """`per_run[i]` is row i alone."""
        return array.view(self.lanes, self.lanes)

    def across_rows(self, operation: str, vector: Value) -> Value:
        """The "add" or "max" of the rows in a vector: one value a run."""
        return vector.code.reduce(operation, vector) if self.span > 1 else vector


class Total:
    """A sum or a maximum over a loop's rows. Its `value` is there once the loop has ended."""

    value: Value

    def __init__(self, operation: str, running: Variable) -> None:
        self.operation, self.running = operation, running


class RowLoop:
    def __init__(self, code: Code, packing: Packing, count: Value, start: list[str], row: Value) -> None:
        self.row = row
        self.totals: list[Total] = []
        self._code, self._packing, self._count, self._start = code, packing, count, start

    @property
    def inside(self) -> Value:
        """Which elements are rows, and not padding."""
        return self.row + self._code.counting(self._packing.span) < self._count

    def masked(self, value: Value) -> Value:
        """Zero in the padding."""
        return self._code.where(self.inside, value, 0.0) if self._packing.span > 1 else value

    def total(self, operation: str, value: Value) -> Total:
        """The "add" of a value over the rows, or the "max" of one that is not negative."""
        code, width = self._code, self._packing.width
        with code.inserted(self._start):
            total = Total(operation, code.variable(0.0, REAL, width))
        total.running.value = code.combine(operation, code.value(value, REAL, width), total.running.value)
        self.totals.append(total)
        return total


@contextmanager
def over_rows(code: Code, packing: Packing, count: Value, step: int | None = None) -> Iterator[RowLoop]:
    """Loop over `count` rows, a vector at a time."""
    step = step or packing.span
    first: Operand = 0
    last = count
    with ExitStack() as stack:
        if packing.shared:
            partial = Array(code.array("team", INTEGER).at(BOARD_LENGTH).pointer)
            length = (count + (BLOCKS * step - 1)) // (BLOCKS * step) * step
            block = stack.enter_context(shared_blocks(code))
            first = block * length
            last = code.minimum(first + length, count)
        start = code.placeholder()
        with code.loop(first, last, step) as row:
            loop = RowLoop(code, packing, count, start, row)
            yield loop
        for place, total in enumerate(loop.totals):
            total.value = packing.across_rows(total.operation, total.running.value)
            if packing.shared:
                partial[block * len(loop.totals) + place] = total.value
    if packing.shared and loop.totals:
        running = [code.variable(0.0) for _ in loop.totals]
        with code.loop(0, BLOCKS) as block:
            for place, (total, variable) in enumerate(zip(loop.totals, running, strict=True)):
                part = partial[block * len(loop.totals) + place]
                variable.value = code.combine(total.operation, part, variable.value)
        for total, variable in zip(loop.totals, running, strict=True):
            total.value = variable.value
