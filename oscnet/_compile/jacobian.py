"""The Jacobian of a model's whole state: from its trace, or else by finite differences."""

import functools
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from oscnet._compile.derivatives import derivative
from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    COMPARISONS,
    EDGE_STATE,
    END_OF_ROLE,
    OWN,
    TIME,
    TIME_NOW,
    ZERO,
    Expression,
    Variable,
    apply,
    changing_parts,
    variable,
    variables_in,
)
from oscnet._compile.graph import ModelGraph, Traced
from oscnet._model.equations import Equations
from oscnet._support.memory import require_room
from oscnet._support.values import Floats, Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A difference of sixth order is good to about 1e-12 at the first step. The others are for steep functions.
_STEPS = (2.0**-8, 2.0**-14, 2.0**-20)
_AGREEMENT = 1e-8  # of the largest slope, between the fourth and sixth orders: the step is then short enough
# Derived from the last step: a jump in the curvature leaves an error of its size, and rounding one of 1e-10.
_CONVERGED, _ROUNDING = 1e-5, 1e-9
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
        return _FromTrace(equations, traced) if traced else _ByDifferences(equations)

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


def _differentiated(displaced: Callable[[float], Floats]) -> tuple[Floats, Floats]:
    """The derivative at 0 and its error, entry by entry from the longest step that is short enough."""
    slope, error, settled = np.zeros(()), np.zeros(()), np.zeros((), bool)
    for step in _STEPS:
        with np.errstate(all="ignore"):
            first, second, third = ((displaced(k * step) - displaced(-k * step)) / step for k in (1, 2, 3))
            sixth_order, fourth_order = (45 * first - 9 * second + third) / 60, (8 * first - second) / 12
            slope = np.where(settled, slope, sixth_order)
            error = np.where(settled, error, np.abs(sixth_order - fourth_order))
        settled = settled | (error <= _AGREEMENT * np.max(np.abs(first), where=np.isfinite(first), initial=0))
        if settled.all():
            break
    return slope, error


@functools.cache
def _singularities(root: Expression, leaf: Expression) -> list[Expression]:
    """What is zero where the chain rule may mislead: on the edge of a comparison, or at a pole.

    At d = 0 in where(d == 0, 0, f(d) / d), the branch that is taken says nothing of the slope.
    """
    parts = changing_parts([root])
    edges = [apply("subtract", *part.arguments) for part in parts if part.operation in COMPARISONS]
    divisors = [part.arguments[1] for part in parts if part.operation == "divide"]
    return [each for each in edges + divisors if derivative(each, leaf) is not ZERO]


class _Term(NamedTuple):
    """An expression of the nodes, or of a layer's edges, and the rates that it enters."""

    rows: Integers
    layer: int | None
    root: Expression
    through: tuple[Expression, Expression] | None = None  # for an output: the rate, and the part of its drive


def _terms_of(equations: Equations, graph: ModelGraph) -> Iterator[_Term]:
    for name, rate in graph.rates:
        yield _Term(places_of(equations, Variable(name, OWN), None), None, rate)
        for number, layer in enumerate(graph.layers):
            for part, output in layer.output:
                if derivative(rate, drive := variable(("drive", part))) is not ZERO:
                    rows = places_of(equations, Variable(name, OWN), number)
                    yield _Term(rows, number, output, (rate, drive))
    for number, layer in enumerate(graph.layers):
        for name, rate in layer.rates:
            yield _Term(places_of(equations, Variable(name, EDGE_STATE), number), number, rate)


class _Point:
    """The expressions of a traced model at some states."""

    def __init__(self, equations: Equations, traced: Traced, state: Floats, time: float | Floats) -> None:
        self._equations, self._traced, self._state, self._time = equations, traced, state, time
        self._values = {layer: self._evaluation(layer) for layer in (None, *range(len(equations.wirings)))}

    def entries(self, term: _Term, leaf: Expression) -> Floats:
        """What a term adds to the derivative by a variable, in each of its rows."""
        slope = self._slope(term.layer, term.root, leaf)
        if term.layer is None or term.through is None:
            return self._spread(slope, len(term.rows))
        response = self._spread(self._slope(None, *term.through), self._equations.layout.nodes)
        return response[..., self._equations.wirings[term.layer].ends[-1]] * self._weighted(term.layer, slope)

    def _slope(self, layer: int | None, root: Expression, leaf: Expression) -> Any:
        """By the chain rule. Where that fails or may mislead, by finite differences, if those converge."""
        values, formula = self._values[layer], derivative(root, leaf)
        slope = values(formula)
        if formula.is_static:
            return slope
        doubtful = ~np.isfinite(slope)
        for each in _singularities(root, leaf):
            doubtful = doubtful | (values(each) == 0)
        if not doubtful.any():
            return slope
        estimate, error = _differentiated(lambda step: self._evaluation(layer, {leaf.detail: step})(root))
        allowed = _CONVERGED * np.abs(estimate) + _ROUNDING * np.abs(values(root))
        with np.errstate(invalid="ignore"):
            is_confirmed = np.abs(slope - estimate) <= allowed
        return np.where(doubtful & (error <= allowed) & ~is_confirmed, estimate, slope)

    def _evaluation(self, layer: int | None, displacements: Mapping[Variable, float] = {}) -> Evaluation:
        def read(which: Variable) -> Any:
            value = self._read(which, layer)
            return value + displacements[which] if which in displacements else value

        wiring = None if layer is None else self._equations.wirings[layer]
        return Evaluation(self._traced.inputs, read, wiring)

    def _read(self, which: Variable, layer: int | None) -> Any:
        if which.role == TIME:
            return self._time
        if isinstance(which.name, str):
            return self._state[..., places_of(self._equations, which, layer)]
        kind, part = which.name
        return self._drive(part) if kind == "drive" else 0.0

    def _drive(self, part: str) -> Any:
        drive: Any = 0.0
        for number, layer in enumerate(self._traced.graph.layers):
            output = self._values[number](dict(layer.output).get(part, ZERO))
            drive = drive + self._equations.wirings[number].sum_by_target(self._weighted(number, output))
        return drive

    def _weighted(self, layer: int, values: Any) -> Floats:
        wiring = self._equations.wirings[layer]
        gain = wiring.gain if self._traced.graph.layers[layer].has_own_weights else wiring.edge_scale
        return self._spread(gain * values, wiring.edge_count)

    def _spread(self, values: Any, count: int) -> Floats:
        return np.broadcast_to(values, (*self._state.shape[:-1], count))


def _is_state(leaf: Expression) -> bool:
    return leaf is not TIME_NOW and isinstance(leaf.detail.name, str)


class _FromTrace(Jacobian):
    is_exact = True

    def __init__(self, equations: Equations, traced: Traced) -> None:
        super().__init__(equations)
        self._traced, self._terms = traced, list(_terms_of(equations, traced.graph))
        self._blocks = [
            (term, leaf)
            for term in self._terms
            for leaf in variables_in([term.root])
            if _is_state(leaf) and derivative(term.root, leaf) is not ZERO
        ]
        none = np.empty(0, np.int64)
        self.rows = np.concatenate([none, *(term.rows for term, _ in self._blocks)])
        columns = (places_of(equations, leaf.detail, term.layer) for term, leaf in self._blocks)
        self.columns = np.concatenate([none, *columns])

    def entries(self, state: Floats, time: float | Floats = 0.0) -> Floats:
        point = _Point(self._equations, self._traced, state, time)
        blocks = (point.entries(term, leaf) for term, leaf in self._blocks)
        return np.concatenate([np.empty((*state.shape[:-1], 0)), *blocks], axis=-1)

    def by_time(self, state: Floats, time: float) -> Floats:
        point, result = _Point(self._equations, self._traced, state, time), np.zeros_like(state)
        for term in self._terms:
            if term.root.depends & TIME:
                result += np.bincount(term.rows, point.entries(term, TIME_NOW), len(state))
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
        numbers = state[..., 0].size * equations.elements
        times = np.broadcast_to(time, (*state.shape[:-1], 1))[..., None, :]
        for chosen in np.array_split(moving, min(len(moving), 1 + len(moving) * numbers // _NUMBERS_AT_ONCE)):
            directions = np.zeros((len(chosen), state.shape[-1]))
            directions[np.arange(len(chosen)), chosen] = 1

            def displaced(step: float, directions: Floats = directions) -> Floats:
                return equations.rates(state[..., None, :] + step * directions, times)[..., moving]

            columns.append(_differentiated(displaced)[0])
        return np.concatenate(columns, axis=-2).reshape(*state.shape[:-1], -1)

    def by_time(self, state: Floats, time: float) -> Floats:
        return _differentiated(lambda step: self._equations.rates(state, time + step))[0]
