"""The model: a topology, a coupling, and what each oscillator does by itself."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from oscnet._model.equations import Equations
from oscnet._model.forcing import Forcing
from oscnet._model.kick import Kick
from oscnet._model.layer import Layer, couplings_of, edge_sets, require_instance, require_no_nan
from oscnet._model.parameters import FrozenMapping, replaced, route_to, value_at
from oscnet._model.state import Chart
from oscnet._model.terms import edge_variables
from oscnet._model.timeline import Timeline, layer_of
from oscnet._support.labels import aligned, keeping_labels, labels_of, per_oscillator
from oscnet._support.values import (
    Floats,
    OneOrMany,
    checked,
    not_negative,
    one_or_many,
    require_one_each,
    whole,
)
from oscnet.couplings import Coupling
from oscnet.dynamics import Dynamics
from oscnet.schedules import Schedule
from oscnet.topologies import Topology

if TYPE_CHECKING:
    import xarray as xr

    from oscnet._run.history import History
    from oscnet._run.measuring import Measure
    from oscnet._run.stepper import Stepper
    from oscnet.integrators import Integrator

_ADDED = {"added": True}  # a field that release 1 lacked, and that provenance lists only where it is set


def _as_layers(layers: Sequence[Layer] | Layer | None) -> tuple[Layer, ...]:
    return (layers,) if isinstance(layers, Layer) else tuple(layers or ())


def _as_schedules(schedules: Mapping[str, Schedule] | None) -> FrozenMapping:
    if schedules is not None and not isinstance(schedules, Mapping):
        raise TypeError(
            f"schedule must be a dict from names to schedules, such as {{'omega': Ramp(...)}}, not "
            f"{schedules!r:.60}."
        )
    return FrozenMapping(schedules)


@attrs.frozen
class Network:
    """Coupled oscillators: ``θ̇ᵢ = ωᵢ + (1/dᵢ) Σ weight · interaction(θ_source − θ_target)``.

    The sum runs over the edges into i. With the forcing and any further layers, it makes up the *drive*, to
    which the `dynamics` may answer in another way. A network is immutable, and can be pickled.

    Parameters
    ----------
    topology : Topology
        Which oscillator acts on which.
    coupling : Coupling
        What an edge carries.
    omega : float or array of shape (n,), default 0
        Natural frequencies, in rad/s. A Series, DataArray or dict goes to the oscillators that it names.
    normalize : {"degree", "size", "none"}, default "degree"
        Whether dᵢ is the count of edges into i, the number of oscillators, or 1.
    noise : float or array of shape (n,), default 0
        D in √(2D) dW, in rad²/s.
    delay : float or array of shape (n_edges,), default 0
        How old a source's state is when it reaches the target, in seconds.
    forcing : Forcing, optional
        A rhythm from outside.
    dynamics : Dynamics, optional
        What an oscillator does by itself. By default its phase advances at ω plus the drive.
    layers : sequence of Layer, optional
        More edges on the same oscillators, each set with a coupling of its own.
    schedule : dict, optional
        From a name that `replace` takes, or "weight" for the edges' weights, to a `Schedule`.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(strength=1), omega=[1, 2])
    >>> final = pair.simulate(50, initial_phase=0).phase[-1]
    >>> round((final[1] - final[0]).item(), 4)  # asin(1/2)
    0.5236
    """

    topology: Topology
    coupling: Coupling
    omega: OneOrMany = per_oscillator(one_or_many, "omega", default=0.0)
    normalize: Literal["degree", "size", "none"] = attrs.field(default="degree", kw_only=True)
    noise: OneOrMany = per_oscillator(not_negative, "noise", default=0.0, kw_only=True)
    delay: OneOrMany = checked(not_negative, "delay", default=0.0, kw_only=True)
    forcing: Forcing | None = attrs.field(default=None, kw_only=True)
    dynamics: Dynamics | None = attrs.field(default=None, kw_only=True, metadata=_ADDED)
    layers: tuple[Layer, ...] = attrs.field(default=(), converter=_as_layers, kw_only=True, metadata=_ADDED)
    schedule: FrozenMapping = attrs.field(
        default=None, converter=_as_schedules, kw_only=True, metadata=_ADDED
    )

    def __attrs_post_init__(self) -> None:
        Layer(self.topology, self.coupling, self.normalize, delay=self.delay)  # for its checks
        size = whole(self.topology.size, "The topology's size")
        for name, value in self._aligned_fields(self).items():
            object.__setattr__(self, name, value)
        for name, kind, example in (
            ("forcing", Forcing, "Forcing(strength=0.5, omega=2)"),
            ("dynamics", Dynamics, "Inertia()"),
        ):
            if (component := getattr(self, name)) is not None:
                require_instance(component, kind, example)
                require_no_nan(component)
                fields = self._aligned_fields(component)
                reordered = replaced(component, {(field,): value for field, value in fields.items()})
                object.__setattr__(self, name, reordered)
        for layer in self.layers:
            require_instance(layer, Layer, "Layer(Ring(28), Kuramoto())")
            self._check_layer(layer, size)
        Chart.of(self.dynamics)  # this and the next refuse variables that are wrongly declared
        for coupling in couplings_of(self):
            edge_variables(coupling)
        if self.schedule:
            Timeline(self).validate()

    def _aligned_fields(self, component: Any) -> dict[str, Any]:
        """Check the fields that have a value for each oscillator, and reorder those that are labelled."""
        changes = {}
        for field in attrs.fields(type(component)):
            value: Any = getattr(component, field.name, None)
            name = field.metadata.get("per_oscillator")
            is_series = component is self.dynamics and field.init and getattr(value, "ndim", 0) == 1
            if (name or is_series) and labels_of(value) is not None:
                value = changes[field.alias] = aligned(value, self.topology.labels, name or field.alias)
            if name:
                require_one_each(value, self.size, name, "oscillator")
        return changes

    def _check_layer(self, layer: Layer, size: int) -> None:
        if layer.topology.size != size:
            raise ValueError(
                f"A layer's topology has {layer.topology.size} oscillators, and the network's {size}. "
                "Give both the same size."
            )
        if layer.topology.labels not in (None, self.topology.labels) and self.topology.labels:
            raise ValueError(
                "A layer's topology names or orders its oscillators otherwise than the network's. Make them "
                "alike."
            )
        if layer.delay is None and np.ndim(self.delay):
            raise ValueError(
                "The network has a delay for each of its own edges. Give each Layer a delay= too."
            )

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of release 1 lacks the later fields.
        for name, value in ({"dynamics": None, "layers": (), "schedule": FrozenMapping()} | state).items():
            object.__setattr__(self, name, value)

    @property
    def size(self) -> int:
        """The number of oscillators."""
        return self.topology.size

    def parameter(self, name: str) -> Any:
        """Read a parameter.

        Parameters
        ----------
        name : str
            As for `replace`.

        Returns
        -------
        object
            Its value, before any schedule.
        """
        return value_at(self, route_to(self, name))

    def replace(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Make a copy with some parameters changed.

        Parameters
        ----------
        changes, **more : dict or keywords
            New values by name. A name is a field of the network ("omega"), of a coupling or the dynamics
            ("alpha"), or a dotted path ("forcing.omega", "layers.0.strength").

        Returns
        -------
        Network
            The changed copy.
        """
        values = {**(changes or {}), **more}
        return replaced(self, {route_to(self, name): value for name, value in values.items()})

    def velocity(
        self, phase: ArrayLike, time: float = 0.0, *, state: Mapping[str, Any] | None = None
    ) -> Floats:
        """Give dθ/dt, without noise.

        Parameters
        ----------
        phase : array of shape (..., n)
            In radians.
        time : float, default 0
            In seconds.
        state : dict, optional
            The other variables, if there are any. By default they stand at their starts.

        Returns
        -------
        array of shape (..., n)
            In rad/s.
        """
        equations = Equations(self)
        if equations.layout.chart.derives_phase:
            raise ValueError(
                f"{equations.layout.chart.name} derives its phase, which has no rate of its own. Simulate, "
                "and take differences."
            )
        whole_state = equations.layout.pack(self._phases(phase), state or {})
        return equations.rates(whole_state, time)[..., : self.size]

    def jacobian(
        self,
        phase: ArrayLike,
        time: float = 0.0,
        *,
        sparse: bool = False,
        state: Mapping[str, Any] | None = None,
    ) -> Any:
        """Give the derivatives of the rates by the state: by the chain rule, if the model can be traced.

        Parameters
        ----------
        phase : array of shape (n,)
            In radians.
        time : float, default 0
            In seconds.
        sparse : bool, default False
            Whether to give a SciPy sparse array.
        state : dict, optional
            As for `velocity`.

        Returns
        -------
        array
            Entry [i, j] is ∂θ̇ᵢ/∂θⱼ. Each further variable adds rows and columns: the nodes' first, and then
            the edges'. A derived phase has none, and a state in the plane has those of x and y.
        """
        from oscnet._compile.system import System

        phases = self._phases(phase)
        if phases.ndim != 1:
            raise ValueError(f"The Jacobian is taken at one state, but phase has shape {phases.shape}.")
        system = System.of(self, time)
        moving = system.layout.moving
        matrix = system.jacobian.matrix(system.layout.pack(phases, state or {}), time)[moving, moving]
        return matrix if sparse else matrix.toarray()

    def _phases(self, phase: ArrayLike) -> Floats:
        delays = [layer.delay for layer in edge_sets(self)]
        delays += Timeline(self).values_of(lambda route: layer_of(route)[1] == ("delay",))
        if any(map(np.any, delays)):
            raise ValueError("Under delay the velocity depends on the past, not on one state. Set delay=0.")
        given = keeping_labels(lambda value, _: np.array(value, float), phase, "phase")
        phases = np.asarray(aligned(given, self.topology.labels, "phase"))
        if phases.shape[-1:] != (self.size,):
            raise ValueError(f"phase needs {self.size} values, one per oscillator, not shape {phases.shape}.")
        return phases

    def simulate(
        self,
        duration: float,
        *,
        initial_phase: "ArrayLike | xr.Dataset | None" = None,
        initial_state: Mapping[str, Any] | None = None,
        kicks: Sequence[Kick] = (),
        sample_interval: float | None = None,
        measure: "Measure | None" = None,
        integrator: "Integrator | str | None" = None,
        tolerance: float | None = None,
        seed: int | None = None,
        history: "History" = None,
        compiled: bool = True,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> "xr.Dataset":
        """Run the network from time 0.

        Parameters
        ----------
        duration : float
            In seconds.
        initial_phase : float, array of shape (n,) or Dataset, optional
            In radians; or a run, whose last state is taken. By default it is random, from the seed.
        initial_state : dict, optional
            The start of each other variable, by name. By default, as the model declares.
        kicks : sequence of Kick, optional
            Sudden changes of the phases.
        sample_interval : float, optional
            Samples lie on its multiples and at the end. By default there are up to 1000.
        measure : Analysis, or list or dict of them, optional
            What to keep in place of the state.
        integrator : Integrator or str, optional
            By default, one that suits the network.
        tolerance : float, optional
            The error allowed in one step, in radians; 1e-6 by default. Without one, a noisy run takes a step
            that is fit for statistics.
        seed : int, optional
            Fixes the noise and a random start. With none, one is drawn and recorded.
        history : {"constant", "rotating"}, function of time or Dataset, optional
            The phases before time 0, under delay. By default constant, or the run in `initial_phase`.
        compiled : bool, default True
            False calls the model's NumPy methods at every step.
        workers : int, optional
            How many cores a large network may use; all by default. Results do not depend on it.
        progress : bool, optional
            Whether to show a bar. By default, for a long run on a terminal or in a notebook.

        Returns
        -------
        xarray.Dataset
            `phase` and each node variable by (time, oscillator), and each edge variable by (time, edge); or
            else what was measured. The attributes `path` and `path_reason` say how the model ran, and why.
        """
        from oscnet._run.settings import Settings
        from oscnet._run.simulation import simulate

        settings = Settings.of(
            self,
            duration,
            initial_phase=initial_phase,
            initial_state=initial_state,
            kicks=kicks,
            sample_interval=sample_interval,
            integrator=integrator,
            tolerance=tolerance,
            seed=seed,
            history=history,
            compiled=compiled,
        )
        return simulate(self, settings, measure, workers, progress)

    def resume(self, run: "xr.Dataset", duration: float, **keywords: Any) -> "xr.Dataset":
        """Go on from a run, with its clock, its whole state and its history, and with fresh noise.

        Parameters
        ----------
        run : xarray.Dataset
            A result of `simulate` or `resume`, without a measure. It may be of another network of this size.
        duration : float
            How much longer, in seconds.
        **keywords
            Those of `simulate`, but for `initial_phase` and `history`. The seed is by default the run's.
            Kicks and schedules are on the run's clock.

        Returns
        -------
        xarray.Dataset
            As from `simulate`. Its first sample is the run's last.
        """
        from oscnet._run.settings import Settings
        from oscnet._run.simulation import simulate

        measure, workers, progress = (keywords.pop(name, None) for name in ("measure", "workers", "progress"))
        return simulate(self, Settings.resuming(self, run, duration, **keywords), measure, workers, progress)

    def stepper(
        self,
        step: float,
        *,
        initial_phase: "ArrayLike | xr.Dataset | None" = None,
        initial_state: Mapping[str, Any] | None = None,
        seed: int | None = None,
        history: "History" = None,
        compiled: bool = True,
    ) -> "Stepper":
        """Prepare to take one step at a time, as in a robot's or a physics engine's loop.

        Parameters
        ----------
        step : float
            In seconds.
        initial_phase, initial_state, seed, history, compiled
            As for `simulate`.

        Returns
        -------
        Stepper
            At time 0.
        """
        from oscnet._run.settings import Settings
        from oscnet._run.stepper import Stepper

        start: dict[str, Any] = {"initial_phase": initial_phase, "initial_state": initial_state}
        settings = Settings.of(self, 0.0, seed=seed, history=history, compiled=compiled, **start)
        return Stepper(self, step, settings)

    @classmethod
    def from_dataset(cls, data: "xr.Dataset") -> Self:
        """Rebuild the network that made a result. Only registered classes are called, and no stored code.

        Parameters
        ----------
        data : xarray.Dataset
            A result of `simulate` or `sweep`, or of an analysis of one.

        Returns
        -------
        Network
            Equal to the one that ran.
        """
        from oscnet._io.dataset import provenance_of
        from oscnet._io.description import rebuild

        record = provenance_of(data)
        while "network" not in record and "data" in record:
            record = record["data"]
        if "network" not in record:
            raise ValueError("This Dataset records no network. Pass a result of simulate or sweep.")
        fields = rebuild(record["network"])
        forcing, layers = fields.pop("forcing"), fields.pop("layers", ())
        return cls(
            **fields, forcing=forcing and Forcing(**forcing), layers=[Layer(**layer) for layer in layers]
        )
