"""Which sweep a store holds, as far as plain data can say."""

from typing import Any

import attrs

from oscnet._io.description import describe, digests
from oscnet._run.sweeps.job import Job


def ingredients(job: Job) -> list[Any]:
    """All that the user gave, in which to look for their code."""
    return [job.grid, [measure.analysis for measure in job.measures]]


def identity(job: Job) -> dict[str, str]:
    """A digest of each thing that the results depend on.

    A field marked `added` is left out while it stands at its default, so that older stores still match.
    """
    grid, analyses = ingredients(job)
    options = {
        field.name: getattr(holder, field.name)
        for holder in (grid, job)
        for field in attrs.fields(type(holder))
        if field.metadata.get("added") and describe(getattr(holder, field.name)) != describe(field.default)
    }
    own = {
        "axes": [(axis.name, axis.values) for axis in grid.axes],
        "measure": [job.prefixes, analyses],
        "average_from": job.average_from,
    }
    return digests(grid.network) | digests(grid.settings) | digests(own | options)
