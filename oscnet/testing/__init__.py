"""Checks to run on your own components. Each raises one AssertionError that lists all it found wrong."""

from oscnet.testing._couplings import check_coupling
from oscnet.testing._dynamics import check_dynamics
from oscnet.testing._integrators import check_integrator
from oscnet.testing._readers import check_reader
from oscnet.testing._schedules import check_schedule
from oscnet.testing._topologies import check_topology

__all__ = [
    "check_coupling",
    "check_dynamics",
    "check_integrator",
    "check_reader",
    "check_schedule",
    "check_topology",
]
