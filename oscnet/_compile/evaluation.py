"""Expressions evaluated in NumPy. Values broadcast as `[..., run, element]`."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from oscnet._compile.expressions import BY_EDGE, CHANGING, OFFSET, Expression, Variable, fold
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
        with np.errstate(all="ignore"):
            return fold(expression, self._visit, self._results, self._by_offset and _reads_offset_alone)

    def _visit(self, expression: Expression, *values: Any) -> Any:
        operation, detail = expression.operation, expression.detail
        if values:
            if operation == "call":
                return detail(*values)
            return values[0] ** detail if operation == "whole power" else FUNCTIONS[operation](*values)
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


def _reads_offset_alone(expression: Expression) -> bool:
    return expression.depends & (BY_EDGE | CHANGING) == OFFSET
