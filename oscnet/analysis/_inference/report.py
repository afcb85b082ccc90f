"""One fit from start to finish: the numbers, and what must be said about them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.memory import require_room
from oscnet._support.values import Floats
from oscnet.analysis._inference.estimate import Estimate, estimate
from oscnet.analysis._inference.intervals import Intervals, Quantity
from oscnet.analysis._inference.lag import at_shortest_lag
from oscnet.analysis._inference.model import dependencies
from oscnet.analysis._inference.noise import pace_differs
from oscnet.analysis._inference.recordings import Remarks
from oscnet.analysis._inference.series import PhaseSeries
from oscnet.analysis._inference.unknowns import Unknowns
from oscnet.analysis._inference.vector import is_scheduled

_UNEQUAL_PACE = (
    "Some oscillators run steadily ahead of the model and others behind it, which biases the estimates. "
    "Give omega one value per oscillator, and free it; or try another coupling."
)
_SMOOTHED = (
    "The errors of these phases last for several samples, which hides the coupling. If they were smoothed, "
    "fit them unsmoothed. If they come from tracks, try method='orbit' (--method orbit): the Hilbert phase, "
    "which 'auto' takes for a flat orbit, is band-passed."
)
_CONTRADICTED = 1.5  # derived: 95% margins to three standard errors
_AGREEMENT = 0.25  # a choice: estimates agree if they differ by this share of a margin
_LEANING = 2.0  # a choice: a fixed omega is remarked on if it narrows an interval by this factor
_MOST_TO_NAME = 8


def report(network: Network, free: Sequence[str], pool: list[PhaseSeries], remarks: Remarks) -> xr.Dataset:
    """The result of `Fit` for one pool of series."""
    times = np.concatenate([series.time for series in pool])
    asked = Unknowns(network, free, times)
    require_room(
        8 * len(times) * max(len(asked.guess) * network.size, len(dependencies(network))),
        "This fit",
        "Free fewer values, or use a shorter recording.",
    )
    # A fixed omega may be wrong, so the data are first fitted with the common frequency left open.
    omega_is_fixed = not (asked.is_omega.any() or is_scheduled(network, ("omega",)))
    widest = Unknowns(network, free, times, shift=True) if omega_is_fixed else asked
    settled = at_shortest_lag(partial(estimate, widest), pool, network, remarks)
    first, steps, lag = settled.fitted, settled.steps, settled.lag

    def intervals_of(unknowns: Unknowns, found: Estimate) -> Intervals:
        return Intervals(
            found, (estimate(unknowns, steps, lag - 1, near=found.vector) if lag > 1 else found).vector
        )

    intervals, vector = intervals_of(widest, first), first.vector
    if omega_is_fixed:
        intervals, vector = _hold_omega(intervals, intervals_of(asked, estimate(asked, steps, lag)), remarks)

    parameters = intervals.parameters[: len(asked.guess)]
    loose = [parameter for parameter in parameters if np.isinf(intervals.margin(parameter))]
    pairs = intervals.combinations(loose)
    if loose:
        remarks.grave.insert(0, _undetermined(loose, pairs, intervals, vector, is_smoothed=lag > 1))
    if pace_differs(first.residual, steps, lag):
        remarks.grave.append(_UNEQUAL_PACE)
    remarks.grave.extend(_stopped_at_limits(asked, vector[: len(asked.guess)]))

    value, lower, upper = _ends(parameters, intervals, vector)
    pair_value, pair_lower, pair_upper = _ends(pairs, intervals, vector)
    determined = np.isfinite(upper)
    covariance = intervals.covariance[: len(value), : len(value)]
    return xr.Dataset(
        {
            "estimate": ("parameter", value),
            "lower": ("parameter", np.maximum(lower, asked.lower)),
            "upper": ("parameter", np.minimum(upper, asked.upper)),
            "determined": ("parameter", determined),
            "covariance": (
                ("parameter", "other_parameter"),
                np.where(np.outer(determined, determined), covariance, np.nan),
            ),
            "combination_estimate": ("combination", pair_value),
            "combination_lower": ("combination", pair_lower),
            "combination_upper": ("combination", pair_upper),
            "noise": first.noise.diffusion,
            "jitter": ((), first.noise.jitter, {"units": "rad"}),
            "instrument_lag": lag * steps.duration.mean(),
        },
        {
            "parameter": asked.labels,
            "other_parameter": asked.labels,
            "units": ("parameter", np.where(asked.is_angle, "rad", "")),
            "combination": np.array([pair.label for pair in pairs], dtype=str),
        },
    )


def _ends(quantities: list[Quantity], intervals: Intervals, vector: Floats) -> tuple[Floats, Floats, Floats]:
    value = np.array([quantity.at(vector) for quantity in quantities], dtype=float)
    below, above = np.reshape([intervals.reaches(quantity) for quantity in quantities], (-1, 2)).T
    return value, value - below, value + above


def _hold_omega(open_: Intervals, held: Intervals, remarks: Remarks) -> tuple[Intervals, Floats]:
    """The intervals and the values to give when omega is fixed, from fits with it left open and held."""
    *parameters, shift = open_.parameters
    open_vector, held_vector = open_.estimate.vector, np.append(held.estimate.vector, 0.0)
    if abs(shift.at(open_vector)) > _CONTRADICTED * open_.reaches(shift)[int(shift.at(open_vector) < 0)]:
        remarks.grave.append(
            f"The data contradict the fixed omega: they ask for {shift.at(open_vector):+.3g} "
            f"± {open_.margin(shift):.2g} more. The estimates absorb that error. Add 'omega' to free."
        )
    if open_.is_unidentified(shift):
        # Nothing can check omega, so it does not count as evidence. It only picks one of the equal fits.
        loose = [parameter for parameter in parameters if np.isinf(open_.margin(parameter))]
        agree = all(
            abs(quantity.at(held_vector - open_vector)) <= _AGREEMENT * open_.margin(quantity)
            for quantity in parameters + open_.combinations(loose)
        )
        remarks.mild.append(
            "The data cannot check the fixed omega, so it was not counted as evidence."
            + ("" if agree else " With it, the fitted network does not turn at the observed rate.")
        )
        return open_, held_vector if agree else open_vector
    leaning = [
        (loosely, open_.margin(loosely))
        for loosely, tightly in zip(parameters, held.parameters, strict=True)
        if open_.margin(loosely) > _LEANING * held.margin(tightly)
    ]
    if leaning:
        unchecked = any(np.isinf(margin) for _, margin in leaning)
        (remarks.grave if unchecked else remarks.mild).append(
            f"The fixed omega, more than the data, narrows {_listed([one for one, _ in leaning])}. "
            "Unless omega is known exactly, add it to free."
        )
    return held, held_vector


def _undetermined(
    loose: list[Quantity], pairs: list[Quantity], intervals: Intervals, vector: Floats, is_smoothed: bool
) -> str:
    fixed = [f"{pair.label} = {pair.at(vector):.4g} ± {intervals.margin(pair):.2g}" for pair in pairs]
    instead = f" They fix only {' and '.join(fixed)}." if fixed else ""
    advice = f" {_SMOOTHED}" if is_smoothed else ""
    return (
        f"The data leave {_listed(loose)} undetermined: other values fit as well.{instead} "
        f"Record a start or a disturbance, or for longer, or free fewer parameters.{advice}"
    )


def _stopped_at_limits(unknowns: Unknowns, vector: Floats) -> list[str]:
    room = np.minimum(vector - unknowns.lower, unknowns.upper - vector)
    return [
        f"The estimate of {label} stopped at the limit of its allowed range. The data ask for a value beyond."
        for label, stopped in zip(unknowns.labels, room < 1e-4 * unknowns.size, strict=True)
        if stopped
    ]


def _listed(quantities: list[Quantity]) -> str:
    names = [quantity.label for quantity in quantities]
    if len(names) > _MOST_TO_NAME:
        names[_MOST_TO_NAME - 1 :] = [f"{len(names) - _MOST_TO_NAME + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
