"""Whether stored results are what the user's code gives today, found by running stored points again.

A few points are always run, to notice a change in what no fingerprint sees, such as a file that is read.
Where a value that the code reads has changed, all are, since only running tells a threshold from a flag.
"""

import contextlib
import warnings
from collections.abc import Callable, Mapping

import attrs
import numpy as np
import xarray as xr

from oscnet._run.sweeps.identity import LABELS, fingerprint_of
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.measures import POINT, joined
from oscnet._run.sweeps.outcome import Finishing, Outcome
from oscnet._run.sweeps.store import Store
from oscnet._support.errors import OscnetWarning
from oscnet._support.progress import notify
from oscnet._support.values import Integers, golden_shares

Runner = Callable[[Job, Mapping[int, Integers]], Finishing]

# Choices, not tuned. The digest in a store of release 1 sees less, so more of its points are run.
_SAMPLED, _SAMPLED_OF_RELEASE_1 = 3, 12
_MARGIN = 10  # a difference counts from this many times the tolerance, or the error that a second run shows
_TELLING = 0.01  # a point whose error is more than this share of its result cannot vouch for the code


def stored_outcomes(store: Store, run: Runner) -> dict[int, Outcome]:
    """The finished chunks. Raises ValueError if they are not what the code now gives."""
    chunks = list(store.read())
    outcomes = {chunk: outcome for chunk, outcome, _ in chunks}
    if not (store.fingerprint or any(fingerprint for *_, fingerprint in chunks)):
        return outcomes  # with no code of the user's and no labels, the store's identity says all
    of_release_1 = any(fingerprint is None for *_, fingerprint in chunks)
    is_vouched_for = _check_sample(store, outcomes, _SAMPLED_OF_RELEASE_1 if of_release_1 else _SAMPLED, run)
    # What running the code has just changed is a counter, a log or a cache, and no input.
    afterwards = fingerprint_of(store.job)
    state = {name for name, digest in store.fingerprint.items() if afterwards.get(name, digest) != digest}
    old_code_differs = of_release_1 and not store.matches_release_1_code()

    def is_doubtful(fingerprint: dict[str, str] | None) -> bool:
        if fingerprint is None:
            return old_code_differs
        names = {*fingerprint, LABELS} - state
        return any(store.fingerprint.get(name) != fingerprint.get(name) for name in names)

    doubtful = {chunk: store.job.points_of(chunk) for chunk, _, made_by in chunks if is_doubtful(made_by)}
    if doubtful:
        notify(f"A label, or a value that your code reads, has changed, so {store.folder} is checked.")
    with contextlib.closing(run(store.job, doubtful)) as finishing:
        for chunk, again in finishing:
            points = outcomes[chunk].succeeded
            now_fail = np.setdiff1d(points, again.succeeded)
            if now_fail.size or _differs(store.job, outcomes[chunk], again, points):
                raise store.refusal("code, a value that it reads, or the labels of a value")
            outcomes[chunk] = again
            store.write(chunk, again)
    if not is_vouched_for and len(doubtful) < len(chunks):
        warnings.warn(
            f"Stored points of {store.folder} could not be reproduced: they now fail, or are chaotic or "
            "random. They are kept. If you have changed anything that your code reads, name a new store.",
            OscnetWarning,
            stacklevel=3,
        )
    return outcomes


def _check_sample(store: Store, outcomes: dict[int, Outcome], count: int, run: Runner) -> bool:
    """Raise if some points now give other results. False if they cannot tell."""
    job, sample, unclear = store.job, _sample(outcomes, count), False
    with contextlib.closing(run(job, sample)) as finishing:
        fresh = dict(finishing)
    for chunk, again in fresh.items():
        stored, points = outcomes[chunk], np.intersect1d(sample[chunk], again.succeeded)
        unclear |= len(points) < len(sample[chunk])
        if not _differs(job, stored, again, points):
            continue
        # Another processor or release rounds otherwise, and chaos makes much of that.
        ((_, disturbed),) = run(_disturbed(job), {chunk: points})
        if np.setdiff1d(points, disturbed.succeeded).size:
            unclear = True
            continue
        errors = _distances(again.at(points), disturbed.at(points))
        for name, distance in _distances(stored.at(points), again.at(points)).items():
            if distance > _MARGIN * max(errors.get(name, 0.0), job.grid.settings.tolerance):
                raise store.refusal(f"code, what it reads, or a label (it now gives another {name!r})")
            unclear |= distance > _TELLING
    return not unclear


def _sample(outcomes: dict[int, Outcome], count: int) -> dict[int, Integers]:
    """Points from all over what is stored, by chunk."""
    succeeded = {chunk: outcome.succeeded for chunk, outcome in outcomes.items()}
    points = np.concatenate([np.zeros(0, int), *succeeded.values()])
    # Steps of the golden ratio fall on no one row or column of the grid.
    places = (golden_shares(np.arange(1, count + 1)) * len(points)).astype(int)
    chosen = points[places] if len(points) > count else points
    by_chunk = {chunk: np.intersect1d(chosen, own) for chunk, own in succeeded.items()}
    return {chunk: own for chunk, own in by_chunk.items() if len(own)}


def _disturbed(job: Job) -> Job:
    """The job with a larger error. Under noise another step would draw another path, so the noise grows."""
    grid, tolerance = job.grid, job.grid.settings.tolerance
    if not (np.any(grid.network.noise) or any(axis.route == ("noise",) for axis in grid.axes)):
        settings = attrs.evolve(grid.settings, tolerance=_MARGIN * tolerance)
        return attrs.evolve(job, grid=attrs.evolve(grid, settings=settings))
    axes = tuple(
        attrs.evolve(axis, values=[np.multiply(value, 1 + tolerance) for value in axis.values])
        if axis.route == ("noise",)
        else axis
        for axis in grid.axes
    )
    network = grid.network.replace(noise=grid.network.noise * (1 + tolerance))
    return attrs.evolve(job, grid=attrs.evolve(grid, network=network, axes=axes))


def _differs(job: Job, stored: Outcome, again: Outcome, points: Integers) -> bool:
    distances = _distances(stored.at(points), again.at(points)) if len(points) else {}
    return any(distance > _MARGIN * job.grid.settings.tolerance for distance in distances.values())


def _distances(one: xr.Dataset, other: xr.Dataset) -> dict[str, float]:
    """Each variable's largest difference: as a share of its size, or as it is where that is below 1."""
    one, other = _padded_alike(one, other)
    return {
        str(name): _distance(one[name].variable, other[name].variable)
        if name in one and name in other
        else np.inf
        for name in {*one.data_vars, *other.data_vars}
    }


def _padded_alike(one: xr.Dataset, other: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """A stored point was padded to fit the others of its chunk."""
    try:
        both = joined([one, other])
    except (TypeError, ValueError):
        return one, other
    count = one.sizes[POINT]
    return both.isel({POINT: slice(count)}), both.isel({POINT: slice(count, None)})


def _distance(one: xr.Variable, other: xr.Variable) -> float:
    if one.sizes != other.sizes:
        return np.inf
    a, b = one.values, other.transpose(*one.dims).values
    if not {a.dtype.kind, b.dtype.kind} <= set("biufc"):
        return 0.0 if np.array_equal(a.astype(str), b.astype(str)) else np.inf
    a, b = a.astype(complex), b.astype(complex)
    with np.errstate(invalid="ignore"):
        distance = np.nan_to_num(np.abs(a - b) / np.maximum(1, np.abs(a)), nan=np.inf, posinf=np.inf)
    return float(np.where((a == b) | (np.isnan(a) & np.isnan(b)), 0, distance).max(initial=0))
