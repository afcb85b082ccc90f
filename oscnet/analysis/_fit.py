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
from oscnet.analysis._inference.recordings import Recordings, analyse, require_one_result
from oscnet.analysis._inference.vector import ParameterVector


def _as_names(free: Any) -> tuple[str, ...]:
    names = tuple(free) if isinstance(free, Iterable) and not isinstance(free, str) else (free,)
    if not names:
        raise ValueError("free is empty. Name the parameters to fit, such as ['alpha', 'beta'].")
    return names


@attrs.frozen
class Fit(Analysis):
    """A network's parameters from observed phases, with 95% intervals.

    Call it on a phase Dataset, or on a list of them, which are pooled. The estimates are those at which the
    model's residuals, ``θ(t + Δt) − θ(t) − ∫ velocity dt``, are uncorrelated with functions of earlier
    phases (instrumental variables), so that tracking error is not mistaken for coupling. Each interval holds
    the values at which some choice of the other parameters still fits, and need not be symmetric.

    Parameters
    ----------
    network : Network
        The model. Its values are the first guess of what is free, and hold for all that is not. Its phases
        must be its whole state, and it may have no delay.
    free : str or list of str
        The parameters to fit, named as for `Network.replace`: omega, and fields of the couplings, the
        dynamics or the forcing. One that has a value for each oscillator or edge is fitted value by value,
        as "omega[0]", "omega[1]" and so on.

    Returns
    -------
    xarray.Dataset
        ``estimate``, ``lower``, ``upper``, by ``parameter``
            With the 95% interval. Angles are in radians, and rates per unit of the data's time.
        ``determined``, by ``parameter``
            Whether the data fix it. If not, the interval is infinite, and the estimate is one of many.
        ``covariance``, by ``parameter`` and ``other_parameter``
            Of the estimates, to first order: a fair summary only where the intervals are near symmetric.
        ``combination_estimate``, ``combination_lower``, ``combination_upper``, by ``combination``
            What the data fix in place of undetermined parameters, such as ``beta - alpha``.
        ``noise``, ``jitter``
            Rough sizes of D in √(2D) dW, and of the measurement error in radians.
        ``instrument_lag``
            The time within which measurement errors were found to be correlated.
        ``notes``
            What to know before trusting the numbers, one remark a line. Grave ones are also warnings.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import Fit
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> run = Network(Chain(4), Kuramoto(1.5, lag=0.3), omega=8).simulate(5, initial_phase=[0, 1, 3, 2])
    >>> guess = Network(Chain(4), Kuramoto(1.0), omega=6)
    >>> Fit(guess, ["strength", "lag", "omega"])(run).estimate.values.round(2).tolist()
    [1.5, 0.3, 8.0]
    """

    network: Network
    free: tuple[str, ...] = attrs.field(converter=_as_names)

    def __attrs_post_init__(self) -> None:
        require_comparable(self.network)
        ParameterVector(self.network, self.free)  # refuses what cannot be fitted

    def __call__(self, data: Recordings) -> xr.Dataset:
        """Fit the network to one phase Dataset, or to a list of them."""
        from oscnet.analysis._inference.report import report  # SciPy's optimisers are slow to load

        return analyse(self, data, self.network.size, partial(report, self.network, self.free))

    def fitted_network(self, result: xr.Dataset) -> Network:
        """Give the network with the estimates in place of the guesses.

        Parameters
        ----------
        result : xarray.Dataset
            What calling this `Fit` returned, for one recording or pool.

        Returns
        -------
        Network
            Only the free parameters are changed; its noise is not.
        """
        free = ParameterVector(self.network, self.free)
        if "estimate" not in result or list(np.atleast_1d(result["parameter"].values)) != free.labels:
            raise ValueError("This is not a result of this Fit. Pass what calling it returned.")
        require_one_result(result["estimate"], "parameter")
        return free.network(np.atleast_1d(result["estimate"].values))
