"""A network's parameters from observed phases."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet.analysis._base import Analysis
from oscnet.analysis._inference.model import require_comparable
from oscnet.analysis._inference.series import Recordings, analyse, require_one_result
from oscnet.analysis._inference.vector import ParameterVector


def _as_names(free: Any) -> tuple[str, ...]:
    names = tuple(free) if isinstance(free, Iterable) and not isinstance(free, str) else (free,)
    if not names:
        raise ValueError("free is empty. Name the parameters to fit, such as ['alpha', 'beta'].")
    return names


@attrs.frozen
class Fit(Analysis):
    """The parameters named in `free`, from a phase Dataset or a list of them, which are pooled.

    The network's own values are a first guess, and hold for all that is not free. A parameter with one
    value per oscillator or edge is fitted value by value, as "omega[0]", "omega[1]" and so on.

    estimate, lower, upper (parameter): with the 95% interval. Where the data do not fix a parameter the
        interval is infinite, and the estimate is only one of many values that fit.
    determined (parameter): whether they do.
    combination_estimate, combination_lower, combination_upper (combination): what they do fix instead.
    noise, jitter: rough sizes of D in √(2D) dW, and of the measurement error in radians.
    instrument_lag: the time within which measurement errors were found to be correlated.
    notes: what to know before trusting the numbers, one remark a line. Grave ones are also warnings.
    """

    network: Network
    free: tuple[str, ...] = attrs.field(converter=_as_names)

    def __attrs_post_init__(self) -> None:
        require_comparable(self.network)
        ParameterVector(self.network, self.free)  # refuses what cannot be fitted

    def __call__(self, data: Recordings) -> xr.Dataset:
        from oscnet.analysis._inference.report import report  # SciPy's optimisers are slow to load

        return analyse(self, data, self.network.size, partial(report, self.network, self.free))

    def fitted_network(self, result: xr.Dataset) -> Network:
        """The network with the estimates of `result` in place of the guesses."""
        free = ParameterVector(self.network, self.free)
        if "estimate" not in result or list(np.atleast_1d(result["parameter"].values)) != free.labels:
            raise ValueError("This is not a result of this Fit. Pass what calling it returned.")
        require_one_result(result["estimate"], "parameter")
        return free.network(np.atleast_1d(result["estimate"].values))
