"""What every integrator is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs

from oscnet._support.values import Floats, positive
from oscnet.integrators._problem import Problem, solved_natively
from oscnet.integrators._runs import Runs


@attrs.define(eq=False)
class Integrator(ABC):
    """A method of solving the equations.

    Subclass with ``@attrs.frozen``, declare the `order`, and write `integrate`. A run is cut into one
    `Problem` for each stretch between kicks and the breaks of schedules, so those need no code of yours.

    Attributes
    ----------
    handles_noise : bool
        Whether it adds `Problem.noise`. A network with noise is refused otherwise.
    handles_delay : bool
        Whether it calls `Problem.append_history` after each step. A network with delay is refused otherwise.
    handles_pulses : bool
        Whether it asks `Problem.resolves` of each step. Otherwise oscnet asks, and warns if the answer is no.

    Examples
    --------
    >>> import attrs
    >>> import numpy as np
    >>> from oscnet.integrators import Integrator
    >>> from oscnet.testing import check_integrator
    >>> @attrs.frozen
    ... class Euler(Integrator):
    ...     step: float = 0.01
    ...     order = 1
    ...
    ...     def integrate(self, problem):
    ...         time, state = 0.0, problem.initial_phase
    ...         for goal in problem.times:
    ...             moments = np.linspace(time, goal, 1 + int(np.ceil((goal - time) / self.step)))
    ...             for moment, step in zip(moments, np.diff(moments)):
    ...                 state = state + step * problem.velocity(moment, state)
    ...             time = goal
    ...             yield state
    >>> check_integrator(Euler())
    """

    _kind: ClassVar[str] = "integrator"
    handles_noise: ClassVar[bool] = False
    handles_delay: ClassVar[bool] = False
    handles_pulses: ClassVar[bool] = False

    @property
    def order(self) -> int | None:
        """The power of the step with which the error falls, if that is fixed."""
        return None

    @abstractmethod
    def integrate(self, problem: Problem) -> Iterator[Floats]:
        """Solve a problem.

        Parameters
        ----------
        problem : Problem
            The equations, the start and the times.

        Yields
        ------
        array
            The state at each of ``problem.times`` in turn, as single rows or blocks of any number.
        """


@attrs.define(eq=False)
class Native(Integrator):
    """A method whose steps are compiled, and which can take many runs at once."""

    handles_pulses: ClassVar[bool] = True
    history_degree: ClassVar[int] = 4

    @abstractmethod
    def advance(self, runs: Runs) -> None:
        """Take the runs to their end. This is for oscnet's own use."""

    def integrate(self, problem: Problem) -> Iterator[Floats]:
        """Solve a problem, and yield the states at all of its times."""
        yield solved_natively(problem, self.advance)


def is_native(integrator: Integrator | None) -> bool:
    """Whether it is a built-in method, and not a subclass with an `integrate` of its own."""
    return integrator is None or type(integrator).integrate is Native.integrate


def optional_step(name: str) -> Any:
    """A field for a step length, where None leaves it to the integrator."""
    return attrs.field(default=None, converter=attrs.converters.optional(lambda step: positive(step, name)))
