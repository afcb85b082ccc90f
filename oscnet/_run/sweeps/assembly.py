"""From the outcomes of chunks to the Dataset that a sweep returns."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from oscnet._io.netcdf_encoding import stacked_dimensions
from oscnet._run.measuring import apply, on_trial, trial_run
from oscnet._run.sweeps.grid import Grid
from oscnet._run.sweeps.job import Job
from oscnet._run.sweeps.measures import POINT, blanks, joined
from oscnet._run.sweeps.outcome import Outcome
from oscnet._support.errors import IntegrationError, OscnetWarning
from oscnet._support.memory import require_room

_COPIES = 3  # of the results, at the most: in their chunks, joined, and put in order
_WORTH_A_TRIAL = 2**24  # oscillators in all points; below this, a number for each fits in any memory


def require_room_for_results(grid: Grid, bytes_per_point: float) -> None:
    require_room(
        _COPIES * grid.count * bytes_per_point / 8,
        f"The results of {grid.count:.3g} points, at {bytes_per_point / 8:.3g} numbers each,",
        "Use fewer values on each axis, or a measure that gives fewer numbers.",
    )


def expected_bytes_per_point(job: Job) -> float:
    """From the measures' results on synthetic samples; 0 where the sweep is small, or the trial fails."""
    largest = 0.0
    for point in job.grid.spread(2):
        with on_trial():
            network = job.grid.network_at(point)
            if job.grid.count * network.size >= _WORTH_A_TRIAL:
                run = trial_run(network.size, network.topology.labels)
                results = [
                    measure.reduced(apply(measure.for_network(network), run)) for measure in job.measures
                ]
                largest = max(largest, sum(values.nbytes for result in results for values in result.values()))
    return largest


def bytes_per_point(outcome: Outcome) -> float:
    variables = (values for part in outcome.results for values in part.variables.values())
    held = sum(values.nbytes for values in variables if POINT in values.dims)
    return held / max(1, len(outcome.succeeded))


def assemble(grid: Grid, outcomes: Sequence[Outcome]) -> xr.Dataset:
    """One dimension for each axis, and the reason for each failed point in `failure`."""
    failures = dict(sorted(item for outcome in outcomes for item in outcome.failures.items()))
    first_reason = next(iter(failures.values()), "")
    if len(failures) == grid.count:
        raise IntegrationError(f"Every point of the sweep failed, the first with {first_reason}")
    if failures:
        warnings.warn(
            f"{len(failures)} of {grid.count} points failed, and are NaN; the variable 'failure' says why. "
            f"The first: {first_reason}",
            OscnetWarning,
            stacklevel=3,
        )
    listed = joined([result for outcome in outcomes for result in outcome.results])
    if failures:  # NaN among booleans would make them objects
        listed = listed.assign(
            {name: flag.astype(float) for name, flag in listed.items() if flag.dtype == bool}
        )
    if failures or not listed.indexes[POINT].is_monotonic_increasing:
        listed = listed.reindex({POINT: np.arange(grid.count)}, fill_value=blanks(listed))
    names = [axis.name for axis in grid.axes]
    listed = listed.drop_vars(POINT).reset_index(list(stacked_dimensions(listed)))
    listed = listed.rename(
        {name: f"measured_{name}" for name in (*names, "failure") if name in listed.variables}
    )

    def on_grid(variable: xr.Variable) -> xr.Variable:
        values = variable.transpose(POINT, ..., missing_dims="ignore")
        data = values.values.astype(str) if values.dtype.kind == "O" else values.values
        if POINT not in values.dims:
            return xr.Variable(values.dims, data, values.attrs)
        return xr.Variable(
            [*names, *values.dims[1:]], data.reshape(grid.shape + data.shape[1:]), values.attrs
        )

    return xr.Dataset(
        {name: on_grid(values.variable) for name, values in listed.items()}
        | {"failure": _reasons(grid, failures)},
        {axis.name: axis.labels for axis in grid.axes}
        | {name: on_grid(values.variable) for name, values in listed.coords.items()},
    )


def _reasons(grid: Grid, failures: dict[int, str]) -> xr.Variable:
    reasons = np.full(grid.count, "", dtype=object if failures else "U1")
    reasons[list(failures)] = list(failures.values())
    # As characters, millions of empty reasons are written in a moment; as netCDF strings they are not.
    encoding = {} if failures else {"dtype": "S1"}
    return xr.Variable([axis.name for axis in grid.axes], reasons.reshape(grid.shape), encoding=encoding)
