"""The model: a topology, a coupling, and what each oscillator does by itself."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._model.equations import Equations
from oscnet._model.forcing import Forcing
from oscnet._model.parameters import replaced, route_to, value_at
from oscnet._support.values import (
    Floats,
    OneOrMany,
    checked,
    not_negative,
    one_or_many,
    require_one_each,
    whole,
)
from oscnet.couplings._base import Coupling, terms_of
from oscnet.topologies import Topology

if TYPE_CHECKING:
    import xarray as xr

    from oscnet._run.history import History
    from oscnet._run.measuring import Measure
    from oscnet.integrators import Integrator


@attrs.frozen
class Network:
    """θ̇ᵢ = ωᵢ + (1/dᵢ) Σ weight · interaction(θ_source − θ_target), over the edges into i.

    dᵢ is the count of those edges (`normalize="degree"`), N (`"size"`) or 1 (`"none"`). `omega` and
    `noise` (D in √(2D) dW) are one value or one per oscillator; `delay` is one value or one per edge.
    """

    topology: Topology
    coupling: Coupling
    omega: OneOrMany = checked(one_or_many, "omega", default=0.0)
    normalize: Literal["degree", "size", "none"] = attrs.field(default="degree", kw_only=True)
    noise: OneOrMany = checked(not_negative, "noise", default=0.0, kw_only=True)
    delay: OneOrMany = checked(not_negative, "delay", default=0.0, kw_only=True)
    forcing: Forcing | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_instance(self.topology, Topology, "Chain(28)")
        _require_instance(self.coupling, Coupling, "Kuramoto()")
        if self.normalize not in ("degree", "size", "none"):
            raise ValueError(f"normalize must be 'degree', 'size' or 'none', not {self.normalize!r}.")
        size = whole(self.topology.size, "The topology's size")
        require_one_each(self.omega, size, "omega", "oscillator")
        require_one_each(self.noise, size, "noise", "oscillator")
        if self.forcing is not None:
            _require_instance(self.forcing, Forcing, "Forcing(strength=0.5, omega=2)")
            require_one_each(self.forcing.strength, size, "The forcing's strength", "oscillator")
            require_one_each(self.forcing.phase, size, "The forcing's phase", "oscillator")
        self._check_arrays()

    def _check_arrays(self) -> None:
        by_edge = [("delay", self.delay)] if isinstance(self.delay, np.ndarray) else []
        for term in terms_of(self.coupling):
            for field in attrs.fields(type(term)):
                value, axis = getattr(term, field.name, None), field.metadata.get("edge_axis")
                if isinstance(value, float | np.ndarray) and np.asarray(value != value).any():
                    raise ValueError(f"{field.alias} of {type(term).__name__} is NaN. Give it a number.")
                if isinstance(value, np.ndarray) and axis is not None and value.ndim > axis:
                    by_edge.append((field.alias, value.T))
        for name, values in by_edge:
            require_one_each(values, len(self.topology.edges()), name, "edge")

    @property
    def size(self) -> int:
        """The number of oscillators."""
        return self.topology.size

    def parameter(self, name: str) -> Any:
        """The value of a field of the coupling ("alpha"), of the network ("omega"), or at a dotted path."""
        return value_at(self, route_to(self, name))

    def replace(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """A copy with some parameters changed: `replace(alpha=1)`, or `replace({"forcing.omega": 2})`."""
        values = {**(changes or {}), **more}
        return replaced(self, {route_to(self, name): value for name, value in values.items()})

    def velocity(self, phase: ArrayLike, time: float = 0.0) -> Floats:
        """dθ/dt, without noise, at `phase[..., oscillator]`."""
        return Equations(self).velocity(self._state(phase), time)

    def jacobian(self, phase: ArrayLike, time: float = 0.0, *, sparse: bool = False) -> Any:
        """The matrix ∂θ̇ᵢ/∂θⱼ at one state, as a NumPy array or a SciPy sparse one."""
        state = self._state(phase)
        if state.ndim != 1:
            raise ValueError(f"The Jacobian is taken at one state, but phase has shape {state.shape}.")
        matrix = Equations(self).jacobian(state, time)
        return matrix if sparse else matrix.toarray()

    def _state(self, phase: ArrayLike) -> Floats:
        if np.any(self.delay):
            raise ValueError("Under delay the velocity depends on the past, not on one state. Set delay=0.")
        state = np.asarray(phase, dtype=np.float64)
        if state.shape[-1:] != (self.size,):
            raise ValueError(f"phase needs {self.size} values, one per oscillator, not shape {state.shape}.")
        return state

    def simulate(
        self,
        duration: float,
        *,
        initial_phase: "ArrayLike | xr.Dataset | None" = None,
        sample_interval: float | None = None,
        measure: "Measure | None" = None,
        integrator: "Integrator | str | None" = None,
        tolerance: float | None = None,
        seed: int | None = None,
        history: "History" = None,
        compiled: bool = True,
    ) -> "xr.Dataset":
        """Run from time 0 to `duration`, and return `phase(time, oscillator)` or else what was measured.

        initial_phase: one value, one each, or a run to go on from. By default random, from the seed.
        sample_interval: samples lie on its multiples and at the end. By default there are about 1000.
        measure: an analysis or a list of them, kept in place of the phases.
        integrator: a name or an instance. By default, one that suits the network.
        tolerance: the error allowed in one step, in radians; 1e-6 by default.
        seed: fixes the noise and a random start. With none, one is drawn and recorded.
        history: the phases before time 0, under delay: "constant", "rotating", a function of time or
            an earlier run. By default constant, or the run that `initial_phase` goes on from.
        compiled: False evaluates the coupling in NumPy at every step.
        """
        from oscnet._run.settings import Settings
        from oscnet._run.simulation import simulate

        settings = Settings.of(
            duration,
            initial_phase=initial_phase,
            sample_interval=sample_interval,
            integrator=integrator,
            tolerance=tolerance,
            seed=seed,
            history=history,
            compiled=compiled,
            delayed=bool(np.any(self.delay)),
            forcing=self.forcing,
        )
        return simulate(self, settings, measure)

    @classmethod
    def from_dataset(cls, data: "xr.Dataset") -> Self:
        """The network that made a result. Its components must be registered; the file runs no code."""
        from oscnet._io.dataset import provenance_of
        from oscnet._io.description import rebuild

        record = provenance_of(data)
        while "network" not in record and "data" in record:
            record = record["data"]
        if "network" not in record:
            raise ValueError("This Dataset records no network. Pass a result of simulate or sweep.")
        fields = rebuild(record["network"])
        forcing = fields.pop("forcing")
        return cls(**fields, forcing=forcing and Forcing(**forcing))


def _require_instance(value: object, base: type, example: str) -> None:
    if not isinstance(value, base):
        raise TypeError(f"Network needs a {base.__name__}, such as {example}, where it got {value!r:.60}.")
