"""The step that is needed in the states which noise reaches, found by short trial runs.

A model may be flat where it starts and stiff a little way off, as u̇ = −u³ is at 0. The trials' steps are the
run's length over powers of two, so that a run of a sweep has the trials that it would have alone.
"""

import copy
from collections.abc import Callable

import numpy as np

from oscnet._support.errors import IntegrationError
from oscnet._support.values import Floats
from oscnet.integrators._runs import Runs
from oscnet.integrators._step_length import statistical_step

_MOST_STEPS, _FEWEST_STEPS, _SAMPLES = 256, 32, 16  # of a trial
_SHARE = 1 / 4  # of the run, that a trial may last
_MOST_HALVINGS = 24  # of the first trial's step; a state that still blows up does so by its own equations
_MOST_HALVINGS_AT_ONCE = 3  # since a step that is far too long reaches states that the model never would
# Quantiles of each variable, with the factor by which the step may be too long there. The extremes need only
# be stable. Tuned on cubic, saturating and dead-zone springs.
_QUANTILES = {0.0: 4.0, 0.05: 1.0, 0.25: 1.0, 0.75: 1.0, 0.95: 1.0, 1.0: 4.0}
_MOST_NUMBERS = 2**22  # of samples, for each run


def step_where_noise_reaches(
    runs: Runs, longest: Floats, order: int, take_steps: Callable[[Runs, float], object]
) -> Floats:
    """At most `longest`, for each run."""
    span, steps = runs.duration, np.array(runs.by_run(longest))
    halvings = np.ceil(np.log2(np.maximum(span / steps, _FEWEST_STEPS / _SHARE)))
    last = halvings + _MOST_HALVINGS
    unsettled = np.isfinite(halvings) & ~np.isin(np.arange(len(steps)), list(runs.failures))
    while unsettled.any():
        level = halvings[unsettled].min()
        tried, step = unsettled & (halvings == level), span / 2**level
        needed = _needed(_trial(runs, tried, step, take_steps), order)
        settled = tried & (needed >= step / 2)
        steps[settled] = np.minimum(steps, needed)[settled]
        more = np.log2(step / np.maximum(needed, step / 2**_MOST_HALVINGS_AT_ONCE))
        halvings[tried] += np.ceil(more[tried])
        unsettled &= ~settled & (halvings <= last)
    return steps


def _trial(runs: Runs, tried: np.ndarray, step: float, take_steps: Callable[[Runs, float], object]) -> Runs:
    system, size = copy.copy(runs.system), runs.states.shape[1]
    system.span = (runs.start, runs.start + min(_MOST_STEPS * step, _SHARE * runs.duration))
    count = _SAMPLES if size * _SAMPLES <= _MOST_NUMBERS else 2
    times = np.linspace(*system.span, count + 1)[1:-1]
    left_out = dict.fromkeys(np.flatnonzero(~tried).tolist(), IntegrationError())
    trial = runs.pilot(times, system=system, failures=left_out)
    take_steps(trial, step)
    return trial


def _needed(trial: Runs, order: int) -> Floats:
    """0 for a trial that failed."""
    layout, samples = trial.system.layout, trial.samples.buffer
    failed = np.isin(np.arange(len(samples)), list(trial.failures))
    samples[failed] = 1.0
    states = np.empty((len(_QUANTILES), len(samples), layout.size))
    for place in (*layout.node_places.values(), *(each.place for each in layout.edge_variables)):
        if place.stop > place.start:
            values = samples[..., place].reshape(len(samples), -1)
            states[..., place] = np.quantile(values, list(_QUANTILES), axis=1)[..., None]
    steps = [
        trial.by_run(
            allowance * statistical_step(trial.system.scales(state, True), trial.largest_noise, order)
        )
        for state, allowance in zip(states, _QUANTILES.values(), strict=True)
    ]
    return np.where(failed, 0.0, np.nan_to_num(np.min(steps, axis=0), posinf=np.inf))
