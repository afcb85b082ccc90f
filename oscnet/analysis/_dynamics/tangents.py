"""The compiled loop that carries small perturbations along a trajectory."""

import numpy as np

from oscnet._kernels.compiling import inner, kernel
from oscnet._kernels.vectors import add_scaled
from oscnet._support.values import Floats, Integers


@kernel
def carry(
    slopes: Floats,
    row: Integers,
    column: Integers,
    step: float,
    part: Integers,
    share: Floats,
    vectors: Floats,
    growth: Floats,
    work: Floats,
) -> None:
    """Advance `vectors[count, oscillator]` by RK4, and note the logarithm of each `growth[step, count]`.

    `slopes[time, entry]` are the Jacobian's entries at every half step. The vectors are kept orthonormal,
    and free of each part's mean, towards which an oscillator counts by its `share`. `work` has three rows.
    """
    for now in range(len(growth)):
        for which in range(len(vectors)):
            vector = vectors[which]
            _advance(slopes, 2 * now, row, column, step, vector, work[0], work[1], work[2])
            _remove_means(vector, part, share, work[0])
            for earlier in range(which):
                add_scaled(vector, -_dot(vector, vectors[earlier]), vectors[earlier])
            length = np.sqrt(_dot(vector, vector))
            growth[now, which] = np.log(length)
            for i in range(len(vector)):
                vector[i] /= length


@inner
def _advance(
    slopes: Floats,
    start: int,
    row: Integers,
    column: Integers,
    step: float,
    vector: Floats,
    trial: Floats,
    rate: Floats,
    change: Floats,
) -> None:
    for i in range(len(vector)):
        rate[i] = change[i] = 0.0
    for half_steps, weight in ((0, 1.0), (1, 2.0), (1, 2.0), (2, 1.0)):
        for i in range(len(vector)):
            trial[i] = vector[i] + half_steps * step / 2 * rate[i]
            rate[i] = 0.0
        for entry in range(len(row)):
            rate[row[entry]] += slopes[start + half_steps, entry] * trial[column[entry]]
        add_scaled(change, weight, rate)
    add_scaled(vector, step / 6, change)


@inner
def _remove_means(vector: Floats, part: Integers, share: Floats, means: Floats) -> None:
    for i in range(len(vector)):
        means[i] = 0.0
    for i in range(len(vector)):
        means[part[i]] += share[i] * vector[i]
    for i in range(len(vector)):
        vector[i] -= means[part[i]]


@inner
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total
