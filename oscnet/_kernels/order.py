"""The mean phasor, behind the order parameters."""

import numpy as np

from oscnet._kernels.compiling import summing_kernel
from oscnet._kernels.trig import cos_sin
from oscnet._support.values import Floats


@summing_kernel
def mean_phasors(phase: Floats, shift: Floats, means: np.ndarray) -> None:
    """For each row of `phase`, the mean of exp(i(phase + shift)) over what is not NaN."""
    for row in range(len(phase)):
        real = imaginary = count = 0.0
        angles = phase[row]
        for i in range(len(angles)):
            known = angles[i] == angles[i]
            cos, sin = cos_sin(angles[i] + shift[i] if known else 0.0)
            weight = 1.0 if known else 0.0
            real += weight * cos
            imaginary += weight * sin
            count += weight
        means[row] = complex(real / count, imaginary / count)
