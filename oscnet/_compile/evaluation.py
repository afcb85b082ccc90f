"""Expressions evaluated in NumPy. Values broadcast as `[..., run, element]`."""

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from oscnet._compile.expressions import BY_EDGE, CHANGING, OFFSET, Expression, Variable, parts_of
from oscnet._model.state import nearest_branch
from oscnet._model.wiring import Wiring


def _erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("add", "subtract", "multiply", "divide", "negative", "power")},
    **{name: getattr(np, name) for name in ("sin", "cos", "exp", "log", "sqrt", "tanh", "arctan2")},
    **{name: getattr(np, name) for name in ("absolute", "maximum", "floor", "rint", "where")},
    "less": lambda a, b: np.less(a, b) * 1.0,
    "less_equal": lambda a, b: np.less_equal(a, b) * 1.0,
    "equal": lambda a, b: np.equal(a, b) * 1.0,
    "erf": _erf,
    "nearest branch": nearest_branch,
}


class Evaluation:
    """Values of expressions, given their inputs and variables. Each part is worked out once.

    Within a layer, what depends on the edges through their offsets alone is worked out for each offset. It
    stays so if `by_offset`, and is otherwise spread over the edges.
    """

    def __init__(
        self,
        inputs: Mapping[Hashable, Any],
        variables: Callable[[Variable], Any] | None = None,
        wiring: Wiring | None = None,
        by_offset: bool = False,
    ) -> None:
        self._inputs, self._variables, self._wiring = inputs, variables, wiring
        self._results: dict[Expression, Any] = {}
        self._by_offset = None if by_offset or wiring is None else Evaluation(inputs, None, wiring, True)

    def __call__(self, expression: Expression) -> Any:
        results = self._results
        with np.errstate(all="ignore"):
            for part, function, arguments in _program(expression, self._by_offset is not None):
                if part not in results:
                    results[part] = (
                        function(*[results[each] for each in arguments]) if function else self._leaf(part)
                    )
        return results[expression]

    def _leaf(self, expression: Expression) -> Any:
        operation, detail = expression.operation, expression.detail
        if operation == "constant":
            return detail
        if operation == "variable":
            assert self._variables
            return self._variables(detail)
        if not _reads_offset_alone(expression):
            value = self._inputs[detail]
            return value() if callable(value) else value
        assert self._wiring
        if self._by_offset is None:
            return self._wiring.offsets
        return self._by_offset(expression)[..., self._wiring.offset_kinds]


@functools.cache
def _program(root: Expression, spreads_offsets: bool) -> list[tuple[Expression, Any, tuple[Expression, ...]]]:
    """Each part after its arguments, with its function; a leaf has none."""
    whole = _reads_offset_alone if spreads_offsets else None

    def function_of(part: Expression) -> Any:
        if not part.arguments or (whole and whole(part)):
            return None
        if part.operation == "whole power":
            return lambda base: np.power(base, part.detail)
        return part.detail if part.operation == "call" else FUNCTIONS[part.operation]

    return [(part, function_of(part), part.arguments) for part in parts_of([root], whole)]


def _reads_offset_alone(expression: Expression) -> bool:
    return expression.depends & (BY_EDGE | CHANGING) == OFFSET
