"""Which sweep a store holds: what plain data can say of it, and what only running it again can."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from oscnet._io.description import describe, digests
from oscnet._run.sweeps.fingerprint import Fingerprint
from oscnet._run.sweeps.job import Job
from oscnet._support.labels import Labelled

LABELS = "labels of values"  # the name of their digest in a fingerprint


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


def fingerprint_of(job: Job) -> dict[str, str]:
    """Digests of the user's code and what it reads; and of the labels of values, which `identity` omits."""
    grid, found = job.grid, Fingerprint(ingredients(job)).digests
    if labels := list(_labels_within([grid.settings, grid.network.schedule, grid.axes])):
        found[LABELS] = hashlib.sha256(repr(labels).encode()).hexdigest()
    return found


def _labels_within(value: Any) -> Iterator[tuple[Any, ...]]:
    if isinstance(value, Labelled) and value.labels:
        yield value.labels
    elif attrs.has(type(value)):
        yield from _labels_within(
            [getattr(value, each.name) for each in attrs.fields(type(value)) if each.init]
        )
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            if not isinstance(item, int | float | str):
                yield from _labels_within(item)
