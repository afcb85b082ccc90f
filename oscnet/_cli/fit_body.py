"""From a recording's body plan to the order of the oscillators in `oscnet fit`, and their edges."""

from pathlib import Path
from typing import Self

import attrs
import numpy as np
import xarray as xr

from oscnet import Layer
from oscnet._plugins import registry
from oscnet._support.values import Floats
from oscnet.analysis._row import SIDES, rows_of, side_lag, why_no_rows
from oscnet.couplings import Coupling
from oscnet.plots._one_run import one_run
from oscnet.topologies import Chain, Edges, Graph, Topology

TWO_ROWS = "two rows"


@attrs.frozen
class Sides(Topology):
    """Two chains of `n`, numbered round the body: down the left side from the head, and back up the right.

    So legs 2i and 2i + 1 are a pair counted from the head on both sides, as a coupling of segments expects.
    """

    n: int

    @property
    def size(self) -> int:
        return 2 * self.n

    def edges(self) -> Edges:
        left = Chain(self.n).edges()
        source, target = (np.append(end, self.size - 1 - end) for end in (left.source, left.target))
        return Edges(source, target, offset=np.tile(left.offset, 2))


@attrs.frozen
class Across(Coupling):
    """Draws each right leg to lead its left partner by `side_lag`."""

    across_strength: float
    side_lag: float

    def interaction(self, difference: Floats, edges: Edges) -> Floats:
        return self.across_strength * np.sin(difference - np.sign(edges.offset) * self.side_lag)


@attrs.frozen
class Body:
    """The recordings with their oscillators in the model's order, and the model's edges."""

    walks: list[xr.Dataset]
    kind: str
    topology: Topology
    assumed: str | None = None
    """What was assumed, if nothing told left from right."""

    @classmethod
    def of(cls, walks: dict[Path, xr.Dataset], topology: str | None) -> Self:
        """By the body plan, unless a `topology` is named."""
        rows = {file: _rows(file, walk, topology) for file, walk in walks.items()}
        if len({found.shape for found in rows.values()}) > 1:
            counts = ", ".join(
                f"{' + '.join(str(len(row)) for row in found)} in {file}" for file, found in rows.items()
            )
            raise ValueError(f"Pooled recordings need the same legs, but there are {counts}. Use --legs.")
        count, length = next(iter(rows.values())).shape
        if count * length < 2:
            raise ValueError("A coupling needs at least two legs, but there is one. Name more with --legs.")
        if count == 2 and topology is None:
            orders = [np.append(left, right[::-1]) for left, right in rows.values()]
            assumed = next(iter(walks.values()))["side"].attrs.get("assumed")
            return cls(list(map(_arranged, walks.values(), orders)), TWO_ROWS, Sides(length), assumed)
        arranged = [_arranged(walks[file], found.T.ravel()) for file, found in rows.items()]
        return cls(arranged, topology or "chain", _named(topology or "chain", count * length))

    @property
    def rows(self) -> list[np.ndarray]:
        """The oscillators' numbers along each row, from the head."""
        order = np.arange(self.topology.size)
        return (
            [order[: len(order) // 2], order[len(order) // 2 :][::-1]] if self.kind == TWO_ROWS else [order]
        )

    @property
    def legs(self) -> list[str]:
        return [str(name) for name in self.walks[0]["oscillator"].values]

    def layers(self, strength: float) -> list[Layer]:
        """The coupling across the body, if it has two rows, with a first guess at its values."""
        if self.kind != TWO_ROWS:
            return []
        order = np.arange(self.topology.size)
        lag = float(np.nan_to_num(side_lag(one_run(self.walks[0]).values[:, self.rows])))
        return [Layer(Graph.from_edges(order[::-1], order), Across(strength, lag))]

    def described(self) -> list[str]:
        chains = [" – ".join(self.legs[index] for index in row) for row in self.rows]
        if self.kind != TWO_ROWS:
            return [f"Topology: {self.kind}, in the order {chains[0]}"]
        return [
            "Topology: a chain along each side from head to tail, and a coupling across each pair of legs.",
            *(f"  {side + ':':7}{chain}" for side, chain in zip(SIDES, chains, strict=True)),
            *filter(None, [self.assumed]),
        ]


def _rows(file: Path, walk: xr.Dataset, topology: str | None) -> np.ndarray:
    """`[row, place]`: the oscillator's number, or −1 for a leg that is missing."""
    phase = one_run(walk)
    as_given = np.arange(phase.shape[1])[None]
    if "place" not in phase.coords or phase.shape[1] < 3 or topology not in (None, "ladder"):
        return as_given
    if reason := why_no_rows(phase):
        if topology:
            return as_given
        raise ValueError(
            f"The oscillators of {file} make no row, since {reason}. Name the tips of the legs with --legs, "
            "or pass --topology chain to join them in the order given."
        )
    numbers = phase[:1].copy(data=np.where(phase.count("time") > 0, as_given, np.nan))
    return np.nan_to_num(rows_of(numbers)[0], nan=-1).astype(int)


def _arranged(walk: xr.Dataset, order: np.ndarray) -> xr.Dataset:
    """A leg that is missing keeps its place, so that its neighbours are not taken to be each other's."""
    if np.array_equal(order, np.arange(walk.sizes["oscillator"])):
        return walk
    chosen = walk[["phase"]].isel(oscillator=order).drop_vars(["side", "place"], errors="ignore")
    names = [
        str(name) if index >= 0 else f"(missing {count})"
        for index, name, count in zip(order, chosen["oscillator"].values, np.cumsum(order < 0), strict=True)
    ]
    return chosen.where(xr.DataArray(order >= 0, dims="oscillator")).assign_coords(oscillator=names)


def _named(name: str, size: int) -> Topology:
    # A ladder counts pairs of legs, so the count that gives the right size is looked for.
    for count in (size, size // 2):
        topology = registry.create("topology", name, {"n": count})
        if topology.size == size:
            return topology
    raise ValueError(f"The topology {name!r} cannot hold {size} legs. Choose another, or use --legs.")
