"""The mean phasor, behind the order parameters."""

import numpy as np

from oscnet._kernels.compiling import summing_kernel
from oscnet._kernels.trig import cos_sin
from oscnet._values import Floats


@summing_kernel
def mean_phasors(phase: Floats, shift: Floats, means: np.ndarray) -> None:
    """For each row of `phase`, the mean of exp(i(phase + shift)) over what is not NaN."""
    for row in range(len(phase)):
        real = imaginary = count = 0.0
        for i in range(len(shift)):
            cos, sin = cos_sin(phase[row, i] + shift[i])
            known = not np.isnan(phase[row, i])
            real += cos if known else 0.0
            imaginary += sin if known else 0.0
            count += 1.0 if known else 0.0
        means[row] = complex(real / count, imaginary / count)
