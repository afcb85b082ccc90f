"""A stiff method, for networks that lock slowly."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from oscnet._compile.layout import Band, Placement
from oscnet._kernels import rosenbrock
from oscnet._kernels.lanes import Clock
from oscnet._kernels.routines import callback
from oscnet._support.values import Floats
from oscnet.integrators._base import Native, optional_step
from oscnet.integrators._driving import Driving, fresh_clocks
from oscnet.integrators._runs import Runs

WIDEST_BAND = 64  # beyond which a general sparse solver is quicker
_LARGEST_DENSE = 200  # values of the state, up to which dense algebra beats sparse
_ATTEMPTS_BY_SCIPY = 20  # steps between two looks at Ctrl-C


@attrs.frozen
class Rosenbrock(Native):
    """Kaps and Rentrop's linearly implicit, adaptive method of order 4: long steps once a network settles.

    It is quickest where no edge reaches far, as in chains, rings and ladders. Its steps stay short wherever
    a disturbance could grow.

    Parameters
    ----------
    max_step : float, optional
        The longest step, in seconds.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> Network(Chain(28), Kuramoto()).simulate(1e6, sample_interval=1e5).attrs["integrator"]
    'rosenbrock'
    """

    order: ClassVar[int] = 4

    max_step: float | None = optional_step("max_step")

    def advance(self, runs: Runs) -> None:
        """Take the runs to their end. This is for oscnet's own use."""
        if self.max_step is None:
            runs.system.warn_of_narrow_pulse(runs.states[0])
        clocks = fresh_clocks(runs)
        clocks[:, Clock.MAX_STEP] = self.max_step or math.inf
        step_implicitly(runs, clocks, band_for(runs, WIDEST_BAND))


def band_for(runs: Runs, limit: float) -> Band | None:
    """The banded kernel is for equations that do not depend on the time."""
    return None if runs.system.depends_on_time else runs.system.band(limit)


def step_implicitly(runs: Runs, clocks: Floats, band: Band | None) -> None:
    system, scales = runs.system, runs.scales
    machine = system.machine(runs.states[0], runs.lanes, band, narrow=True)
    frequency = np.maximum(scales.lipschitz + scales.detuning, 1 / runs.duration)
    clocks[:, Clock.STEP] = runs.tolerance**0.25 / frequency
    if system.traced is None:
        limit = system.roughness(runs.states[0]).time_step
        clocks[:, Clock.MAX_STEP] = np.minimum(clocks[:, Clock.MAX_STEP], limit)
    # Where only differences matter, a frame that turns with the network keeps the phases small.
    clocks[:, Clock.FRAME] = scales.speed if scales.turns_freely else 0.0
    driving = Driving(runs, machine, rosenbrock.STAGES + 2, clocks)
    more = driving.adaptive_stops() | {"most e-folds": _most_e_folds(runs.tolerance)}
    if band:
        kernel = rosenbrock.banded_steps(driving.traits, band.width == 1, band.places is not None)
        more["attempts"] = max(2, driving.attempts // (1 + band.width**2 // 8))
    else:
        kernel, algebra = rosenbrock.general_steps(driving.traits), _GeneralAlgebra(runs, machine.placement)
        more |= algebra.routines | {"attempts": _ATTEMPTS_BY_SCIPY}
    driving.run(driving.bound(kernel, more))
    turned = clocks[:, Clock.FRAME] * (clocks[:, Clock.TIME] - runs.start)
    runs.states[:, : system.layout.nodes] += turned[:, None]


def _most_e_folds(tolerance: float) -> float:
    """The growth that one step may span. A longer one would damp a disturbance too small to be noticed.

    It follows the method's order, and stays well short of its pole at 1/γ = 4.3.
    """
    return min(max(12 * tolerance**0.2, 0.5), 2.0)


class _GeneralAlgebra:
    """The linear algebra of a step by SciPy, for what has no narrow band or more state than phases."""

    def __init__(self, runs: Runs, placement: Placement) -> None:
        self._system, self._rows, length = runs.system, placement.state_rows, placement.length
        self._is_dense = runs.system.layout.size <= _LARGEST_DENSE
        self._jacobian: Any = None
        self._solve: Any = None
        self.routines = {
            "linearise": callback(self._linearise, 1, length, length, 1),
            "factorise": callback(self._factorise, 1),
            "solve": callback(self._solve_in_place, length),
        }

    def _linearise(self, time: Floats, rows: Floats, by_time: Floats, growth: Floats) -> None:
        state, jacobian = rows[self._rows], self._system.jacobian
        matrix = jacobian.matrix(state, time.item())
        matrix.data[~np.isfinite(matrix.data)] = 0  # an infinite slope is left to error control
        if self._system.depends_on_time:
            by_time[self._rows] = np.nan_to_num(jacobian.by_time(state, time.item()))
        self._jacobian = matrix.toarray() if self._is_dense else matrix
        # Under inertia, Gershgorin's bound is never 0.
        if self._is_dense and not self._system.layout.is_phase_only:
            growth[0] = np.linalg.eigvals(self._jacobian).real.max()
        else:
            diagonal = matrix.diagonal()
            growth[0] = (abs(matrix).sum(axis=1) - np.abs(diagonal) + diagonal).max()

    def _factorise(self, shift: Floats) -> None:
        from scipy import linalg, sparse
        from scipy.sparse.linalg import splu

        size = self._jacobian.shape[0]
        if self._is_dense:
            factors = linalg.lu_factor(shift * np.eye(size) - self._jacobian, check_finite=False)
            self._solve = lambda values: linalg.lu_solve(factors, values, check_finite=False)
        else:
            self._solve = splu((shift.item() * sparse.eye_array(size) - self._jacobian).tocsc()).solve

    def _solve_in_place(self, rows: Floats) -> None:
        rows[self._rows] = self._solve(rows[self._rows])
