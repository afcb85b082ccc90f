"""How far a small kick to one oscillator shifts a locked whole."""

import warnings
from typing import ClassVar

import attrs
import numpy as np
import xarray as xr

from oscnet._model.network import Network
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, checked, positive
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._dynamics.damped_solver import damped_solver
from oscnet.analysis._dynamics.last_sample import LastSamples
from oscnet.analysis._dynamics.locks import LEAST_DAMPING, Lock
from oscnet.analysis._dynamics.refusals import require_supported
from oscnet.analysis._dynamics.spectrum import spectrum_of
from oscnet.analysis._locking import NEARBY, describe_locks


@attrs.frozen
class PhaseResponse(Analysis):
    """The lasting shift of a locked whole, for each radian of a small kick to one oscillator.

    ``responseᵢ = Z · gᵢ / Z · g``, where Z is the left null vector of the Jacobian at the locked state
    nearest the last complete sample, g is the change of state when the whole connected part is turned, and
    gᵢ the change when oscillator i alone is. So the responses of a part sum to 1. They are 0 in a part that
    rests or is locked to the forcing, since that returns to where it was.

    Parameters
    ----------
    network : Network
        The model, without noise or delay. Any schedule must have ended by the time of the sample.
    within : float, default π/2
        How far the state may lie from the sample: the most that a phase difference may change, in radians.

    Returns
    -------
    xarray.Dataset
        `response(oscillator)`, without a unit, and the state as `LockedState` describes it. Where there is
        no locked state, or it is not stable, the response is NaN and there is a warning.

    Examples
    --------
    A chain that pulls twice as hard from head to tail as back:

    >>> import numpy as np
    >>> from oscnet import Network
    >>> from oscnet.analysis import PhaseResponse
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> strength = np.where(Chain(3).edges().offset < 0, 2.0, 1.0)
    >>> chain = Network(Chain(3), Kuramoto(strength), normalize="none")
    >>> (7 * PhaseResponse(chain)(chain.simulate(1, initial_phase=0)).response.values).round(6)
    array([4., 2., 1.])
    """

    final_samples: ClassVar[int | None] = 1
    batched: ClassVar[bool] = True

    network: Network = attrs.field(validator=require_supported)
    within: float = checked(positive, "within", default=NEARBY, kw_only=True)

    def __call__(self, data: xr.Dataset) -> xr.Dataset:
        """Give the response of each run in the data."""
        samples = LastSamples.of(data, self.network)
        locks, states = describe_locks(samples.frame(self.network), samples, self.within)
        response = np.full((*samples.shape, self.network.size), np.nan)
        for run, lock in locks.items():
            spectrum = spectrum_of(lock, count=1)
            if (spectrum.eigenvalues.real < 0).all():
                response[run] = _response(lock)
            else:
                warnings.warn(
                    f"The locked state is {spectrum.stability}, so a kick does more than shift it, and the "
                    "response is NaN. Start from a run that has settled on a stable state.",
                    OscnetWarning,
                    stacklevel=2,
                )
        variable = ((*samples.dims, "oscillator"), response, {"units": "1"})
        return stamped(states.assign(response=variable), self, data)


def _response(lock: Lock) -> Floats:
    frame = lock.frame
    jacobian, rotation = frame.jacobian(lock.state), frame.rotation(lock.state)
    # What no change of state can make of a vector is its projection on the left null space.
    solve = damped_solver(jacobian, LEAST_DAMPING)
    if frame.joins_parts(jacobian) and rotation.any():
        members = frame.part == np.unique(frame.part[rotation != 0])[:, None]
        left = np.array([solve(each)[1] for each in members * rotation])
        shares = (np.linalg.solve(left @ (members * rotation).T, left) * members).sum(axis=0) * rotation
    else:
        shares = solve(rotation)[1] * rotation
        shares /= np.where((total := frame.part_sum(shares)) != 0, total, np.inf)
    return np.bincount(frame.coordinates.owner, shares).astype(float)
