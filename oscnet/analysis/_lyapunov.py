"""Lyapunov exponents: the mean rates at which small perturbations grow along a trajectory."""

import warnings
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._compile.system import System
from oscnet._model.network import Network
from oscnet._support.cancellation import check_in
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, checked, positive, whole, wrapped
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._dynamics.frame import Frame, require_deterministic
from oscnet.analysis._dynamics.last_sample import LastSamples
from oscnet.analysis._dynamics.locks import largest
from oscnet.couplings._base import uses_difference_only

_RESOLUTION = 0.4  # a step, in units of the quickest time scale; RK4 is then good to 2e-4
_STRETCH_SIZE = 2**17  # entries of the Jacobian, over all steps of one stretch
_WORK = 2**24  # the same over a whole run, if its duration is not given
_FEWEST_STEPS, _MOST_STEPS = 2**11, 2**17
_SETTLED = 1e-3
_BLOCKS = 8


def _duration(value: Any, name: str) -> float | None:
    return None if value is None else positive(value, name)


@attrs.frozen
class Lyapunov(Analysis):
    """The `count` largest Lyapunov exponents, from running `network` on from the last complete sample.

    As in `LinearStability`, the zero that comes from turning a connected part as a whole is left out, so
    at a stable locked state each `exponent` is an eigenvalue's real part. Motion that is not locked keeps
    the zero along its own path.

    The first half of the run is discarded, and `uncertainty` is about two standard errors. With no
    `duration`, the run goes on until the exponents settle to 0.1%, or for some seconds of computing.
    """

    final_samples: ClassVar[int | None] = 1

    network: Network = attrs.field(validator=lambda _, __, network: require_deterministic(network))
    count: int = checked(whole, "count", default=1)
    duration: float | None = checked(_duration, "duration", default=None, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        samples, flow = LastSamples.of(data, self.network), _Flow(self.network)
        if self.count > flow.dimension:
            raise ValueError(
                f"count is {self.count}, but the network has {flow.dimension} exponents besides "
                "the zeros of rotation. Ask for fewer."
            )
        exponent, uncertainty = np.full((2, *samples.shape, self.count), np.nan)
        for run in samples.runs():
            estimate = self._estimate(flow, samples.phase[run], float(samples.time[run]))
            if estimate.is_drifting:
                warnings.warn(
                    f"The Lyapunov exponents were still drifting after {estimate.duration:.3g} s, as they do "
                    "in a slow transient or at a neutral state. Give a longer duration.",
                    OscnetWarning,
                    stacklevel=2,
                )
            order = np.argsort(-estimate.exponent)
            exponent[run], uncertainty[run] = estimate.exponent[order], estimate.uncertainty[order]
        dims = (*samples.dims, "mode")
        result = xr.Dataset(
            {
                "exponent": (dims, exponent, {"units": "1/s"}),
                "uncertainty": (dims, uncertainty, {"units": "1/s"}),
            },
            samples.end.isel(oscillator=0, drop=True).drop_vars("time").coords,
        )
        return stamped(result.assign_coords(mode=np.arange(self.count)), self, data)

    def _estimate(self, flow: "_Flow", phase: Floats, time: float) -> "_Estimate":
        most_steps = np.clip(_WORK // len(flow.row), _FEWEST_STEPS, _MOST_STEPS)
        lengths, growths, steps, next_look = [], [], 0, _FEWEST_STEPS
        for step, growth in flow.stretches(phase, time, self.count, self.duration or np.inf):
            lengths.append(np.full(len(growth), step))
            growths.append(growth)
            steps += len(growth)
            if self.duration is None and steps >= min(next_look, most_steps):
                next_look = steps + steps // 4
                if steps >= most_steps or _Estimate.of(lengths, growths).has_settled:
                    break
        return _Estimate.of(lengths, growths)


@attrs.frozen
class _Estimate:
    """Rates over a run's second half, their standard errors, and their change since the quarter before."""

    exponent: Floats
    scatter: Floats
    drift: Floats
    duration: float

    @classmethod
    def of(cls, lengths: list[Floats], growths: list[Floats]) -> "_Estimate":
        time, total = np.concatenate(lengths).cumsum(), np.concatenate(growths).cumsum(axis=0)
        marks = time[-1] * np.append(0.25, np.linspace(0.5, 1, _BLOCKS + 1))
        at_marks = np.transpose([np.interp(marks, time, column) for column in total.T])
        rates = np.diff(at_marks, axis=0) / np.diff(marks)[:, None]
        exponent, scatter = rates[1:].mean(axis=0), rates[1:].std(axis=0, ddof=1) / np.sqrt(_BLOCKS)
        return cls(exponent, scatter, np.abs(exponent - rates[0]), time[-1])

    @property
    def uncertainty(self) -> Floats:
        return np.maximum(2 * self.scatter, self.drift)

    @property
    def has_settled(self) -> bool:
        return bool((self.uncertainty <= _SETTLED * np.abs(self.exponent)).all())

    @property
    def is_drifting(self) -> bool:
        """Whether some rate changes by much, and more steadily than chance would have it."""
        return bool((self.drift > np.maximum(8 * self.scatter, 0.1 * np.abs(self.exponent))).any())


class _Flow:
    """A network's trajectories, and the perturbations that they carry."""

    def __init__(self, network: Network) -> None:
        self.turning = np.zeros(network.size)
        self.part, self.share, self.dimension = np.arange(network.size), np.zeros(network.size), network.size
        if uses_difference_only(network.coupling):
            frame = Frame(network)
            network, self.turning, self.part = (
                frame.network,
                ~frame.free * frame.omega,
                frame.part.astype(int),
            )
            self.share = frame.free / np.bincount(frame.part)[frame.part]
            self.dimension -= frame.rotations
        self.network, system = network, System.of(network)
        self.equations, self.jacobian = system.equations, system.jacobian
        self.row, self.column = self.jacobian.rows, self.jacobian.columns

    def stretches(
        self, phase: Floats, time: float, count: int, duration: float
    ) -> Iterator[tuple[float, Floats]]:
        """Stretch by stretch, the length of a step and the logarithm of each `growth[step, count]`."""
        from oscnet.analysis._dynamics.tangents import carry

        phase, size = wrapped(phase - self.turning * time), len(phase)
        vectors, work = np.random.default_rng(0).normal(size=(count, size)), np.empty((3, size))
        step = _RESOLUTION / self._quickest_rate(phase, time)
        shortest, longest = step / 64, min(step * 1e6, duration / 256)
        steps, left = 16, duration
        while left > 1e-9 * step:
            check_in()
            step = min(step, longest, left / steps)
            states, slopes = self._trajectory(phase, time, step, steps)
            fitting = max(self._fitting_step(slopes, step), shortest)
            if step <= 1.5 * fitting:
                growth = np.empty((steps, count))
                carry(slopes, self.row, self.column, step, self.part, self.share, vectors, growth, work)
                yield step, growth
                phase, time, left = wrapped(states[-1]), time + steps * step, left - steps * step
                steps = int(np.clip(_STRETCH_SIZE // (1 + len(self.row)), 4, min(2 * steps, _FEWEST_STEPS)))
            step = min(fitting, 2 * step)  # growing gently, so that a quick change is never stepped over

    def _quickest_rate(self, phase: Floats, time: float) -> float:
        """A first guess, from the velocities and slopes at the start and at a few other states."""
        states = np.vstack([phase, np.random.default_rng(0).uniform(-np.pi, np.pi, (3, len(phase)))])
        drive = abs(self.network.forcing.omega) if self.network.forcing else 0.0
        pull = self._greatest_row_sum(self._slopes(states, np.zeros(len(states))))
        return (2 * largest(self.equations.velocity(states, time)) + drive + pull) or 1.0

    def _trajectory(self, phase: Floats, time: float, step: float, steps: int) -> tuple[Floats, Floats]:
        """The states, and the Jacobian's entries, at every half step."""
        network = self.network
        if forcing := network.forcing:  # every simulation starts its clock at 0
            network = attrs.evolve(
                network, forcing=attrs.evolve(forcing, phase=forcing.phase + forcing.omega * time)
            )
        run = network.simulate(
            steps * step, initial_phase=phase, sample_interval=step / 2, tolerance=1e-8, seed=0
        )
        states = run["phase"].values
        return states, self._slopes(states, time + run["time"].values)

    def _slopes(self, states: Floats, times: Floats) -> Floats:
        return np.ascontiguousarray(self.jacobian.entries(states, times[:, None]))

    def _greatest_row_sum(self, slopes: Floats) -> float:
        return float(np.bincount(self.row, np.abs(slopes).max(axis=0)).max(initial=0))

    def _fitting_step(self, slopes: Floats, step: float) -> float:
        """The step that resolves both the Jacobian's own rates and the pace at which it changes."""
        pull = self._greatest_row_sum(slopes)
        if not pull:
            return np.inf
        pace = np.sqrt(largest(np.diff(slopes, 2, axis=0)) / largest(slopes)) / (step / 2)
        return _RESOLUTION / max(pull, pace)
