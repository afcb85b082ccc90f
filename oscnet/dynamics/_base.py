"""What every node model is."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar

import attrs


@attrs.define(eq=False)
class Dynamics:
    """What an oscillator does by itself, and how it answers its drive.

    Subclass with ``@attrs.frozen``, declare parameters as fields, and write `rates` in plain NumPy,
    element by element. A field holds one number, or one per oscillator.

    Attributes
    ----------
    variables : dict
        The variables beside the phase, each with its default start. Results hold them under these names.
    in_plane : bool
        Set it where the state is z = amplitude · exp(i · phase). `rates` then gives the rate of ``"z"`` in
        place of those two, and the run may pass through z = 0.

    Examples
    --------
    A leg that is slowed by its load while it stands:

    >>> import attrs
    >>> import numpy as np
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.dynamics import Dynamics
    >>> from oscnet.topologies import Chain
    >>> @attrs.frozen
    ... class LoadFeedback(Dynamics):
    ...     gain: float
    ...
    ...     def rates(self, state, omega, drive, time):
    ...         standing = np.sin(state.phase) < 0
    ...         return {"phase": omega + drive - self.gain * standing * np.cos(state.phase)}
    >>> leg = Network(Chain(1), Kuramoto(), omega=3, dynamics=LoadFeedback(5))
    >>> round(leg.simulate(20, initial_phase=0).phase[-1].item(), 4)  # it stalls at 2π − acos(3/5)
    5.3559
    """

    _kind: ClassVar[str] = "dynamics"
    variables: ClassVar[Mapping[str, float]] = MappingProxyType({})
    in_plane: ClassVar[bool] = False

    def rates(self, state: Any, omega: Any, drive: Any, time: Any) -> Mapping[str, Any]:
        """Give the rate of change of the phase and of each variable.

        Parameters
        ----------
        state : object
            Has `phase` and each of `variables` as an attribute, with one value per oscillator. Given an
            `amplitude`, or `x` and `y`, it also has the complex `z`.
        omega : float or array
            The network's natural frequencies, in rad/s.
        drive : array
            The sum of coupling and forcing. It is complex where a coupling's output is. Where that is a
            dict of parts, it has each part as an attribute.
        time : float
            In seconds.

        Returns
        -------
        dict
            A rate for each name, per second. By default, ``{"phase": omega + drive}``.
        """
        return {"phase": omega + drive}

    def noise_gains(self) -> Mapping[str, Any] | None:
        """Say which variables the network's noise acts on.

        Returns
        -------
        dict or None
            A factor on √(2D) dW for each such variable. None, the default, means the phase; both parts of z
            if `in_plane`; and every variable if the phase is derived by `phase_of`.
        """
        return None

    def phase_of(self, state: Any) -> Any:
        """Derive the phase from the variables. Write this for a model such as one in x and y.

        `rates` then gives no rate for the phase. oscnet counts the turns.

        Parameters
        ----------
        state : object
            Has each of `variables` as an attribute.

        Returns
        -------
        array
            The phase in radians, on any branch, as from ``np.arctan2(state.y, state.x)``.
        """
        raise NotImplementedError

    def turned(self, state: Any, angle: Any) -> Mapping[str, Any]:
        """Move a derived phase. With `phase_of`, this makes `initial_phase` and kicks possible.

        Parameters
        ----------
        state
            As for `rates`.
        angle : array
            What to add to each phase, in radians.

        Returns
        -------
        dict
            The new values of the variables that change.
        """
        raise NotImplementedError
