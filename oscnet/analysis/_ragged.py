"""Tables whose length differs from one oscillator or run to the next, padded with NaN."""

from collections.abc import Sequence

import numpy as np

from oscnet._support.values import Floats


def padded(tables: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
    """Tables `[column, row]`, one for each index of `shape`, as `[column, *shape, row]`."""
    result = np.full((len(tables[0]), len(tables), max(table.shape[1] for table in tables)), np.nan)
    for index, table in enumerate(tables):
        result[:, index, : table.shape[1]] = table
    return result.reshape(len(result), *shape, result.shape[-1])
