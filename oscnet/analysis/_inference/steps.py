"""The data that a model must explain: each oscillator's advance from one block of samples to a later one."""

from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import signal, sparse

from oscnet._model.network import Network
from oscnet._support.values import Floats, Integers
from oscnet.analysis._inference.blocks import averaged
from oscnet.analysis._inference.model import dependencies, turns_with_each_phase
from oscnet.analysis._inference.series import FEWEST_STEPS, PhaseSeries
from oscnet.topologies._base import Edges


@attrs.frozen(eq=False)
class Steps:
    """Arrays over `[step]` or `[step, oscillator]`, all series end to end, with zeros for what is unknown."""

    time: Floats
    duration: Floats
    start: Floats
    advance: Floats
    usable: NDArray[np.bool_]
    """Whether the oscillator, and all that act on it, are known at both ends."""
    rate: Floats
    usual_rate: Floats
    """`rate`, with the differences between oscillators taken from all the series together."""
    detrended: Floats
    """The phase less turning at the usual rate, when last seen, up to the step's start."""
    age: Integers
    """For how many earlier steps `detrended` is known, of the oscillator and all that act on it."""
    firsts: Integers
    """The step at which each series begins."""
    samples_per_block: int

    @classmethod
    def of(cls, pool: list[PhaseSeries], edges: Edges, length: int, horizon: float = 0.0) -> Self:
        """Steps from each block of `length` samples to the one nearest `horizon` later, or else the next."""
        blocks = [averaged(series, length) for series in pool if len(series.time) >= 2 * length]
        parts = [_columns(*pair, edges, horizon) for pair in zip(blocks, _usual_rates(blocks), strict=True)]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        firsts = np.cumsum([0, *(len(part["time"]) for part in parts[:-1])])
        steps = cls(**columns, firsts=firsts, samples_per_block=length)
        if steps.usable.any(axis=1).sum() < FEWEST_STEPS:
            raise ValueError(
                "Too few phases are known together with all those that act on them. "
                "Leave the oscillators that are mostly NaN out of both the data and the model."
            )
        return steps

    def __len__(self) -> int:
        return len(self.time)

    @property
    def null_residual(self) -> Floats:
        """The residuals of having no model: the advance less steady turning."""
        return self.usable * (self.advance - self.rate * self.duration[:, None])

    def forecast(self, lag: int, pole: float) -> Floats:
        """The phases at each step's start, from a fading mean of those `lag` steps and more before."""
        means = [
            signal.lfilter([1 - pole], [1, -pole], part - part[:1], axis=0) + part[:1]
            for part in np.split(self.detrended, self.firsts[1:])
            if len(part)
        ]
        return np.roll(np.concatenate(means), lag, axis=0) + self.usual_rate * self.time[:, None]

    def has_history(self, lag: int) -> NDArray[np.bool_]:
        return self.usable & (self.age >= lag)


def sweep_rate(pool: list[PhaseSeries], network: Network) -> float:
    """How fast the arguments of the coupling and the forcing turn, at most."""
    edges = dependencies(network)
    return max(_sweep_rate(series, network, edges) for series in pool)


def _sweep_rate(series: PhaseSeries, network: Network, edges: Edges) -> float:
    seen = np.isfinite(series.phase).sum(axis=0) > 1
    rates = (series.rate[edges.source] - series.rate[edges.target])[seen[edges.source] & seen[edges.target]]
    if turns_with_each_phase(network):
        rates = np.append(rates, series.rate[seen])
    if network.forcing is not None:
        rates = np.append(rates, series.rate[seen] - network.forcing.omega)
    return float(np.abs(rates).max(initial=0.0))


def _usual_rates(pool: list[PhaseSeries]) -> Floats:
    """A short bout's own rates hold the noise that is yet to come, which no instrument may know."""
    rates = np.array([series.rate for series in pool])
    seen = np.array([np.isfinite(np.diff(series.phase, axis=0)).sum(axis=0) for series in pool])
    pace = (seen * rates).sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    return pace + (seen * (rates - pace)).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)


def _columns(series: PhaseSeries, usual_rate: Floats, edges: Edges, horizon: float) -> dict[str, np.ndarray]:
    span = max(round(horizon / np.median(np.diff(series.time))), 1)
    count, size = series.phase.shape
    sources = sparse.csr_array((np.ones(len(edges)), (edges.source, edges.target)), shape=(size, size))

    def with_sources(known: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return known & (~known @ sources == 0)

    known = np.isfinite(series.phase)
    last_seen = np.maximum.accumulate(np.where(known, np.arange(count)[:, None], -1), axis=0)
    detrended = np.nan_to_num(
        np.take_along_axis(
            series._replace(rate=usual_rate).detrended, np.maximum(last_seen, known.argmax(axis=0)), axis=0
        )
    )
    advance = series.phase[span:] - series.phase[:-span]
    return {
        "time": series.time[:-span],
        "duration": series.time[span:] - series.time[:-span],
        "start": np.nan_to_num(series.phase[:-span]) % (2 * np.pi),
        "advance": np.nan_to_num(advance),
        "usable": with_sources(np.isfinite(advance)),
        "rate": np.broadcast_to(series.rate, advance.shape),
        "usual_rate": np.broadcast_to(usual_rate, advance.shape),
        "detrended": detrended[:-span],
        "age": np.cumsum(with_sources(last_seen >= 0), axis=0)[:-span] - 1,
    }
