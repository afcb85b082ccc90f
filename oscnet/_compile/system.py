"""Where a model meets its solvers and analyses."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from oscnet._compile import probing
from oscnet._compile.code import slopes_of
from oscnet._compile.compiled_machine import CompiledMachine
from oscnet._compile.expressions import JUMPS, KINKS
from oscnet._compile.graph import Extras, Traced, operations_of
from oscnet._compile.jacobian import Jacobian
from oscnet._compile.layout import Band, band_within
from oscnet._compile.machine import Machine
from oscnet._compile.numpy_machine import NumpyMachine
from oscnet._compile.plan import Delay, Plan, plan_layer, plan_model, with_series, work_of
from oscnet._compile.scales import Scales, traced_scales
from oscnet._compile.trace import Untraceable
from oscnet._compile.tracing import check_on_few_edges, trace_model
from oscnet._kernels.packing import SPAN, Packing
from oscnet._model.equations import Equations
from oscnet._model.layer import edge_sets
from oscnet._model.parameters import Route
from oscnet._model.timeline import Line, Stretch, Timeline
from oscnet._model.wiring import Wirings
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats

if TYPE_CHECKING:
    from oscnet._model.network import Network

# Tuned on benchmarks/large_networks.py.
_MOST_STORED_FEATURES = 50_000  # oscillators; beyond, features leave the cache before they are read
_LEAST_SHARED_WORK = 200_000  # in an evaluation, for threads to gain more than it costs to hand out blocks
_PROBED_SHARE = 0.37  # of a stretch, at which a trace is checked: no round time, at which a term might vanish
DELAY = ("delay",)


class System:
    """A model's equations on a flat state, over a stretch of time in which no schedule breaks.

    It may stand for several runs, which differ in the `swept` values, each given as `[run]` or
    `[run, element]`. That needs a trace, and the routes in `pinned` must have been the same for all.

    Attributes
    ----------
    layout : where each variable stands in the state, and how results show it.
    jacobian : the derivatives by state and time.
    path, reason : "compiled" or "numpy", and why.
    """

    def __init__(
        self,
        stretch: Stretch,
        span: tuple[float, float],
        *,
        compiled: bool = True,
        extras: Extras = Extras(),  # noqa: B008 (a tuple)
        swept: Mapping[Route, np.ndarray] | None = None,
        wirings: Wirings | None = None,
    ) -> None:
        self.equations = Equations(stretch, wirings)
        self.network, self.layout, self.span = stretch.network, self.equations.layout, span
        self.extras, self.swept = extras, dict(swept or {})
        self.runs = max(map(len, self.swept.values()), default=1)
        self.traced: Traced | None = None
        self._roughness: probing.Roughness | None = None
        in_terms = {route: values for route, values in self.swept.items() if route != DELAY}
        try:
            self.traced = trace_model(
                self.equations, in_terms, extras, span[0] + _PROBED_SHARE * (span[1] - span[0])
            )
            self.reason = "the model was traced" if compiled else "compiled=False was passed"
        except Untraceable as refusal:
            self.reason = str(refusal)
            check_on_few_edges(self.equations, span[0])
        self.path = "compiled" if compiled and self.traced else "numpy"

    @classmethod
    def of(cls, network: "Network", time: float = 0.0) -> "System":
        """The equations that hold from a time on, until a schedule next breaks."""
        return cls(Timeline(network).stretch_from(time), (time, time))

    @property
    def pinned(self) -> set[Route]:
        return set(self.traced.pinned if self.traced and self.path == "compiled" else self.swept)

    @cached_property
    def _operations(self) -> set[str]:
        return operations_of(self.traced.graph) if self.traced else set()

    @property
    def has_jumps(self) -> bool:
        return not self._operations.isdisjoint(JUMPS)

    @property
    def has_switches(self) -> bool:
        return not self._operations.isdisjoint(JUMPS + KINKS)

    @property
    def depends_on_time(self) -> bool:
        """Without a trace, whether it could."""
        if self.traced:
            return self.traced.graph.reads_time
        return bool(self.network.forcing) or probing.may_read_time(self.equations)

    def rates(self, state: Floats, time: float | Floats = 0.0) -> Floats:
        """For `state[..., :]` at `time[..., 1]`, in NumPy, without noise or delay."""
        return self.equations.rates(state, time)

    @cached_property
    def jacobian(self) -> Jacobian:
        return Jacobian.of(self.equations, self.traced)

    def scales(self, states: Floats, at_peaks: bool = False) -> Scales:
        """For runs that start from `states[run]`. Narrow pulses count only `at_peaks`."""
        if self.traced:
            return traced_scales(self.traced, self.equations, states, self.span, at_peaks)
        return probing.probed_scales(self.equations, states[0], self.span)

    @cached_property
    def delays(self) -> list[Line | None]:
        """For each layer: one delay, one for each edge, or `[run, 1]` if it is swept."""
        lines: list[Line | None] = []
        for number, layer in enumerate(edge_sets(self.network)):
            inherited = not number or self.network.layers[number - 1].delay is None
            value = self.swept[DELAY].reshape(-1, 1) if inherited and DELAY in self.swept else layer.delay
            if isinstance(value, np.ndarray) and value.ndim == 1 and len(value) and not np.ptp(value):
                value = float(value[0])
            constant = Line(0.0, value, 0.0) if np.any(value) else None
            lines.append(self.equations.stretch.delays.get(number, constant))
        return lines

    def _delay_kinds(self) -> list[Delay]:
        kinds = [
            Delay.NONE if not line else Delay.BY_EDGE if np.ndim(line.value) == 1 else Delay.BY_NODE
            for line in self.delays
        ]
        if any(
            kind is Delay.BY_EDGE and len(wiring.ends) > 2
            for kind, wiring in zip(kinds, self.equations.wirings, strict=True)
        ):
            raise ValueError("Three-body edges cannot have a delay each. Give their layer one delay.")
        return kinds

    def _plan(
        self, lanes: int = 1, banded: bool = False, narrow: bool = False
    ) -> tuple[Plan, dict[Any, Any]]:
        assert self.traced
        graph, inputs, wirings = self.traced.graph, dict(self.traced.inputs), self.equations.wirings
        span, layers = 1 if lanes > 1 or banded or narrow else SPAN, []
        for number, (layer, wiring, delay) in enumerate(
            zip(graph.layers, wirings, self._delay_kinds(), strict=True)
        ):
            if not banded and delay is not Delay.BY_EDGE:
                layer = with_series(layer, wiring, inputs)
            layers.append(plan_layer(number, layer, wiring, delay, span, banded, inputs))
        shared = span > 1 and work_of(layers, wirings) + self.layout.size >= _LEAST_SHARED_WORK
        packing = Packing(lanes, span, shared)
        return plan_model(graph, tuple(layers), packing, self.layout.nodes <= _MOST_STORED_FEATURES), inputs

    @cached_property
    def work(self) -> int:
        """Roughly what an evaluation of one run costs, in units of one listed edge with a sine."""
        if self.path != "compiled":
            return NumpyMachine.work_of(self.equations)
        return work_of(self._plan()[0].layers, self.equations.wirings) + self.layout.size

    def band(self, limit: float) -> Band | None:
        """A narrow band for the Jacobian, if one is found and compiled code can fill it."""
        if self.path != "compiled" or not self.layout.is_phase_only or any(self.delays):
            return None
        band = band_within(self.equations.wirings, limit)
        return band if band and slopes_of(self._plan(banded=True)[0]) else None

    def machine(
        self, state: Floats, lanes: int = 1, band: Band | None = None, narrow: bool = False
    ) -> Machine:
        """The routines for a driver. With a `band`, or if `narrow`, a vector holds one row."""
        if self.path == "compiled":
            plan, inputs = self._plan(lanes, bool(band), narrow)
            return CompiledMachine(self.equations, plan, inputs, self.extras, band, self.runs)
        is_rough = not self.traced and self.roughness(state).in_phase
        return NumpyMachine(self.equations, self.traced, self._delay_kinds(), self.extras, is_rough)

    def roughness(self, state: Floats) -> probing.Roughness:
        """Of a model without a trace, which has no guards."""
        if self._roughness is None:
            self._roughness = probing.roughness(self.equations, state, self.span)
        return self._roughness

    def warn_of_narrow_pulse(self, state: Floats) -> None:
        if not self.traced and self.roughness(state).has_narrow_pulse:
            warnings.warn(
                f"The model has a pulse narrower than {probing.MOVEMENT / 2} rad, which steps may miss, "
                f"since {self.reason}. Make it traceable, or pass integrator=DormandPrince(max_step=...) "
                "with a step shorter than the pulse lasts.",
                OscnetWarning,
                stacklevel=2,
            )
