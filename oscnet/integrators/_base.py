"""What every integrator is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs

from oscnet._support.values import Floats, positive
from oscnet.integrators._problem import Problem


@attrs.define(eq=False)
class Integrator(ABC):
    """Subclass with `@attrs.frozen`, declare the `order`, and write `integrate`.

    A network with noise is refused unless `handles_noise` is set.
    """

    _kind: ClassVar[str] = "integrator"
    _handles_delay: ClassVar[bool] = False
    handles_noise: ClassVar[bool] = False

    @property
    def order(self) -> int | None:
        """The power of the step with which the error falls, if that is fixed."""
        return None

    @abstractmethod
    def integrate(self, problem: Problem) -> Iterator[Floats]:
        """Yield the phases at each of `problem.times` in turn, as single rows or blocks of any number."""


def optional_step(name: str) -> Any:
    """A field for a step length, where None leaves it to the integrator."""
    return attrs.field(default=None, converter=attrs.converters.optional(lambda step: positive(step, name)))
