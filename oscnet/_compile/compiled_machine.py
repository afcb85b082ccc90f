"""A traced model's routines, bound to the arrays and numbers that they read."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from oscnet._compile import code
from oscnet._compile.emission import Coefficient
from oscnet._compile.evaluation import Evaluation
from oscnet._compile.expressions import BY_EDGE, NODE_VALUES, SECOND, SWEPT
from oscnet._compile.features import Operator, Scratch
from oscnet._compile.graph import Extras
from oscnet._compile.layout import Band, Slots
from oscnet._compile.loops import PRESENT
from oscnet._compile.machine import Machine
from oscnet._compile.operators import operator
from oscnet._compile.plan import Delay, Plan, work_of
from oscnet._kernels.routines import Kernel, Routine, zeros
from oscnet._model.equations import Equations


class _Lazy(dict[Hashable, Any]):
    """Bindings that are made when a kernel first asks for them."""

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
        self._slots = {number: Slots.of(wirings[number], packing.span) for number in plan.looped}
        delays = [layer.delay for layer in plan.layers]
        delayed = [() if each.delay is Delay.NONE else code.delayed_variables(each) for each in plan.layers]
        super().__init__(equations, packing, self._slots, delays, delayed, extras)
        self._inputs, self._band = inputs | {PRESENT.detail: 1.0}, band
        self.is_guarded, self.work = plan.is_guarded, work_of(plan.layers, wirings) + equations.layout.size
        for part in code.guarded_drive(plan) if plan.node_guard else ():
            self.placement.reserve(("drive", part), self.placement.stride)
            self.guards_read_rates = True
        self._evaluations = {None: Evaluation(self._inputs)} | {
            k: Evaluation(self._inputs, None, wirings[k]) for k in plan.looped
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
        if isinstance(key, Scratch):
            return zeros(key.vectors, bindings["feature stride"], packing.lanes)
        if isinstance(key, Operator):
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
