"""A model made ready for a driver: its routines, with all that they read bound to them."""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from oscnet._compile import code
from oscnet._compile.emission import Coefficient
from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    BY_EDGE,
    EDGE_STATE,
    END_OF_ROLE,
    NODE_VALUES,
    SECOND,
    SOURCE,
    SWEPT,
    TIME,
    Variable,
)
from oscnet._compile.guards import Guard, guard_of
from oscnet._compile.layout import Band, Placement, Slots
from oscnet._compile.operators import operator
from oscnet._compile.plan import Delay, Method, Plan, work_of
from oscnet._compile.tracing import Extras, Traced
from oscnet._kernels.lanes import Traits
from oscnet._kernels.packing import Packing
from oscnet._kernels.routines import Kernel, Routine, callback, zeros
from oscnet._kernels.team import Team
from oscnet._model.equations import Delayed, Equations, Inputs
from oscnet._support.values import Floats

_PYTHON_CALL, _NUMPY_ELEMENT = 20_000, 20  # in the units of `plan.work_of`


class Machine:
    """What a driver needs of a model, under the keys by which it asks."""

    work: int  # of one evaluation, in updates of one oscillator or edge
    is_guarded: bool
    guards_read_rates = False

    def __init__(
        self,
        equations: Equations,
        packing: Packing,
        slots: Mapping[int, Slots],
        delays: Sequence[Delay],
        delayed: Sequence[Iterable[str]],
        extras: Extras,
    ) -> None:
        self.equations, self.packing, self.delays = equations, packing, delays
        self.placement = placement = Placement(equations.layout, packing, slots)
        self.delayed = [
            list(names) if delay is not Delay.NONE else []
            for delay, names in zip(delays, delayed, strict=True)
        ]
        for number, (delay, wiring) in enumerate(zip(delays, equations.wirings, strict=True)):
            for name in self.delayed[number]:
                rows = (
                    placement.edge_rows(number, wiring.edge_count)
                    if delay is Delay.BY_EDGE
                    else placement.stride
                )
                placement.reserve(("delayed", number, name), rows)
        self.white_noise = zeros(len(extras.noisy), placement.stride, packing.lanes)
        self.input = zeros(len(extras.driven), placement.stride)
        self.team = Team() if packing.shared else None
        self.bindings: dict[Hashable, Any] = {
            "nodes": equations.layout.nodes,
            "size": equations.layout.size,
            "stride": placement.stride,
            "length": placement.length,
            "order": placement.order,
            "variables": len(placement.variable_starts) - 1,
            "variable starts": placement.variable_starts,
            "white noise": self.white_noise,
            "noisy variables": len(extras.noisy),
            "input": self.input,
            "team": self.team and self.team.board,
            "varying": self.input,
            "records": self.input,
            "record length": 0,
            "past is read": np.zeros(1, np.int64),
        }

    def traits(self, history_degree: int, keeps_past: bool) -> Traits:
        layout = self.equations.layout
        return Traits(
            self.packing,
            history_degree,
            keeps_past,
            self.is_guarded,
            self.guards_read_rates,
            layout.chart.derives_phase,
            has_more_variables=not layout.is_phase_only,
            reordered=self.placement.order is not None,
        )


class _Lazy(dict[Hashable, Any]):
    def __init__(self, known: Mapping[Hashable, Any], find: Callable[[Any], Any]) -> None:
        super().__init__(known)
        self._find = find

    def __missing__(self, key: Hashable) -> Any:
        self[key] = value = self._find(key)
        return value


class CompiledMachine(Machine):
    def __init__(
        self,
        equations: Equations,
        plan: Plan,
        inputs: dict[Hashable, Any],
        extras: Extras,
        band: Band | None,
        runs: int,
    ) -> None:
        packing, wirings = plan.packing, equations.wirings
        looped = [
            number for number, layer in enumerate(plan.layers) if layer.method in (Method.ALL, Method.LISTED)
        ]
        self._slots = {number: Slots.of(wirings[number], packing.span) for number in looped}
        delayed = [
            code.delayed_variables(layer) if layer.delay is not Delay.NONE else () for layer in plan.layers
        ]
        super().__init__(
            equations, packing, self._slots, [layer.delay for layer in plan.layers], delayed, extras
        )
        self.plan, self._inputs, self._band = plan, inputs | {code.PRESENT.detail: 1.0}, band
        self.is_guarded, self.work = plan.is_guarded, work_of(plan.layers, wirings) + equations.layout.size
        for part in code.guarded_drive(plan) if plan.node_guard else ():
            self.placement.reserve(("drive", part), self.placement.stride)
            self.guards_read_rates = True
        self._evaluations = {None: Evaluation(self._inputs)} | {
            k: Evaluation(self._inputs, None, wirings[k]) for k in looped
        }
        kernels = {"rates": code.rates(plan)}
        for name, wanted in (("unwrap", plan.phase), ("guards", self.is_guarded), ("linearise", band)):
            if wanted:
                kernels[name] = getattr(code, name)(plan)
        stride = self.placement.stride
        for kind, names in (("noise", extras.noisy), ("input", extras.driven)):
            self.bindings |= {("row", (kind, name)): place * stride for place, name in enumerate(names)}
        self.bindings |= {"feature stride": stride + packing.span, "room": self.placement.room}
        self.bindings = _Lazy(self.bindings, self._find)
        self._gather_records(kernels.values(), runs)
        self.bindings |= {name: Routine(kernel, self.bindings) for name, kernel in kernels.items()}

    def _values(self, key: Coefficient) -> Any:
        """`[run, row]` if it is swept, and otherwise a float or `[row]`."""
        expression, nodes = key.expression, self.equations.layout.nodes
        value = self._evaluations[key.layer](expression)
        if expression.depends & BY_EDGE:
            assert key.layer is not None
            return self._slots[key.layer].filled(value)
        if expression.depends & NODE_VALUES:
            if np.shape(value)[-1] == self.placement.stride:
                return np.ascontiguousarray(value, float)
            padded = zeros(*np.shape(value)[:-1], self.placement.stride)
            padded[..., :nodes] = value
            return padded
        return value if expression.depends & SWEPT else float(value)

    def _gather_records(self, kernels: Iterable[Kernel], runs: int) -> None:
        """What differs between runs goes into one record each, which a lane copies as it takes the run up."""
        keys = {key: 0 for kernel in kernels for key in kernel.keys if isinstance(key, Coefficient)}
        swept = sorted(
            (key for key in keys if key.expression.depends & SWEPT), key=lambda key: -key.expression.depends
        )
        columns, length = [], 0
        for key in swept:
            columns.append(self._values(key))
            self.bindings[key], length = length, length + columns[-1].shape[-1]
        if columns:
            records = np.concatenate(
                [np.broadcast_to(each, (runs, each.shape[-1])) for each in columns], 1, dtype=float
            )
            self.bindings |= {
                "records": records,
                "record length": length,
                "varying": zeros(length, self.packing.lanes),
            }

    def _find(self, key: Any) -> Any:
        wirings, bindings, packing = self.equations.wirings, self.bindings, self.packing
        if isinstance(key, Coefficient):
            return self._values(key)
        if isinstance(key, code.Scratch):
            return zeros(key.vectors, bindings["feature stride"], packing.lanes)
        if isinstance(key, code.Operator):
            common = {"stride": bindings["feature stride"], "team": bindings["team"]}
            return operator(wirings[key.layer], key.factor, self._inputs, packing, key.vectors, common)
        match key:
            case ("row", name):
                return self.placement.rows[name]
            case ("slice starts", number):
                return self._slots[number].starts
            case ("ends", number, role):
                wiring = wirings[number]
                if (key, packing.span) not in wiring.derived:
                    ends = self._slots[number].filled(wiring.ends[role == SECOND], wiring.size, np.uint32)
                    wiring.derived[key, packing.span] = ends
                return wiring.derived[key, packing.span]
        return self._find_in_band(key)

    def _find_in_band(self, key: Any) -> Any:
        assert self._band
        width, nodes = self._band.width, self.equations.layout.nodes
        places = np.arange(nodes) if self._band.places is None else self._band.places
        diagonal, length = places * (2 * width + 1) + width, nodes * (2 * width + 1)
        match key:
            case ("cells", number):
                source, target = self.equations.wirings[number].ends
                return self._slots[number].filled(
                    diagonal[target] + places[source] - places[target], length, np.uint32
                )
            case "matrix":
                return zeros(length + 1, self.packing.lanes)
            case "diagonal cells":
                return diagonal.astype(np.uint32)
            case "band order":
                return np.argsort(places).astype(np.uint32)
        return {"band": width, "matrix length": length}[key]


class NumpyMachine(Machine):
    """The model's own NumPy methods, called at every stage.

    Its guards come from the trace if there is one, and otherwise from `movement`, if that is given.
    """

    def __init__(
        self,
        equations: Equations,
        traced: Traced | None,
        delays: Sequence[Delay],
        extras: Extras,
        movement: Callable[[Floats], float] | None,
    ) -> None:
        layout = equations.layout
        super().__init__(equations, Packing(1, 1), {}, delays, [layout.node_places] * len(delays), extras)
        self._traced, self._extras, self._movement = traced, extras, movement
        self.work = self.work_of(equations)
        self._guards: dict[int | None, Guard] = {}
        if traced:
            roots = {None: traced.graph.rates} | {
                k: each.output + each.rates for k, each in enumerate(traced.graph.layers)
            }
            found = {layer: guard_of(tuple(each for _, each in named)) for layer, named in roots.items()}
            self._guards = {layer: guard for layer, guard in found.items() if guard}
        self.is_guarded, room = bool(self._guards or movement), self.placement.room
        self.bindings |= {
            "room": room,
            "rates": callback(self._rates, 1, room, layout.size),
            "unwrap": layout.chart.derives_phase and callback(self._unwrap, 1, layout.size),
            "guards": self.is_guarded and callback(self._inspect, 3, room, room, room, 2),
        }

    @staticmethod
    def work_of(equations: Equations) -> int:
        return _PYTHON_CALL + _NUMPY_ELEMENT * (
            equations.layout.size + sum(len(each.edges) for each in equations.wirings)
        )

    def _inputs(self, rows: Floats) -> Inputs:
        delayed: list[Delayed | None] = []
        for number, (delay, wiring) in enumerate(zip(self.delays, self.equations.wirings, strict=True)):
            count = wiring.edge_count if delay is Delay.BY_EDGE else wiring.size
            values = {
                name: rows[self.placement.rows["delayed", number, name] :][:count]
                for name in self.delayed[number]
            }
            delayed.append(Delayed(values, delay is Delay.BY_EDGE) if values else None)
        noise = dict(zip(self._extras.noisy, self.white_noise[..., 0], strict=True))
        return Inputs(delayed, noise, dict(zip(self._extras.driven, self.input, strict=True)))

    def _rates(self, time: Floats, rows: Floats, out: Floats) -> None:
        with np.errstate(all="ignore"):  # a stage that strays is rejected, and a run that fails says why
            out[:] = self.equations.rates(rows[: len(out)].copy(), time.item(), self._inputs(rows))

    def _unwrap(self, time: Floats, state: Floats) -> None:
        layout = self.equations.layout
        state[: layout.nodes] = self.equations.chart_at(time.item()).view(layout.node_values(state)).phase

    def _inspect(self, times: Floats, *arrays: Floats) -> None:
        *states, answers = arrays
        answers[:] = 0
        if self._movement:
            answers[0] = self._movement((states[2] - states[0])[: self.equations.layout.nodes])
        for layer, guard in self._guards.items():
            assert self._traced
            wiring = None if layer is None else self.equations.wirings[layer]
            evaluate = Evaluation(
                self._traced.inputs,
                functools.partial(self._read, layer=layer, times=times, states=states),
                wiring,
            )
            np.fmax(
                answers, [np.fmax.reduce(np.ravel(evaluate(each)), initial=0) for each in guard], out=answers
            )

    def _read(self, which: Variable, layer: int | None, times: Floats, states: list[Floats]) -> Any:
        name, role, point = which
        equations, rows = self.equations, states[point]
        state = rows[: equations.layout.size]
        if role == TIME:
            return times[point]
        if isinstance(name, tuple):
            inputs = self._inputs(rows)
            parts = equations.drive(state, times[point], inputs) if name[0] == "drive" else inputs.drive
            return (parts or {}).get(name[1], 0.0)
        values = equations.layout.values(state, layer if role == EDGE_STATE else None)
        if layer is None or role == EDGE_STATE:
            return values[name]
        past = self._inputs(rows).delayed[layer] if role in (SOURCE, SECOND) else None
        if past and past.by_edge:
            return past.values[name]
        return (past.values if past else values)[name][equations.wirings[layer].ends[END_OF_ROLE[role]]]
