"""A model's own NumPy methods, as routines that a driver can call."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import (
    EDGE_STATE,
    END_OF_ROLE,
    SECOND,
    SOURCE,
    TIME,
    Variable,
)
from oscnet._compile.graph import Extras, Traced
from oscnet._compile.guards import Guard, guard_of
from oscnet._compile.machine import Machine
from oscnet._compile.plan import Delay
from oscnet._compile.probing import excess_of
from oscnet._kernels.packing import Packing
from oscnet._kernels.routines import callback
from oscnet._model.equations import Delayed, Equations, Inputs
from oscnet._support.values import Floats

_PYTHON_CALL, _NUMPY_ELEMENT = 20_000, 20  # in the units of `plan.work_of`


class NumpyMachine(Machine):
    """The model's own NumPy methods, called at every stage.

    Its guards come from the trace if there is one, and otherwise, if it is rough, from how far a step moves.
    """

    def __init__(
        self,
        equations: Equations,
        traced: Traced | None,
        delays: Sequence[Delay],
        extras: Extras,
        is_rough: bool,
    ) -> None:
        layout = equations.layout
        delayed = [[] if delay is Delay.NONE else list(layout.node_places) for delay in delays]
        super().__init__(equations, Packing(1, 1), {}, delays, delayed, extras)
        self._traced, self._extras, self._is_rough = traced, extras, is_rough
        self.work = self.work_of(equations)
        self._guards: dict[int | None, Guard] = {}
        if traced:
            found = {layer: guard_of(roots) for layer, roots in traced.graph.roots_by_layer.items()}
            self._guards = {layer: guard for layer, guard in found.items() if guard}
        self.is_guarded, room = bool(self._guards) or is_rough, self.placement.room
        self.bindings |= {
            "room": room,
            "rates": callback(self._rates, 1, room, layout.size),
            "unwrap": layout.chart.derives_phase and callback(self._unwrap, 1, layout.size),
            "guards": self.is_guarded and callback(self._inspect, 3, room, room, room, 2),
        }

    @staticmethod
    def work_of(equations: Equations) -> int:
        return _PYTHON_CALL + _NUMPY_ELEMENT * equations.elements

    def _inputs(self, rows: Floats) -> Inputs:
        if not (self._extras.noisy or self._extras.driven or any(self.delayed)):
            return Inputs()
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
        if self._is_rough:
            answers[0] = excess_of(self.equations, (states[2] - states[0])[: self.equations.layout.nodes])
        for layer, guard in self._guards.items():
            assert self._traced
            wiring = None if layer is None else self.equations.wirings[layer]
            read = functools.partial(self._read, layer=layer, times=times, states=states)
            evaluate = Evaluation(self._traced.inputs, read, wiring)
            for place, each in enumerate(guard):
                answers[place] = np.fmax.reduce(np.ravel(evaluate(each)), initial=answers[place])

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
        delayed = self._inputs(rows).delayed
        past = delayed[layer] if delayed and role in (SOURCE, SECOND) else None
        if past and past.by_edge:
            return past.values[name]
        return (past.values if past else values)[name][equations.wirings[layer].ends[END_OF_ROLE[role]]]
