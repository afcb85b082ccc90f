"""What a chunk of a sweep gives back."""

import contextlib
from collections.abc import Iterator

import attrs
import xarray as xr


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
            self.failures[int(point)] = f"{type(error).__name__}: {error}"
