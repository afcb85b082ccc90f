"""The mean phasor, behind the order parameters."""

import numpy as np

from oscnet._kernels.builder import Code
from oscnet._kernels.elementary import cos_sin
from oscnet._kernels.packing import SPAN, Packing, over_rows
from oscnet._kernels.routines import Routine, kernel
from oscnet._support.values import Floats


@kernel
def _mean_phasors(code: Code) -> None:
    packing, size, means = Packing(1, SPAN), code.integer("size"), code.array("means")
    with code.loop(0, code.integer("samples")) as sample:
        angles = packing.rows(code.array("phase").at(sample * size))
        with over_rows(code, packing, size) as loop:
            inside = loop.inside
            angle = angles.load_where(loop.row, inside)
            known = inside & angle.equals(angle)
            phasor = cos_sin(angle + packing.rows(code.array("shift")).load_where(loop.row, inside))
            *parts, count = (loop.total("add", code.where(known, part, 0.0)) for part in (*phasor, 1.0))
        for place, part in enumerate(parts):
            means[2 * sample + place] = part.value / count.value


def mean_phasors(phase: Floats, shift: Floats, means: np.ndarray) -> None:
    """For each row of `phase`, write the mean of exp(i(phase + shift)) over what is not NaN."""
    arrays = {"phase": np.ascontiguousarray(phase, float), "shift": np.ascontiguousarray(shift, float)}
    Routine(_mean_phasors(), arrays | {"means": means, "samples": len(phase), "size": phase.shape[1]})()
