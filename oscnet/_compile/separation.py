"""Writing an edge's output as a sum of products, each factor of which reads one end of the edge.

Then the sum over edges needs the sources' factors alone: a sine costs one cosine and sine an oscillator, and
a mean field costs O(N). It is exact algebra, by the addition formulas.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from oscnet._compile.expressions import (
    BY_EDGE,
    BY_NODE,
    EDGE_STATE,
    JUMPS,
    ONE,
    OWN,
    SECOND,
    SOURCE,
    ZERO,
    Expression,
    apply,
    cos,
    fold,
    rebuilt,
    sin,
    total,
    where,
)

_SIDES = (BY_EDGE, SOURCE, SECOND, BY_NODE)
_MOST_TERMS, _HIGHEST_POWER = 1024, 4  # a higher power may be a narrow pulse, which guards must see whole


class Product(NamedTuple):
    edge: Expression = ONE
    source: Expression = ONE
    second: Expression = ONE
    own: Expression = ONE


Terms: TypeAlias = dict[Product, Expression]  # each with its factor, which is one number a run
Fallback: TypeAlias = Callable[[Expression], Expression | None]


def _sides(expression: Expression) -> list[int]:
    return [side for side, bits in enumerate(_SIDES) if expression.depends & bits]


def linear_parts(expression: Expression) -> dict[Expression, Expression]:
    """The expression as Σ coefficient · part, where each coefficient is one number a run."""
    parts: dict[Expression, Expression] = {}
    waiting = [(expression, ONE)]
    while waiting:
        part, coefficient = waiting.pop()
        operation, arguments = part.operation, part.arguments
        if not _sides(part):
            part, coefficient = ONE, coefficient * part
        elif operation in ("add", "subtract"):
            waiting += [(arguments[1], coefficient if operation == "add" else -coefficient)]
            waiting += [(arguments[0], coefficient)]
            continue
        elif operation == "negative":
            waiting.append((arguments[0], -coefficient))
            continue
        elif operation in ("multiply", "divide") and not _sides(arguments[1]):
            waiting.append((arguments[0], apply(operation, coefficient, arguments[1])))
            continue
        elif operation == "multiply" and not _sides(arguments[0]):
            waiting.append((arguments[1], coefficient * arguments[0]))
            continue
        parts[part] = parts.get(part, ZERO) + coefficient
    return {part: coefficient for part, coefficient in parts.items() if coefficient is not ZERO}


def _summands_by_side(angle: Expression) -> list[Expression] | None:
    """The angle as a sum with a term for each end of the edge, and one for all else."""
    groups: list[list[Expression]] = [[] for _ in _SIDES]
    for part, coefficient in linear_parts(angle).items():
        sides = _sides(part) or [0]
        if len(sides) > 1:
            return None
        groups[sides[0]].append(coefficient * part)
    return [total(group) for group in (*groups[1:], groups[0]) if group]


def _by_addition_formulas(expression: Expression) -> Expression | None:
    summands = _summands_by_side(expression.arguments[0])
    if summands is None:
        return None
    real, imag = ONE, ZERO
    for angle in summands:
        real, imag = real * cos(angle) - imag * sin(angle), imag * cos(angle) + real * sin(angle)
    return real if expression.operation == "cos" else imag


@functools.cache
def with_sines_expanded(root: Expression) -> Expression:
    """For what does not separate: at least spare each edge its sines.

    Not under a jump, where sin(0) must be exactly 0.
    """

    def visit(part: Expression, *arguments: Expression) -> Expression:
        part = rebuilt(part, *arguments)
        mixed = part.depends & OWN and part.depends & (SOURCE | SECOND) and not part.depends & EDGE_STATE
        return (mixed and part.operation in ("sin", "cos") and _by_addition_formulas(part)) or part

    return fold(root, visit, {}, lambda part: part.is_static or part.operation in JUMPS)


def separated(expression: Expression, fallback: Fallback | None = None) -> Terms | None:
    """None where it does not separate. `fallback` may offer an equal expression for a part that does not."""
    terms: Terms = {}
    if len(_sides(expression)) < 2 and expression.operation not in ("negative", "multiply"):
        return _alone(expression)
    for part, coefficient in linear_parts(expression).items():
        own = _separated_part(part, fallback)
        if own is None:
            return None
        for product, factor in own.items():
            terms[product] = terms.get(product, ZERO) + coefficient * factor
    kept = {product: factor for product, factor in terms.items() if factor is not ZERO}
    return kept if len(kept) <= _MOST_TERMS else None


def _alone(expression: Expression) -> Terms:
    sides = _sides(expression)
    return {Product(**{Product._fields[sides[0]]: expression}): ONE} if sides else {Product(): expression}


def _separated_part(part: Expression, fallback: Fallback | None) -> Terms | None:
    if len(_sides(part)) < 2:
        return _alone(part)
    terms = _by_algebra(part, None)
    if terms is None and fallback:
        equal = fallback(part)
        return separated(equal) if equal else _by_algebra(part, fallback)
    return terms


def _by_algebra(part: Expression, fallback: Fallback | None) -> Terms | None:
    operation, arguments = part.operation, part.arguments
    if operation in ("sin", "cos"):
        expanded = _by_addition_formulas(part)
        return separated(expanded) if expanded else None
    if operation == "where" and len(_sides(arguments[0])) < 2:
        return _chosen(arguments[0], separated(arguments[1], fallback), separated(arguments[2], fallback))
    if operation == "divide" and len(_sides(arguments[1])) < 2:
        arguments = (arguments[0], 1 / arguments[1])
    elif operation == "whole power" and part.detail <= _HIGHEST_POWER:
        arguments *= part.detail
    elif operation != "multiply":
        return None
    product: Terms | None = {Product(): ONE}
    for argument in arguments:
        product = _multiplied(product, separated(argument, fallback))
    return product


def _chosen(condition: Expression, chosen: Terms | None, otherwise: Terms | None) -> Terms | None:
    """The choice is made within the factor on the condition's side, which may be NaN where not chosen."""
    if chosen is None or otherwise is None:
        return None
    terms: Terms = {}
    for branch, is_chosen in ((chosen, True), (otherwise, False)):
        for product, factor in branch.items():
            factors = [*product, factor]
            side = (_sides(condition) or [-1])[0]
            factors[side] = where(condition, *((factors[side], 0) if is_chosen else (0, factors[side])))
            terms[Product(*factors[:-1])] = terms.get(Product(*factors[:-1]), ZERO) + factors[-1]
    return terms


def _multiplied(left: Terms | None, right: Terms | None) -> Terms | None:
    if left is None or right is None or len(left) * len(right) > _MOST_TERMS:
        return None
    terms: Terms = {}
    for one, factor in left.items():
        for other, other_factor in right.items():
            product = Product(*(a * b for a, b in zip(one, other, strict=True)))
            terms[product] = terms.get(product, ZERO) + factor * other_factor
    return terms
