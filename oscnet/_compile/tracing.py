"""Tracing a whole model, and holding each trace to a plain NumPy call."""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    EDGE_STATE,
    NODE_VALUES,
    OFFSET,
    OWN,
    SECOND,
    SOURCE,
    SWEPT,
    TIME,
    TIME_NOW,
    Expression,
    Variable,
    given,
    variable,
    variables_in,
)
from oscnet._compile.graph import Extras, LayerGraph, ModelGraph, Named, Traced
from oscnet._compile.shadowing import shadowed
from oscnet._compile.trace import Trace, Untraceable
from oscnet._compile.tracer import Tracer, lifted
from oscnet._model.equations import Equations, Reweighted
from oscnet._model.layer import couplings_of
from oscnet._model.mistakes import real_values
from oscnet._model.parameters import Route, overwritten
from oscnet._model.state import Chart
from oscnet._model.terms import add_parts, edge_terms, edge_variables, node_rates
from oscnet._model.timeline import Stretch, layer_of
from oscnet._model.wiring import Wiring
from oscnet.couplings._base import Sum, method_name, terms_of
from oscnet.schedules import Schedule
from oscnet.topologies._base import Edges, Triplets

_ROUNDING = 1e-9  # of the largest value: how far a trace may lie from the plain call
_FEW = 16  # edges or oscillators to check on, where the method treats all alike


class _WatchedEdges:
    """Edges that are listed only if a method needs more of them than their offsets."""

    def __init__(self, trace: Trace, wiring: Wiring) -> None:
        self._trace, self._wiring = trace, wiring

    def __getattr__(self, name: str) -> Any:
        if name == "offset":
            return Tracer(self._trace, given("offset", OFFSET), sample=np.ones(1, np.int64))
        self._trace.saw_elements = True
        return getattr(self._wiring.edges, name)

    def __len__(self) -> int:
        self._trace.saw_elements = True
        return self._trace.count


Leaf = Callable[[Hashable, int], Any]  # the value of a variable in a role
Method = Callable[[Stretch, Leaf, Any], dict[Any, Any]]  # given those and the edges, some named values


def trace_model(
    equations: Equations, swept: Mapping[Route, np.ndarray], extras: Extras, time: float
) -> Traced:
    """Raise Untraceable, with the reason, unless all the model's methods can be traced."""
    return _Tracing(equations, swept, extras, time).run()


class _Tracing:
    def __init__(self, equations: Equations, swept: Mapping[Route, np.ndarray], extras: Extras, time: float):
        self._equations, self._swept, self._extras, self._time = equations, swept, extras, time
        self._trace = Trace()
        self._keys: dict[Hashable, Route] = {}

    def run(self) -> Traced:
        equations, chart = self._equations, self._equations.layout.chart
        layers = tuple(self._layer(number, wiring) for number, wiring in enumerate(equations.wirings))
        parts = list(dict.fromkeys(part for layer in layers for part, _ in layer.output))
        found = self._traced(_node_method(chart, parts, self._extras), None, None, f"{chart.name}.rates")
        phase = found.pop(("phase", "phase"), None)
        read = variables_in(each for layer in layers for _, each in layer.output + layer.rates)
        if phase and phase.depends & NODE_VALUES and any(each.detail.name == "phase" for each in read):
            raise Untraceable(f"{chart.name}.phase_of differs between oscillators, and a coupling reads it")
        inputs = self._trace.inputs | {
            key: self._swept[route].reshape(len(self._swept[route]), -1) for key, route in self._keys.items()
        }
        pinned = frozenset(route for key, route in self._keys.items() if key in self._trace.pinned)
        return Traced(ModelGraph(layers, _named(found, "rate"), phase), inputs, pinned)

    def _layer(self, number: int, wiring: Wiring) -> LayerGraph:
        name = method_name(couplings_of(self._equations.network)[number])
        found = self._traced(_layer_method(number, self._equations.layout.chart), number, wiring, name)
        has_own_weights = number not in self._equations.stretch.weights
        has_two_sources = wiring.topology.sources_per_edge > 1
        return LayerGraph(_named(found, "output"), _named(found, "rate"), has_own_weights, has_two_sources)

    def _traced(
        self, method: Method, layer: int | None, wiring: Wiring | None, name: str
    ) -> dict[Any, Expression]:
        trace, reasons = self._trace, []
        count = wiring.edge_count if wiring else self._equations.layout.nodes
        for with_shadows in (False, True):
            trace.enter(count, wiring)
            try:
                with np.errstate(all="ignore"):
                    stretch = self._symbolic(layer, with_shadows)
                    found = trace.explore(functools.partial(self._expressions, method, stretch, wiring))
            except MemoryError:
                raise
            except Exception as error:  # a fault of the method's own is raised again on the NumPy path
                reasons.append(
                    str(error) if isinstance(error, Untraceable) else f"tracing it raised {error!r:.120}"
                )
                continue
            if self._is_built_in(layer) or self._agrees(method, found, wiring):
                return found
            reasons.append("its trace differs from a plain call, so it depends on more than its arguments")
            break
        raise Untraceable(f"{name} cannot be traced: {reasons[-1]}")

    def _is_built_in(self, layer: int | None) -> bool:
        """Whether only oscnet's own methods were traced, which its tests hold to plain calls."""
        stretch, dynamics = self._equations.stretch, self._equations.layout.chart.dynamics
        terms = () if layer is None else terms_of(couplings_of(stretch.network)[layer])
        parts = (dynamics, *terms, *stretch.courses.values(), *stretch.weights.values())
        return all(type(part).__module__.startswith("oscnet.") for part in parts)

    def _symbolic(self, layer: int | None, with_shadows: bool) -> Stretch:
        """The stretch, with tracers for the swept values that this layer, or the nodes, can read."""
        stretch, trace = self._equations.stretch, self._trace
        network = _shadowed_network(stretch.network, trace) if with_shadows else stretch.network
        for route, values in self._swept.items():
            if _is_read_by(layer, self._equations.layout.chart, route):
                first = values[0] if values.ndim > 1 else values[0].item()
                fits = np.shape(first) in ((), (trace.count,))
                leaf = trace.new_input(first, SWEPT | (trace.level_of(np.shape(first)) if fits else 0))
                self._keys[leaf.detail] = route
                tracer = Tracer(trace, leaf, None, values.ndim - 1, sample=values.flat[0])
                network = overwritten(network, route, tracer if fits else trace.value_of(leaf))
        courses = {
            route: shadowed(course, trace) if with_shadows and isinstance(course, Schedule) else course
            for route, course in stretch.courses.items()
        }
        return attrs.evolve(stretch, network=network, courses=courses)

    def _expressions(
        self, method: Method, stretch: Stretch, wiring: Wiring | None
    ) -> dict[Hashable, Expression]:
        trace = self._trace

        def leaf(name: Hashable, role: int) -> Tracer:
            return Tracer(trace, variable(name, role), ndim=int(role != TIME))

        found = {
            key: lifted(trace, value)
            for key, value in method(stretch, leaf, wiring and _WatchedEdges(trace, wiring)).items()
        }
        if any(value.imaginary is not None or value.mask for value in found.values()):
            trace.refuse("it returns complex or masked values")
        return {key: value.expression for key, value in found.items()}

    def _agrees(self, method: Method, found: Mapping[Any, Expression], wiring: Wiring | None) -> bool:
        trace = self._trace
        count = trace.count if trace.saw_elements else min(trace.count, _FEW)
        if wiring and count < trace.count:
            reads_offset = any(each.depends & OFFSET for each in found.values())
            wiring = _few_edges(wiring, count, reads_offset)
        probes = _Probes(count, self._time)
        with np.errstate(all="ignore"):
            plain = method(self._equations.stretch, probes.leaf, wiring and wiring.edges)
        evaluate = Evaluation(trace.inputs, probes.of_variable, wiring)
        for key, returned in plain.items():
            expected = real_values(
                returned, (count,), f"The {key[0]} {key[1]!r}", "edge" if wiring else "oscillator"
            )
            if key not in found:
                return False
            known = np.isfinite(expected)
            traced = np.broadcast_to(evaluate(found[key]), count)
            allowed = _ROUNDING * np.abs(expected, dtype=float).max(where=known, initial=0) + 1e-14
            if not (np.abs(traced[known] - expected[known]) <= allowed).all():
                return False
        return True


# Each variable reads the table from another place. Both numbers are prime, so that no two start alike.
_PROBE_PERIOD, _PROBE_SHIFT = 1021, 97
_PROBES = np.random.default_rng(0).uniform(0, 1, 2 * _PROBE_PERIOD)


class _Probes:
    """Values for a plain call: phases over several turns, and other variables of order one."""

    def __init__(self, count: int, time: float) -> None:
        self._count, self._time = count, time
        self._values: dict[Hashable, np.ndarray] = {}

    def leaf(self, name: Hashable, role: int) -> Any:
        if role == TIME:
            return self._time
        if (name, role) not in self._values:
            first = _PROBE_SHIFT * len(self._values) % _PROBE_PERIOD
            shares = _PROBES[first : first + min(self._count, _PROBE_PERIOD)]
            self._values[name, role] = 30 * shares - 15 if name == "phase" else 0.2 + shares
        values = self._values[name, role]
        return values.copy() if len(values) == self._count else np.resize(values, self._count)

    def of_variable(self, which: Variable) -> Any:
        return self.leaf(which.name, which.role)


def _few_edges(wiring: Wiring, count: int, with_offsets: bool) -> Wiring:
    """A stand-in with a few edges, for a method that reads no more of them than their offsets."""
    nodes = np.zeros(count, np.int64)
    offsets = (
        wiring.offsets[np.linspace(0, len(wiring.offsets) - 1, count, dtype=int)] if with_offsets else nodes
    )
    few = Wiring(wiring.topology, wiring.normalize)
    few.structure = None
    pairs = wiring.topology.sources_per_edge == 1
    few.edges = (
        Edges(nodes, nodes, 1.0, offsets) if pairs else Triplets(nodes, nodes, 1.0, offsets, second=nodes)
    )
    return few


def check_on_few_edges(equations: Equations, time: float) -> None:
    """Where the edges are too many to list, a fault in the coupling is a likelier cause than their number."""
    for number, wiring in enumerate(equations.wirings):
        try:
            _ = wiring.edges
        except MemoryError:
            method = _layer_method(number, equations.layout.chart)
            method(equations.stretch, _Probes(_FEW, time).leaf, _few_edges(wiring, _FEW, False).edges)
            raise


def _keyed(values: Mapping[str, Any], kind: str) -> dict[Hashable, Any]:
    return {(kind, name): value for name, value in values.items()}


def _named(found: Mapping[Any, Expression], kind: str) -> Named:
    return tuple((key[1], expression) for key, expression in found.items() if key[0] == kind)


def _is_read_by(layer: int | None, chart: Chart, route: Route) -> bool:
    number, rest = layer_of(route)
    if rest[0] == "coupling":
        return number == layer
    return layer is None or (route[0] == "dynamics" and chart.phase_reads_fields)


def _layer_method(number: int, chart: Chart) -> Method:
    def method(stretch: Stretch, leaf: Leaf, edges: Any) -> dict[Hashable, Any]:
        time = leaf(TIME_NOW.detail.name, TIME)
        network = stretch.at(time, lambda route: _is_read_by(number, chart, route))
        coupling, own_chart = couplings_of(network)[number], Chart.of(network.dynamics)
        roles = [SOURCE, SECOND, OWN] if terms_of(coupling)[0].sources_per_edge > 1 else [SOURCE, OWN]
        ends = [own_chart.view({name: leaf(name, role) for name in chart.integrated}) for role in roles]
        weight = stretch.weights[number](time) if number in stretch.weights else None
        values = {name: leaf(name, EDGE_STATE) for name in edge_variables(coupling)}
        if weight is not None:
            edges = Reweighted(edges, weight)
        output, rates = edge_terms(coupling, ends, edges, values, time)
        if weight is not None:
            output = {part: weight * value for part, value in output.items()}
        return _keyed(output, "output") | _keyed(rates, "rate")

    return method


def _node_method(chart: Chart, parts: Sequence[str], extras: Extras) -> Method:
    def method(stretch: Stretch, leaf: Leaf, _: Any) -> dict[Hashable, Any]:
        time = leaf(TIME_NOW.detail.name, TIME)
        network = stretch.at(time, lambda route: _is_read_by(None, chart, route))
        own_chart, values = Chart.of(network.dynamics), {name: leaf(name, OWN) for name in chart.integrated}
        drive = {part: leaf(("drive", part), OWN) for part in parts}
        add_parts(drive, {part: leaf(("input", part), OWN) for part in extras.driven})
        noise = {name: leaf(("noise", name), OWN) for name in extras.noisy}
        found: dict[Hashable, Any] = {}
        if chart.derives_phase:
            found["phase", "phase"] = own_chart.view(values).phase
        rates = node_rates(network, own_chart, values, drive, time, noise)
        return found | _keyed(rates, "rate")

    return method


def _shadowed_network(network: Any, trace: Trace) -> Any:
    for number, coupling in enumerate(couplings_of(network)):
        route = ("layers", str(number - 1), "coupling") if number else ("coupling",)
        terms = [shadowed(term, trace) for term in terms_of(coupling)]
        network = overwritten(network, route, Sum(terms) if isinstance(coupling, Sum) else terms[0])
    return overwritten(network, ("dynamics",), network.dynamics and shadowed(network.dynamics, trace))
