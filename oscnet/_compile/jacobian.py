"""The Jacobian of a model's whole state: exact where it was traced, and otherwise by finite differences."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from oscnet._compile.derivatives import derivative
from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    EDGE_STATE,
    END_OF_ROLE,
    OWN,
    TIME,
    TIME_NOW,
    ZERO,
    Expression,
    Variable,
    parts_of,
    variable,
    variables_in,
)
from oscnet._compile.tracing import Traced
from oscnet._model.equations import Equations
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers, golden_shares

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A central difference of sixth order, as (multiple of the step, weight): good to about 1e-12.
_STENCIL = ((1, 3 / 4), (2, -3 / 20), (3, 1 / 60))
_STEPS = (2.0**-8, 2.0**-14, 2.0**-20)  # a shorter one is for an entry that the longer gets wrong
_AGREEMENT = 1e-8
_BESIDE = 1e-5  # far enough that (1 − cos d) / d² keeps five digits
_NUMBERS_AT_ONCE = 2**20


class Jacobian:
    """∂rateᵢ/∂xⱼ over the flat state, without noise or delay. A derived phase has empty rows and columns.

    It comes as entries at `rows` and `columns`, in which a place may repeat; its entries then add up.
    """

    is_exact: bool
    rows: Integers
    columns: Integers

    def __init__(self, equations: Equations) -> None:
        self._equations, self._layout = equations, equations.layout

    @staticmethod
    def of(equations: Equations, traced: Traced | None) -> "Jacobian":
        return _Exact(equations, traced) if traced else _ByDifferences(equations)

    def entries(self, state: Floats, time: float | Floats = 0.0) -> Floats:
        """`[..., entry]` for `state[..., :]` at `time[..., 1]`."""
        raise NotImplementedError

    def by_time(self, state: Floats, time: float) -> Floats:
        """∂rate/∂t at one state."""
        raise NotImplementedError

    def matrix(self, state: Floats, time: float = 0.0) -> "csr_array":
        from scipy.sparse import csr_array

        shape = (self._layout.size, self._layout.size)
        matrix = csr_array((self.entries(state, time), (self.rows, self.columns)), shape=shape)
        if not self.is_exact:
            matrix.eliminate_zeros()
        return matrix


class _Point:
    """The expressions of a traced model at some states."""

    def __init__(self, equations: Equations, traced: Traced, state: Floats, time: float | Floats) -> None:
        self._equations, self._state, self._time = equations, state, time
        self.layers = [
            Evaluation(traced.inputs, partial(self._read, layer=number), wiring)
            for number, wiring in enumerate(equations.wirings)
        ]
        self.node = Evaluation(traced.inputs, lambda which: self._read(which, None))
        self._graph = traced.graph

    def summed(self, number: int, expression: Expression) -> Floats:
        return self._equations.wirings[number].sum_by_target(self.weighted(number, expression))

    def weighted(self, number: int, expression: Expression) -> Floats:
        wiring = self._equations.wirings[number]
        gain = wiring.gain if self._graph.layers[number].has_own_weights else wiring.edge_scale
        return self.spread(gain * self.layers[number](expression), wiring.edge_count)

    def has_tie(self, layer: int | None, comparison: Expression) -> Any:
        left, right = map(self.node if layer is None else self.layers[layer], comparison.arguments)
        return np.any(np.atleast_1d(left == right), axis=-1, keepdims=True)

    def spread(self, values: Any, count: int) -> Floats:
        return np.broadcast_to(values, (*self._state.shape[:-1], count))

    def _read(self, which: Variable, layer: int | None) -> Any:
        if which.role == TIME:
            return self._time
        if isinstance(which.name, tuple):
            outputs = (dict(each.output).get(which.name[1], ZERO) for each in self._graph.layers)
            return sum(self.summed(*each) for each in enumerate(outputs)) if which.name[0] == "drive" else 0.0
        return self._state[..., places_of(self._equations, which, layer)]


def places_of(equations: Equations, which: Variable, layer: int | None) -> Integers:
    """Where a variable stands in the flat state: for each oscillator, or for each edge of a layer."""
    layout = equations.layout
    if which.role == EDGE_STATE:
        place = next(
            each.place for each in layout.edge_variables if (each.layer, each.name) == (layer, which.name)
        )
        return np.arange(place.start, place.stop)
    first = layout.node_places[str(which.name)].start
    if layer is None:
        return first + np.arange(layout.nodes)
    return first + equations.wirings[layer].ends[END_OF_ROLE[which.role]]


def _state_variables(expression: Expression) -> list[Expression]:
    found = variables_in([expression])
    return [each for each in found if each is not TIME_NOW and isinstance(each.detail.name, str)]


class _Exact(Jacobian):
    is_exact = True

    def __init__(self, equations: Equations, traced: Traced) -> None:
        super().__init__(equations)
        self._traced = traced
        self._blocks: list[tuple[Integers, Integers, Callable[[_Point], Floats]]] = []
        for name, rate in traced.graph.rates:
            self._add_direct(Variable(name, OWN), rate, None)
            for number, layer in enumerate(traced.graph.layers):
                for part, output in layer.output:
                    self._add_through_drive(name, derivative(rate, variable(("drive", part))), output, number)
        for number, layer in enumerate(traced.graph.layers):
            for name, rate in layer.rates:
                self._add_direct(Variable(name, EDGE_STATE), rate, number)
        self.rows, self.columns = (
            np.concatenate([np.empty(0, np.int64), *(block[end] for block in self._blocks)])
            for end in range(2)
        )

    def _add_direct(self, of: Variable, rate: Expression, layer: int | None) -> None:
        rows = places_of(self._equations, of, layer)
        for leaf in _state_variables(rate):
            if (slope := derivative(rate, leaf)) is not ZERO:

                def values(point: _Point, slope: Expression = slope) -> Floats:
                    return point.spread(
                        (point.node if layer is None else point.layers[layer])(slope), len(rows)
                    )

                self._blocks.append((rows, places_of(self._equations, leaf.detail, layer), values))

    def _add_through_drive(self, name: str, response: Expression, output: Expression, layer: int) -> None:
        rows, target = (
            places_of(self._equations, Variable(name, OWN), layer),
            self._equations.wirings[layer].ends[-1],
        )
        for leaf in _state_variables(output) if response is not ZERO else ():
            if (slope := derivative(output, leaf)) is not ZERO:

                def values(point: _Point, slope: Expression = slope) -> Floats:
                    by_node = point.spread(point.node(response), self._layout.nodes)
                    return by_node[..., target] * point.weighted(layer, slope)

                self._blocks.append((rows, places_of(self._equations, leaf.detail, layer), values))

    def entries(self, state: Floats, time: float | Floats = 0.0) -> Floats:
        entries, point = self._entries(state, time)
        ties = [point.spread(point.has_tie(layer, each), 1) for layer, each in self._comparisons]
        if not np.any(ties):
            return entries
        # On a comparison's very edge, as at d = 0 in where(d == 0, 0, f(d) / d), the branch says nothing of
        # the slope. Just beside it, it does.
        aside = _BESIDE * (1 + golden_shares(np.arange(state.shape[-1])) * 4)
        mean = (self._entries(state + aside, time)[0] + self._entries(state - aside, time)[0]) / 2
        confirmed = np.abs(entries - mean) <= _BESIDE * np.abs(mean)
        return np.where(np.any(ties, axis=0) & ~confirmed & np.isfinite(mean), mean, entries)

    def _entries(self, state: Floats, time: float | Floats) -> tuple[Floats, _Point]:
        point = _Point(self._equations, self._traced, state, time)
        blocks = (block[2](point) for block in self._blocks)
        return np.concatenate([np.empty((*state.shape[:-1], 0)), *blocks], axis=-1), point

    @cached_property
    def _comparisons(self) -> list[tuple[int | None, Expression]]:
        return [
            (layer, part)
            for layer, roots in self._traced.graph.roots_by_layer.items()
            for part in parts_of(roots)
            if part.operation in ("less", "less_equal", "equal") and _state_variables(part)
        ]

    def by_time(self, state: Floats, time: float) -> Floats:
        point, result = _Point(self._equations, self._traced, state, time), np.zeros_like(state)
        for name, rate in self._traced.graph.rates:
            place = self._layout.node_places[name]
            result[place] = point.node(derivative(rate, TIME_NOW))
            for number, layer in enumerate(self._traced.graph.layers):
                for part, output in layer.output:
                    if (slope := derivative(output, TIME_NOW)) is not ZERO:
                        response = point.node(derivative(rate, variable(("drive", part))))
                        result[place] += response * point.summed(number, slope)
        for each in self._layout.edge_variables:
            rate = dict(self._traced.graph.layers[each.layer].rates)[each.name]
            result[each.place] = point.layers[each.layer](derivative(rate, TIME_NOW))
        return result


def differentiated(displaced: Callable[[float], Floats]) -> Floats:
    """The derivative at 0, entry by entry from the longest step that a shorter one confirms."""
    result, settled = np.zeros(()), np.zeros((), bool)
    for step in _STEPS:
        differences = [(displaced(k * step) - displaced(-k * step)) / step for k, _ in _STENCIL]
        estimate = sum(
            weight * difference for (_, weight), difference in zip(_STENCIL, differences, strict=True)
        )
        fourth_order = (8 * differences[0] - differences[1]) / 12
        result = np.where(settled, result, estimate)
        scale = np.abs(differences[0]).max(initial=0)
        settled = settled | (np.abs(estimate - fourth_order) <= _AGREEMENT * scale)
        if settled.all():
            break
    return result


class _ByDifferences(Jacobian):
    """Column by column, since code that cannot be traced may let any edge read any other."""

    is_exact = False

    @cached_property
    def _moving(self) -> Integers:
        moving = np.arange(self._layout.size)[self._layout.moving]
        require_room(
            4.0 * len(moving) ** 2, "The Jacobian of a model that cannot be traced", "Make it traceable."
        )
        return moving

    @cached_property
    def rows(self) -> Integers:  # type: ignore[override]
        return np.tile(self._moving, len(self._moving))

    @cached_property
    def columns(self) -> Integers:  # type: ignore[override]
        return np.repeat(self._moving, len(self._moving))

    def entries(self, state: Floats, time: float | Floats = 0.0) -> Floats:
        equations, moving, columns = self._equations, self._moving, []
        numbers = state.size + state[..., 0].size * sum(wiring.edge_count for wiring in equations.wirings)
        times = np.broadcast_to(time, (*state.shape[:-1], 1))[..., None, :]
        for chosen in np.array_split(moving, min(len(moving), 1 + len(moving) * numbers // _NUMBERS_AT_ONCE)):
            directions = np.zeros((len(chosen), state.shape[-1]))
            directions[np.arange(len(chosen)), chosen] = 1

            def displaced(step: float, directions: Floats = directions) -> Floats:
                return equations.rates(state[..., None, :] + step * directions, times)[..., moving]

            with np.errstate(all="ignore"):
                columns.append(differentiated(displaced))
        return np.concatenate(columns, axis=-2).reshape(*state.shape[:-1], -1)

    def by_time(self, state: Floats, time: float) -> Floats:
        return differentiated(lambda step: self._equations.rates(state, time + step))
