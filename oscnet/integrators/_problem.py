"""One run, as an integrator sees it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from oscnet._compile.delays import make_past
from oscnet._compile.fourier.arrays import make_system
from oscnet._compile.fourier.series import Series
from oscnet._compile.layout import Layout
from oscnet._kernels.past import Past
from oscnet._kernels.velocity import System, series_velocity
from oscnet._model.equations import Equations
from oscnet._run.history import history_function
from oscnet._run.settings import Settings
from oscnet._support.values import Floats, Integers, one_each
from oscnet.couplings._base import method_name, pull, uses_difference_only

if TYPE_CHECKING:
    from oscnet._model.network import Network

_BLOCK_NUMBERS = 2**18
_LONGEST_RUN = 1e13  # radians


class Problem:
    """What an integrator is to solve, from time 0.

    initial_phase: one value per oscillator.
    times: where the phases are wanted; rising, and all above 0.
    tolerance: the error allowed in one step, in radians.
    noise, generator: D for each oscillator, and the source to draw the noise from.
    """

    def __init__(
        self, network: "Network", settings: Settings, layout: Layout, series: Series | None, times: Floats
    ) -> None:
        self.initial_phase = settings.start(layout.size)
        self.times = times
        self.tolerance = settings.tolerance
        self._network = network
        self._settings = settings
        self._layout = layout
        self._series = series
        self._compiled = settings.compiled and series is not None
        self._rows_per_block = max(1, _BLOCK_NUMBERS // layout.size)

    @cached_property
    def noise(self) -> Floats:
        return one_each(self._network.noise, self._layout.size)

    @cached_property
    def generator(self) -> np.random.Generator:
        return self._settings.noise_generator()

    def velocity(self, time: float, phase: Floats) -> Floats:
        """dθ/dt, without noise."""
        state = np.array(phase, dtype=np.float64)
        if state.shape != self.initial_phase.shape:
            raise ValueError(f"velocity takes one phase per oscillator, not shape {state.shape}.")
        if not self._compiled:
            return self._equations.velocity(state, time)
        velocity = np.empty_like(state)
        series_velocity(self._system, float(time), state, state, velocity)
        return velocity

    def jacobian(self, time: float, phase: Floats) -> Any:
        """∂θ̇ᵢ/∂θⱼ, as a SciPy sparse array."""
        return self._equations.jacobian(phase, time)

    @cached_property
    def _equations(self) -> Equations:
        return Equations(self._network)

    @cached_property
    def _delays(self) -> tuple[Past, Integers | None]:
        network = self._network
        longest, noisy = float(np.max(network.delay, initial=0)), bool(np.any(network.noise))
        history = history_function(self._settings.history, self.initial_phase, network.omega, longest, noisy)
        return make_past(network.delay, self._layout, history, self.tolerance)

    @cached_property
    def _system(self) -> System | Any:
        """What the Runge–Kutta drivers step: arrays on the compiled path, and otherwise a function."""
        taps = self._delays[1]
        if self._compiled and self._series:
            return make_system(self._network, self._layout, self._series, taps)
        places = self._layout.edges.source if taps is None else taps
        return lambda time, heard, phase: self._equations.velocity(phase, time, heard[places])

    @cached_property
    def _work_per_evaluation(self) -> int:
        """Roughly, in the units of `WORK_PER_CALL`."""
        if not (self._compiled and self._series):
            return 5000 + 10 * (self._layout.size + len(self._layout.edges))
        return len(self._series.harmonics) * (20 + self._layout.size + len(self._system.sources))

    @cached_property
    def _slope_and_harmonic(self) -> tuple[float, float]:
        """The steepest that one edge's pull can be, and the harmonic that is typical of it."""
        if self._series:
            orders = np.abs(self._series.harmonics).max(axis=1)
            sizes = np.abs(self._series.coefficients[0])
            slope, curvature = (orders @ sizes).max(), (orders**3 @ sizes).max()
            return float(slope), float(np.sqrt(curvature / slope)) if slope else 1.0
        edges, spacing = self._layout.edges, 0.2
        with np.errstate(all="ignore"):
            angles = (np.full(len(edges), angle) for angle in np.arange(-2 * np.pi, 2 * np.pi, spacing))
            pulls = np.array(
                [pull(self._network.coupling, angle, angle / 2, edges)[:4096] for angle in angles]
            )
            slopes = np.abs(np.diff(pulls, axis=0)) / (spacing / 2)
        slope, size = (float(part[np.isfinite(part)].max(initial=0)) for part in (slopes, np.abs(pulls)))
        return slope, max(1.0, slope / size) if size else 1.0

    @cached_property
    def _rate(self) -> float:
        """The fastest that coupling and forcing can change a velocity, per radian."""
        forcing = self._network.forcing
        drive = float(np.abs(forcing.strength).max()) if forcing else 0.0
        return self._slope_and_harmonic[0] * self._layout.largest_gain + drive

    @cached_property
    def _detuning(self) -> float:
        """The fastest that the arguments of the coupling and forcing turn by themselves."""
        network, omega = self._network, np.atleast_1d(self._network.omega)
        if self._layout.groups and len(omega) > 100:  # a mean field barely feels its few fastest members
            omega = np.percentile(omega[:: 1 + len(omega) // 10_000], [1, 99])
        turning = np.ptp(omega) if uses_difference_only(network.coupling) else 2 * np.abs(omega).max()
        return float(max(turning, np.abs(omega - network.forcing.omega).max() if network.forcing else 0))

    @property
    def _may_lock(self) -> bool:
        """Whether the phase differences could come to rest."""
        unforced = not self._network.forcing and uses_difference_only(self._network.coupling)
        return unforced and self._detuning <= 2 * self._rate

    @cached_property
    def _pace(self) -> float:
        """The inverse of the shortest time over which a velocity changes."""
        harmonic = self._slope_and_harmonic[1]
        return 2 * self._rate + harmonic * self._detuning + harmonic**2 * float(np.max(self._network.noise))

    def _require_resolvable(self) -> None:
        if not self._pace * self._settings.duration < _LONGEST_RUN:
            raise ValueError(
                f"The phases change at up to {self._pace:.2g} rad/s, so over {self._settings.duration:g} s "
                "rounding would swamp them. Check the size of the parameters, or shorten the run."
            )

    def _stalled(self, time: float) -> str:
        return (
            f"The run cannot get past t = {time:.6g}. Check that {method_name(self._network.coupling)} "
            "is finite for all phases, and that no parameter is huge; or loosen the tolerance."
        )
