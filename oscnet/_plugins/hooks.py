"""The hooks that a plugin may implement. Each returns a dict from names to classes."""

from collections.abc import Mapping
from typing import Protocol

import pluggy

hookspec = pluggy.HookspecMarker("oscnet")
hookimpl = pluggy.HookimplMarker("oscnet")


class Hooks(Protocol):
    @hookspec
    def oscnet_couplings(self) -> Mapping[str, type]:
        """Subclasses of `oscnet.couplings.Coupling`."""

    @hookspec
    def oscnet_topologies(self) -> Mapping[str, type]:
        """Subclasses of `oscnet.topologies.Topology`."""

    @hookspec
    def oscnet_dynamics(self) -> Mapping[str, type]:
        """Subclasses of `oscnet.dynamics.Dynamics`."""

    @hookspec
    def oscnet_schedules(self) -> Mapping[str, type]:
        """Subclasses of `oscnet.schedules.Schedule`."""

    @hookspec
    def oscnet_integrators(self) -> Mapping[str, type]:
        """Subclasses of `oscnet.integrators.Integrator`."""

    @hookspec
    def oscnet_readers(self) -> Mapping[str, type]:
        """Subclasses of `oscnet.ingest.Reader`."""

    @hookspec
    def oscnet_analyses(self) -> Mapping[str, type]:
        """Subclasses of `oscnet.analysis.Analysis`."""
