"""Telling whether a step may have passed over a feature of the model: a window, a pulse, or two kinks.

An error estimate sees only what the stages land on. But the graph shows where every feature is. Each of its
switches (a comparison, `abs`, `maximum`, `floor`) has a smooth function whose sign or whole part decides it,
as has one that is rounded off, like arctan. Each smooth pulse comes from the argument of an exponential, a
logarithm, a high power or a divisor. These are taken at the start, middle and end of a step, and the parabola
through them bounds their range. A step is resolved if no element passes more than one switch, and no such
argument moves too far for the stages to follow.
"""

import functools
import sys
from collections.abc import Iterator
from typing import NamedTuple

from oscnet._compile.expressions import (
    KINKS,
    ONE,
    STATE,
    ZERO,
    Expression,
    apply,
    changing_parts,
    constant,
    fold,
    is_static,
    less,
    maximum,
    minimum,
    parts_of,
    rebuilt,
    total,
    variable,
    where,
)
from oscnet._compile.separation import linear_parts
from oscnet._kernels.step_control import JUMP_SURCHARGE, KINK_SURCHARGE

START, MIDDLE, END = range(3)

_SIGNS, _WHOLE_PARTS = ("less", "less_equal", *KINKS), ("floor", "rint")
_SWITCHES = _SIGNS + _WHOLE_PARTS
# A state that rests on a switch flickers across it by rounding. So a step that moves less passes none.
_AT_REST = 1e-11
_BULGE_MARGIN = 1.25  # derived: a parabola through three points of a cosine 1.5 rad wide is good to a tenth

# How far an argument may move in a step. Dormand–Prince's stages are at most half a step apart, so with
# these one of them sees a few percent of any peak.
_EXPONENT_REACH, _ANGLE_REACH, _DIVISOR_RATIO = 5.0, 1.5, 16.0
# Derived: beyond these arguments, exp is negligible or overflows, and tanh and erf have levelled off.
_EXPONENTS, _SATURATING = (-30.0, 710.0), (-15.0, 15.0)
_PULSE_POWER = 5  # a lower power of a sine is at least a radian wide
_PULSE_HARMONIC, _HARMONIC_REACH = 8, 6.0  # only harmonics so high can add up to a narrow pulse


class Guard(NamedTuple):
    excess: Expression  # above 1 where the step is not resolved
    surcharge: Expression  # on the error estimate, where the step crosses a switch


def _decider(switch: Expression) -> Expression:
    """What decides a switch: by its sign, or by its whole part."""
    arguments = switch.arguments
    if switch.operation in _WHOLE_PARTS:
        return arguments[0] + (0.5 if switch.operation == "rint" else 0.0)
    return arguments[0] - arguments[1] if len(arguments) > 1 else arguments[0]


class _Samples:
    """Expressions at the three points of a step.

    Switches within them are held as they stand at the step's start, or at its end. That leaves two smooth
    functions, one or the other of which holds at each moment of a step that passes a single switch.
    """

    def __init__(self) -> None:
        self._results: dict[tuple[int, int], dict[Expression, Expression]] = {}

    def at(self, root: Expression, point: int, held_at: int) -> Expression:
        def visit(part: Expression, *arguments: Expression) -> Expression:
            if part.operation == "variable":
                return variable(part.detail.name, part.detail.role, point)
            if point == held_at or part.operation not in _SWITCHES or part.is_static:
                return rebuilt(part, *arguments)
            if part.operation not in KINKS:
                return self.at(part, held_at, held_at)
            other = arguments[1] if part.operation == "maximum" else -arguments[0]
            return where(less(self.at(_decider(part), held_at, held_at), 0), other, arguments[0])

        return fold(root, visit, self._results.setdefault((point, held_at), {}), is_static)

    def ranges(self, root: Expression) -> Iterator[tuple[Expression, Expression, Expression, Expression]]:
        """The first, last, least and greatest values, for each of the two ways of holding the switches."""
        distinct = {
            tuple(self.at(root, point, held) for point in (START, MIDDLE, END)): 0 for held in (START, END)
        }
        for first, middle, last in distinct:
            rise, bulge = last - first, (middle - 0.5 * (first + last)) * (4 * _BULGE_MARGIN)
            turns = less(abs(rise), abs(bulge))
            extreme = where(turns, first + (rise + bulge) * (rise + bulge) / (4 * bulge), first)
            yield first, last, minimum(minimum(first, last), extreme), maximum(maximum(first, last), extreme)


def _largest(expressions: list[Expression]) -> Expression:
    return functools.reduce(maximum, expressions) if expressions else ZERO


def _passes(samples: _Samples, decider: Expression, by_sign: bool) -> tuple[Expression, Expression]:
    """How often a switch is passed in the step, flickering aside; and whether it is passed at all."""
    counts, changes = [], []
    for values in samples.ranges(decider):
        first, last, least, most = (less(0, value) if by_sign else apply("floor", value) for value in values)
        moves = less(_AT_REST, values[3] - values[2])
        counts.append(where(moves, 2 * (most - least) - abs(last - first), 0))
        changes.append(abs(last - first))
    return _largest(counts), minimum(_largest(counts + changes), ONE)


def _watched(part: Expression) -> tuple[Expression, ...]:
    """The arguments from which a switch or a pulse takes its shape: of a quotient, the divisor."""
    return part.arguments[1:] if part.operation == "divide" else part.arguments


def _pulse_excesses(samples: _Samples, pulse: Expression) -> Iterator[Expression]:
    operation, argument = pulse.operation, _watched(pulse)[0]
    if operation == "power" and not pulse.arguments[1].is_static:
        operation, argument = "exp", pulse.arguments[1] * _log_of(abs(argument))
    low, high = _SATURATING if operation in ("tanh", "erf") else _EXPONENTS
    for _, _, least, most in samples.ranges(argument):
        smallest, largest = maximum(maximum(least, -most), 0), maximum(most, -least)
        if operation in ("divide", "log"):
            yield where(less(_DIVISOR_RATIO * smallest, largest), 2, 0)
            continue
        if operation in ("power", "whole power"):
            exponent = pulse.arguments[1] if operation == "power" else constant(pulse.detail)
            ends = [exponent * _log_of(size) for size in (smallest, largest)]
            least, most = minimum(*ends), maximum(*ends)
            most = where(less(_PULSE_POWER - 0.5, exponent) + less(exponent, 0), most, least)
        yield (minimum(most, high) - maximum(least, low)) * (1 / _EXPONENT_REACH)


def _log_of(size: Expression) -> Expression:
    return apply("log", maximum(size, sys.float_info.min))


def _may_pulse(part: Expression) -> bool:
    if part.operation == "divide":
        return not part.arguments[1].is_static
    if part.operation == "whole power":
        return part.detail >= _PULSE_POWER and part.arguments[0].operation != "variable"
    return part.operation in ("exp", "log", "tanh", "erf", "power")


def _angles(parts: list[Expression]) -> list[Expression]:
    return [part.arguments[0] for part in parts if part.operation in ("sin", "cos")]


def _harmonic(angle: Expression) -> float:
    coefficients = (factor.number for part, factor in linear_parts(angle).items() if part.depends & STATE)
    return max((abs(number or 0) for number in coefficients), default=0)


def _rounded_switches(parts: list[Expression]) -> Iterator[Expression]:
    """The g of each arctan(g) and sqrt(g² + c): as good as a switch, if g is steep."""
    for part in parts:
        if part.operation == "arctan2" and part.arguments[1].is_static:
            yield part.arguments[0]
        elif part.operation == "sqrt":
            inner = part.arguments[0]
            while inner.operation in ("add", "multiply", "divide") and any(map(is_static, inner.arguments)):
                inner = inner.arguments[inner.arguments[0].is_static]
            if inner.operation == "whole power":
                yield inner.arguments[0]


def _surcharges(switches: list[Expression]) -> dict[tuple[Expression, bool], float]:
    """For each switch, by its decider and whether the sign of that decides. a < b and b < a are one."""
    found: dict[tuple[Expression, bool], float] = {}
    for switch in switches:
        decider, by_sign = _decider(switch), switch.operation in _SIGNS
        opposites = [-decider]
        if decider.operation == "subtract":
            opposites.append(decider.arguments[1] - decider.arguments[0])
        key = next(
            ((each, True) for each in opposites if by_sign and (each, True) in found), (decider, by_sign)
        )
        found[key] = max(found.get(key, 0), KINK_SURCHARGE if switch.operation in KINKS else JUMP_SURCHARGE)
    return found


@functools.cache
def guard_of(roots: tuple[Expression, ...]) -> Guard | None:
    """The guard of all that one element computes; None where an error estimate is enough."""
    parts = parts_of(roots, lambda part: part.is_static or part.operation == "nearest branch")
    parts = [part for part in parts if not part.is_static]
    switches, pulses = (
        [part for part in parts if part.operation in _SWITCHES],
        list(filter(_may_pulse, parts)),
    )
    rounded = list(_rounded_switches(parts))
    samples, surcharges = _Samples(), {(each, True): 0.0 for each in rounded} | _surcharges(switches)
    passes = {key: _passes(samples, *key) for key in surcharges}
    excesses = [total(count for count, _ in passes.values())] if passes else []
    for pulse in pulses:
        excesses += _pulse_excesses(samples, pulse)
    watched = changing_parts(rounded + [each for part in switches + pulses for each in _watched(part)])
    reaches = {angle: _HARMONIC_REACH for angle in _angles(parts) if _harmonic(angle) >= _PULSE_HARMONIC}
    reaches |= dict.fromkeys(_angles(watched), _ANGLE_REACH)
    for angle, reach in reaches.items():
        excesses += [(most - least) * (1 / reach) for _, _, least, most in samples.ranges(angle)]
    if not excesses:
        return None
    return Guard(_largest(excesses), _largest([passes[key][1] * surcharges[key] for key in passes]))
