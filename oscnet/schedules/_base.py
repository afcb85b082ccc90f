"""What every schedule is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs


@attrs.define(eq=False)
class Schedule(ABC):
    """The value of a parameter at each time.

    Subclass with ``@attrs.frozen``, and write ``__call__(self, time)`` in plain NumPy. It returns one value,
    or one per oscillator or edge. It may branch on the time with ``if``.

    Examples
    --------
    >>> import attrs
    >>> import numpy as np
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.schedules import Schedule
    >>> from oscnet.topologies import Chain
    >>> @attrs.frozen
    ... class Tiring(Schedule):
    ...     def __call__(self, time):
    ...         return 8 * np.exp(-time / 10)
    >>> legs = Network(Chain(2), Kuramoto(), schedule={"omega": Tiring()})
    >>> round(legs.simulate(10, initial_phase=0).phase[-1, 0].item(), 4)  # 80 (1 − 1/e)
    50.5696
    """

    _kind: ClassVar[str] = "schedule"

    @abstractmethod
    def __call__(self, time: Any) -> Any:
        """Give the value at a time, in seconds."""

    def breaks(self) -> Sequence[float]:
        """List the times at which the value jumps or bends, so that no step crosses one.

        That saves steps. It is needed only where `__call__` cannot be traced.

        Returns
        -------
        sequence of float
            In seconds. By default there are none.
        """
        return ()
