"""The checks of a coupling."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.couplings._base import (
    Coupling,
    method_name,
    pull,
    reads_phases_only,
    terms_of,
    uses_difference_only,
)
from oscnet.dynamics import Dynamics
from oscnet.testing._findings import Findings
from oscnet.testing._networks import (
    CHANGES_ITS_ARGUMENT,
    check_paths,
    check_periodicity,
    check_rates,
    example_network,
)
from oscnet.topologies import AllTriplets, Chain, Edges, Topology


def check_coupling(
    coupling: Coupling,
    topology: Topology | None = None,
    *,
    compiled: bool = True,
    dynamics: Dynamics | None = None,
) -> None:
    """Check a coupling's shape, finiteness, periodicity, purity and pickling, and that both paths agree.

    Parameters
    ----------
    coupling : Coupling
        An instance, which may be of a `StateCoupling` or a `TripletCoupling`.
    topology : Topology, optional
        The edges to try it on. By default a chain of 8, or all triplets of 4.
    compiled : bool, default True
        Whether running on the NumPy path counts as a fault.
    dynamics : Dynamics, optional
        The node model, for a coupling that reads more than the phases.

    Raises
    ------
    AssertionError
        With every fault that was found, and its remedy.

    Examples
    --------
    >>> from oscnet.couplings import Diffusive, Winfree
    >>> from oscnet.dynamics import StuartLandau
    >>> from oscnet.testing import check_coupling
    >>> check_coupling(Winfree())
    >>> check_coupling(Diffusive(), dynamics=StuartLandau())
    """
    findings = Findings(coupling, Coupling)
    if topology is None:
        topology = Chain(8) if terms_of(coupling)[0].sources_per_edge == 1 else AllTriplets(4)
    findings.check_declaration()
    of_phases = reads_phases_only(coupling)
    remedy = "" if of_phases or dynamics else "If it reads a node's other variables, pass dynamics=."
    with findings.attempting(f"Calling {method_name(coupling)}", remedy):
        network = example_network(topology, coupling, dynamics)
        if of_phases:
            is_sound = _check_values(coupling, topology.edges(), findings)
        else:
            is_sound = check_rates(network, findings)
        if is_sound:
            check_paths(network, compiled, findings)
    findings.raise_if_any()


def _check_values(coupling: Coupling, edges: Edges, findings: Findings) -> bool:
    states = np.random.default_rng(0).uniform(-np.pi, np.pi, (64, 2, len(edges)))
    states[0] = 0.0  # oscillators in phase are common, and trip up such forms as sin(x)/x

    def pulls(source_turn: float = 0.0, target_turn: float = 0.0) -> Floats:
        with np.errstate(all="ignore"):
            return np.array([pull(coupling, a + source_turn, b + target_turn, edges) for a, b in states])

    first = pulls()
    if not findings.require(
        np.isfinite(first).all(), "It returns NaN or infinity. Make it finite at all phases."
    ):
        return False
    pure = findings.require(
        np.array_equal(first, pulls()),
        "It is not pure: the same phases give different values. "
        "Keep no state, and use noise= for randomness.",
    )
    arguments = states[1].copy()
    if uses_difference_only(coupling):
        coupling.interaction(arguments[0], edges)
    else:
        coupling.influence(arguments[0], arguments[1], edges)
    findings.require(np.array_equal(arguments, states[1]), CHANGES_ITS_ARGUMENT)
    return pure and check_periodicity([pulls(2 * np.pi)[1:], pulls(0, 2 * np.pi)[1:]], first, findings)
