"""The data that a model must explain: each oscillator's advance from one block of samples to a later one."""

from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from oscnet._model.network import Network
from oscnet._support.values import Floats, Integers
from oscnet.analysis._inference.blocks import averaged
from oscnet.analysis._inference.tracks import FEWEST_STEPS, Track
from oscnet.couplings._base import uses_difference_only
from oscnet.topologies._base import Edges, checked_edges


def feels_absolute_phase(network: Network) -> bool:
    return network.forcing is not None or not uses_difference_only(network.coupling)


def require_no_delay(network: Network) -> None:
    if not isinstance(network, Network):
        raise TypeError(f"Expected a Network, not {network!r:.60}.")
    if np.any(network.delay):
        raise ValueError("A network with delay cannot be compared with data step by step. Set delay=0.")


@attrs.frozen(eq=False)
class Steps:
    """Arrays over `[step]` or `[step, oscillator]`, all tracks end to end, with zeros for what is unknown."""

    time: Floats
    duration: Floats
    start: Floats
    advance: Floats
    usable: NDArray[np.bool_]
    """Whether the oscillator, and all that act on it, are known at both ends."""
    rate: Floats
    wander: Floats
    """`Track.wander` when last seen, up to the step's start."""
    age: Integers
    """For how many earlier steps `wander` is known, of the oscillator and all that act on it."""
    samples_per_block: int

    @classmethod
    def of(cls, tracks: list[Track], network: Network, length: int, horizon: float = 0.0) -> Self:
        """Steps from each block of `length` samples to the one nearest `horizon` later, or else the next."""
        edges = checked_edges(network.topology)
        blocks = [averaged(track, length) for track in tracks if len(track.time) >= 2 * length]
        parts = [_columns(track, edges, horizon) for track in blocks]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        steps = cls(**columns, samples_per_block=length)
        if steps.usable.any(axis=1).sum() < FEWEST_STEPS:
            raise ValueError(
                "Too few phases are known together with all those that act on them. "
                "Leave the oscillators that are mostly NaN out of both the data and the model."
            )
        return steps

    def __len__(self) -> int:
        return len(self.time)

    @property
    def unsteadiness(self) -> Floats:
        """The residuals of having no model: the advance less steady turning."""
        return self.usable * (self.advance - self.rate * self.duration[:, None])

    def foreseen(self, lag: int) -> Floats:
        """The phases at each step's start, going only by those of `lag` steps before."""
        return np.roll(self.wander, lag, axis=0) + self.rate * self.time[:, None]

    def foreseeable(self, lag: int) -> NDArray[np.bool_]:
        return self.usable & (self.age >= lag)


def sweep_rate(tracks: list[Track], network: Network) -> float:
    """How fast the arguments of the coupling and the forcing turn, at most."""
    edges = checked_edges(network.topology)
    return max(_sweep_rate(track, network, edges) for track in tracks)


def _sweep_rate(track: Track, network: Network, edges: Edges) -> float:
    seen = np.isfinite(track.phase).sum(axis=0) > 1
    rates = (track.rate[edges.source] - track.rate[edges.target])[seen[edges.source] & seen[edges.target]]
    if not uses_difference_only(network.coupling):
        rates = np.append(rates, track.rate[seen])
    if network.forcing is not None:
        rates = np.append(rates, track.rate[seen] - network.forcing.omega)
    return float(np.abs(rates).max(initial=0.0))


def _columns(track: Track, edges: Edges, horizon: float) -> dict[str, np.ndarray]:
    span = max(round(horizon / np.median(np.diff(track.time))), 1)
    count, size = track.phase.shape
    sources = sparse.csr_array((np.ones(len(edges)), (edges.source, edges.target)), shape=(size, size))

    def with_sources(known: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return known & (~known @ sources == 0)

    known = np.isfinite(track.phase)
    last_seen = np.maximum.accumulate(np.where(known, np.arange(count)[:, None], -1), axis=0)
    wander = np.nan_to_num(np.take_along_axis(track.wander, np.maximum(last_seen, 0), axis=0))
    advance = track.phase[span:] - track.phase[:-span]
    return {
        "time": track.time[:-span],
        "duration": track.time[span:] - track.time[:-span],
        "start": np.nan_to_num(track.phase[:-span]) % (2 * np.pi),
        "advance": np.nan_to_num(advance),
        "usable": with_sources(np.isfinite(advance)),
        "rate": np.broadcast_to(track.rate, advance.shape),
        "wander": wander[:-span],
        "age": np.cumsum(with_sources(last_seen >= 0), axis=0)[:-span] - 1,
    }
