"""The history buffer of some runs under delay, and the taps through which a model reads it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from oscnet._compile.machine import Machine
from oscnet._compile.plan import Delay
from oscnet._compile.system import DELAY, System
from oscnet._kernels import history
from oscnet._kernels.routines import Routine
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers

_MOST_PIECES = 2**12  # of a history that is fitted; one with a jump never matches
_LEAST_CAPACITY = 16
_CHECKS = np.array([0.13, 0.61, 0.9])  # fractions of a piece at which its fit is tried
_MOST_STOPS = 100  # distinct delays; among more, each jump is so small that error control meets it


@attrs.define(eq=False)
class HistoryBuffer:
    """As `_kernels.history` lays it out. `jumps` are the times at which the past is not smooth."""

    longest: float
    spans: Floats
    pieces: Floats
    counts: Integers
    jumps: list[float]

    @classmethod
    def of(cls, spans: Floats, pieces: Floats, longest: float, jumps: list[float]) -> Self:
        """From pieces in order, as `[run, piece, ...]`."""
        count = spans.shape[1]
        buffer = cls(longest, spans, pieces, np.tile([count, count - 1], (len(spans), 1)), jumps)
        buffer._resize(max(_LEAST_CAPACITY, 1 << count.bit_length()))
        return buffer

    @classmethod
    def fitted(
        cls, past: Callable[[Floats], Floats], start: float, longest: float, degree: int, tolerance: float
    ) -> Self:
        """Polynomials on equal spans, halved until they match `past(times)[run, time, :]` or are many."""
        nodes = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
        to_powers = np.linalg.inv(np.vander(nodes, increasing=True))
        count = 1
        while True:
            length = longest / count
            starts = -longest + length * np.arange(count)
            times = starts[:, None] + length * np.concatenate([nodes, _CHECKS])
            values = past(times.ravel())
            values = values.reshape(len(values), *times.shape, -1)
            base = values[..., :1, :]  # taken out first, or a large phase would cost the fit its digits
            pieces = to_powers @ (values[..., : degree + 1, :] - base)
            pieces[..., :1, :] += base
            error = np.vander(_CHECKS, degree + 1, increasing=True) @ pieces - values[..., degree + 1 :, :]
            if (np.abs(error) <= tolerance + 1e-14 * np.abs(base)).all() or count >= _MOST_PIECES:
                spans = np.column_stack([start + starts, np.full(count, 1 / length)])
                return cls.of(np.tile(spans, (len(pieces), 1, 1)), pieces, longest, [start])
            count *= 2

    @property
    def degree(self) -> int:
        return self.pieces.shape[2] - 1

    @property
    def bindings(self) -> dict[str, Any]:
        return {
            "capacity": self.spans.shape[1],
            "node values": self.pieces.shape[-1],
            "spans": self.spans,
            "pieces": self.pieces,
            "counts": self.counts,
            "longest delay": self.longest,
        }

    def in_order(self, run: int, since: float = -math.inf) -> tuple[Floats, Floats]:
        """A run's spans and pieces, from the one that holds a time on."""
        written, capacity = self.counts[run, history.WRITTEN], self.spans.shape[1]
        slots = np.arange(max(0, written - capacity), written) % capacity
        if len(slots) > 1 and self.spans[run, slots[0], 0] > self.spans[run, slots[1], 0]:
            slots = slots[1:]  # overwritten by a step that was then rejected
        slots = slots[max(0, int(np.searchsorted(self.spans[run, slots, 0], since)) - 1) :]
        return self.spans[run, slots], self.pieces[run, slots]

    def enlarge(self) -> None:
        require_room(4 * self.pieces.size, "The past that the delay reaches into", "Loosen the tolerance.")
        self._resize(2 * self.spans.shape[1])

    def _resize(self, capacity: int) -> None:
        spans, pieces = (
            np.zeros((len(part), capacity, *part.shape[2:])) for part in (self.spans, self.pieces)
        )
        for run in range(len(spans)):
            kept_spans, kept_pieces = self.in_order(run)
            count = len(kept_spans)
            spans[run, :count] = kept_spans
            pieces[run, :count] = kept_pieces
            self.counts[run] = (count, count - 1)
        self.spans, self.pieces = spans, pieces

    def append(self, time: float, step: float, coefficients: Floats) -> bool:
        """Add a piece to the first run, as a kernel would. Say whether the buffer had to grow."""
        written, capacity = self.counts[0, history.WRITTEN], self.spans.shape[1]
        is_full = written >= capacity and self.spans[0, (written + 1) % capacity, 0] >= time - self.longest
        if is_full:
            self.enlarge()
        slot = self.counts[0, history.WRITTEN] % self.spans.shape[1]
        self.spans[0, slot], self.pieces[0, slot] = (time, 1 / step), 0
        self.pieces[0, slot, : len(coefficients)] = coefficients[:, : self.pieces.shape[-1]]
        self.counts[0] += 1
        return bool(is_full)


class Taps(NamedTuple):
    routine: Routine
    delays: Floats  # [run or 1, tap], at the start
    shortest: Floats  # [run or 1], over the whole stretch
    read_the_present: bool  # whether some edge of a delayed layer has no delay


def taps_of(system: System, machine: Machine, buffer: HistoryBuffer) -> Taps:
    """A tap is one variable of one oscillator at one delay, with the row in which the model wants it."""
    placement, layout, (start, end) = machine.placement, system.layout, system.span
    runs = system.runs if DELAY in system.swept else 1
    delays = [np.empty((runs, 0))]
    slopes = [np.empty(0)]
    rows = [np.empty((2, 0), int)]
    instant = [np.empty((2, 0), int)]
    for number, (line, wiring) in enumerate(zip(system.delays, system.equations.wirings, strict=True)):
        if line is None:
            continue
        sources = places = np.arange(layout.nodes)
        matters = np.ones(layout.nodes, bool)
        if machine.delays[number] is Delay.BY_EDGE:
            sources, places = wiring.edges.source, placement.edge_places(number, wiring.edge_count)
            may_rest = number not in system.equations.stretch.weights and not layout.edge_variables
            matters = (wiring.edges.weight != 0) | (not may_rest)  # an idle edge must not shorten the steps
        delay = np.broadcast_to(line(start), (runs, len(sources)))
        slope = np.broadcast_to(line.slope, len(sources))
        lags = delay.any(axis=0) | (slope != 0)
        lagging, at_once = np.flatnonzero(matters & lags), np.flatnonzero(matters & ~lags)
        lagging = lagging[np.argsort(delay[0, lagging], kind="stable")]
        for name in machine.delayed[number]:
            destinations = placement.rows["delayed", number, name] + places
            rows.append(np.array([layout.node_places[name].start + sources, destinations])[:, lagging])
            instant.append(np.array([placement.rows[name] + sources, destinations])[:, at_once])
            delays.append(delay[:, lagging])
            slopes.append(slope[lagging])
    table = np.hstack(delays)
    rates = np.concatenate(slopes)
    ends = np.hstack(rows + instant).astype(np.uint32, order="C")
    bindings = {
        "taps": len(rates),
        "instant taps": ends.shape[1] - len(rates),
        "tap sources": ends[0],
        "tap destinations": ends[1],
        "delays": np.ascontiguousarray(table),
        "delay stride": len(rates) * (runs > 1),
        "delay slopes": rates,
        "delay origin": float(start),
        "cursors": np.zeros((len(buffer.spans), len(rates)), np.int64),
    }
    kernel = history.interpolate(machine.packing.lanes, buffer.degree, bool(rates.any()))
    shortest = np.minimum(table, table + rates * (end - start)).min(axis=1, initial=math.inf)
    return Taps(Routine(kernel, bindings | buffer.bindings), table, shortest, ends.shape[1] > len(rates))


def stops_for(delays: Floats, jumps: list[float], end: float) -> Floats:
    """`[run or 1, stop]`: when a jump in the past arrives after one delay or two, unseen by error estimates.

    Each row ends with `end`.
    """
    lags = delays[:, np.unique(delays[0], return_index=True)[1]]
    if lags.shape[1] ** 2 <= _MOST_STOPS:
        lags = np.hstack([lags, (lags[:, :, None] + lags[:, None, :]).reshape(len(lags), -1)])
    elif lags.shape[1] > _MOST_STOPS:
        lags = lags[:, :0]
    stops = (lags[:, :, None] + np.array(jumps[-_MOST_STOPS:])).reshape(len(lags), -1)
    return np.sort(np.minimum(np.hstack([stops, np.full((len(lags), 1), end)]), end), axis=1)
