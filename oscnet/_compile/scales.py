"""How fast a model can change. Steps are chosen from this; no equation is changed by it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oscnet._compile.derivatives import along, derivative
from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    EDGE_STATE,
    EDGE_VALUES,
    JUMPS,
    ONE,
    OWN,
    SECOND,
    SOURCE,
    TIME,
    TIME_NOW,
    ZERO,
    Expression,
    Variable,
    changing_parts,
    variable,
    variables_in,
)
from oscnet._compile.graph import LayerGraph, Named, Traced
from oscnet._compile.guards import guard_of
from oscnet._model.equations import Equations
from oscnet._model.flat_state import StateLayout
from oscnet._model.wiring import Wiring
from oscnet._support.values import Floats
from oscnet.topologies._structure import Blocks

# Chosen: enough to come near the top of a smooth function, of one with guards, and of a narrow pulse.
_SAMPLES, _SAMPLES_IF_GUARDED, _SAMPLES_AT_PEAKS = 12, 32, 512
_FEWEST_SAMPLES, _MOST_NUMBERS = 4, 2**20
# Irrational shares of a turn from one sample to the next, so that no harmonic is strobed. The difference
# between source and target advances by the golden section.
_STRIDES = {OWN: 0.41421356, SOURCE: 0.03224755, SECOND: 0.73205081, TIME: 0.30277564}
_BRIEF = 10  # percent of a cycle: shorter pulses are left to guards and error control, unless `at_peaks`
_OUTLIERS = 1  # percent at each end of a mean field's frequencies, which it barely feels
_MOST_SORTED = 10_000  # frequencies, to find those
_PHASE, _SOURCE, _SPEED = variable("phase"), variable("phase", SOURCE), variable(("speed", ""))


class Scales(NamedTuple):
    """One value, or one for each run, all in rad/s."""

    lipschitz: Any  # the fastest that coupling and dynamics change a rate, per unit of the state
    detuning: Any  # the fastest that a term of theirs oscillates, with the oscillators left alone
    harmonic: Any  # that is typical of the coupling
    turns_freely: bool  # whether turning all phases together changes nothing, and nor does time
    speed: Any  # of the first oscillator, left alone

    def fastest_frequency(self, noise: Any = 0.0) -> Any:
        """The inverse of the shortest time over which a rate changes."""
        return 2 * self.lipschitz + self.detuning + self.harmonic**2 * noise

    @property
    def may_lock(self) -> Any:
        """Whether the coupling could bring the phase differences to rest."""
        return self.turns_freely & (self.detuning <= 2 * self.lipschitz * self.harmonic)


@functools.cache
def is_unchanged_by_turning(named: Named) -> bool:
    """Whether the graph shows that adding one angle to all phases changes nothing."""
    roots = [expression for _, expression in named]
    direction = {each: ONE for each in variables_in(roots) if each.detail.name == "phase"}
    jumps = [part for part in changing_parts(roots) if part.operation in JUMPS]
    under_jumps = [argument for jump in jumps for argument in jump.arguments]
    return all(along(each, direction) is ZERO for each in roots + under_jumps)


class _Sampler:
    """The greatest sizes of expressions, as `[run, element]`, over phases and times.

    Other variables keep their greatest start.
    """

    def __init__(
        self,
        traced: Traced,
        roots: Named,
        read: Callable[[Variable], Any],
        span: tuple[float, float],
        wiring: Wiring | None,
        elements: int,
        at_peaks: bool,
    ) -> None:
        expressions = tuple(expression for _, expression in roots)
        self.by_edge = any(expression.depends & EDGE_VALUES for expression in expressions)
        is_guarded = guard_of(expressions) is not None
        count = (_SAMPLES_AT_PEAKS if at_peaks else _SAMPLES_IF_GUARDED) if is_guarded else _SAMPLES
        count = max(_FEWEST_SAMPLES, min(count, _MOST_NUMBERS // max(elements, 1)))
        self._rank = count - 1 - (count * _BRIEF // 100 if is_guarded and not at_peaks else 0)
        numbers = np.arange(0.5, count).reshape(-1, 1, 1)

        def value_of(which: Variable) -> Any:
            if which.role == TIME:
                return span[0] + (span[1] - span[0]) * (numbers * _STRIDES[TIME] % 1)
            if which.name == "phase":
                return 2 * np.pi * (numbers * _STRIDES[which.role] % 1 - 0.5)
            return read(which)

        self._sizes: dict[Expression, Any] = {}
        self.values = Evaluation(traced.inputs, value_of, wiring, by_offset=not self.by_edge)

    def __call__(self, expression: Expression) -> Any:
        if expression.number is not None:
            return abs(expression.number)
        if expression.operation == "negative":
            expression = expression.arguments[0]
        if expression not in self._sizes:
            self._sizes[expression] = self._size_of(expression)
        return self._sizes[expression]

    def _size_of(self, expression: Expression) -> Any:
        sizes = np.abs(self.values(expression))
        if not sizes.max(initial=0) < np.inf:
            sizes = np.where(sizes < np.inf, sizes, 0.0)
        if np.ndim(sizes) < 3:
            return sizes
        return sizes.max(axis=0) if self._rank == len(sizes) - 1 else np.sort(sizes, axis=0)[self._rank]

    def most(self, expression: Expression) -> Any:
        return _by_run(self(expression))

    def frequency_in(self, named: Named, leaf: Expression) -> Any:
        slopes = (derivative(expression, leaf) for _, expression in named)
        return functools.reduce(
            np.maximum, (self.frequency(slope, derivative(slope, leaf)) for slope in slopes)
        )

    def frequency(self, first: Expression, second: Expression) -> Any:
        """Of a sine with these derivatives."""
        if first is ZERO or second is ZERO:
            return 0.0
        slope = self.most(first)
        return self.most(second) / np.where(slope > 0, slope, np.inf)


def _by_run(values: Any, reduce: Any = np.maximum) -> Any:
    return reduce.reduce(values, axis=-1) if np.ndim(values) else values


def traced_scales(
    traced: Traced, equations: Equations, states: Floats, span: tuple[float, float], at_peaks: bool
) -> Scales:
    graph, layout = traced.graph, equations.layout
    speeds: Any = 0.0

    def read(which: Variable, layer: int | None = None) -> Any:
        if isinstance(which.name, tuple):
            return speeds if which == _SPEED.detail else 0.0
        values = layout.values(states, layer if which.role == EDGE_STATE else None)[which.name]
        return np.take_along_axis(values, np.abs(values).argmax(axis=-1, keepdims=True), axis=-1)

    node = _Sampler(traced, graph.rates, read, span, None, layout.nodes, at_peaks)
    free = node.values(dict(graph.rates).get("phase", ZERO))
    speeds = free.mean(axis=0) if np.ndim(free) == 3 else free
    spread, fastest = _spread(speeds, equations)
    bounds = _Bounds(graph.rates, node, layout)
    harmonic, detuning = 1.0, _frequency_of_nodes(graph.rates, node, fastest)
    for number, (layer, wiring) in enumerate(zip(graph.layers, equations.wirings, strict=True)):
        if not wiring.edge_count:
            continue
        named = layer.output + layer.rates
        count = wiring.edge_count if any(each.depends & EDGE_VALUES for _, each in named) else 1
        edge = _Sampler(traced, named, functools.partial(read, layer=number), span, wiring, count, at_peaks)
        bounds.add_layer(number, layer, wiring, edge)
        by_source, by_target, by_time = (
            edge.frequency_in(named, leaf) for leaf in (_SOURCE, _PHASE, TIME_NOW)
        )
        harmonic = np.maximum(harmonic, np.maximum(by_source, by_target))
        if is_unchanged_by_turning(named):
            turning = harmonic * spread
        else:
            turning = np.maximum(by_source + by_target, 2) * fastest
        detuning = np.maximum(detuning, turning + by_time)
    turns_freely = layout.is_phase_only and not graph.reads_time and is_unchanged_by_turning(graph.named)
    return Scales(
        bounds.perron_root(), detuning, harmonic, turns_freely, speeds[..., 0] if np.ndim(speeds) else speeds
    )


def _frequency_of_nodes(rates: Named, node: _Sampler, fastest: Any) -> Any:
    """At which the nodes' own terms oscillate, as the phases advance at their own speeds."""
    frequency: Any = 0.0
    for _, rate in rates:
        frequency = np.maximum(frequency, node.frequency(*_changes_along_flow(rate)))
        if guard_of((rate,)) and _PHASE in variables_in([rate]):  # a jump has no derivative to show it
            frequency = np.maximum(frequency, fastest)
    return frequency


@functools.cache
def _changes_along_flow(rate: Expression) -> tuple[Expression, Expression]:
    flow = {TIME_NOW: ONE, _PHASE: _SPEED}
    first = along(rate, flow)
    return first, along(first, flow)


def _spread(speeds: Any, equations: Equations) -> tuple[Any, Any]:
    """Of the oscillators' own frequencies: their range, and the greatest."""
    count = speeds.shape[-1] if np.ndim(speeds) else 1
    if count * _OUTLIERS > 100 and isinstance(equations.wirings[0].structure, Blocks):
        some = np.sort(speeds[..., :: 1 + count // _MOST_SORTED], axis=-1)
        cut = some.shape[-1] * _OUTLIERS // 100
        speeds = some[..., cut : some.shape[-1] - cut]
    most, least = _by_run(speeds), _by_run(speeds, np.minimum)
    return most - least, np.maximum(most, -least)


class _Bounds:
    """On the Jacobian's row sums, for each pair of the variables of row and column."""

    def __init__(self, rates: Named, node: _Sampler, layout: StateLayout) -> None:
        self._rates, self._node = rates, node
        self._names: list[Any] = [
            *layout.chart.moving,
            *((each.layer, each.name) for each in layout.edge_variables),
        ]
        self._bounds: dict[tuple[Any, Any], Any] = {
            (row, column): node.most(derivative(rate, variable(column)))
            for row, rate in rates
            for column in layout.chart.moving
        }

    def add_layer(self, number: int, layer: LayerGraph, wiring: Wiring, edge: _Sampler) -> None:
        for column in self._names:
            for name, rate in layer.rates:
                self._bounds[(number, name), column] = _by_run(_slope(edge, rate, column, number))
            for part, output in layer.output:
                summed = _row_sum(
                    _slope(edge, output, column, number), wiring, edge.by_edge, layer.has_own_weights
                )
                for row, rate in self._rates:
                    response = self._node.most(derivative(rate, variable(("drive", part))))
                    self._bounds[row, column] = self._bounds.get((row, column), 0.0) + response * summed

    def perron_root(self) -> Any:
        """It bounds the Jacobian's eigenvalues, whatever units the variables have."""
        entries = [self._bounds.get((row, column), 0.0) for row in self._names for column in self._names]
        if len(entries) == 1:
            return entries[0]
        matrix = np.nan_to_num(np.stack(np.broadcast_arrays(*entries), axis=-1), posinf=1e150)
        eigenvalues = np.linalg.eigvals(matrix.reshape(*matrix.shape[:-1], len(self._names), -1))
        return np.abs(eigenvalues).max(axis=-1)


def _slope(edge: _Sampler, expression: Expression, column: Any, layer: int) -> Any:
    """By one variable: at the sources or at the target, whichever is steeper."""
    if isinstance(column, tuple):
        return edge(derivative(expression, variable(column[1], EDGE_STATE))) if column[0] == layer else 0.0
    source, second, target = (
        edge(derivative(expression, variable(column, role))) for role in (SOURCE, SECOND, OWN)
    )
    return np.maximum(source + second, target)


def _row_sum(slope: Any, wiring: Wiring, by_edge: bool, has_own_weights: bool) -> Any:
    """The most that the slopes of an oscillator's edges add up to."""
    if by_edge and np.shape(slope)[-1:] == (wiring.edge_count,):
        return _by_run(
            wiring.sum_by_target(slope * np.abs(wiring.gain if has_own_weights else wiring.edge_scale))
        )
    return _by_run(slope) * (wiring.largest_gain if has_own_weights else np.max(wiring.degree * wiring.scale))
