"""A model made ready for a driver: its routines, with all that they read bound to them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from oscnet._compile.graph import Extras
from oscnet._compile.layout import Placement, Slots
from oscnet._compile.plan import Delay
from oscnet._kernels.lanes import Traits
from oscnet._kernels.packing import Packing
from oscnet._kernels.routines import zeros
from oscnet._kernels.team import Team
from oscnet._model.equations import Equations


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
        delayed: Sequence[Sequence[str]],
        extras: Extras,
    ) -> None:
        self.equations, self.packing, self.delays = equations, packing, delays
        self.placement = placement = Placement(equations.layout, packing, slots)
        self.delayed = delayed  # for each layer, the variables that it reads from the past
        for number, (delay, wiring) in enumerate(zip(delays, equations.wirings, strict=True)):
            rows = (
                placement.edge_rows(number, wiring.edge_count) if delay is Delay.BY_EDGE else placement.stride
            )
            for name in delayed[number]:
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
            "varying": self.input,  # any address will do for these two, while nothing is swept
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
