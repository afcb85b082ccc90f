"""Checks to run on your own components. Each raises one AssertionError that lists all it found wrong."""

from oscnet.testing._couplings import check_coupling
from oscnet.testing._integrators import check_integrator
from oscnet.testing._readers import check_reader
from oscnet.testing._topologies import check_topology

__all__ = ["check_coupling", "check_integrator", "check_reader", "check_topology"]
