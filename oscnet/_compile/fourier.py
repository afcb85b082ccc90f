"""A smooth periodic function of the phase difference, such as exp(sin x), as its Fourier series.

The series separates, so a mean field stays O(N). The graph has to prove that the function is periodic and has
no switch, and its guard that the grid misses no pulse. Only the coefficients come from samples.
"""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    JUMPS,
    KINKS,
    ONE,
    OWN,
    SOURCE,
    Expression,
    Variable,
    cos,
    given,
    is_static,
    parts_of,
    sin,
    total,
    variable,
)
from oscnet._compile.guards import guard_of
from oscnet._compile.separation import linear_parts

_SOURCE, _TARGET = variable("phase", SOURCE), variable("phase", OWN)
_GRID, _MOST_HARMONICS = 2048, 128  # chosen: sixteen samples a period, so that aliasing is negligible
_NEGLIGIBLE = 2e-14  # of the largest value
_HARMONICS_AT_ONCE = 4  # their number is rounded up to this, so that like couplings share their code


@functools.cache
def is_smooth_and_periodic(root: Expression) -> bool:
    """Whether it reads the phases only as whole multiples of their difference, within sines and cosines."""
    if root.depends & ~(SOURCE | OWN):
        return False
    periodic: set[Expression] = set()
    for part in parts_of([root], is_static):
        if part.operation in JUMPS + KINKS and not part.is_static:
            return False
        if part.is_static or (part.arguments and periodic.issuperset(part.arguments)):
            periodic.add(part)
        elif part.operation in ("sin", "cos"):
            terms = linear_parts(part.arguments[0])
            source, target = (terms.pop(end).number if end in terms else None for end in (_SOURCE, _TARGET))
            is_harmonic = source and source.is_integer() and target == -source
            if is_harmonic and periodic.issuperset(terms.keys() - {ONE}):
                periodic.add(part)
    return root in periodic


def as_series(root: Expression, inputs: dict[Hashable, Any], most_harmonics: int) -> Expression | None:
    """An equal expression, to rounding error, whose coefficients are added to `inputs`."""
    if not is_smooth_and_periodic(root):
        return None

    def on_grid(which: Variable) -> Any:
        return 2 * np.pi / _GRID * (np.arange(_GRID) + which.point / 2) if which.role == SOURCE else 0.0

    evaluate, guard = Evaluation(inputs, on_grid), guard_of((root,))
    values = evaluate(root)
    if not np.isfinite(values).all() or (guard and np.max(evaluate(guard.excess)) > 1):
        return None
    spectrum = 2 * np.fft.rfft(values, norm="forward")
    highest = np.flatnonzero(np.abs(spectrum) > _NEGLIGIBLE * np.abs(values).max()).max(initial=1)
    if highest > min(most_harmonics, _MOST_HARMONICS):
        return None

    def coefficient(value: float) -> Expression:
        inputs["series", len(inputs)] = float(value)
        return given(("series", len(inputs) - 1))

    terms = [coefficient(spectrum[0].real / 2)]
    for harmonic in range(1, -(-highest // _HARMONICS_AT_ONCE) * _HARMONICS_AT_ONCE + 1):
        angle, value = harmonic * (_SOURCE - _TARGET), spectrum[harmonic]
        terms += [coefficient(value.real) * cos(angle), coefficient(-value.imag) * sin(angle)]
    return total(terms)
