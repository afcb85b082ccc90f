"""The compiled loop that carries small perturbations along a trajectory."""

import numpy as np

from oscnet._kernels.builder import INTEGER, Array, Code, Operand, Value
from oscnet._kernels.routines import Routine, kernel
from oscnet._support.values import Floats, Integers

_STAGES = ((0, 1 / 6), (1, 1 / 3), (1, 1 / 3), (2, 1 / 6))  # of RK4: half steps from the start, and weight


def carry(
    slopes: Floats,
    rows: Integers,
    columns: Integers,
    step: float,
    part: Integers,
    rotations: Floats,
    vectors: Floats,
) -> Floats:
    """Advance `vectors[count, value]` in place by RK4, and give the logarithm of each `growth[step, count]`.

    `slopes[time, entry]` are the Jacobian's entries at every half step. After each step the vectors are made
    orthonormal, and orthogonal to `rotations[step, value]`, which within each part has length 1 or 0.
    """
    (count, size), steps = vectors.shape, len(rotations)
    growth = np.empty((steps, count))
    bindings = {
        "slopes": np.ascontiguousarray(slopes, float),
        "rotations": np.ascontiguousarray(rotations, float),
        "rows": np.ascontiguousarray(rows, np.int64),
        "columns": np.ascontiguousarray(columns, np.int64),
        "part": np.ascontiguousarray(part, np.int64),
        **dict(zip(("trial", "rate", "change"), np.zeros((3, size)), strict=True)),
    }
    sizes = {"count": count, "size": size, "steps": steps, "entries": len(rows), "step": float(step)}
    Routine(_carry(), bindings | sizes | {"vectors": vectors, "growth": growth})()
    return np.log(growth)


@kernel
def _carry(code: Code) -> None:
    size, count, vectors = code.integer("size"), code.integer("count"), code.array("vectors")
    with code.loop(0, code.integer("steps")) as now, code.loop(0, count) as which:
        vector = vectors.at(which * size)
        _advance(code, vector, now)
        _remove_rotations(code, vector, code.array("rotations").at(now * size))
        with code.loop(0, which) as earlier:
            other = vectors.at(earlier * size)
            _add_scaled(code, vector, -_dot(code, vector, other), other)
        length = code.intrinsic("sqrt", _dot(code, vector, vector))
        code.array("growth")[now * count + which] = length
        with code.loop(0, size) as i:
            vector[i] = vector[i] / length


def _advance(code: Code, vector: Array, now: Value) -> None:
    size, entries, step = code.integer("size"), code.integer("entries"), code.real("step")
    trial, rate, change = (code.array(name) for name in ("trial", "rate", "change"))
    rows, columns = code.array("rows", INTEGER), code.array("columns", INTEGER)
    with code.loop(0, size) as i:
        change[i] = 0.0
    for half_steps, weight in _STAGES:
        with code.loop(0, size) as i:
            trial[i] = vector[i] + step * (half_steps / 2) * rate[i] if half_steps else vector[i]
            rate[i] = 0.0
        slopes = code.array("slopes").at((2 * now + half_steps) * entries)
        with code.loop(0, entries) as entry:
            row = rows[entry]
            rate[row] = rate[row] + slopes[entry] * trial[columns[entry]]
        _add_scaled(code, change, weight, rate)
    _add_scaled(code, vector, step, change)


def _remove_rotations(code: Code, vector: Array, rotation: Array) -> None:
    size, part, along = code.integer("size"), code.array("part", INTEGER), code.array("trial")
    with code.loop(0, size) as i:
        along[i] = 0.0
    with code.loop(0, size) as i:
        along[part[i]] = along[part[i]] + rotation[i] * vector[i]
    with code.loop(0, size) as i:
        vector[i] = vector[i] - along[part[i]] * rotation[i]


def _add_scaled(code: Code, total: Array, factor: Operand, other: Array) -> None:
    with code.loop(0, code.integer("size")) as i:
        total[i] = total[i] + other[i] * factor


def _dot(code: Code, one: Array, other: Array) -> Value:
    total = code.variable(0.0)
    with code.loop(0, code.integer("size")) as i:
        total.value = total.value + one[i] * other[i]
    return total.value
