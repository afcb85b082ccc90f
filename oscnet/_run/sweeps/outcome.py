"""What a chunk of a sweep gives back."""

import contextlib
from collections.abc import Generator, Iterator

import attrs
import numpy as np
import xarray as xr

from oscnet._run.sweeps.measures import POINT, joined
from oscnet._support.values import Integers


@attrs.define
class Outcome:
    """What came of some points: results along POINT, and a reason for each point that has none."""

    results: list[xr.Dataset] = attrs.Factory(list)
    failures: dict[int, str] = attrs.Factory(dict)
    paths: set[str] = attrs.Factory(set)

    @contextlib.contextmanager
    def blaming(self, point: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            reason = f"{type(error).__name__}: {error}".replace("\0", " ")  # as text that a file can hold
            self.failures[int(point)] = reason.encode(errors="backslashreplace").decode()

    @property
    def succeeded(self) -> Integers:
        """The points that have results."""
        return np.sort(np.concatenate([np.zeros(0, int), *(part[POINT].values for part in self.results)]))

    def at(self, points: Integers) -> xr.Dataset:
        """The results of some points that succeeded."""
        return joined(self.results).sel({POINT: points})

    def mended_by(self, retry: "Outcome") -> "Outcome":
        """This outcome, with what a second try made of its failed points."""
        gained = np.intersect1d(retry.succeeded, list(self.failures)).astype(int)
        return Outcome(
            [joined([*self.results, retry.at(gained)])] if len(gained) else self.results,
            {point: reason for point, reason in retry.failures.items() if point in self.failures},
            self.paths | retry.paths,
        )


Finishing = Generator[tuple[int, Outcome], None, None]  # each chunk's number and outcome, as it finishes
