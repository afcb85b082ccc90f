"""Loops over vectors that allocate nothing, for kernels and for the NumPy path."""

from oscnet._kernels.compiling import kernel
from oscnet._support.values import Floats


@kernel
def copy(out: Floats, values: Floats) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@kernel
def add_scaled(out: Floats, factor: float, values: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * values[i]
