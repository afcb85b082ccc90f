"""The checks of a schedule."""

import numpy as np

from oscnet._model.network import Network
from oscnet._support.values import Floats, finite_array, positive
from oscnet.couplings import Kuramoto
from oscnet.schedules import Schedule
from oscnet.testing._findings import Findings
from oscnet.testing._networks import check_paths
from oscnet.topologies import Graph


def check_schedule(schedule: Schedule, duration: float | None = None, *, compiled: bool = True) -> None:
    """Check a schedule's shape, finiteness, purity, breaks and pickling, and that both paths agree.

    Parameters
    ----------
    schedule : Schedule
        An instance whose values are numbers.
    duration : float, optional
        How far from time 0 to try it, in seconds. By default 10 s past its last break, or past 0.
    compiled : bool, default True
        Whether running on the NumPy path counts as a fault.

    Raises
    ------
    AssertionError
        With every fault that was found, and its remedy.

    Examples
    --------
    >>> from oscnet.schedules import Ramp
    >>> from oscnet.testing import check_schedule
    >>> check_schedule(Ramp([10, 20], [8, 5]))
    """
    findings = Findings(schedule, Schedule)
    findings.check_declaration()
    with findings.attempting("Using it"):
        breaks = np.ravel(finite_array(list(schedule.breaks()), "Its breaks"))
        end = breaks.max(initial=0) + 10 if duration is None else positive(duration, "duration")
        times = np.union1d(np.linspace(0, end, 101), breaks[(breaks > 0) & (breaks < end)])
        if size := _checked_size(schedule, times, findings):
            free = Network(Graph.from_edges([], [], size=size), Kuramoto(), schedule={"omega": schedule})
            check_paths(free, compiled, findings, end)
    findings.raise_if_any()


def _checked_size(schedule: Schedule, times: Floats, findings: Findings) -> int:
    """How many values it gives at a time, or 0 if they are faulty."""

    def values(times: Floats) -> list[Floats]:
        with np.errstate(all="ignore"):
            given = [schedule(time) for time in times.tolist()]
        # None leaves the network's own value.
        return [np.array(0 if value is None else value, float) for value in given]

    first = values(times)
    shapes = {value.shape for value in first} - {()}
    faulty = [time for time, value in zip(times, first, strict=True) if not np.isfinite(value).all()]
    is_sound = (
        findings.require(
            len(shapes) <= 1 and all(len(shape) == 1 for shape in shapes),
            f"Its values have the shapes {sorted(shapes)}. Give one number, or a flat array of one length.",
        )
        and findings.require(
            not faulty,
            f"It returns NaN or infinity at t = {min(faulty, default=0):g}. Make it finite from 0 on.",
        )
        and findings.require(
            all(map(np.array_equal, first, values(times[::-1])[::-1])),
            "It is not pure: the same time gives different values. Keep no state, since a solver goes back.",
        )
    )
    return max(value.size for value in first) if is_sound else 0
