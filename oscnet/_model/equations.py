"""A network's equations in plain NumPy: the definition that the compiled path must agree with."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from oscnet._model.flat_state import StateLayout
from oscnet._model.layer import couplings_of, edge_sets
from oscnet._model.mistakes import real_values
from oscnet._model.state import AtEnd, Chart, Values
from oscnet._model.terms import add_parts, edge_terms, node_rates
from oscnet._model.timeline import Stretch, Timeline
from oscnet._model.wiring import Wirings
from oscnet._support.batches import state_by_state
from oscnet._support.values import Floats
from oscnet.couplings._base import method_name
from oscnet.topologies._base import Edges

if TYPE_CHECKING:
    from oscnet._model.network import Network


class Delayed(NamedTuple):
    """The node variables as a layer's targets see them: one value for each oscillator, or for each edge."""

    values: Values
    by_edge: bool


class Inputs(NamedTuple):
    """What the rates depend on besides the state and the time."""

    delayed: Sequence[Delayed | None] = ()  # by layer
    white_noise: Values | None = None  # by variable
    drive: Values | None = None  # by part


class Equations:
    """The rates of a network's whole state, with the edges listed once."""

    def __init__(self, model: "Network | Stretch", wirings: Wirings | None = None) -> None:
        self._timeline = None if isinstance(model, Stretch) or not model.schedule else Timeline(model)
        if not isinstance(model, Stretch):
            model = Stretch(self._timeline.network if self._timeline else model)
        self.stretch, self.network, self._wirings = model, model.network, wirings or Wirings()
        self.wirings = [self._wirings.of(layer) for layer in edge_sets(self.network)]
        self.layout = StateLayout(self.network, self.wirings)
        self._methods = list(map(method_name, couplings_of(self.network)))

    @property
    def variables(self) -> tuple[str, ...]:
        return self.layout.shown

    @property
    def elements(self) -> int:
        """The values of the state and the edges: what one evaluation has to work through."""
        return self.layout.size + sum(wiring.edge_count for wiring in self.wirings)

    @property
    def edges(self) -> Edges:
        """The network's own, without those of further layers."""
        return self.wirings[0].edges

    @property
    def gain(self) -> Floats:
        return self.wirings[0].gain

    def velocity(self, phase: Floats, time: float | Floats = 0.0) -> Floats:
        """dθ/dt for `phase[..., oscillator]` at `time[..., 1]`, where the phase is the whole state."""
        if not self.layout.is_phase_only:
            raise ValueError(
                f"The phases alone do not fix the rates: the state also has {self.variables[1:]}."
            )
        return self.rates(phase, time)

    def rates(self, state: Floats, time: float | Floats = 0.0, inputs: Inputs = Inputs()) -> Floats:  # noqa: B008
        """The rates of `state[..., :]` at `time[..., 1]`."""
        if self._timeline:
            return self._on_schedule(self._timeline, state, time)
        if state.ndim == 1:
            return self._rates(state, time, inputs)
        times = np.broadcast_to(time, (*state.shape[:-1], 1))
        return state_by_state(
            lambda x, t: self._rates(x, t.item() if t.ndim == 1 else t, inputs), state, times
        )

    def _on_schedule(self, timeline: Timeline, state: Floats, time: float | Floats) -> Floats:
        times, rates = np.broadcast_to(time, (*state.shape[:-1], 1)), np.empty_like(state)
        stretches = np.searchsorted(timeline.breaks, times[..., 0], side="right")
        for stretch in np.unique(stretches):
            within = stretches == stretch
            equations = Equations(timeline.stretch_from(float(times[within].min())), self._wirings)
            rates[within] = equations.rates(state[within], times[within])
        return rates

    def chart_at(self, time: Any) -> Chart:
        return Chart.of(self.stretch.at(time).dynamics) if self.stretch.courses else self.layout.chart

    def drive(self, state: Floats, time: Any, inputs: Inputs) -> Values:
        """The parts of the drive from the edges."""
        return self._over_edges(
            self.stretch.at(time), self.chart_at(time), state, time, inputs, np.empty_like(state)
        )

    def _over_edges(
        self, network: "Network", chart: Chart, state: Floats, time: Any, inputs: Inputs, out: Floats
    ) -> Values:
        """Return the drive, and write the rates of the edges' variables."""
        layout = self.layout
        drive: Values = {}
        present = chart.view(layout.node_values(state))
        for layer, (coupling, wiring) in enumerate(zip(couplings_of(network), self.wirings, strict=True)):
            delayed = inputs.delayed[layer] if inputs.delayed else None
            past = present if delayed is None else chart.view(delayed.values)
            sources = [past if delayed and delayed.by_edge else AtEnd(past, end) for end in wiring.ends[:-1]]
            edges: Any = wiring.edges
            gain, shape = wiring.gain, (*state.shape[:-1], wiring.edge_count)
            if layer in self.stretch.weights:
                weight = self.stretch.weights[layer](time)
                edges, gain = Reweighted(edges, weight), weight * wiring.edge_scale
            ends = [*sources, AtEnd(present, edges.target)]
            output, rates = edge_terms(coupling, ends, edges, layout.edge_values(state, layer), time)
            for part, value in output.items():
                summed = wiring.sum_by_target(gain * real_values(value, shape, self._methods[layer], "edge"))
                add_parts(drive, {part: summed})
            for name, place in layout.edge_values(out, layer).items():
                place[...] = real_values(rates[name], shape, f"The rate of {name}", "edge")
        return drive

    def _rates(self, state: Floats, time: Any, inputs: Inputs) -> Floats:
        layout, result = self.layout, np.zeros(state.shape)
        network, chart = self.stretch.at(time), self.chart_at(time)
        drive = self._over_edges(network, chart, state, time, inputs, result)
        add_parts(drive, inputs.drive or {})
        values = layout.node_values(state)
        for name, rate in node_rates(network, chart, values, drive, time, inputs.white_noise or {}).items():
            what = f"The rate of {name} in {chart.name}"
            result[..., layout.node_places[name]] = real_values(rate, values[name].shape, what, "oscillator")
        return result


class Reweighted:
    """Edges that show the weights which a schedule gives them."""

    def __init__(self, edges: Any, weight: Any) -> None:
        self._edges, self._weight = edges, weight

    def __getattr__(self, name: str) -> Any:
        return self._weight + np.zeros(len(self)) if name == "weight" else getattr(self._edges, name)

    def __len__(self) -> int:
        return len(self._edges)
